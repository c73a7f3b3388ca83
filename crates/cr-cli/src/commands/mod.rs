//! The commands. Each has a file, with its `Args` (whose comment is its help) and its `run`.

mod input;
mod subject;

use crate::shell::{Outcome, Shell};

/// Declares the variant of each command and the call of its `run`. They are listed in this order.
macro_rules! commands {
    ($($(#[$condition:meta])* $variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($(#[$condition])* $variant($module::Args),)*
        }

        impl Command {
            pub fn run(self, shell: &Shell) -> Outcome {
                match self {
                    $($(#[$condition])* Self::$variant(args) => $module::run(args, shell),)*
                }
            }
        }
    };
}

mod centres;
mod check;
mod compare;
mod fit;
mod gof;
mod loglik;
mod predict;
mod profile;
mod summary;
mod surface;

mod bootstrap;
mod simulate;
mod study;

mod convert;
mod mask;

mod completions;
mod example;
mod help;
#[cfg(feature = "plot")]
mod report;

commands! {
    Summary => summary,
    Check => check,
    Fit => fit,
    Gof => gof,
    Compare => compare,
    Predict => predict,
    Surface => surface,
    Centres => centres,
    Profile => profile,
    Loglik => loglik,

    Simulate => simulate,
    Study => study,
    Bootstrap => bootstrap,

    #[cfg(feature = "plot")]
    Report => report,
    Mask => mask,
    Convert => convert,

    Example => example,
    Help => help,
    Completions => completions,
}

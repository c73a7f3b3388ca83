//! `cr completions`.

use clap::CommandFactory;

use crate::shell::{Outcome, Shell};

/// Print a script that completes cr's commands in your shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr completions bash > ~/.local/share/bash-completion/completions/cr
  cr completions fish > ~/.config/fish/completions/cr.fish")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "cr", &mut script);
    shell.print(&String::from_utf8_lossy(&script))
}

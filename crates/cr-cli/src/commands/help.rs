//! `cr help`.

use clap::CommandFactory;

use crate::help;
use crate::shell::{Failure, Outcome, Shell};

/// Explain a command, a topic, a type of model, a parameter or a predictor
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr help topics
  cr help fit
  cr help JSSAsecrD
  cr help bk")]
pub struct Args {
    /// What to explain; `topics` lists the topics
    topic: Vec<String>,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let mut cli = crate::Cli::command();
    cli.build();
    let command = args.topic.iter().try_fold(&cli, |command, name| command.find_subcommand(name));
    let word = args.topic.join(" ");
    let text = command.map(|command| command.clone().render_long_help().to_string()).or_else(|| help::about(&word));
    let text = text.ok_or_else(|| {
        let known =
            help::words().into_iter().chain(cli.get_subcommands().map(|command| -> &str { command.get_name() }));
        let hint =
            cr_fit::data::nearest_name(&word, known).map_or(String::new(), |near| format!(" (did you mean {near}?)"));
        Failure::new(format!("there is no help on \"{word}\"{hint}; `cr help topics` lists what there is"))
    })?;
    shell.emit(&serde_json::json!({ "topic": word, "text": text }), || text.clone())
}

//! How a command ends.

use std::fmt::Display;
use std::io::Write;
use std::panic::AssertUnwindSafe;
use std::process::ExitCode;
use std::sync::Mutex;

/// The result of a command, or of a step of one.
pub type Outcome<T = ()> = Result<T, Failure>;

/// Why a command stopped early. `?` makes one of any error.
#[derive(Debug)]
pub enum Failure {
    /// Something that the user should be told.
    Message(String),
    /// Whatever was reading the output has had enough.
    ClosedPipe,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self::Message(message.to_string())
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

/// Writes a line to standard error. If that is closed there is nobody left to tell.
pub(super) fn tell(line: impl Display) {
    let line: String = line.to_string().chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect();
    _ = writeln!(std::io::stderr(), "{line}");
}

/// Runs a command, reports its failure, and gives the exit code.
pub fn exit_after(command: impl FnOnce() -> Outcome) -> ExitCode {
    // A panic in the decoder of a damaged file is caught and becomes an error, so none is printed until it gets here.
    static PANIC: Mutex<String> = Mutex::new(String::new());
    std::panic::set_hook(Box::new(|info| _ = PANIC.lock().map(|mut last| *last = info.to_string())));
    match std::panic::catch_unwind(AssertUnwindSafe(command)) {
        Ok(Ok(()) | Err(Failure::ClosedPipe)) => ExitCode::SUCCESS,
        Ok(Err(Failure::Message(message))) => {
            tell(format_args!("error: {message}"));
            ExitCode::FAILURE
        }
        Err(_) => {
            let last = PANIC.lock().map(|last| last.clone()).unwrap_or_default();
            tell(format_args!("error: cr {last}\nThis is a fault in cr, not in your files."));
            ExitCode::from(101)
        }
    }
}

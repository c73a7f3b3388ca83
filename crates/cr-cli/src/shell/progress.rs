//! The progress line, which appears on a terminal once work has taken a second.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use cr_fit::FitOptions;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// A progress line, which is wiped when this is dropped. It does nothing unless standard error is a terminal.
pub struct Progress {
    line: Line,
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

/// A handle to the line that a callback can own.
#[derive(Clone)]
pub struct Line(Option<ProgressBar>);

impl Line {
    /// Sets the text that follows the label and the time.
    pub fn message(&self, text: impl FnOnce() -> String) {
        self.0.iter().zip([text]).for_each(|(bar, text)| bar.set_message(text()));
    }

    /// Shows how many of the steps are done.
    pub fn count(&self, done: usize, total: usize) {
        self.message(|| format!("{done} of {total}"));
    }
}

impl Progress {
    pub(super) fn new(label: &str) -> Self {
        if !std::io::stderr().is_terminal() {
            return Self { line: Line(None), painter: None };
        }
        let style = ProgressStyle::with_template("{spinner} {prefix}, {elapsed}: {wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_spinner()).tick_chars("|/-\\ ");
        let bar = ProgressBar::hidden().with_style(style).with_prefix(label.to_owned());
        let ((stop, stopped), shown) = (mpsc::channel(), bar.clone());
        let painter = std::thread::spawn(move || {
            if stopped.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    shown.tick();
                }
            }
            shown.finish_and_clear();
        });
        Self { line: Line(Some(bar)), painter: Some((stop, painter)) }
    }

    /// A handle for a callback.
    pub fn line(&self) -> Line {
        self.line.clone()
    }

    /// Makes a fit, a profile or the like report to this line.
    pub fn watch(&self, options: FitOptions) -> FitOptions {
        let line = self.line();
        options.on_progress(move |progress| {
            line.message(|| {
                let total = progress.total.map_or(String::new(), |total| format!(" of {total}"));
                let loglik = progress.loglik.map_or(String::new(), |value| format!(", log likelihood {value:.3}"));
                format!("{}, step {}{total}{loglik}", progress.stage, progress.done)
            });
            ControlFlow::Continue(())
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, painter)) = self.painter.take() {
            drop(stop);
            _ = painter.join();
        }
    }
}

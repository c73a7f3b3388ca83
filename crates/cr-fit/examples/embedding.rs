//! A tool that embeds the crate: fits run in the tool's own thread pool, report their progress over a channel, and can
//! be cancelled from another thread.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use cr_fit::data::Survey;
use cr_fit::{Error, Fit, FitOptions, Model, ModelSpec, Progress};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::{ThreadPool, ThreadPoolBuilder};

pub(crate) const SURVIVAL: f64 = 0.8;

/// A fit in progress.
pub(crate) struct Task {
    /// Each report waits here until it is taken, so the fit keeps pace with the display.
    pub reports: mpsc::Receiver<Progress>,
    outcome: mpsc::Receiver<Result<Fit, Error>>,
    is_cancelled: Arc<AtomicBool>,
}

impl Task {
    pub(crate) fn spawn(pool: &ThreadPool, model: Model) -> Self {
        let ((report, reports), (finish, outcome)) = (mpsc::sync_channel(0), mpsc::channel());
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = is_cancelled.clone();
        let options = FitOptions::default().on_progress(move |progress| {
            _ = report.send(*progress);
            if flag.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        pool.spawn(move || _ = finish.send(model.fit_with(&options)));
        Self { reports, outcome, is_cancelled }
    }

    pub(crate) fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn wait(self) -> Result<Fit, Error> {
        drop(self.reports);
        self.outcome.recv().unwrap_or(Err(Error::Cancelled))
    }
}

/// A model of 1,000 simulated animals, marked in the first of six sessions.
pub(crate) fn model() -> Result<Model, Error> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let history = |_| {
        let last = (0..5).take_while(|_| random.random_bool(SURVIVAL)).count();
        ((0..6).map(|j| if j == 0 || j <= last && random.random_bool(0.5) { '1' } else { '0' }).collect::<String>(), 1)
    };
    Model::new(
        ModelSpec::new("CJS".parse()?).formula("p ~ t"),
        Survey::from_histories((0..1000).map(history))?.build()?,
    )
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool = ThreadPoolBuilder::new().num_threads(2).build()?;

    let task = Task::spawn(&pool, model()?);
    for progress in task.reports.iter().step_by(5) {
        println!("{} ({} evaluations): {:.3?}", progress.stage, progress.done, progress.loglik);
    }
    println!("phi: {:.3?} (true value {SURVIVAL})", task.wait()?.estimate("phi"));

    let task = Task::spawn(&pool, model()?);
    task.reports.recv()?;
    task.cancel();
    println!("the second fit was cancelled: {}", matches!(task.wait(), Err(Error::Cancelled)));
    Ok(())
}

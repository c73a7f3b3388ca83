//! Simulated populations, and the capture-recapture surveys that sample them.
//!
//! A [`Process`] places animals, [`Turnover`] carries them from session to session, and a [`Sampler`] (or
//! [`Histories::capture`], without locations) detects them. Lengths are in metres, areas in hectares, and every index
//! counts from 0. All randomness comes from a [`Stream`], so a result depends only on its seed and number.
//!
//! ```
//! use cr_sim::{Arena, Detectability, DetectionFunction, DetectionParameters, DetectorKind};
//! use cr_sim::{Histories, Layout, Process, Sampler, Stream, Turnover};
//!
//! let traps = Layout::grid(8, 8, 30.0).detectors()?;
//! let process = Process::poisson(Arena::around(traps.points(), 100.0)?, 6.0)?;
//! let turnover = Turnover::constant(&[1.0, 1.0], 0.8, 1.0);
//! let curve = DetectionParameters { intercept: 0.3, sigma: 25.0, shape: 0.0 };
//! let detectability = Detectability::new(DetectionFunction::HHN, curve)?;
//! let sampler = Sampler::new(&traps, &[DetectorKind::Single; 5])?;
//!
//! let mut stream = Stream::new(42, 0);
//! let population = turnover.simulate(&process, &mut stream)?;
//! let mut histories = Histories::new();
//! for (session, alive) in population.sessions().enumerate() {
//!     sampler.sample(session, alive, &detectability, &mut histories, &mut stream)?;
//! }
//! assert!((40..population.size()).contains(&histories.detected().count()));
//! # Ok::<(), cr_sim::Error>(())
//! ```

mod error;
mod layout;
mod population;
mod random;
mod sampling;

pub use {cr_data as data, cr_movement, cr_spatial};

pub use cr_data::{Detection, DetectorKind, Detectors, Mask, Point};
pub use cr_movement::Kernel;
pub use cr_spatial::{DetectionFunction, DetectionParameters};

pub use error::Error;
pub use layout::Layout;
pub use population::{
    Arena, EdgeRule, Individuality, Movement, Population, Process, Recruitment, Resident, Survival, Turnover,
};
pub use random::{Categorical, Stream};
pub use sampling::{
    Detectability, DetectionModel, Encounter, Envelope, Histories, Interference, Marks, Resight, Response, Role,
    Sampler, Sightings, Table, Trials, telemetry_fixes,
};

//! The sum over an animal's sessions of entry and exit and the path of its centre, as passes over a Markov chain.

mod forward;
mod link;
mod paraboloid;
mod path;
mod stages;
mod step;
mod window;

pub(crate) use link::{Link, LinkScratch, Links, Mover};
pub(crate) use path::{Chain, Fault, Hit, Pass, Path, PathScratch, Step};
pub(crate) use stages::{Prior, Sequel, Setting, Stage, StageSlopes, Stages};
pub(crate) use window::first_margin;

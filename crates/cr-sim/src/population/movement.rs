//! One step of an activity centre between two sessions.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use cr_data::Point;
use cr_movement::{Kernel, Law};
use serde::{Deserialize, Serialize};

use super::{Arena, Process};
use crate::Stream;
use crate::error::{self, Error};

/// A move that is still refused after this many draws is reported, so that no simulation hangs.
const MAX_REDRAWS: usize = 1_000_000;

/// Steps are cut to this many metres, so that the heaviest tails still give finite coordinates.
const LONGEST_STEP: f64 = 1e12;

/// What becomes of a move that ends outside the arena.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EdgeRule {
    /// It re-enters from the opposite side of a rectangle.
    #[default]
    Wrap,
    /// It is mirrored in the sides of a rectangle.
    Reflect,
    /// It ends where it meets the boundary of a rectangle.
    Stop,
    /// It is drawn again until it ends inside.
    Truncate,
    /// The animal is removed.
    Clip,
    /// The animal is removed, and a new one takes its old centre.
    ClipAndReplace,
    /// It stands.
    None,
}

/// A dispersal kernel with its edge rule. The default is no movement.
#[derive(Clone, Debug, Default)]
pub struct Movement {
    step: Step,
    stay: f64,
    edge: EdgeRule,
    settlement: Option<Arc<[f64]>>,
}

type Displacement = dyn Fn(Point, &mut Stream) -> Point + Send + Sync;

#[derive(Clone, Default)]
enum Step {
    #[default]
    Static,
    Fresh,
    Radial(fn(f64, &mut Stream) -> f64, Shape),
    Custom(Arc<Displacement>),
}

#[derive(Clone, Copy)]
struct Shape {
    scale: f64,
    shape: f64,
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Static => f.write_str("Static"),
            Self::Fresh => f.write_str("Fresh"),
            Self::Radial(_, Shape { scale, shape }) => write!(f, "Radial({scale}, {shape})"),
            Self::Custom(_) => f.write_str("Custom"),
        }
    }
}

impl Movement {
    /// Steps of uniform direction from the continuous `kernel`, whose parameters are `move.a` and `move.b`. One that the
    /// kernel lacks is ignored. `UNI` has the radius `a`, and `UNIzi` has that and stays with chance `b`.
    ///
    /// # Errors
    /// If a parameter of the kernel is out of range.
    pub fn new(kernel: Kernel, a: f64, b: f64) -> Result<Self, Error> {
        let radial =
            |length, shape| Ok::<_, Error>(Step::Radial(length, Shape { scale: error::positive("move.a", a)?, shape }));
        let shape = || error::positive("move.b", b);
        let step = match kernel.law() {
            Law::Static => Step::Static,
            Law::Independent => Step::Fresh,
            Law::Bvn => radial(|_, stream| (2.0 * stream.exponential()).sqrt(), 0.0)?,
            Law::Bve => radial(|_, stream| stream.exponential() + stream.exponential(), 0.0)?,
            Law::Bvt => radial(|b, stream| (stream.exponential() / b).exp_m1().sqrt(), shape()?)?,
            Law::Rde => radial(|_, stream| stream.exponential(), 0.0)?,
            Law::Rdg => radial(|b, stream| stream.gamma(b), shape()?)?,
            Law::Rdl => radial(|b, stream| (b.recip().ln_1p().sqrt() * stream.normal()).exp(), shape()?)?,
            Law::Uniform => radial(|_, stream| stream.uniform().sqrt(), 0.0)?,
            _ => return Err(Error::Incompatible { choice: "this kernel", needs: "its own displacements" }),
        };
        let stay = match step {
            _ if !kernel.is_zero_inflated() => 0.0,
            Step::Fresh => error::chance("move.a", a)?,
            _ => error::chance("move.b", b)?,
        };
        Ok(Self { step, stay, ..Self::default() })
    }

    /// Steps of the caller's own: `destination` takes the old centre and draws the new one.
    pub fn custom(destination: impl Fn(Point, &mut Stream) -> Point + Send + Sync + 'static) -> Self {
        Self { step: Step::Custom(Arc::new(destination)), ..Self::default() }
    }

    /// Sets the edge rule, by default [`EdgeRule::Wrap`].
    #[must_use]
    pub fn with_edge(mut self, edge: EdgeRule) -> Self {
        self.edge = edge;
        self
    }

    /// Sets the chance of settling in each cell of the arena's mask. A move that is not accepted is drawn again, so this
    /// needs [`EdgeRule::Truncate`].
    #[must_use]
    pub fn with_settlement(mut self, chances: impl Into<Arc<[f64]>>) -> Self {
        self.settlement = Some(chances.into());
        self
    }

    /// These steps, with the edge rule and settlement of `other`.
    pub(crate) fn bounded_like(self, other: &Self) -> Self {
        Self { edge: other.edge, settlement: other.settlement.clone(), ..self }
    }

    pub(crate) fn replaces_emigrants(&self) -> bool {
        self.edge == EdgeRule::ClipAndReplace
    }

    pub(crate) fn check(&self, arena: &Arena) -> Result<(), Error> {
        let crosses_edges = matches!(self.step, Step::Radial(..) | Step::Custom(_));
        let needs_sides = matches!(self.edge, EdgeRule::Wrap | EdgeRule::Reflect | EdgeRule::Stop);
        if crosses_edges && needs_sides && arena.as_rectangle().is_none() {
            return Err(Error::Incompatible {
                choice: "the edge rule wrap, reflect or stop",
                needs: "a rectangular arena (truncate suits any mask)",
            });
        }
        let Some(chances) = &self.settlement else { return Ok(()) };
        let mask = arena.cells().filter(|_| self.edge == EdgeRule::Truncate);
        let mask =
            mask.ok_or(Error::Incompatible { choice: "settlement", needs: "a mask and the edge rule truncate" })?;
        error::length("settlement", chances.len(), mask.len())?;
        chances.iter().try_for_each(|&p| error::chance("a chance of settlement", p).map(drop))
    }

    /// The next centre, or `None` if the animal has left. The movement must have passed `check`.
    pub(crate) fn step(&self, from: Point, process: &Process, stream: &mut Stream) -> Result<Option<Point>, Error> {
        if matches!(self.step, Step::Static) || stream.chance(self.stay) {
            return Ok(Some(from));
        }
        let arena = process.arena();
        if self.edge == EdgeRule::Truncate {
            return self.settle(from, process, stream).map(Some);
        }
        let to = self.propose(from, process, stream)?;
        Ok(match self.edge {
            _ if arena.contains(to) => Some(to),
            EdgeRule::Wrap => Some(arena.as_rectangle().map_or(to, |sides| sides.wrap(to))),
            EdgeRule::Reflect => Some(arena.as_rectangle().map_or(to, |sides| sides.reflect(to))),
            EdgeRule::Stop => Some(arena.as_rectangle().map_or(to, |sides| sides.stop(from, to))),
            EdgeRule::Clip | EdgeRule::ClipAndReplace => None,
            EdgeRule::Truncate | EdgeRule::None => Some(to),
        })
    }

    fn settle(&self, from: Point, process: &Process, stream: &mut Stream) -> Result<Point, Error> {
        let arena = process.arena();
        for _ in 0..MAX_REDRAWS {
            let to = self.propose(from, process, stream)?;
            let accepted = match self.settlement.as_ref().zip(arena.cells()) {
                Some((chances, mask)) => mask.cell_containing(to).is_some_and(|cell| stream.chance(chances[cell])),
                None => arena.contains(to),
            };
            if accepted {
                return Ok(to);
            }
        }
        Err(Error::NowhereToSettle { x: from.x, y: from.y })
    }

    fn propose(&self, from: Point, process: &Process, stream: &mut Stream) -> Result<Point, Error> {
        let to = match &self.step {
            Step::Static => from,
            Step::Fresh => process.centre(stream),
            Step::Custom(destination) => destination(from, stream),
            Step::Radial(length, Shape { scale, shape }) => {
                let r = (scale * length(*shape, stream)).min(LONGEST_STEP);
                let (sin, cos) = (TAU * stream.uniform()).sin_cos();
                Point { x: from.x + r * cos, y: from.y + r * sin }
            }
        };
        error::finite("a coordinate after a move", to.x + to.y).map(|_| to)
    }
}

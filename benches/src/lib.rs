//! The workloads that the criterion benchmarks and the table of rates share.

use std::sync::Arc;

use cr_fit::cr_movement::{Dispersal, Edge, Kernel, Stencil};
use cr_fit::cr_spatial::{Block, Context, Likelihood, Movement, Patch, Quantity, Transition, Vectors};
use cr_fit::data::{Dataset, DetectorKind, Detectors, Identity, Mask, Point, Session, Survey};
use cr_fit::simulate::Simulator;

/// Any failure ends a benchmark.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A mask of 64 by 64 cells.
fn square(spacing: u32) -> Outcome<Mask> {
    let cells = (0..64 * 64).map(|cell| Point::new(f64::from(cell % 64 * spacing), f64::from(cell / 64 * spacing)));
    Ok(Mask::new(cells.collect(), spacing.into())?)
}

/// One step of a Laplace kernel over a mask of 64 by 64 cells.
pub struct Convolution {
    dispersal: Dispersal,
    transition: Box<dyn Transition>,
    out: Vec<Block>,
    scratch: Vec<f64>,
    /// The additions and multiplications that the folded sum needs.
    pub operations: f64,
}

impl Convolution {
    /// With a kernel of this radius.
    pub fn new(radius: usize, vectors: Vectors) -> Outcome<Self> {
        let (mask, stencil) = (square(10)?, Stencil::new("BVE".parse::<Kernel>()?, 10.0).radius(radius));
        let quadrant = stencil.weights(30.0, 0.0)?.cells().filter(|&((u, v), _)| u >= 0 && v >= 0).count();
        let dispersal = Dispersal::new(stencil, &mask, Edge::Truncate)?;
        let (mut transition, mut scratch) = (dispersal.transition(vectors), Vec::new());
        transition.set([30.0, 0.0], None, &mut scratch)?;
        let (out, operations) =
            (dispersal.tiling().inside().to_vec(), (mask.len() * (2 * quadrant + 3 * radius)) as f64);
        Ok(Self { dispersal, transition, out, scratch, operations })
    }

    /// Takes the step.
    pub fn run(&mut self) -> &[Block] {
        let tiling = self.dispersal.tiling();
        self.transition.spread(
            Patch { tiles: tiling.all(), blocks: tiling.inside() },
            tiling.all(),
            &mut self.out,
            &mut self.scratch,
        );
        &self.out
    }
}

/// The real values that [`likelihood`] and [`hazards`] read.
pub const VALUES: [f64; 5] = [0.1, 28.0, 0.85, 1.0 / 6.0, 12.0];

fn layout(quantity: Quantity, _: &Context) -> Option<usize> {
    [Quantity::Intercept, Quantity::Sigma, Quantity::Survival, Quantity::Entry, Quantity::MoveA]
        .iter()
        .position(|&own| own == quantity)
}

/// The survey of the README's example.
pub fn possums() -> Outcome<Dataset> {
    Ok(Simulator::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/possum/scenario.toml"))?
        .simulate(1, 0)?
        .data()
        .clone())
}

/// The conditional likelihood of an open survey, with static or moving centres.
pub fn likelihood(data: &Dataset, moves: bool, vectors: Vectors) -> Outcome<Likelihood> {
    let mask = data.mask(0).ok_or("there is no mask")?;
    let dispersal =
        Dispersal::new(Stencil::new("BVE".parse::<Kernel>()?, mask.spacing()).radius(10), mask, Edge::Truncate)?;
    let movement = moves.then(|| Arc::new(dispersal) as Arc<dyn Movement>);
    Ok(Likelihood::builder(data.survey(), mask).movement(movement).vectors(vectors).build(&mut layout)?)
}

/// A design of 1024 half-normal detectors that all reach every cell of a mask of 64 by 64, and the additions and
/// multiplications that their summed hazard needs.
pub fn hazards(vectors: Vectors) -> Outcome<(Likelihood, f64)> {
    let session = Session::new("1", 1).with_detectors(Detectors::grid(32, 32, 4.0)?, DetectorKind::Count);
    let (survey, mask) = (Survey::builder(Identity::WithinSession).session(session).build()?, square(2)?);
    Ok((Likelihood::builder(&survey, &mask).vectors(vectors).build(&mut layout)?, 2.0 * 1024.0 * mask.len() as f64))
}

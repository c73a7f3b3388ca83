//! A centre's step from cell to cell, by the discretised kernel of a likelihood.

use cr_data::{Lattice, Mask, Point};
use cr_movement::{Edge, Law, Stencil};
use cr_sim::{Categorical, Stream};
use rustc_hash::FxHashMap;

use crate::predictor::Site;
use crate::simulate::field::Field;
use crate::simulate::values::Values;
use crate::{Error, ModelSpec, MovementSpec};

/// The kernels that are kept, where animals have many.
const MOST_KEPT: usize = 64;

/// An offset in cells, and its weight.
type Step = ((isize, isize), f64);

pub(super) struct Steps<'a> {
    spec: &'a MovementSpec,
    values: &'a Values,
    mask: &'a Mask,
    lattice: Lattice,
    cells: FxHashMap<(i64, i64), usize>,
    /// The offsets and weights of the kernel, by the bits of its parameters.
    kernels: FxHashMap<[u64; 2], Vec<Step>>,
}

impl<'a> Steps<'a> {
    /// Nothing, if centres stay put.
    pub fn new(spec: &'a ModelSpec, field: &'a Field, values: &'a Values) -> Result<Option<Self>, Error> {
        let Some(spec) = spec.movement.as_ref().filter(|movement| movement.kernel.law() != Law::Static) else {
            return Ok(None);
        };
        let mask = field.mask(0)?;
        let lattice = mask.lattice()?;
        let cells = lattice.cells().iter().map(|&(column, row)| (i64::from(column), i64::from(row))).zip(0..).collect();
        Ok(Some(Self { spec, values, mask, lattice, cells, kernels: FxHashMap::default() }))
    }

    /// The next centre of the animal at `site`, unless it leaves the mask.
    pub fn take(
        &mut self,
        from: Point,
        site: &Site,
        interval: f64,
        stream: &mut Stream,
    ) -> Result<Option<Point>, Error> {
        let [a, b] = ["move.a", "move.b"].map(|name| self.values.or(name, site, 0.0));
        let a = if self.spec.brownian { a * interval.sqrt() } else { a };
        if self.spec.kernel.law() == Law::Independent {
            let stays = stream.chance(self.spec.kernel.staying(a, b));
            return Ok(Some(if stays { from } else { self.mask.points()[stream.index(self.mask.len())] }));
        }
        let key = [a, b].map(f64::to_bits);
        if !self.kernels.contains_key(&key) {
            if self.kernels.len() == MOST_KEPT {
                self.kernels.clear();
            }
            self.kernels.insert(key, weights(self.spec, self.mask.spacing(), a, b)?);
        }
        let (kernel, edge) = (&self.kernels[&key], self.spec.edge.unwrap_or_default());
        let (column, row) = self.lattice.cells()[self.mask.nearest(from)];
        let destination = |&((u, v), _): &Step| {
            let (x, y) = (i64::from(column) + u as i64, i64::from(row) + v as i64);
            let wrapped = || (x.rem_euclid(self.lattice.columns() as i64), y.rem_euclid(self.lattice.rows() as i64));
            self.cells.get(&if edge == Edge::Wrap { wrapped() } else { (x, y) }).copied()
        };
        let settle = self.values.get("settle");
        let attraction = |cell| settle.map_or(1.0, |settle| settle.at(&Site { cell: Some(cell), ..*site }));
        let weight =
            |step: &Step| step.1 * if edge == Edge::Truncate { destination(step).map_or(0.0, attraction) } else { 1.0 };
        let step = Categorical::new(kernel.iter().map(weight))?.draw(stream);
        Ok(destination(&kernel[step]).map(|cell| self.mask.points()[cell]))
    }
}

fn weights(spec: &MovementSpec, spacing: f64, a: f64, b: f64) -> Result<Vec<Step>, Error> {
    let stencil = Stencil::new(spec.kernel, spacing).radius(spec.radius as usize).sparse(spec.sparse);
    let stencil = spec.zero_cell_radius.into_iter().fold(stencil, Stencil::zero_cell_radius);
    let weights =
        stencil.weights(a, b).map_err(|error| Error::setting("movement", format!("gives no steps: {error}")))?;
    Ok(weights.cells().collect())
}

//! Where a link lets a parameter leave its range, and the barrier that keeps a search off those walls.

use cr_formula::Link;

use super::{Parameter, ParameterId, Parameters, Reals};

/// `log(gap / (1 + gap))` and its derivative. It falls without limit at a wall, and draws nothing to infinity.
pub(crate) fn barrier(gap: f64) -> (f64, f64) {
    (gap.ln() - gap.ln_1p(), (gap * (1.0 + gap)).recip())
}

impl Parameter {
    /// The ends of its range that its link can pass, each with the sign of the way back in.
    fn walls(&self) -> impl Iterator<Item = (f64, f64)> {
        let (least, greatest) = self.declaration.range();
        let below = self.link == Link::Identity && least > f64::MIN;
        let above = matches!(self.link, Link::Identity | Link::Log | Link::Mlogit) && greatest < f64::MAX;
        [below.then_some((least, 1.0)), above.then_some((greatest, -1.0))].into_iter().flatten()
    }
}

impl Parameters {
    /// The free parameters that have a wall.
    pub fn walled(&self) -> impl Iterator<Item = (ParameterId, &Parameter)> {
        self.iter().filter(|(id, parameter)| parameter.walls().next().is_some() && self.free(*id).next().is_some())
    }

    /// `weight` times the sum over those of their mean barrier, whose derivatives are added to `adjoint`.
    pub fn barrier(&self, weight: f64, reals: &Reals, mut adjoint: Option<&mut Reals>) -> f64 {
        let mut total = 0.0;
        for (id, parameter) in self.walled() {
            let weight = weight / parameter.rows() as f64;
            for (row, value) in reals[id].iter().enumerate() {
                // A row that held coefficients put on a wall is not the search's doing.
                for (wall, sign) in parameter.walls().filter(|_| self.is_moved(id, row)) {
                    let (height, slope) = barrier(sign * (value - wall));
                    total += weight * height;
                    adjoint.iter_mut().for_each(|adjoint| adjoint[id][row] += weight * sign * slope);
                }
            }
        }
        total
    }

    fn is_moved(&self, id: ParameterId, row: usize) -> bool {
        self[id].matrix.row(row).any(|(column, _)| self.positions[self[id].columns.start + column].is_some())
    }
}

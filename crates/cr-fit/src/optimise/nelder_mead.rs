//! The simplex search of Nelder and Mead (1965), with the coefficients of Gao and Han (2012).

use super::problem::Problem;
use crate::Error;
use crate::linalg::{add_scaled, moved, unit_vector};

const EDGE: f64 = 0.5;
const TOLERANCE: f64 = 1e-9;

/// Searches from `start` with values alone, and returns the best position with the number of iterations. A simplex
/// can collapse short of the minimum, so a new one is built until that gains nothing.
pub(super) fn search(problem: &Problem, start: Vec<f64>, limit: usize) -> Result<(Vec<f64>, usize), Error> {
    let mut best = Vertex::at(problem, start)?;
    let mut iterations = 0;
    loop {
        let mut simplex = vec![best.clone()];
        for axis in 0..problem.size() {
            simplex.push(Vertex::at(problem, moved(&best.position, EDGE, &unit_vector(problem.size(), axis)))?);
        }
        loop {
            simplex.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            if iterations == limit || simplex[problem.size()].cost - simplex[0].cost < TOLERANCE {
                break;
            }
            iterate(problem, &mut simplex)?;
            iterations += 1;
        }
        let gain = best.cost - simplex[0].cost;
        best = simplex.swap_remove(0);
        if iterations == limit || gain < 100.0 * TOLERANCE {
            return Ok((best.position, iterations));
        }
    }
}

#[derive(Clone)]
struct Vertex {
    position: Vec<f64>,
    cost: f64,
}

impl Vertex {
    fn at(problem: &Problem, position: Vec<f64>) -> Result<Self, Error> {
        Ok(Self { cost: problem.cost(&position)?, position })
    }
}

/// Replaces the worst vertex of a sorted simplex, or shrinks the simplex towards the best.
fn iterate(problem: &Problem, simplex: &mut [Vertex]) -> Result<(), Error> {
    let worst = problem.size();
    let share = 1.0 / worst.max(2) as f64;
    let mut centre = vec![0.0; worst];
    simplex[..worst].iter().for_each(|vertex| add_scaled(&mut centre, 1.0 / worst as f64, &vertex.position));
    let away = moved(&centre, -1.0, &simplex[worst].position);
    let trial = |length| Vertex::at(problem, moved(&centre, length, &away));
    let reflected = trial(1.0)?;
    if reflected.cost < simplex[0].cost {
        let expanded = trial(1.0 + 2.0 * share)?;
        simplex[worst] = if expanded.cost < reflected.cost { expanded } else { reflected };
    } else if reflected.cost < simplex[worst - 1].cost {
        simplex[worst] = reflected;
    } else {
        let side = if reflected.cost < simplex[worst].cost { 1.0 } else { -1.0 };
        let contracted = trial(side * (0.75 - 0.5 * share))?;
        if contracted.cost < reflected.cost.min(simplex[worst].cost) {
            simplex[worst] = contracted;
        } else {
            for index in 1..=worst {
                let inward = moved(&simplex[0].position, -1.0, &simplex[index].position);
                simplex[index] = Vertex::at(problem, moved(&simplex[index].position, share, &inward))?;
            }
        }
    }
    Ok(())
}

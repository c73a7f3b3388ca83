//! Least-cost distances from activity centres.

use std::sync::Arc;

use cr_data::{Dataset, Mask, Point};
use cr_spatial::{CostGrid, Metric, Neighbours};

use super::values::Values;
use crate::{Error, ModelSpec};

/// The most distances that are kept for a session.
const MOST_DISTANCES: usize = 400_000_000;

/// The cheapest paths of one session.
pub(super) struct Paths {
    grid: Mask,
    metric: Metric,
    costs: Vec<f64>,
    cheapest: f64,
    /// For each detector, the distance to each cell.
    to_detectors: Vec<Vec<f32>>,
}

fn unsuitable(error: cr_spatial::Error) -> Error {
    Error::setting("cost", format!("gives no distances: {error}"))
}

impl Paths {
    /// Those of each session, or none if the model has no `cost`.
    pub fn of_sessions(data: &Dataset, spec: &ModelSpec, values: &Values) -> Result<Vec<Arc<Self>>, Error> {
        let Some(lookup) = values.get("cost") else { return Ok(Vec::new()) };
        let cost = spec.cost.clone().unwrap_or_default();
        let (sessions, mut all) = (data.survey().sessions(), Vec::<Arc<Self>>::new());
        for (j, session) in sessions.iter().enumerate() {
            let (Some(grid), Some(detectors)) = (data.cost_grid(j), session.detectors()) else { continue };
            let costs = lookup.surface(j, grid.len());
            let is_repeat = |last: &&Arc<Self>| {
                last.costs == costs && last.grid == *grid && sessions[j - 1].detectors() == Some(detectors)
            };
            all.push(match all.last().filter(is_repeat) {
                Some(last) => last.clone(),
                None => Arc::new(Self::new(grid, cost.neighbours, costs, detectors.points())?),
            });
        }
        Ok(all)
    }

    fn new(grid: &Mask, neighbours: u32, costs: Vec<f64>, detectors: &[Point]) -> Result<Self, Error> {
        if grid.len().saturating_mul(detectors.len()) > MOST_DISTANCES {
            return Err(Error::setting(
                "cost",
                format!("needs over {MOST_DISTANCES} distances from detectors to cells; use larger cells"),
            ));
        }
        let graph = Neighbours::try_from(neighbours)
            .and_then(|neighbours| CostGrid::new(grid, neighbours))
            .map_err(unsuitable)?;
        let (metric, mut to_detectors) = (Metric::LeastCost(Arc::new(graph)), Vec::new());
        let keep =
            |_, distances: &[f64]| to_detectors.push(distances.iter().map(|&distance| distance as f32).collect());
        metric.measure((detectors, grid.points()), &costs, f64::INFINITY, keep).map_err(unsuitable)?;
        Ok(Self {
            grid: grid.clone(),
            metric,
            cheapest: costs.iter().copied().fold(f64::MAX, f64::min),
            costs,
            to_detectors,
        })
    }

    pub fn to_detector(&self, centre: Point, detector: usize) -> f64 {
        self.grid.cell_containing(centre).map_or(f64::INFINITY, |cell| f64::from(self.to_detectors[detector][cell]))
    }

    /// The least that a path can cost between points this far apart. Each may lie half a diagonal from its cell's middle.
    pub fn least(&self, straight: f64) -> f64 {
        self.cheapest * (0.999 * straight - 1.5 * self.grid.spacing()).max(0.0)
    }

    pub fn from(&self, centre: Point, points: &[Point]) -> Result<Vec<f64>, Error> {
        let mut all = Vec::new();
        let keep = |_, distances: &[f64]| all.extend(distances);
        self.metric.measure((&[centre], points), &self.costs, f64::INFINITY, keep).map_err(unsuitable)?;
        Ok(all)
    }
}

//! Maps from a spatial fit, and where each animal probably lives.

use std::any::Any;

use cr_data::Point;
use cr_spatial::Metric;
use serde::Serialize;

use super::{Design, Part, Scratch, Spatial};
use crate::predictor::{Parameters, Reals, Site};
use crate::{Error, Fit, Infeasible, Model, Structure, parallel};

/// Connectivity leaves out the cells from which the detection function is below this.
const NEGLIGIBLE: f64 = 1e-12;
/// The cells whose connectivity is worked out in one task.
const CELLS_PER_TASK: usize = 64;

/// The surfaces of one session of a closed model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SessionSurface {
    /// The position of the session, from 1.
    pub session: usize,
    /// The expected number of centres on the mask.
    #[serde(rename = "expected_N")]
    pub expected_n: f64,
    /// The same, given the animals that were detected.
    #[serde(rename = "realised_N")]
    pub realised_n: f64,
    /// In the order of the mask.
    pub cells: Vec<SurfaceCell>,
    /// With least-cost distance: the cost in each cell of the cost grid, in its order.
    #[serde(skip)]
    pub costs: Vec<f64>,
}

/// One cell of a [`SessionSurface`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SurfaceCell {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// The fitted density, per hectare.
    pub expected: f64,
    /// The expected number of centres per hectare, given the data. It shrinks to `expected` away from the detectors, and is
    /// no map of density.
    pub realised: f64,
    /// The chance that an animal with its centre here is detected at all.
    pub pdot: f64,
    /// With least-cost distance: the cost of a metre of travel here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// With a distance that is not Euclidean: the hectares from which this cell is reached (Sutherland et al. 2019).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connectivity: Option<f64>,
    /// Likewise, the number of animals that reach it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weighted_connectivity: Option<f64>,
}

/// Where a detected animal's centre is, given its whole history. If centres move, this is where its history starts.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Centre {
    /// The animal's label.
    pub id: String,
    /// The position, from 1, of the session in which it was first detected.
    pub session: usize,
    /// The mean, in metres east.
    pub x: f64,
    /// The mean, in metres north.
    pub y: f64,
    /// The standard deviation from west to east, in metres.
    pub sd_x: f64,
    /// The standard deviation from south to north, in metres.
    pub sd_y: f64,
    /// The cells of the mask in which it can be, by position from 0, each with its chance.
    #[serde(skip)]
    pub cells: Vec<(usize, f64)>,
}

impl Model {
    /// Checks, before any fitting, that a fit of this model will have [surfaces](Fit::surfaces).
    ///
    /// # Errors
    /// Unless the type is `closed`.
    pub fn check_surfaces(&self) -> Result<(), Error> {
        let model_type = self.spec().model_type;
        if model_type.structure() == Structure::Closed && model_type.is_full() {
            return Ok(());
        }
        Err(Error::setting("type", format!("is {model_type}, but surfaces need the type closed")))
    }
}

impl Fit {
    fn spatial(&self) -> Result<(&Spatial, Reals), Error> {
        let family: &dyn Any = self.model().family();
        let family = family
            .downcast_ref()
            .ok_or_else(|| Error::unsuitable("only a spatial model fitted by its likelihood has maps and centres"))?;
        Ok((family, self.model().parameters().reals(self.coefficient_values())?))
    }

    /// The distribution of the activity centre of each detected animal, in the order of the data.
    ///
    /// # Errors
    /// If the model is not spatial, or was fitted by inverse prediction.
    pub fn centres(&self) -> Result<Vec<Centre>, Error> {
        let (family, reals) = self.spatial()?;
        let (design, Scratch { values, parts, .. }) = (&*family.design, &mut family.at(&reals)?);
        let animals = design.data.survey().animals();
        let mut centres = vec![Centre::default(); animals.len()];
        for (part, evaluator) in design.parts.iter().zip(parts) {
            let points = design.mask_of(part)?.points();
            evaluator.centres(&values.flat, |animal, cells| {
                let moments = |axis: fn(Point) -> f64| {
                    let mean = |of: &dyn Fn(f64) -> f64| {
                        cells.iter().map(|&(cell, chance)| chance * of(axis(points[cell]))).sum::<f64>()
                    };
                    let middle = mean(&|at| at);
                    (middle, mean(&|at| (at - middle).powi(2)).max(0.0).sqrt())
                };
                let ((x, sd_x), (y, sd_y), id) =
                    (moments(|at| at.x), moments(|at| at.y), animals[animal].id().to_owned());
                centres[animal] = Centre {
                    id,
                    session: animals[animal].first_session() + 1,
                    x,
                    y,
                    sd_x,
                    sd_y,
                    cells: cells.to_vec(),
                };
            })?;
        }
        Ok(centres)
    }

    /// Expected and realised density, the chance of detection, cost and connectivity, in each cell of each session's mask.
    ///
    /// # Errors
    /// Unless the type is `closed`, fitted by its likelihood.
    pub fn surfaces(&self) -> Result<Vec<SessionSurface>, Error> {
        self.model().check_surfaces()?;
        let (family, reals) = self.spatial()?;
        let (design, Scratch { values, parts, .. }) = (&*family.design, &mut family.at(&reals)?);
        let mut surfaces = Vec::new();
        for (part, evaluator) in design.parts.iter().zip(parts) {
            let (flat, mask) = (&values.flat, design.mask_of(part)?);
            let (expected, chances) = (design.on_mask(part, flat)?, evaluator.detection_surface(flat)?);
            let mut realised: Vec<f64> =
                expected.iter().zip(&chances).map(|(number, chance)| number * (1.0 - chance)).collect();
            if design.spec.sightings.is_some() {
                let sightings = evaluator.resighting(flat)?;
                let unseen =
                    sightings.unseen_centres.iter().map(|chance| chance * (sightings.marked - design.count_of(part)));
                realised =
                    sightings.never_marked.iter().zip(unseen).map(|(unmarked, unseen)| unmarked + unseen).collect();
            }
            evaluator.centres(flat, |animal, cells| {
                let frequency = f64::from(design.data.survey().animals()[animal].frequency());
                cells.iter().for_each(|&(cell, chance)| realised[cell] += frequency * chance);
            })?;
            let reached = connectivity(design, part, (self.model().parameters(), &reals, flat), &realised)?;
            let grid = design.data.cost_grid(part.session).filter(|_| design.symbols.cost.is_some());
            let costs =
                grid.zip(part.distance).map_or(Vec::new(), |(grid, first)| flat[first..first + grid.len()].to_vec());
            let cell = |(cell, &at): (usize, &Point)| SurfaceCell {
                x: at.x,
                y: at.y,
                expected: expected[cell] / mask.cell_area(),
                realised: realised[cell] / mask.cell_area(),
                pdot: chances[cell],
                cost: grid.and_then(|grid| costs.get(grid.cell_containing(at)?).copied()),
                connectivity: reached.get(cell).map(|reached| reached[0] * mask.cell_area()),
                weighted_connectivity: reached.get(cell).map(|reached| reached[1]),
            };
            let cells = mask.points().iter().enumerate().map(cell).collect();
            surfaces.push(SessionSurface {
                session: part.session + 1,
                expected_n: expected.iter().sum(),
                realised_n: realised.iter().sum(),
                cells,
                costs,
            });
        }
        Ok(surfaces)
    }
}

/// For each cell, the sum of the detection function from all cells, plain and weighted by the realised numbers. It is empty
/// for Euclidean distance.
fn connectivity(
    design: &Design,
    part: &Part,
    (parameters, reals, flat): (&Parameters, &Reals, &[f64]),
    realised: &[f64],
) -> Result<Vec<[f64; 2]>, Error> {
    if matches!(part.metric, Metric::Euclidean) {
        return Ok(Vec::new());
    }
    let sites: Vec<Site> = (0..part.shares.len().max(1))
        .map(|class| Site { class, naive: true, ..Site::in_session(part.session) })
        .collect();
    let values = |id| Ok::<_, Error>(parameters.at_sites(id, &sites)?.values(reals));
    let (sigmas, thirds) =
        (values(design.symbols.sigma)?, design.symbols.shape.map_or(Ok(vec![1.0; sites.len()]), values)?);
    let classes = || {
        sigmas
            .iter()
            .zip(&thirds)
            .enumerate()
            .map(|(class, (&sigma, &third))| (part.shares.get(class).map_or(1.0, |&at| flat[at]), sigma, third))
    };
    let range =
        classes().map(|(_, sigma, third)| design.shape.distance_at(NEGLIGIBLE.ln(), sigma, third)).fold(0.0, f64::max);
    let (points, own) = (
        design.mask_of(part)?.points(),
        part.distance.map_or(&[][..], |first| &flat[first..first + part.metric.parameters()]),
    );
    let tasks: Vec<&[Point]> = points.chunks(CELLS_PER_TASK).collect();
    let run = |_: &mut (), task: usize| {
        let mut sums = Vec::new();
        part.metric.measure((tasks[task], points), own, range, |_, distances| {
            let within = distances.iter().zip(realised).filter(|entry| entry.0.is_finite());
            sums.push(within.fold([0.0; 2], |[plain, weighted], (&distance, number)| {
                let shape: f64 = classes()
                    .map(|(share, sigma, third)| share * design.shape.ln_value(distance, sigma, third).exp())
                    .sum();
                [plain + shape, weighted + shape * number]
            }));
        })?;
        Ok(sums)
    };
    Ok(parallel::map_with(tasks.len(), || (), run).into_iter().collect::<Result<Vec<_>, Infeasible>>()?.concat())
}

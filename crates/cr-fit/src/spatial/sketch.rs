//! The same model on a thinned mask, which guides a search at a fraction of the cost.

use cr_data::{Dataset, Mask};

use super::Design;
use crate::ModelSpec;
use crate::predictor::Reals;

/// The widest cell of a sketch, as a multiple of the least sigma.
const WIDEST_CELL: f64 = 1.7;
/// If sigma spans fewer cells than this, each animal covers so few tiles that wider cells save nothing.
const NARROWEST_SIGMA: f64 = 1.5;
/// The fewest cells that a sketch keeps.
const FEWEST_CELLS: usize = 150;

pub(super) fn of(design: &Design, reals: &Reals) -> Option<(ModelSpec, Dataset)> {
    let Design { spec, data, symbols, .. } = design;
    // Sigma is not the scale of a centre's distribution under any of these, or the likelihood changes after a first fit.
    if symbols.cost.is_some() || !spec.custom.is_empty() || !data.telemetry().is_empty() || spec.sightings.is_some() {
        return None;
    }
    let sigma = reals[symbols.sigma].iter().copied().fold(f64::INFINITY, f64::min);
    let allowed = |mask: &Mask| match sigma / mask.spacing() {
        ..NARROWEST_SIGMA => 1,
        cells => ((WIDEST_CELL * cells) as usize).min((mask.len() / FEWEST_CELLS).isqrt()),
    };
    let stride = data.masks().iter().map(|mask| allowed(mask)).min().filter(|&stride| stride > 1)?;
    let masks: Vec<Mask> = data.masks().iter().map(|mask| thinned(mask, stride)).collect::<Option<_>>()?;
    let mut spec = spec.clone();
    spec.movement.iter_mut().for_each(|movement| movement.radius = movement.radius.div_ceil(stride as u32));
    Some((spec, Dataset::builder(data.survey().clone()).masks(masks).build().ok()?))
}

/// Every `stride`-th cell along each axis, standing for those around it.
fn thinned(mask: &Mask, stride: usize) -> Option<Mask> {
    let (lattice, is_kept) = (mask.lattice().ok()?, |at: u32| at as usize % stride == stride / 2);
    let places = lattice.cells().iter().enumerate();
    let cells: Vec<usize> = places.filter(|(_, at)| is_kept(at.0) && is_kept(at.1)).map(|(cell, _)| cell).collect();
    let points = cells.iter().map(|&cell| mask.points()[cell]).collect();
    Mask::new(points, stride as f64 * mask.spacing()).ok()?.with_covariates(mask.covariates().select(&cells)).ok()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use crate::optimise::{Objective, Sketcher, Smoothness, Worker, maximise};
    use crate::simulate::Simulator;
    use crate::{FitOptions, Model};

    /// A model's likelihood with another guide than its own sketch, or with none.
    struct Guided<'a>(&'a Model, Option<Model>);

    impl Objective for Guided<'_> {
        fn worker(&self) -> Box<dyn Worker + '_> {
            self.0.worker()
        }

        fn smoothness(&self) -> Smoothness {
            self.0.smoothness()
        }

        fn sketcher(&self, _: &[f64]) -> Option<Sketcher<'_>> {
            Some(Box::new(|| Some(Box::new(self.1.clone()?))))
        }
    }

    const CLOSED: &str = r#"
        survey = { grid = { nx = 6, ny = 6, spacing = 30 }, detector = "proximity", occasions = 5 }
        mask = { buffer = 80, spacing = 8 }
        truth = { D = 15, lambda0 = 0.3, sigma = 22, formulas = ["D ~ x"], coefficients = { "D.x" = 0.4 } }"#;
    const MOVING: &str = r#"
        survey = { grid = { nx = 6, ny = 6, spacing = 30 }, detector = "multi", sessions = 3, occasions = 4 }
        mask = { buffer = 70, spacing = 9 }
        turnover.kernel = "BVE"
        truth = { D = 10, phi = 0.7, f = 0.3, lambda0 = 0.3, sigma = 22, "move.a" = 12 }
        model = { type = "PLBsecrf", movement = { kernel = "BVE", radius = 7 } }"#;

    fn model(scenario: &str, replicate: usize) -> Model {
        Simulator::parse(scenario, "scenario.toml").unwrap().simulate(5, replicate).unwrap().model().unwrap()
    }

    fn assert_guide_changes_nothing(model: &Model, guided: &dyn Objective) {
        let options = FitOptions::default();
        let starts = model.parameters().starts(model.start(&options).unwrap());
        let [plain, guided] = [&Guided(model, None), guided].map(|own| maximise(own, &starts, &options).unwrap());
        assert_eq!((plain.converged, guided.converged), (Some(true), Some(true)));
        assert_abs_diff_eq!(plain.loglik.unwrap(), guided.loglik.unwrap(), epsilon = 1e-7);
        assert_abs_diff_eq!(&plain.coefficients[..], &guided.coefficients[..], epsilon = 1e-5);
    }

    #[test]
    fn a_search_guided_by_the_sketch_ends_where_a_plain_one_does() {
        for model in [CLOSED, MOVING].into_iter().flat_map(|scenario| (0..4).map(|index| model(scenario, index))) {
            assert!(model.sketcher(&model.start(&FitOptions::default()).unwrap()).unwrap()().is_some());
            assert_guide_changes_nothing(&model, &model);
        }
    }

    #[test]
    fn a_misleading_guide_does_no_harm() {
        let other = CLOSED.replace("D = 15, lambda0 = 0.3, sigma = 22", "D = 200, lambda0 = 0.05, sigma = 9");
        let (model, guide) = (model(CLOSED, 0), model(&other, 0));
        assert_guide_changes_nothing(&model, &Guided(&model, Some(guide)));
    }
}

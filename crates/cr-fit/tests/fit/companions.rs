//! Closed models with telemetry or sightings beside the captures.

use approx::assert_relative_eq;
use cr_fit::data::{Column, Covariates, Dataset, Mask, Point, Session};
use cr_fit::simulate::Simulator;
use cr_fit::{Job, Model};

const SURVEY: &str = r#"
survey = { grid = { nx = 6, ny = 6, spacing = 30 }, detector = "count", occasions = 4 }
mask = { buffer = 80, spacing = 15, shape = "traprect" }
"#;

fn simulate(rest: &str) -> Dataset {
    Simulator::parse(&format!("{SURVEY}{rest}"), "scenario.toml").unwrap().simulate(1, 0).unwrap().data().clone()
}

fn model(keys: &str, data: Dataset) -> Model {
    let job = Job::parse(&format!("[model]\ntype = 'closed'\n{keys}"), "job.toml").unwrap();
    Model::new(job.model_spec().unwrap(), data).unwrap()
}

/// Three kinds of vegetation, of which no detector stands in the first, as a factor and as indicators.
fn vegetation(points: &[Point]) -> Covariates {
    let kinds =
        || points.iter().map(|at| ["bog", "heath", "wood"][usize::from(at.x > -10.0) + usize::from(at.x > 70.0)]);
    let indicator = |name| Column::numeric(name, kinds().map(|kind| f64::from(kind == name)));
    Covariates::from_columns([Column::factor("veg", kinds()), indicator("heath"), indicator("wood")]).unwrap()
}

#[test]
fn resource_selection_has_the_levels_in_which_no_detector_stands() {
    let data = simulate("truth = { D = 15, lambda0 = 0.2, sigma = 22 }\ntelemetry = { collars = 10, fixes = 20 }");
    let (session, cells) = (&data.survey().sessions()[0], data.masks()[0].points());
    let detectors = session.detectors().unwrap();
    let detectors = detectors.clone().with_covariates(vegetation(detectors.points())).unwrap();
    let session = Session::new("1", session.occasions()).with_detectors(detectors, session.kind(0));
    let survey = cr_fit::data::Survey::builder(data.survey().identity()).sessions([session]);
    let survey = survey.animals(data.survey().animals().to_vec()).build().unwrap();
    let grid = Mask::from_points(cells.to_vec()).unwrap().with_covariates(vegetation(cells)).unwrap();
    let data = data.clone().into_builder().survey(survey).telemetry_grids([grid]).build().unwrap();
    let [factor, indicators] = ["veg", "heath + wood"].map(|terms| {
        model(&format!("formulas = ['lambda0 ~ {terms}']\ntelemetry.resource_selection = true"), data.clone())
    });
    assert_eq!(factor.coefficient_names()[2..4], ["lambda0.vegheath", "lambda0.vegwood"]);
    let at = [2.7, -1.5, 0.3, -0.4, 3.1];
    assert_relative_eq!(factor.loglik(&at).unwrap(), indicators.loglik(&at).unwrap(), max_relative = 1e-12);
}

#[test]
fn a_fixed_density_that_barely_holds_the_marked_animals_has_a_start() {
    let data = simulate(
        "truth = { D = 15, lambda0 = 0.02, sigma = 22 }\nsightings = { marking_occasions = [], marked = 100 }",
    );
    let density = 1.5 * data.animal_count() as f64 / data.masks()[0].area();
    let keys = format!("fixed.D = {density}\nsightings.marking_occasions = []");
    let model = model(&keys, data);
    assert!(model.loglik(&model.start(&Default::default()).unwrap()).is_ok());
}

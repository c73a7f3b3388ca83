//! Spatial models through their formulas: gradients, identities between types, derived values, warnings and refusals.

use std::sync::Arc;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use cr_fit::cr_movement::DispersalKernel;
use cr_fit::cr_spatial::{DetectionShape, Distance};
use cr_fit::data::{
    Animal, Dataset, Detection, DetectorKind, Detectors, Identity, Mask, MaskSpec, Point, Session, Survey,
};
use cr_fit::simulate::Simulator;
use cr_fit::{Estimate, Fit, Job, Model, ModelSpec};

const OPEN: &str = r#"
survey = { grid = { nx = 6, ny = 6, spacing = 30 }, detector = "multi", occasions = 3, intervals = [0.5, 2, 1] }
mask = { buffer = 80, spacing = 20, shape = "traprect" }
habitat = { cover = { range = 60 } }
population = { covariates = { mass = { mean = 20, sd = 3 } } }
turnover = { kernel = "BVN" }
truth = { D = 12, phi = 0.75, f = 0.25, lambda0 = 0.3, sigma = 22, "move.a" = 20 }
"#;

const CLOSED: &str = r#"
survey = { grid = { nx = 7, ny = 7, spacing = 30 }, detector = "proximity", occasions = 5 }
mask = { buffer = 100, spacing = 15, shape = "traprect" }
habitat = { cover = { range = 60 } }
truth = { D = 15, lambda0 = 0.2, sigma = 22 }
"#;

fn simulate(scenario: &str) -> Dataset {
    Simulator::parse(scenario, "scenario.toml").unwrap().simulate(1, 0).unwrap().data().clone()
}

/// The keys of a `[model]` table.
fn spec(keys: &str) -> ModelSpec {
    Job::parse(&format!("[model]\n{keys}"), "job.toml").unwrap().model_spec().unwrap()
}

fn fit(keys: &str, data: &Dataset) -> Fit {
    let fit = Model::new(spec(keys), data.clone()).unwrap().fit().unwrap();
    assert_eq!(fit.converged(), Some(true), "{keys}");
    fit
}

fn pair(value: Option<Estimate>) -> [f64; 2] {
    [value.unwrap().estimate.unwrap(), value.unwrap().se.unwrap()]
}

fn assert_covers(value: Option<Estimate>, truth: f64) {
    let [estimate, se] = pair(value);
    assert!((estimate - truth).abs() < 3.0 * se && se < 0.4 * truth.abs(), "{estimate} (SE {se}) against {truth}");
}

fn coefficient(fit: &Fit, name: &str) -> Option<Estimate> {
    Some(fit.coefficients().iter().find(|coefficient| coefficient.name == name)?.value)
}

/// A feasible point at which no two coefficients are equal.
fn somewhere(model: &Model) -> Vec<f64> {
    let value = |(position, name): (usize, &String)| {
        let usual =
            [("sigma", 3.1), ("move.a", 3.0), ("lambda0", -1.2), ("D", 2.5), ("superD", 3.0), ("BD", 1.5), ("z", 0.7)];
        let size = if name.contains("mass") { 0.002 } else { 0.05 };
        usual.iter().find(|entry| entry.0 == name).map_or(0.0, |entry| entry.1) + size * (1.0 + position as f64).sin()
    };
    model.coefficient_names().iter().enumerate().map(value).collect()
}

fn assert_gradient_is_right(model: &Model) {
    let at = somewhere(model);
    for (position, slope) in model.loglik_and_gradient(&at).unwrap().1.into_iter().enumerate() {
        let beside = |step: f64| {
            model.loglik(
                &at.iter()
                    .enumerate()
                    .map(|(own, value)| value + step * f64::from(own == position))
                    .collect::<Vec<_>>(),
            )
        };
        let difference = (beside(1e-6).unwrap() - beside(-1e-6).unwrap()) / 2e-6;
        assert!(
            (slope - difference).abs() < 1e-4 * slope.abs().max(1.0),
            "{}: {slope} against {difference}",
            model.coefficient_names()[position]
        );
    }
}

fn with_cost_grid(data: Dataset) -> Dataset {
    let grid = data.masks()[0].clone();
    data.into_builder().cost_grids([grid]).build().unwrap()
}

#[test]
fn gradients_through_the_formulas_agree_with_differences() {
    let data = with_cost_grid(simulate(OPEN));
    let models = [
        r#"type = "PLBsecrg"
        formulas = ["phi ~ mass", "gamma ~ t", "sigma ~ mass + h2", "lambda0 ~ bk"]"#,
        r#"type = "JSSAsecrB"
        formulas = ["BD ~ t + cover", "move.a ~ Session", "settle ~ cover + x"]
        movement = { kernel = "BVNzi", radius = 4, brownian = true }"#,
        r#"type = "JSSAsecrb"
        formulas = ["b ~ t", "superD ~ y", "cost ~ cover"]
        distribution = "binomial""#,
        r#"type = "JSSAsecrD"
        formulas = ["D ~ t"]
        detectfn = "HVP""#,
        r#"type = "JSSAsecrD"
        formulas = ["D ~ h2", "phi ~ h2"]"#,
    ];
    models.into_iter().for_each(|keys| assert_gradient_is_right(&Model::new(spec(keys), data.clone()).unwrap()));
}

#[test]
fn conditional_and_full_types_give_one_density_and_error() {
    let (open, closed) = (simulate(OPEN), simulate(CLOSED));
    let density =
        |fit: &Fit| pair(fit.derived().iter().chain(fit.real()).find(|table| table.name == "D").unwrap().in_session(1));
    for (full, conditional, data) in [("JSSAsecrf", "PLBsecrf", &open), ("closed", "closedCL", &closed)] {
        let [full, conditional] = [full, conditional].map(|name| density(&fit(&format!("type = \"{name}\""), data)));
        assert_relative_eq!(&full[..], &conditional[..], max_relative = 1e-3);
    }
}

#[test]
fn the_labels_of_classes_do_not_matter_to_an_implied_superpopulation() {
    let data = simulate(OPEN);
    for (model_type, parameter) in [("JSSAsecrD", "phi"), ("JSSAsecrD", "D"), ("JSSAsecrB", "BD")] {
        let keys = format!("type = '{model_type}'\nformulas = ['{parameter} ~ h2']");
        let model = Model::new(spec(&keys), data.clone()).unwrap();
        let place = |name: &str| model.coefficient_names().iter().position(|own| own == name).unwrap();
        let [first, contrast, share] = [parameter, &format!("{parameter}.h22"), "pmix.h22"].map(place);
        let mut at = somewhere(&model);
        (at[contrast], at[share]) = (0.9, 0.5);
        let mut swapped = at.clone();
        (swapped[first], swapped[contrast], swapped[share]) = (at[first] + 0.9, -0.9, -0.5);
        assert_relative_eq!(model.loglik(&at).unwrap(), model.loglik(&swapped).unwrap(), max_relative = 1e-10);
        let warnings = crate::open_data::evaluated(&model, &at).warnings().to_vec();
        assert!(warnings.iter().any(|warning| warning.message().contains("does not count animals")), "{keys}");
    }
}

#[test]
fn a_constant_density_grows_by_exactly_one() {
    let growth = fit("type = \"JSSAsecrD\"", &simulate(OPEN)).estimates("lambda").unwrap().clone();
    assert!((1..=3).all(|session| pair(growth.in_session(session)) == [1.0, 0.0]));
}

#[test]
fn brownian_steps_scale_with_the_root_of_the_interval() {
    let data = simulate(OPEN);
    let model = |keys: &str| Model::new(spec(&format!("type = \"PLBsecrf\"\n{keys}")), data.clone()).unwrap();
    let brownian = model("movement = { kernel = \"BVN\", radius = 5, brownian = true }");
    let by_session = model("movement = { kernel = \"BVN\", radius = 5 }\nformulas = [\"move.a ~ t\"]");
    let at = somewhere(&brownian);
    let (first, later) = (0.5 * 0.5_f64.ln(), [2.0_f64, 1.0].map(|interval| 0.5 * interval.ln()));
    let spread = [&at[..4], &[at[4] + first, later[0] - first, later[1] - first]].concat();
    assert_abs_diff_eq!(brownian.loglik(&at).unwrap(), by_session.loglik(&spread).unwrap(), epsilon = 1e-9);
}

struct Laplace;

impl DispersalKernel for Laplace {
    fn start(&self) -> Vec<f64> {
        vec![20.0]
    }

    fn density(&self, r: f64, a: f64, _: f64) -> f64 {
        (-r / a).exp()
    }
}

struct Exponential;

impl DetectionShape for Exponential {
    fn value(&self, distance: f64, sigma: f64, _: f64) -> f64 {
        (-distance / sigma).exp()
    }
}

/// Distance with the axis from south to north stretched by the exponential of its parameter.
struct Stretched;

impl Distance for Stretched {
    fn parameters(&self) -> Vec<String> {
        vec!["stretch".to_owned()]
    }

    fn measure(&self, from: Point, to: &[Point], parameters: &[f64], distances: &mut [f64]) {
        distances
            .iter_mut()
            .zip(to)
            .for_each(|(out, to)| *out = (to.x - from.x).hypot((to.y - from.y) * parameters[0].exp()));
    }
}

#[test]
fn parts_of_the_users_own_give_the_likelihood_of_their_built_in_twins() {
    let data = simulate(OPEN);
    let built_in = spec(
        "type = \"PLBsecrf\"\ndetectfn = \"HEX\"\nmovement = { kernel = \"BVE\", radius = 4, zero_cell_radius = 0 }",
    );
    let own = spec("type = \"PLBsecrf\"")
        .with_dispersal_kernel(Laplace, 4)
        .with_detection_function(Exponential)
        .with_distance(Stretched);
    let [built_in, own] = [built_in, own].map(|spec| Model::new(spec, data.clone()).unwrap());
    let at = somewhere(&built_in);
    assert_abs_diff_eq!(
        own.loglik(&[&at[..], &[0.0]].concat()).unwrap(),
        built_in.loglik(&at).unwrap(),
        epsilon = 1e-7
    );
    assert_gradient_is_right(&own);
}

#[test]
fn realised_numbers_and_centres_agree_with_each_other() {
    let data = simulate(CLOSED);
    let fit = fit("type = \"closed\"\nformulas = [\"D ~ cover\"]", &data);
    let surface = fit.surfaces().unwrap().remove(0);
    assert_relative_eq!(surface.realised_n, pair(fit.estimate("realised_N"))[0], max_relative = 1e-9);
    assert_relative_eq!(surface.expected_n, pair(fit.estimate("expected_N"))[0], max_relative = 1e-9);
    let places = data.survey().sessions()[0].detectors().unwrap().points();
    for (centre, animal) in fit.centres().unwrap().iter().zip(data.survey().animals()) {
        let count = animal.detections().len() as f64;
        let mean =
            animal.detections().iter().map(|detection| places[detection.detector as usize].x).sum::<f64>() / count;
        assert_relative_eq!(centre.cells.iter().map(|cell| cell.1).sum::<f64>(), 1.0, max_relative = 1e-9);
        assert!((centre.x - mean).abs() < 35.0 && centre.sd_x < 1.5 * 22.0 / count.sqrt(), "{centre:?}");
    }
}

#[test]
fn a_poor_mask_or_radius_brings_advice_and_a_good_one_does_not() {
    let (closed, open) = (simulate(CLOSED), simulate(OPEN));
    let advice = |fit: Fit| fit.warnings().iter().map(|warning| warning.message().to_owned()).collect::<String>();
    let with_mask = |buffer: f64, spacing: f64| {
        let mut mask = MaskSpec::buffer(buffer);
        mask.spacing = Some(spacing);
        let mask = Mask::around(closed.survey().sessions()[0].detectors().unwrap().points(), &mask).unwrap();
        advice(fit("type = \"closed\"", &closed.clone().into_builder().mask(mask).build().unwrap()))
    };
    assert_eq!(with_mask(100.0, 12.0), "");
    assert!(
        with_mask(35.0, 12.0).contains("`buffer` should be")
            && with_mask(120.0, 35.0).contains("or less, by `spacing`")
    );
    assert!(
        advice(fit("type = \"PLBsecrf\"\nmovement = { kernel = \"BVN\", radius = 1 }", &open))
            .contains("larger `radius`")
    );
}

#[test]
fn impossible_models_are_refused_by_name() {
    let (open, closed) = (simulate(OPEN), simulate(CLOSED));
    let refusals = [
        (&open, "type = \"JSSAsecrf\"\nformulas = [\"sigma ~ mass\"]", "mass"),
        (&open, "type = \"PLBsecrf\"\ndetectfn = \"HN\"", "hazard"),
        (&open, "type = \"PLBsecrf\"\nformulas = [\"move.b ~ t\"]\nmovement = { kernel = \"BVE\" }", "BVE"),
        (
            &open,
            "type = \"PLBsecrf\"\nformulas = [\"settle ~ x\"]\nmovement = { kernel = \"BVE\", edge = \"none\" }",
            "truncate",
        ),
        (&open, "type = \"PLBsecrf\"\nmovement = { kernel = \"BVE\", brownian = true }", "Gaussian"),
        (&open, "type = \"PLBsecrf\"\nmovement = { kernel = \"BVE\", radius = 100000 }", "radius"),
        (&open, "type = \"PLBsecrf\"\nformulas = [\"move.a ~ t\"]", "static"),
        (&closed, "type = \"closed\"\nformulas = [\"g0 ~ b\"]", "lambda0"),
        (&closed, "type = \"closed\"\nformulas = [\"cost ~ cover\"]", "grid"),
        (&closed, "type = \"closedCL\"\nformulas = [\"D ~ cover\"]", "`D`"),
    ];
    for (data, keys, word) in refusals {
        let message = Model::new(spec(keys), data.clone()).err().unwrap().to_string();
        assert!(message.contains(word), "{message}");
    }
}

/// Simulates from a model at these coefficients, on a larger survey, and fits it again.
fn recovered(keys: &str, coefficients: &str) -> Fit {
    let design = with_cost_grid(simulate(&OPEN.replace("nx = 6, ny = 6", "nx = 9, ny = 9")));
    let job = Job::parse(
        &format!("[model]\n{keys}\n[fit]\nmethod = \"none\"\nstart_coefficients = {coefficients}"),
        "job.toml",
    )
    .unwrap();
    let truth = Model::new(spec(keys), design).unwrap().fit_with(&job.options()).unwrap();
    fit(keys, Simulator::from_fit(&truth).unwrap().simulate(2, 0).unwrap().data())
}

#[test]
fn an_open_model_recovers_resistance() {
    let truth = r#"{ lambda0 = -1, phi = 1, f = -1.3, superD = 3.2, sigma = 3.3, "cost.cover" = 0.5 }"#;
    let fit = recovered("type = \"JSSAsecrf\"\nformulas = [\"cost ~ cover\"]", truth);
    [("cost.cover", 0.5), ("sigma", 3.3), ("phi", 1.0), ("superD", 3.2)]
        .into_iter()
        .for_each(|(name, truth)| assert_covers(coefficient(&fit, name), truth));
}

#[test]
fn an_open_model_recovers_the_surface_of_its_entrants() {
    let truth = r#"{ lambda0 = -1, phi = 1, BD = 1.8, "BD.cover" = 0.7, sigma = 3.1, "move.a" = 2.9 }"#;
    let fit = recovered(
        "type = \"JSSAsecrB\"\nformulas = [\"BD ~ cover\"]\nmovement = { kernel = \"BVN\", radius = 4 }",
        truth,
    );
    [("BD.cover", 0.7), ("BD", 1.8), ("move.a", 2.9), ("phi", 1.0)]
        .into_iter()
        .for_each(|(name, truth)| assert_covers(coefficient(&fit, name), truth));
}

#[test]
fn a_model_too_large_for_any_machine_is_refused_with_the_setting_to_change() {
    let detectors = Arc::new(Detectors::grid(2, 2, 30.0).unwrap());
    let sessions = (0..2000)
        .map(|label| Session::new(label.to_string(), 1).with_detectors(detectors.clone(), DetectorKind::Multi));
    let animal = Animal::new("A", vec![Detection::new(0, 0, 0)]);
    let survey = Survey::builder(Identity::AcrossSessions).sessions(sessions).animal(animal).build().unwrap();
    let cells = (0..1000 * 1000).map(|cell| Point::new(f64::from(cell % 1000), f64::from(cell / 1000)));
    let data = Dataset::builder(survey).mask(Mask::new(cells.collect(), 1.0).unwrap()).build().unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(64).build().unwrap();
    let message = pool.install(|| Model::new(spec("type = \"PLBsecrf\""), data)).err().unwrap().to_string();
    assert!(message.contains("GB of memory") && message.contains("`spacing`"), "{message}");
}

#[test]
fn a_factor_with_too_many_levels_is_refused_before_the_likelihood_is_built() {
    let data = simulate(CLOSED);
    let detectors = data.survey().sessions()[0].shared_detectors().unwrap().clone();
    let session = Session::new("1", 9000).with_detectors(detectors, DetectorKind::Proximity);
    let survey = Survey::builder(Identity::WithinSession).session(session).animals(data.survey().animals().to_vec());
    let data = data.into_builder().survey(survey.build().unwrap()).build().unwrap();
    let message = Model::new(spec("type = \"closed\"\nformulas = [\"lambda0 ~ t\"]"), data).err().unwrap().to_string();
    assert!(message.contains("at least 8999 coefficients"), "{message}");
}

#[test]
fn overdispersion_multiplies_the_whole_variance_of_every_derived_value() {
    let (closed, open) = (simulate(CLOSED), simulate(OPEN));
    let fits = [
        fit("type = 'closed'", &closed),
        fit("type = 'closedCL'", &closed),
        fit("type = 'PLBsecrf'", &open),
        crate::open_data::fit("JSSAfCL", &[], &crate::open_data::dippers()),
    ];
    for plain in fits {
        let errors = |fit: &Fit| -> Vec<f64> {
            fit.real()
                .iter()
                .chain(fit.derived())
                .flat_map(|table| &table.rows)
                .filter_map(|row| row.value.se)
                .collect()
        };
        let doubled: Vec<f64> = errors(&plain).iter().map(|se| 2.0 * se).collect();
        assert_relative_eq!(&errors(&plain.with_overdispersion(4.0).unwrap())[..], &doubled[..], max_relative = 1e-9);
    }
}

#[test]
fn parameters_on_different_scales_have_no_average() {
    let data = simulate(OPEN);
    let candidate = |kernel: &str, detectfn: &str| {
        let keys =
            format!("type = 'PLBsecrf'\ndetectfn = '{detectfn}'\nmovement = {{ kernel = '{kernel}', radius = 5 }}");
        cr_fit::Candidate::new(format!("{kernel} {detectfn}"), fit(&keys, &data))
    };
    for (other, mixed, shared) in
        [(candidate("BVE", "HHN"), "move.a", "sigma"), (candidate("BVN", "HEX"), "sigma", "move.a")]
    {
        let comparison = cr_fit::Comparison::new(&[candidate("BVN", "HHN"), other], &Default::default()).unwrap();
        let row = |name: &str| &comparison.real.iter().find(|table| table.name == name).unwrap().rows[0];
        let coefficient = |name: &str| comparison.coefficients.iter().find(|own| own.name == name).unwrap().estimate;
        assert_eq!((row(mixed).average.value.estimate, coefficient(mixed)), (None, None));
        assert!(row(mixed).by_model.iter().all(|own| own.estimate.is_some()));
        assert!(row(shared).average.value.estimate.is_some() && coefficient(shared).is_some());
        assert!(comparison.warnings.iter().any(|warning| warning.contains(mixed)));
    }
}

#[test]
fn a_coordinate_in_metres_is_not_taken_for_a_standardised_one() {
    let trend = fit("type = 'closed'\nformulas = ['D ~ x']", &simulate(CLOSED));
    assert!(trend.predict("D", &[("x", 1.5.into())]).is_ok());
    assert!(trend.predict("D", &[("x", 100.0.into())]).unwrap_err().to_string().contains("standard deviations"));
}

#[test]
fn a_region_that_leaves_out_detected_animals_gets_a_warning() {
    let data = simulate(CLOSED);
    let warns = |model_type: &str, from: f64| {
        let region = data.mask(0).unwrap().filtered(|at| at.x > from).unwrap();
        let fit = fit(&format!("type = '{model_type}'"), &data.clone().into_builder().region(region).build().unwrap());
        fit.warnings().iter().any(|warning| warning.to_string().contains("outside the `region`"))
    };
    assert_eq!([warns("closed", 90.0), warns("closedCL", 90.0), warns("closed", -80.0)], [true, true, false]);
}

#[test]
fn design_data_that_follow_the_captures_get_a_warning_without_a_naive_value() {
    use cr_fit::data::{Column, Covariates, DesignKeys, DesignTable, Value};

    let data = simulate(OPEN);
    let warns = |values: &dyn Fn(usize, &Animal, usize) -> bool, naive: bool| {
        let animals = data.survey().animals().iter().enumerate();
        let cells = animals.flat_map(|(row, animal)| (0..4).map(move |session| Some(values(row, animal, session))));
        let mut table = DesignTable::new(
            DesignKeys::AnimalSession,
            Covariates::from_columns([Column::logical("seen", cells)]).unwrap(),
        );
        if naive {
            table = table.with_naive_value("seen", Value::Logical(false));
        }
        let survey = data.survey().clone().into_builder().design_table(table).build().unwrap();
        let fit = fit(
            "type = 'PLBsecrf'\nformulas = ['lambda0 ~ seen']",
            &data.clone().into_builder().survey(survey).build().unwrap(),
        );
        fit.warnings().iter().any(|warning| warning.to_string().contains("naive_values"))
    };
    let after_capture = |_, animal: &Animal, session| session > animal.first_session();
    let unrelated = |row: usize, _: &Animal, session: usize| (row + session).is_multiple_of(2);
    assert_eq!(
        [warns(&after_capture, false), warns(&after_capture, true), warns(&unrelated, false)],
        [true, false, false]
    );
}

#[test]
fn a_degenerate_precedent_does_not_lower_the_maximum() {
    let model = Model::new(spec("type = 'closed'"), simulate(CLOSED)).unwrap();
    let degenerate = crate::open_data::evaluated(&model, &[2.0, -5.0, 25.0]);
    let again = model.fit_with(&cr_fit::FitOptions::default().starting_from(&degenerate)).unwrap();
    assert_abs_diff_eq!(again.loglik().unwrap(), model.fit().unwrap().loglik().unwrap(), epsilon = 1e-4);
}

#[test]
fn a_third_parameter_of_detection_gets_several_starts_on_few_animals() {
    let starts =
        |scenario: &str| fit("type = 'closed'\ndetectfn = 'HHR'", &simulate(scenario)).convergence().unwrap().starts;
    assert_eq!([starts(&CLOSED.replace("D = 15", "D = 3")), starts(CLOSED)], [8, 1]);
}

#[test]
fn numbers_of_animals_on_different_masks_have_no_average() {
    let data = simulate(CLOSED);
    let part = data.masks()[0].filtered(|at| at.x > -60.0).unwrap();
    let candidates = [("whole", data.clone()), ("part", data.into_builder().mask(part).build().unwrap())]
        .map(|(name, data)| cr_fit::Candidate::new(name, fit("type = 'closed'", &data)));
    let comparison = cr_fit::Comparison::new(&candidates, &Default::default()).unwrap();
    let average = |tables: &[cr_fit::Averaged], name| {
        tables.iter().find(|own| own.name == name).unwrap().rows[0].average.value.estimate
    };
    assert!(average(&comparison.derived, "expected_N").is_none() && average(&comparison.real, "D").is_some());
}

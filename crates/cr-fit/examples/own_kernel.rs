//! A dispersal kernel and a detection function of your own, with no derivative supplied.

use cr_fit::cr_movement::DispersalKernel;
use cr_fit::cr_spatial::DetectionShape;
use cr_fit::simulate::Simulator;
use cr_fit::{Error, Fit, Model, ModelSpec};

/// Detection that holds up near the centre and then falls away quickly.
struct Shouldered;

impl DetectionShape for Shouldered {
    fn value(&self, distance: f64, sigma: f64, _: f64) -> f64 {
        (-(distance / sigma).powi(3)).exp()
    }
}

/// Steps with a heavy tail.
struct HeavyTailed;

impl DispersalKernel for HeavyTailed {
    fn start(&self) -> Vec<f64> {
        vec![30.0]
    }

    fn density(&self, r: f64, a: f64, _: f64) -> f64 {
        (1.0 + (r / a).powi(2)).powi(-4)
    }
}

/// The built-in `HVP` with `z = 3` and `BVT` with `b = 3` have the same shapes, and so can make data to test ours on.
const SCENARIO: &str = r#"
seed = 1
survey = { grid = { nx = 6, ny = 6, spacing = 30 }, detector = "proximity", occasions = 4, intervals = [1, 1, 1] }
mask = { buffer = 60, spacing = 15 }
turnover = { kernel = "BVT" }
truth = { detectfn = "HVP", D = 8, phi = 0.8, f = 0.2, lambda0 = 0.25, sigma = 35, z = 3, "move.a" = 45, "move.b" = 3 }
model = { type = "PLBsecrf" }
"#;

/// Simulates a survey, and fits it with both parts.
pub fn analyse() -> Result<Fit, Error> {
    let simulated = Simulator::parse(SCENARIO, "scenario.toml")?.simulate(1, 0)?;
    let spec =
        ModelSpec::new("PLBsecrf".parse()?).with_detection_function(Shouldered).with_dispersal_kernel(HeavyTailed, 7);
    Model::new(spec, simulated.data().clone())?.fit()
}

/// The values that the survey is simulated from.
pub const TRUTH: [(&str, f64); 4] = [("lambda0", 0.25), ("sigma", 35.0), ("phi", 0.8), ("move.a", 45.0)];

/// Prints the estimates beside those values.
pub fn print(fit: &Fit) {
    for (name, truth) in TRUTH {
        let [estimate, se] =
            fit.estimate(name).map_or([None; 2], |value| [value.estimate, value.se]).map(|at| at.unwrap_or(f64::NAN));
        println!("{name:<8} {estimate:>7.3} (SE {se:.3}), simulated from {truth}");
    }
}

fn main() -> Result<(), Error> {
    analyse().map(|fit| print(&fit))
}

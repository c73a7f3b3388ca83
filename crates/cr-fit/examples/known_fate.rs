//! A joint likelihood: our Jolly-Seber model of trapped animals, and a term of one's own for collared animals whose
//! fates are known. The two share survival, because they share the name of its coefficient.

use cr_fit::data::Survey;
use cr_fit::formula::Link;
use cr_fit::{
    Candidate, CompareOptions, Comparison, CustomFit, CustomModel, FitOptions, Infeasible, LogLikelihood, Model,
    ModelSpec, Profile, Target,
};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

pub(crate) const SURVIVAL: f64 = 0.7;
pub(crate) const RECRUITMENT: f64 = 0.3;
const CAPTURE: f64 = 0.25;

/// Intervals begun by a collared animal, and how many of them it survived.
#[derive(Clone, Copy)]
struct Collars {
    begun: u32,
    survived: u32,
    /// Whether a collar may change survival.
    has_effect: bool,
}

impl LogLikelihood for Collars {
    fn names(&self) -> Vec<String> {
        ["phi", "phi.collar"].map(String::from)[..1 + usize::from(self.has_effect)].to_vec()
    }

    fn observations(&self) -> u64 {
        self.begun.into()
    }

    fn value(&self, coefficients: &[f64]) -> Result<f64, Infeasible> {
        let phi = Link::Logit.inverse(coefficients.iter().sum());
        Ok(f64::from(self.survived) * phi.ln() + f64::from(self.begun - self.survived) * (1.0 - phi).ln())
    }
}

/// The histories of a stable population of 300 over five sessions.
fn trap(random: &mut ChaCha8Rng) -> Vec<(String, i32)> {
    let entries =
        (0..5).flat_map(|session| vec![session; if session == 0 { 300 } else { (300.0 * RECRUITMENT) as usize }]);
    let history = |entry: usize| {
        let last = entry + (0..5).take_while(|_| random.random_bool(SURVIVAL)).count();
        (0..5).map(|j| if (entry..=last).contains(&j) && random.random_bool(CAPTURE) { '1' } else { '0' }).collect()
    };
    entries.map(history).filter(|history: &String| history.contains('1')).map(|history| (history, 1)).collect()
}

pub(crate) struct Analysis {
    /// The standard error of survival from the traps alone.
    pub lone_error: Option<f64>,
    pub joint: CustomFit,
    pub profile: Profile,
    pub comparison: Comparison,
}

pub(crate) fn analyse() -> Result<Analysis, Box<dyn std::error::Error>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let traps = Model::new(ModelSpec::new("JSSAf".parse()?), Survey::from_histories(trap(&mut random))?.build()?)?;
    let survived = (0..200).filter(|_| random.random_bool(SURVIVAL)).count() as u32;
    let collars = Collars { begun: 200, survived, has_effect: false };

    let joint = CustomModel::new().with_model(&traps).with_term(collars).fit()?;
    let apart = CustomModel::new().with_model(&traps).with_term(Collars { has_effect: true, ..collars }).fit()?;
    let candidates = [Candidate::custom("shared", joint.clone()), Candidate::custom("collar effect", apart)];
    Ok(Analysis {
        lone_error: traps.fit()?.estimate("phi").and_then(|phi| phi.se),
        profile: joint.profile(&Target::Parameter("phi".into()), &FitOptions::default())?.remove(0),
        comparison: Comparison::new(&candidates, &CompareOptions::default())?,
        joint,
    })
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Analysis { lone_error, joint, profile, comparison } = analyse()?;
    for table in joint.real() {
        println!("{:7} {:.3?}", table.name, table.rows[0].value);
    }
    println!("SE of phi without the collars: {lone_error:.3?}");
    println!("profile limits of phi: {:.3?} to {:.3?} (true value {SURVIVAL})", profile.lcl, profile.ucl);
    for model in &comparison.models {
        println!("{:14} AIC {:.2}, weight {:.2}", model.name, model.aic, model.weight);
    }
    Ok(())
}

//! The scenarios of the file, and the simulators that they describe.

use std::error::Error;

use cr_data::{MaskShape, MaskSpec};
use cr_sim::*;
use serde::Deserialize;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Deserialize)]
#[serde(untagged)]
enum Each<T> {
    Same(T),
    Listed(Vec<T>),
}

impl<T: Clone> Each<T> {
    fn spread(&self, occasions: usize) -> Vec<T> {
        match self {
            Self::Same(value) => vec![value.clone(); occasions],
            Self::Listed(values) => values.clone(),
        }
    }
}

#[derive(Deserialize)]
pub struct Scenario {
    detectors: Option<Grid>,
    occasions: Option<usize>,
    sessions: Option<usize>,
    intervals: Option<Vec<f64>>,
    #[serde(default)]
    population: Animals,
    detection: Curve,
    nontarget: Option<Nontarget>,
    turnover: Option<Dynamics>,
    resight: Option<Marking>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Grid {
    r#type: Each<DetectorKind>,
    nx: usize,
    ny: usize,
    spacing: f64,
    usage_by_occasion: Option<Vec<f64>>,
    binomial_size: Option<u32>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Animals {
    process: String,
    #[serde(alias = "D", alias = "D_at_x0")]
    density: f64,
    #[serde(rename = "N")]
    number: f64,
    buffer: f64,
    cell: f64,
    log_slope_per_m: f64,
    mu: f64,
    scale: f64,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Curve {
    detectfn: Option<DetectionFunction>,
    #[serde(alias = "lambda0", alias = "g0")]
    intercept: f64,
    sigma: f64,
    z: f64,
    p: Option<Each<f64>>,
    response: Option<Response>,
    response_factor: Option<f64>,
    response_sigma_factor: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Nontarget {
    r#type: Interference,
    #[serde(rename = "NT")]
    hazard: f64,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Dynamics {
    phi: f64,
    lambda: f64,
    recruitment: String,
    #[serde(rename = "superN")]
    superpopulation: usize,
    survival: Survival,
    kernel: Option<Kernel>,
    move_a: f64,
    move_b: f64,
    edge: EdgeRule,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Marking {
    marking: Vec<i8>,
    #[serde(rename = "pID")]
    identification: f64,
    p_marked: Option<f64>,
}

pub struct Simulator {
    process: Process,
    turnover: Turnover,
    survey: Survey,
}

enum Survey {
    Spatial(Box<Spatial>),
    /// The session and chance of capture of each occasion, and the factor of a learned response.
    NonSpatial(Vec<(usize, f64)>, f64),
}

struct Spatial {
    detectors: Detectors,
    sampler: Sampler,
    detectability: Detectability,
    resight: Option<Resight>,
}

pub struct Outcome<'a> {
    pub arena: &'a Arena,
    pub detectors: &'a [Point],
    pub population: Population,
    pub histories: Histories,
    pub nontarget: Option<Table>,
    pub sightings: Option<Sightings>,
}

impl Scenario {
    pub fn simulator(&self) -> Result<Simulator> {
        let gaps = self.intervals.clone().unwrap_or_else(|| vec![1.0; self.sessions.unwrap_or(1) - 1]);
        let intervals: Vec<f64> = gaps.iter().copied().filter(|&gap| gap > 0.0).collect();
        let turnover = self.turnover.as_ref().unwrap_or(&Dynamics::default()).turnover(&intervals)?;
        let Some(grid) = &self.detectors else {
            let session = |s: usize| gaps[..s].iter().filter(|&&gap| gap > 0.0).count();
            let p = self.detection.p.as_ref().ok_or("p is missing")?.spread(gaps.len() + 1);
            let occasions = p.into_iter().enumerate().map(|(s, p)| (session(s), p)).collect();
            let survey = Survey::NonSpatial(occasions, self.detection.response_factor.unwrap_or(1.0));
            return Ok(Simulator { process: Process::non_spatial(self.population.number)?, turnover, survey });
        };
        let spatial = self.spatial(grid)?;
        let process = self.population.process(spatial.detectors.points())?;
        Ok(Simulator { process, turnover, survey: Survey::Spatial(Box::new(spatial)) })
    }

    fn spatial(&self, grid: &Grid) -> Result<Spatial> {
        let mut detectors = Layout::grid(grid.nx, grid.ny, grid.spacing).detectors()?;
        if let Some(usage) = &grid.usage_by_occasion {
            detectors = detectors.with_usage(usage.iter().flat_map(|&u| vec![u; grid.nx * grid.ny]).collect())?;
        }
        let mut sampler = Sampler::new(&detectors, &grid.r#type.spread(self.occasions.ok_or("occasions is missing")?))?;
        let mut detectability = self.detection.detectability()?;
        if let Some(size) = grid.binomial_size {
            sampler = sampler.with_trials(Trials::Fixed(size))?;
        }
        if let Some(nontarget) = &self.nontarget {
            sampler = sampler.with_interference(nontarget.r#type)?;
            detectability = detectability.with_interference(nontarget.hazard)?;
        }
        Ok(Spatial { detectors, sampler, detectability, resight: self.resight.as_ref().map(Marking::resight) })
    }
}

impl Animals {
    fn process(&self, detectors: &[Point]) -> Result<Process> {
        let arena = Arena::around(detectors, self.buffer)?;
        Ok(match self.process.as_str() {
            "poisson" => Process::poisson(arena, self.density)?,
            "fixed" => Process::fixed(arena, self.number)?,
            "thomas" => Process::thomas(arena, self.density, self.mu, self.scale)?,
            "inhomogeneous" => {
                let spec = MaskSpec::buffer(self.buffer).with_spacing(self.cell).with_shape(MaskShape::Traprect);
                let mask = Mask::around(detectors, &spec)?;
                let density: Vec<_> =
                    mask.points().iter().map(|p| self.density * (self.log_slope_per_m * p.x).exp()).collect();
                Process::inhomogeneous(mask, &density)?
            }
            other => return Err(format!("unknown process {other}").into()),
        })
    }
}

impl Curve {
    fn detectability(&self) -> Result<Detectability> {
        let curve = DetectionParameters { intercept: self.intercept, sigma: self.sigma, shape: self.z };
        let mut model = Detectability::new(self.detectfn.ok_or("detectfn is missing")?, curve)?;
        if let Some((response, factor)) = self.response.zip(self.response_factor) {
            model = model.with_response(response, factor)?;
        }
        Ok(model.with_sigma_response(self.response_sigma_factor.unwrap_or(1.0))?)
    }
}

impl Dynamics {
    fn turnover(&self, intervals: &[f64]) -> Result<Turnover> {
        let recruitment = match self.recruitment.as_str() {
            "" | "poisson" => Recruitment::Poisson,
            "binomial" => Recruitment::Binomial,
            "discrete" => Recruitment::Discrete,
            "constantN" => Recruitment::ConstantN,
            "multinomial" => Recruitment::Multinomial(self.superpopulation),
            other => return Err(format!("unknown recruitment {other}").into()),
        };
        let movement = self.kernel.map(|kernel| Movement::new(kernel, self.move_a, self.move_b)).transpose()?;
        let turnover = Turnover::constant(intervals, self.phi, self.lambda).with_survival(self.survival);
        Ok(turnover.with_recruitment(recruitment).with_movement(movement.unwrap_or_default().with_edge(self.edge)))
    }
}

impl Marking {
    fn resight(&self) -> Resight {
        let role = |code: &i8| match code {
            1 => Role::Marking,
            0 => Role::Sighting,
            _ => Role::Unresolved,
        };
        let roles: Vec<_> = self.marking.iter().map(role).collect();
        Resight::new(&roles, self.identification).with_marks(Marks::Chance(self.p_marked.unwrap_or(0.5)))
    }
}

impl Simulator {
    pub fn run(&self, stream: &mut Stream) -> Result<Outcome<'_>> {
        let population = self.turnover.simulate(&self.process, stream)?;
        let (mut histories, mut nontarget, mut sightings, mut detectors) = (Histories::new(), None, None, &[][..]);
        for (session, alive) in population.sessions().enumerate() {
            match &self.survey {
                Survey::Spatial(survey) => {
                    detectors = survey.detectors.points();
                    nontarget = survey.sampler.sample(session, alive, &survey.detectability, &mut histories, stream)?;
                    if let Some(resight) = &survey.resight {
                        sightings = Some(resight.observe(&survey.sampler, session, alive, &mut histories, stream)?);
                    }
                }
                Survey::NonSpatial(occasions, factor) => {
                    for (s, (_, p)) in occasions.iter().filter(|(j, _)| *j == session).enumerate() {
                        let chance = |e: &Encounter| if e.history.is_empty() { *p } else { p * factor };
                        histories.capture((session, s), alive, chance, 0.0, stream)?;
                    }
                }
            }
        }
        Ok(Outcome { arena: self.process.arena(), detectors, population, histories, nontarget, sightings })
    }
}

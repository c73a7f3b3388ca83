//! Start values, from moments that ignore competition and interference.

use cr_formula::Link;
use cr_sim::{DetectionFunction, DetectionParameters, Interference};

use crate::catch::Cluster;
use crate::parameters::{Parameter, Role};
use crate::problem::{Problem, Session};
use crate::proxy::{Family, Row, regress};
use crate::{Catch, Error};

/// A larger mask is thinned to about this many cells.
const CELLS: usize = 1500;

/// Detectors whose curve is below this share of its peak are left out.
const NEGLIGIBLE: f64 = 1e-4;

/// The start of each free coefficient.
pub(crate) fn coefficients(problem: &Problem) -> Result<Vec<f64>, Error> {
    let (model, parameters) = (problem.model, &problem.parameters);
    let given = |parameter: &Parameter| parameter.fixed.or(model.start.get(&parameter.name).copied());
    let clusters: Vec<Vec<Cluster>> = problem.observed.iter().map(Catch::clusters).collect();
    let animals = clusters.iter().map(Vec::len).sum::<usize>() as f64;
    let detections: f64 = clusters.iter().flatten().map(|cluster| cluster.count).sum();

    let sigma = given(parameters.sigma()).unwrap_or_else(|| sigma(model.function, &clusters));
    let exposure: Vec<_> =
        problem.sessions.iter().map(|session| Exposure::new(session, model.function, sigma)).collect();
    let expect = |intercept| {
        let each =
            exposure.iter().map(|session| session.expected(model.function, intercept, problem.kind.holds_animals()));
        each.fold([0.0; 2], |sum, each| [sum[0] + each[0], sum[1] + each[1]])
    };
    let intercept = given(parameters.intercept()).unwrap_or_else(|| {
        let link = if model.function.is_probability() { Link::Logit } else { Link::Log };
        let too_low =
            |eta| matches!(expect(link.inverse(eta)), [area, catches] if catches / area < detections / animals);
        link.inverse(bisect(-9.0, 2.0, too_low))
    });

    let mut all = Vec::new();
    for parameter in &parameters.list {
        let value = given(parameter).unwrap_or_else(|| match parameter.role {
            Role::Density => animals / expect(intercept)[0],
            Role::Intercept => intercept,
            Role::Sigma => sigma,
            Role::Interference | Role::Extra => interference(problem, detections),
        });
        all.extend(level(parameter, value)?);
    }
    for (value, name) in all.iter_mut().zip(&parameters.names) {
        *value = model.start_coefficients.get(name).copied().unwrap_or(*value);
    }
    Ok(parameters.free(&all))
}

/// The coefficients that come closest to giving the parameter this value everywhere.
fn level(parameter: &Parameter, value: f64) -> Result<Vec<f64>, Error> {
    let (eta, columns) = (parameter.link.apply(value), parameter.coefficients.len());
    if columns == 0 {
        return Ok(Vec::new());
    }
    if !eta.is_finite() {
        return Err(Error::setting(&parameter.name, format!("cannot start at {value}: give it another start value")));
    }
    if parameter.design.formula().has_intercept() {
        return Ok(std::iter::once(eta).chain(vec![0.0; columns - 1]).collect());
    }
    let rows = parameter
        .matrices
        .iter()
        .flat_map(|matrix| (0..matrix.rows()).map(move |index| Row { matrix, index, response: eta, size: 1.0 }));
    Ok(regress(Family::Normal, columns, &rows.collect::<Vec<_>>()).unwrap_or_else(|| vec![0.0; columns]))
}

fn sigma(function: DetectionFunction, clusters: &[Vec<Cluster>]) -> f64 {
    let rpsv: Vec<f64> =
        clusters.iter().map(|session| Cluster::rpsv(session)).filter(|rpsv| rpsv.is_finite()).collect();
    let factor = match function {
        DetectionFunction::EX | DetectionFunction::HEX => 3_f64.sqrt().recip(),
        DetectionFunction::UN => 2.0,
        _ => 1.0,
    };
    factor * rpsv.iter().sum::<f64>() / rpsv.len() as f64
}

fn interference(problem: &Problem, detections: f64) -> f64 {
    let in_use = |catch: &Catch| {
        let cells = (0..catch.occasions).flat_map(|s| (0..catch.detectors.len()).map(move |k| (s, k)));
        cells.filter(|&(s, k)| catch.detectors.usage(s, k) > 0.0).count() as f64
    };
    let taken = if problem.interference == Some(Interference::Exclusive) { detections / 2.0 } else { 0.0 };
    let ones =
        problem.observed.iter().flat_map(|catch| &catch.nontarget).filter(|&&disturbed| disturbed).count() as f64;
    -(-(ones / (problem.observed.iter().map(in_use).sum::<f64>() - taken)).min(0.9999)).ln_1p()
}

fn bisect(mut low: f64, mut high: f64, too_low: impl Fn(f64) -> bool) -> f64 {
    while high - low > 0.01 {
        let middle = low.midpoint(high);
        *(if too_low(middle) { &mut low } else { &mut high }) = middle;
    }
    low.midpoint(high)
}

/// The detectors within reach of each cell of one session.
struct Exposure {
    /// The detector and the distance to it.
    cells: Vec<Vec<(usize, f64)>>,
    cell_area: f64,
    sigma: f64,
    /// Each distinct pattern of usage, with its number of occasions.
    usage: Vec<(Vec<f64>, f64)>,
}

impl Exposure {
    fn new(session: &Session, function: DetectionFunction, sigma: f64) -> Self {
        let (mask, detectors) = (session.places.mask, session.places.detectors);
        let reach = function.reach(&DetectionParameters { intercept: 0.5, sigma, shape: 0.0 }, 0.5 * NEGLIGIBLE);
        let near = |cell: &cr_data::Point| {
            let squares = detectors.points().iter().map(|point| point.squared_distance(*cell)).enumerate();
            squares.filter(|&(_, square)| square <= reach * reach).map(|(k, square)| (k, square.sqrt())).collect()
        };
        // An odd stride seldom falls into step with the rows of the mask.
        let cells: Vec<_> = mask.points().iter().step_by((mask.len() / CELLS) | 1).map(near).collect();
        let mut usage: Vec<(Vec<f64>, f64)> = Vec::new();
        for s in 0..session.occasions {
            let pattern: Vec<f64> = (0..detectors.len()).map(|k| detectors.usage(s, k)).collect();
            match usage.iter_mut().find(|(known, _)| *known == pattern) {
                Some((_, occasions)) => *occasions += 1.0,
                None => usage.push((pattern, 1.0)),
            }
        }
        Self { cell_area: mask.area() / cells.len() as f64, cells, sigma, usage }
    }

    /// The animals detected, and their detections, for a density of 1.
    fn expected(&self, function: DetectionFunction, intercept: f64, holds_animals: bool) -> [f64; 2] {
        let curve = DetectionParameters { intercept, sigma: self.sigma, shape: 0.0 };
        let (mut animals, mut detections, mut hazards) = (0.0, 0.0, Vec::new());
        for near in &self.cells {
            hazards.clear();
            hazards.extend(near.iter().map(|&(k, distance)| (k, function.hazard(distance, &curve))));
            let mut total = 0.0;
            for (usage, occasions) in &self.usage {
                let hazard: f64 = hazards.iter().map(|&(k, hazard)| usage[k] * hazard).sum();
                total += occasions * hazard;
                detections += occasions * if holds_animals { -(-hazard).exp_m1() } else { hazard };
            }
            animals -= (-total).exp_m1();
        }
        [animals * self.cell_area, detections * self.cell_area]
    }
}

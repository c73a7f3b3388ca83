//! The default proxies: a summary for a constant parameter, and a regression for one with a formula.

use cr_data::DetectorKind;
use cr_formula::DesignMatrix;

use super::{Family, Row, cloglog, regress};
use crate::catch::Cluster;
use crate::parameters::{Parameter, Parameters, Role};
use crate::predictors::{Places, Scale, Site};
use crate::{Catch, Error};

pub(super) struct Standard {
    kind: DetectorKind,
    /// The detectors' mean and SD in each session: a proxy sees only the data, and so not the mask's.
    scales: Vec<Scale>,
    /// The design of D at each detector of each session, and that of NT.
    at_detectors: Vec<(Role, DesignMatrix)>,
}

impl Standard {
    pub fn new(kind: DetectorKind, parameters: &Parameters, places: &[Places]) -> Result<Self, Error> {
        let scales: Vec<_> = places.iter().map(|places| Scale::of(places.detectors.points())).collect();
        let matrix = |parameter: &Parameter| {
            let site = |session, row, point| match parameter.role {
                Role::Density => parameter.predictors.site_at(session, point),
                _ => Site { session, point, row },
            };
            let sites = places.iter().enumerate().flat_map(|(session, places)| {
                places.detectors.points().iter().enumerate().map(move |(k, &point)| site(session, k, point))
            });
            let table = parameter.predictors.table(&sites.collect::<Vec<_>>(), &scales);
            Ok((parameter.role, parameter.design.matrix(&table)?))
        };
        let regressed = [Role::Density, Role::Interference].into_iter().filter_map(|role| parameters.get(role));
        let at_detectors = regressed
            .filter(|parameter| !parameter.predictors.is_constant())
            .map(matrix)
            .collect::<Result<_, Error>>()?;
        Ok(Self { kind, scales, at_detectors })
    }

    /// Whether a detector's record of interference is taken as a chance, and not as a rate.
    fn binary_interference(&self) -> bool {
        self.kind.holds_animals() || self.kind == DetectorKind::Proximity
    }

    /// A name for each of the parameter's coefficients.
    pub fn names(&self, parameter: &Parameter) -> Vec<String> {
        let name = match parameter.role {
            _ if parameter.coefficients.is_empty() => return Vec::new(),
            Role::Intercept if !parameter.predictors.is_constant() => return parameter.design.coefficient_names("p"),
            _ if !parameter.predictors.is_constant() => return parameter.design.coefficient_names(&parameter.name),
            Role::Density => "logn",
            Role::Intercept if self.kind.holds_animals() => "cloglogp",
            Role::Intercept => "logL",
            Role::Sigma => "logRPSV",
            Role::Interference | Role::Extra if self.binary_interference() => "cloglogNT",
            Role::Interference | Role::Extra => "logNT",
        };
        vec![name.to_owned()]
    }

    pub fn values(&self, parameters: &Parameters, catches: &[Catch]) -> Vec<f64> {
        let clusters: Vec<Vec<Cluster>> = catches.iter().map(Catch::clusters).collect();
        let mut values = Vec::with_capacity(parameters.names.len());
        for parameter in parameters.list.iter().filter(|p| p.role != Role::Extra && !p.coefficients.is_empty()) {
            if parameter.predictors.is_constant() {
                values.push(self.summary(parameter.role, catches, &clusters));
                continue;
            }
            let fitted = match self.at_detectors.iter().find(|(role, _)| *role == parameter.role) {
                Some((role, matrix)) => self.regress_detectors(*role, matrix, catches),
                None => self.regress_animals(parameter, catches, &clusters),
            };
            values.extend(fitted.unwrap_or_else(|| vec![f64::NAN; parameter.coefficients.len()]));
        }
        values
    }

    fn summary(&self, role: Role, catches: &[Catch], clusters: &[Vec<Cluster>]) -> f64 {
        let over_sessions = |of: &dyn Fn(usize) -> f64| (0..catches.len()).map(of).sum::<f64>() / catches.len() as f64;
        let animals = |j: usize| clusters[j].len() as f64;
        let rates =
            |j: usize| clusters[j].iter().map(|cluster| cluster.count).sum::<f64>() / catches[j].occasions as f64;
        match role {
            Role::Density => (0..catches.len()).map(animals).sum::<f64>().ln(),
            Role::Intercept if self.kind.holds_animals() => cloglog(over_sessions(&rates) / over_sessions(&animals)),
            Role::Intercept if self.kind == DetectorKind::Proximity => {
                (over_sessions(&rates) / over_sessions(&animals)).ln()
            }
            Role::Intercept => over_sessions(&|j| rates(j) / animals(j)).ln(),
            Role::Sigma => over_sessions(&|j| Cluster::rpsv(&clusters[j])).ln(),
            Role::Interference | Role::Extra if self.binary_interference() => {
                let below_one = |share| if share == 1.0 { 0.9999 } else { share };
                cloglog(over_sessions(&|j| below_one(catches[j].disturbed_share())))
            }
            Role::Interference | Role::Extra => over_sessions(&|j| catches[j].disturbed_share()).ln(),
        }
    }

    /// The regression of D on the detections at each detector, or of NT on the interference there.
    fn regress_detectors(&self, role: Role, matrix: &DesignMatrix, catches: &[Catch]) -> Option<Vec<f64>> {
        let mut rows: Vec<Row> = Vec::with_capacity(matrix.rows());
        for catch in catches {
            let (first, detectors) = (rows.len(), catch.detectors.len());
            let size = if role == Role::Density { 1.0 } else { catch.occasions as f64 };
            rows.extend((first..first + detectors).map(|index| Row { matrix, index, response: 0.0, size }));
            if role == Role::Density {
                catch
                    .animals()
                    .flatten()
                    .for_each(|d| rows[first + d.detector as usize].response += f64::from(d.count));
            } else {
                catch
                    .nontarget
                    .iter()
                    .enumerate()
                    .for_each(|(cell, &one)| rows[first + cell % detectors].response += f64::from(one));
            }
        }
        let binomial = role == Role::Interference && self.binary_interference();
        regress(if binomial { Family::Binomial } else { Family::Poisson }, matrix.columns(), &rows)
    }

    /// The regression of a detection parameter on each animal's detections, at their centroid.
    fn regress_animals(&self, parameter: &Parameter, catches: &[Catch], clusters: &[Vec<Cluster>]) -> Option<Vec<f64>> {
        let for_sigma = parameter.role == Role::Sigma;
        let all =
            clusters.iter().enumerate().flat_map(|(j, clusters)| clusters.iter().map(move |cluster| (j, cluster)));
        let animals: Vec<_> = all.filter(|(_, cluster)| !for_sigma || cluster.count > 1.0).collect();
        let sites: Vec<_> =
            animals.iter().map(|&(j, cluster)| parameter.predictors.site_at(j, cluster.centroid)).collect();
        let matrix = &parameter.design.matrix(&parameter.predictors.table(&sites, &self.scales)).ok()?;
        let row = |(index, &(j, cluster)): (usize, &(usize, &Cluster))| match for_sigma {
            true => Row { matrix, index, response: Cluster::rpsv(&[*cluster]).ln_1p(), size: cluster.count - 1.0 },
            false => Row { matrix, index, response: cluster.count, size: catches[j].occasions as f64 },
        };
        let family = match self.kind.holds_animals() {
            _ if for_sigma => Family::Normal,
            true => Family::Binomial,
            false => Family::Poisson,
        };
        regress(family, matrix.columns(), &animals.iter().enumerate().map(row).collect::<Vec<_>>())
    }
}

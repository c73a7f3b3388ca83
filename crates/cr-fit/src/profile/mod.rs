//! Profile-likelihood intervals (Venzon and Moolgavkar 1988), and data cloning by means of them.

mod constrained;
mod walk;

use cr_formula::Link;
use serde::Serialize;

use walk::Walk;

use crate::inference::{Linear, Solution, Z};
use crate::linalg::unit_vector;
use crate::optimise::{Basis, Objective};
use crate::predictor::{Real, Setting};
use crate::{Error, Fit, FitOptions, Key, Model, Row, parallel};

/// What to profile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// A coefficient, on the link scale.
    Coefficient(String),
    /// Every distinct estimated value of a real parameter.
    Parameter(String),
    /// A real parameter at values of its predictors, as [`Fit::predict`] takes them.
    At(String, Vec<(String, Key)>),
}

/// The 95% interval in which the profile log likelihood is within `1.92 ĉ` of the maximum.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Profile {
    /// The coefficient, or the row of a real parameter like `phi[session=2]`.
    pub name: String,
    /// Its estimate.
    pub estimate: f64,
    /// The lower limit: the edge of the range if the likelihood never falls that far, and `None` if there is no edge.
    pub lcl: Option<f64>,
    /// The upper limit, likewise.
    pub ucl: Option<f64>,
    /// The points of the curve that were visited, in rising order.
    pub points: Vec<ProfilePoint>,
    /// Why the limits are in doubt, if they are.
    pub warning: Option<String>,
}

/// The highest log likelihood with the target held at a value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The value.
    pub value: f64,
    /// The log likelihood.
    pub loglik: f64,
}

/// How an interval shrinks when the data are repeated.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cloning {
    /// The profile of the data.
    pub original: Profile,
    /// The profile of the repeated data, with its log likelihoods for one copy.
    pub cloned: Profile,
    /// The first interval's width over the second's: about `√K` for an ordinary parameter, `K` at a boundary, and near
    /// 1 for one that is confounded. `None` if the first has no end.
    pub ratio: Option<f64>,
    /// Whether the interval shrank by more than `K^(1/4)`.
    pub is_estimable: bool,
}

/// A function of the coefficients, whose profile is followed on the link scale.
pub(crate) struct Curve {
    pub name: String,
    pub real: Real,
    pub link: Link,
    pub added: f64,
}

impl Curve {
    pub fn of_coefficient(names: &[String], name: &str) -> Result<Self, Error> {
        let unknown = || Error::UnknownCoefficient { name: name.to_owned(), key: "profile", known: names.to_vec() };
        let position = names.iter().position(|known| known == name).ok_or_else(unknown)?;
        let real = Real::Linked(Linear { constant: 0.0, gradient: unit_vector(names.len(), position) });
        Ok(Self { name: name.to_owned(), real, link: Link::Identity, added: 0.0 })
    }

    pub fn all_of(model: &Model, target: &Target) -> Result<Vec<Self>, Error> {
        let parameters = model.parameters();
        let (id, mut settings): (_, Vec<Setting>) = match target {
            Target::Coefficient(name) => return Ok(vec![Self::of_coefficient(parameters.names(), name)?]),
            Target::Parameter(name) => {
                let id = parameters.find(name).ok_or_else(|| model.unknown_parameter("profile", name))?;
                (id, parameters.settings(id))
            }
            Target::At(name, at) => {
                model.setting(name, &at.iter().cloned().collect()).map(|(id, one)| (id, vec![one]))?
            }
        };
        let parameter = &parameters[id];
        if !parameter.axes.session && parameter.link != Link::Mlogit {
            settings.iter_mut().for_each(|setting| setting.keys.retain(|(key, _)| key != "session"));
        }
        let mut curves: Vec<Self> = Vec::new();
        for setting in settings {
            let (real, added) =
                (parameters.real(id, &setting)?, *parameter.declaration.added.get(setting.stratum).unwrap_or(&0.0));
            let is_free = real
                .linearised(&vec![0.0; parameters.names().len()])
                .is_some_and(|line| line.gradient.iter().any(|&slope| slope != 0.0));
            if is_free && !curves.iter().any(|known| known.real == real && known.added == added) {
                let link = if matches!(real, Real::Share { .. }) { Link::Logit } else { parameter.link };
                curves.push(Self { name: Row::bare(setting.keys, 0.0).name_in(parameter.name()), real, link, added });
            }
        }
        if curves.is_empty() {
            return Err(Error::setting(
                "profile",
                format!("names `{}`, which is not estimated there", parameter.name()),
            ));
        }
        Ok(curves)
    }
}

/// A maximum around which profiles are followed.
pub(crate) struct Summit<'a> {
    pub objective: &'a dyn Objective,
    /// Standardised coefficients about the estimate.
    pub basis: Basis,
    pub solution: &'a Solution,
    pub options: &'a FitOptions,
}

impl Summit<'_> {
    /// The profiles of data that are repeated `clones` times.
    pub fn profiles(&self, curves: &[Curve], clones: f64) -> Result<Vec<Profile>, Error> {
        let Some(top) = self.solution.loglik.filter(|_| self.solution.converged == Some(true)) else {
            return Err(Error::unsuitable("a profile needs a fit by maximum likelihood that converged"));
        };
        let depth = Z * (self.solution.c_hat() / clones).sqrt();
        let side =
            |_: &mut (), task: usize| Walk::new(self, &curves[task / 2], top, [-1.0, 1.0][task % 2]).down_to(depth);
        let sides = parallel::map_with(2 * curves.len(), || (), side).into_iter().collect::<Result<Vec<_>, _>>()?;
        let profile = |(curve, sides): (&Curve, &[walk::Side])| {
            let real = |eta: f64| curve.link.inverse(eta) + curve.added;
            let visited = sides[0].points.iter().chain(&sides[1].points[1..]);
            let mut points: Vec<_> = visited.map(|&(eta, loglik)| ProfilePoint { value: real(eta), loglik }).collect();
            points.sort_by(|a, b| a.value.total_cmp(&b.value));
            let mut limits = [real(sides[0].limit), real(sides[1].limit)];
            limits.sort_by(f64::total_cmp);
            let highest = points.iter().map(|point| point.loglik).fold(top, f64::max);
            let warning = if highest > top + 0.01 {
                Some(format!(
                    "the profile found a log likelihood {:.3} above the fit's; fit again with more `starts`",
                    highest - top
                ))
            } else {
                sides
                    .iter()
                    .any(|side| side.is_rough)
                    .then(|| "a search along the profile did not converge, so the interval may be too short".to_owned())
            };
            let [lcl, ucl] = limits.map(|limit| limit.is_finite().then_some(limit));
            Profile { name: curve.name.clone(), estimate: real(sides[0].points[0].0), lcl, ucl, points, warning }
        };
        Ok(curves.iter().zip(sides.chunks(2)).map(profile).collect())
    }
}

impl Model {
    /// Checks that a target could be profiled, without fitting.
    ///
    /// # Errors
    /// If the target is unknown, or is not estimated.
    pub fn check_target(&self, target: &Target) -> Result<(), Error> {
        Curve::all_of(self, target).map(drop)
    }
}

impl Fit {
    /// Profile-likelihood intervals, which unlike the usual ones hold at a boundary. `options` gives the progress
    /// callback and the limit on iterations.
    ///
    /// # Errors
    /// If the target is unknown or fixed, the fit did not converge, or the callback cancels.
    pub fn profile(&self, target: &Target, options: &FitOptions) -> Result<Vec<Profile>, Error> {
        self.summit(options).profiles(&Curve::all_of(self.model(), target)?, 1.0)
    }

    /// Data cloning (Lele, Nadeem and Schmuland 2010): the profile intervals of the data, and of `clones` independent
    /// copies of them. Only the interval of an estimable parameter shrinks towards a point.
    ///
    /// # Errors
    /// As for [`Fit::profile`], or unless there are from 4 to 10,000 clones.
    pub fn cloning(&self, target: &Target, clones: u32, options: &FitOptions) -> Result<Vec<Cloning>, Error> {
        if !(4..=10_000).contains(&clones) {
            return Err(Error::setting("clones", "must be from 4 to 10000"));
        }
        let (summit, curves) = (self.summit(options), Curve::all_of(self.model(), target)?);
        let width =
            |profile: &Profile| profile.ucl.zip(profile.lcl).map_or(f64::INFINITY, |(upper, lower)| upper - lower);
        let compare = |(original, cloned): (Profile, Profile)| {
            let ratio = width(&original) / width(&cloned);
            Cloning {
                original,
                cloned,
                ratio: ratio.is_finite().then_some(ratio),
                is_estimable: ratio > f64::from(clones).powf(0.25),
            }
        };
        Ok(summit
            .profiles(&curves, 1.0)?
            .into_iter()
            .zip(summit.profiles(&curves, clones.into())?)
            .map(compare)
            .collect())
    }

    fn summit<'a>(&'a self, options: &'a FitOptions) -> Summit<'a> {
        let basis = self.model().parameters().basis(self.coefficient_values().to_vec());
        Summit { objective: self.model(), basis, solution: self.solution(), options }
    }
}

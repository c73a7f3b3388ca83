//! How detectable each animal is, at each detector and on each occasion.

use cr_data::{Detection, Point};
use cr_spatial::{DetectionFunction, DetectionParameters};
use serde::{Deserialize, Serialize};

use crate::Resident;
use crate::error::{self, Error};

/// A chance for one detector to detect one animal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Encounter<'a> {
    /// The animal.
    pub animal: Resident,
    /// The session.
    pub session: usize,
    /// The occasion, within the session.
    pub occasion: usize,
    /// The detector, or 0 without detectors.
    pub detector: usize,
    /// The animal's detections on all earlier occasions, of this session and the ones before.
    pub history: &'a [Detection],
}

impl Encounter<'_> {
    /// The animal's earlier detections in this session, the latest first.
    pub fn this_session(&self) -> impl Iterator<Item = &Detection> {
        self.history.iter().rev().take_while(|detection| detection.session as usize == self.session)
    }
}

/// The hazard of detection, which may vary with the animal, its history, the occasion and the detector.
///
/// Only [`hazard`](Self::hazard) is required. With an [`envelope`](Self::envelope) too, the sampler passes over
/// distant detectors without asking about them, and the distribution of the data is the same.
pub trait DetectionModel {
    /// The hazard for a unit of effort, at the distance that [`distance`](Self::distance) gives.
    fn hazard(&self, encounter: &Encounter<'_>, distance: f64) -> f64;

    /// Curves that bound this animal's hazards on every occasion of the session, at every detector and after any history.
    fn envelope(&self, _animal: Resident) -> Option<Envelope> {
        None
    }

    /// The distance from the animal to the detector, which stands at `location`. By default the straight one.
    #[inline]
    fn distance(&self, encounter: &Encounter<'_>, location: Point) -> f64 {
        encounter.animal.centre.squared_distance(location).sqrt()
    }

    /// The least that [`distance`](Self::distance) can be when the straight distance is `straight` or more. A model with
    /// an envelope and distances that can be shorter than straight ones must say so here; 0 is always safe.
    fn least_distance(&self, straight: f64) -> f64 {
        straight
    }

    /// NT, the hazard of interference at a detector for a unit of effort. It is used if the sampler has interference.
    fn interference(&self, _detector: usize) -> f64 {
        0.0
    }
}

/// An upper bound on a set of detection curves of one function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    function: DetectionFunction,
    intercept: f64,
    sigma: f64,
    shapes: [f64; 2],
}

impl Envelope {
    /// The envelope of one curve.
    pub fn new(function: DetectionFunction, curve: DetectionParameters) -> Self {
        Self { function, intercept: curve.intercept, sigma: curve.sigma, shapes: [curve.shape; 2] }
    }

    /// Widens the envelope to cover `curve`, and any curve whose parameters are each among those covered.
    #[must_use]
    pub fn including(self, curve: DetectionParameters) -> Self {
        let shapes = [self.shapes[0].min(curve.shape), self.shapes[1].max(curve.shape)];
        Self { intercept: self.intercept.max(curve.intercept), sigma: self.sigma.max(curve.sigma), shapes, ..self }
    }

    /// The greatest hazard at this distance or beyond.
    pub(crate) fn beyond(&self, distance: f64) -> f64 {
        let [low, high] = self.shapes;
        let at = |distance, sigma, shape| {
            self.function.hazard(distance, &DetectionParameters { intercept: self.intercept, sigma, shape })
        };
        match self.function {
            // The curve peaks on a ring, and falls only outside it.
            DetectionFunction::HAN => at(distance.max(high), self.sigma, high),
            // Q(z, z d / σ) rises with its first argument and falls with its second.
            DetectionFunction::HCG => at(distance, self.sigma * high / low, high),
            _ if low < high => at(distance, self.sigma, low).max(at(distance, self.sigma, high)),
            _ => at(distance, self.sigma, high),
        }
    }
}

/// Where an earlier detection in the same session changes an animal's g0 or lambda0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Response {
    /// At every detector (`b`).
    #[serde(rename = "b")]
    Everywhere,
    /// At the detectors that have detected it (`bk`).
    #[serde(rename = "bk")]
    AtDetector,
}

/// One detection curve for all animals, perhaps with a learned response and interference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detectability {
    function: DetectionFunction,
    curve: DetectionParameters,
    response: Option<(Response, f64)>,
    sigma_factor: f64,
    interference: f64,
}

impl Detectability {
    /// The curve of `function` with these parameters.
    ///
    /// # Errors
    /// If a parameter that the function uses is out of range.
    pub fn new(function: DetectionFunction, curve: DetectionParameters) -> Result<Self, Error> {
        check_intercept(function, curve.intercept)?;
        error::positive("sigma", curve.sigma)?;
        match function {
            DetectionFunction::HAN => drop(error::not_negative("w", curve.shape)?),
            _ if function.shape_name().is_some() => drop(error::positive("z", curve.shape)?),
            _ => {}
        }
        Ok(Self { function, curve, response: None, sigma_factor: 1.0, interference: 0.0 })
    }

    /// Multiplies g0 or lambda0 by `factor` from the occasion after a detection to the end of the session.
    ///
    /// # Errors
    /// If the factor is negative, or takes g0 above 1.
    pub fn with_response(mut self, response: Response, factor: f64) -> Result<Self, Error> {
        error::not_negative("the response factor", factor)?;
        if self.function.is_probability() {
            error::chance("g0 times the response factor", self.curve.intercept * factor)?;
        }
        self.response = Some((response, factor));
        Ok(self)
    }

    /// Multiplies sigma by `factor` from the occasion after a detection anywhere to the end of the session.
    ///
    /// # Errors
    /// If the factor is not positive.
    pub fn with_sigma_response(mut self, factor: f64) -> Result<Self, Error> {
        self.sigma_factor = error::positive("the response factor of sigma", factor)?;
        Ok(self)
    }

    /// Sets NT, the same at every detector.
    ///
    /// # Errors
    /// If it is negative.
    pub fn with_interference(mut self, hazard: f64) -> Result<Self, Error> {
        self.interference = error::not_negative("NT", hazard)?;
        Ok(self)
    }

    fn learned(&self, intercept_factor: f64) -> DetectionParameters {
        let (intercept, sigma) = (self.curve.intercept * intercept_factor, self.curve.sigma * self.sigma_factor);
        DetectionParameters { intercept, sigma, ..self.curve }
    }
}

fn check_intercept(function: DetectionFunction, value: f64) -> Result<f64, Error> {
    if function.is_probability() { error::chance("g0", value) } else { error::not_negative("lambda0", value) }
}

impl DetectionModel for Detectability {
    fn hazard(&self, encounter: &Encounter<'_>, distance: f64) -> f64 {
        let learns = self.response.is_some() || self.sigma_factor != 1.0;
        if !learns || encounter.this_session().next().is_none() {
            return self.function.hazard(distance, &self.curve);
        }
        let here = || encounter.this_session().any(|detection| detection.detector as usize == encounter.detector);
        let factor = match self.response {
            Some((Response::Everywhere, factor)) => factor,
            Some((Response::AtDetector, factor)) if here() => factor,
            _ => 1.0,
        };
        self.function.hazard(distance, &self.learned(factor))
    }

    fn envelope(&self, _animal: Resident) -> Option<Envelope> {
        let factor = self.response.map_or(1.0, |(_, factor)| factor);
        Some(Envelope::new(self.function, self.curve).including(self.learned(factor)))
    }

    fn interference(&self, _detector: usize) -> f64 {
        self.interference
    }
}

//! One session at given coefficients, and its simulation.

use std::sync::Arc;

use cr_data::{Detectors, Mask};
use cr_sim::{Arena, Detectability, DetectionFunction, DetectionModel, DetectionParameters, Encounter, Envelope};
use cr_sim::{Histories, Process, Resident, Stream};

use crate::parameters::Role;
use crate::problem::{Problem, Session};
use crate::{Catch, Error};

/// One session of the survey at given coefficients: what a simulator or sampler of the caller's own is given.
pub struct Setting<'a> {
    problem: &'a Problem<'a>,
    index: usize,
    coefficients: Vec<f64>,
    process: Process,
    /// NT at each detector, or one value for all.
    interference: Vec<f64>,
}

/// Each animal's curve, by its number.
struct Curves<'a> {
    function: DetectionFunction,
    curves: Vec<DetectionParameters>,
    interference: &'a [f64],
}

impl std::fmt::Debug for Setting<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Setting")
            .field("session", &self.index)
            .field("coefficients", &self.coefficients)
            .finish_non_exhaustive()
    }
}

impl<'a> Setting<'a> {
    /// The setting of each session at these free coefficients.
    pub(crate) fn all(problem: &'a Problem<'a>, free: &[f64], fixed_number: bool) -> Result<Vec<Self>, Error> {
        let (parameters, limit) = (&problem.parameters, problem.tuning.max_population);
        let setting = |(index, session): (usize, &Session)| {
            let coefficients = parameters.complete(free);
            let process = match parameters.density().values(index, &coefficients)?[..] {
                [density] => Process::poisson(session.arena.clone(), density)?,
                ref surface => Process::inhomogeneous(Arc::clone(session.mask), surface)?,
            };
            if process.expected() > limit {
                let expected = process.expected();
                return Err(Error::setting(
                    "max_population",
                    format!("is {limit}, and {expected:.0} animals were expected"),
                ));
            }
            let interference =
                parameters.get(Role::Interference).map(|nt| nt.values(index, &coefficients)).transpose()?;
            let (process, interference) = (process.with_fixed_number(fixed_number), interference.unwrap_or_default());
            Ok(Self { problem, index, coefficients, process, interference })
        };
        problem.sessions.iter().enumerate().map(setting).collect()
    }

    /// Simulates the session, with the caller's parts where there are any.
    pub(crate) fn simulate(&self, stream: &mut Stream) -> Result<Catch<'a>, Error> {
        let centres = match &self.problem.model.population {
            Some(simulate) => simulate(self, stream)?,
            None => self.process.draw(stream),
        };
        let alive = Resident::numbered(0, centres);
        match &self.problem.model.sampler {
            Some(sample) => sample(self, &alive, stream),
            None => self.sample(&alive, stream),
        }
    }

    fn own(&self) -> &'a Session<'a> {
        &self.problem.sessions[self.index]
    }

    /// The session, from 0.
    pub fn session(&self) -> usize {
        self.index
    }

    /// Its mask.
    pub fn mask(&self) -> &Mask {
        self.own().mask
    }

    /// The cells of its mask, as a place to put animals.
    pub fn arena(&self) -> &Arena {
        &self.own().arena
    }

    /// Its detectors.
    pub fn detectors(&self) -> &Detectors {
        self.own().places.detectors
    }

    /// Its number of occasions.
    pub fn occasions(&self) -> usize {
        self.own().occasions
    }

    /// The standard population: it follows the density surface, with a number that is fixed in the boxes.
    pub fn process(&self) -> &Process {
        &self.process
    }

    /// The mean density over the mask, per hectare.
    pub fn density(&self) -> f64 {
        self.process.expected() / self.arena().area()
    }

    /// The real value of an extra parameter.
    ///
    /// # Errors
    /// If the model declares none of this name.
    pub fn extra(&self, name: &str) -> Result<f64, Error> {
        let extra = || self.problem.parameters.list.iter().filter(|parameter| parameter.role == Role::Extra);
        let Some(parameter) = extra().find(|parameter| parameter.name == name) else {
            let known = extra().map(|parameter| parameter.name.clone()).collect();
            return Err(Error::Unknown { kind: "extra parameter", name: name.to_owned(), known });
        };
        Ok(parameter.values(self.index, &self.coefficients)?[0])
    }

    /// The detection curve of each animal, which may depend on its centre.
    ///
    /// # Errors
    /// If a formula or a link gives a value that is out of range.
    pub fn curves(&self, alive: &[Resident]) -> Result<Vec<DetectionParameters>, Error> {
        let (parameters, centres) = (&self.problem.parameters, || alive.iter().map(|animal| animal.centre));
        let intercepts = parameters.intercept().values_at(self.index, centres(), &self.coefficients)?;
        let sigmas = parameters.sigma().values_at(self.index, centres(), &self.coefficients)?;
        let curve = |(intercept, sigma)| DetectionParameters { intercept, sigma, shape: 0.0 };
        let curves: Vec<_> = intercepts.into_iter().zip(sigmas).map(curve).collect();
        for alike in curves.chunk_by(|a, b| a == b) {
            Detectability::new(self.problem.model.function, alike[0])?;
        }
        Ok(curves)
    }

    /// NT at a detector, or 0 without interference.
    pub fn interference(&self, detector: usize) -> f64 {
        interference_at(&self.interference, detector)
    }

    /// Samples these animals in the standard way. They are numbered afresh, by their position.
    ///
    /// # Errors
    /// As for [`curves`](Self::curves).
    pub fn sample(&self, alive: &[Resident], stream: &mut Stream) -> Result<Catch<'a>, Error> {
        let alive = Resident::numbered(0, alive.iter().map(|animal| animal.centre));
        let function = self.problem.model.function;
        let model = Curves { function, curves: self.curves(&alive)?, interference: &self.interference };
        let mut histories = Histories::new();
        let table = self.own().sampler.sample(self.index, &alive, &model, &mut histories, stream)?;
        let nontarget = table.map(|table| table.counts().iter().map(|&count| count > 0).collect()).unwrap_or_default();
        Ok(Catch { detectors: self.own().places.detectors, occasions: self.occasions(), histories, nontarget })
    }

    /// The result of a sampler of the caller's own. `nontarget` is as in [`Catch::nontarget`].
    ///
    /// # Errors
    /// If a detection or the table does not fit the session's detectors and occasions.
    pub fn catch(&self, histories: Histories, nontarget: Vec<bool>) -> Result<Catch<'a>, Error> {
        let (detectors, occasions) = (self.own().places.detectors, self.occasions());
        let mut detections = histories.detected().flat_map(|(_, detections)| detections);
        let stray = detections.any(|d| d.detector as usize >= detectors.len() || d.occasion as usize >= occasions);
        drop(detections);
        let cells = if self.interference.is_empty() { 0 } else { detectors.len() * occasions };
        if stray || nontarget.len() != cells {
            return Err(Error::setting("sampler", "gave data that do not fit the session's detectors and occasions"));
        }
        Ok(Catch { detectors, occasions, histories, nontarget })
    }
}

fn interference_at(values: &[f64], detector: usize) -> f64 {
    values.get(detector).or(values.first()).copied().unwrap_or(0.0)
}

impl DetectionModel for Curves<'_> {
    #[inline]
    fn hazard(&self, encounter: &Encounter<'_>, distance: f64) -> f64 {
        self.function.hazard(distance, &self.curves[encounter.animal.id])
    }

    fn envelope(&self, animal: Resident) -> Option<Envelope> {
        Some(Envelope::new(self.function, self.curves[animal.id]))
    }

    fn interference(&self, detector: usize) -> f64 {
        interference_at(self.interference, detector)
    }
}

//! A model bound to its data, and checked.

use std::sync::Arc;

use cr_data::{Dataset, DetectorKind, Identity, Mask};
use cr_sim::{Arena, Histories, Interference, Sampler};

use crate::parameters::Parameters;
use crate::predictors::Places;
use crate::proxy::Proxies;
use crate::{Catch, Error, Model, Tuning};

pub(crate) struct Problem<'a> {
    pub model: &'a Model,
    pub tuning: &'a Tuning,
    pub kind: DetectorKind,
    pub interference: Option<Interference>,
    pub sessions: Vec<Session<'a>>,
    pub parameters: Parameters<'a>,
    pub proxies: Proxies,
    pub observed: Vec<Catch<'a>>,
}

/// What simulating one session needs.
pub(crate) struct Session<'a> {
    pub places: Places<'a>,
    pub mask: &'a Arc<Mask>,
    pub arena: Arena,
    pub occasions: usize,
    pub sampler: Sampler,
}

impl<'a> Problem<'a> {
    pub fn new(model: &'a Model, data: &'a Dataset, tuning: &'a Tuning) -> Result<Self, Error> {
        tuning.check()?;
        let kind = check_support(model, data)?;
        let interference = choose_interference(model, data, kind)?;
        let sessions: Vec<_> = (0..data.survey().sessions().len())
            .map(|j| Session::new(data, j, interference))
            .collect::<Result<_, _>>()?;
        let places: Vec<_> = sessions.iter().map(|session| session.places).collect();
        let parameters = Parameters::new(model, data, &places)?;
        let observed = sessions.iter().enumerate().map(|(j, session)| session.observed(data, j, interference));
        let observed = observed.collect::<Result<_, _>>()?;
        let proxies = Proxies::new(model, tuning, kind, &parameters, &places)?;
        Ok(Self { model, tuning, kind, interference, sessions, parameters, proxies, observed })
    }
}

/// The one kind of detector of a survey that the method covers.
fn check_support(model: &Model, data: &Dataset) -> Result<DetectorKind, Error> {
    let survey = data.survey();
    let mut kinds = survey.sessions().iter().flat_map(|session| (0..session.occasions()).map(|s| session.kind(s)));
    let kind = kinds.next().unwrap_or(DetectorKind::Multi);
    let third_parameter = format!("the detection function {}, which has a third parameter", model.function);
    let faults = [
        (model.function.shape_name().is_some(), third_parameter.as_str()),
        (data.is_stratified(), "strata"),
        (survey.sessions().len() > 1 && survey.identity() != Identity::WithinSession, "open populations"),
        (kinds.any(|other| other != kind), "mixed kinds of detector"),
        (!data.sightings().is_empty(), "sightings of unmarked animals"),
        (!data.telemetry().is_empty(), "telemetry"),
    ];
    faults.iter().find(|(found, _)| *found).map_or(Ok(kind), |(_, what)| Err(Error::Unsupported((*what).to_owned())))
}

fn choose_interference(model: &Model, data: &Dataset, kind: DetectorKind) -> Result<Option<Interference>, Error> {
    match model.interference {
        Some(_) if data.nontarget().is_empty() => Err(Error::setting("nontarget_type", "needs a `nontarget` table")),
        Some(Interference::Exclusive) if !kind.fills_up() => Err(Error::NotExclusive(kind)),
        None if !data.nontarget().is_empty() => Ok(Some(Interference::usual_at(kind))),
        chosen => Ok(chosen),
    }
}

impl<'a> Session<'a> {
    fn new(data: &'a Dataset, j: usize, interference: Option<Interference>) -> Result<Self, Error> {
        let session = &data.survey().sessions()[j];
        let detectors = session.detectors().ok_or_else(|| Error::Unsupported("data without detectors".to_owned()))?;
        let mask = data.masks().get(j).or(data.masks().first()).ok_or_else(|| Error::setting("mask", "is needed"))?;
        let mut sampler = Sampler::new(detectors, &vec![session.kind(0); session.occasions()])?;
        if let Some(interference) = interference {
            sampler = sampler.with_interference(interference)?;
        }
        let (places, arena) = (Places { mask, detectors }, Arena::mask(Arc::clone(mask)));
        Ok(Self { places, mask, arena, occasions: session.occasions(), sampler })
    }

    fn observed(&self, data: &Dataset, j: usize, interference: Option<Interference>) -> Result<Catch<'a>, Error> {
        let (detectors, nontarget) = (self.places.detectors, data.nontarget().get(j).cloned().unwrap_or_default());
        let forbidding = match interference {
            Some(Interference::Exclusive) => Some("exclusive"),
            Some(Interference::Erased) => Some("erased"),
            _ => None,
        };
        let animals = data.survey().animals().iter().filter(|animal| !animal.detections_in(j).is_empty());
        let mut histories = Histories::new();
        for (id, animal) in
            animals.flat_map(|animal| std::iter::repeat_n(animal, animal.frequency() as usize)).enumerate()
        {
            for &detection in animal.detections_in(j) {
                let (occasion, k) = (detection.occasion as usize, detection.detector as usize);
                if let Some(interference) =
                    forbidding.filter(|_| nontarget.get(occasion * detectors.len() + k) == Some(&true))
                {
                    let (session, detector) =
                        (data.survey().sessions()[j].label().to_owned(), detectors.label(k).to_owned());
                    return Err(Error::DetectionWithInterference { interference, session, detector, occasion });
                }
                histories.record(id, detection)?;
            }
        }
        Ok(Catch { detectors, occasions: self.occasions, histories, nontarget })
    }
}

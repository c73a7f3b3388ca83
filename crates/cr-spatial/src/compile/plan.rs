//! The effort of a survey, occasion by occasion, checked against the model.

use cr_data::{Animal, Detection, DetectorKind, Detectors, Point, Session};

use crate::{
    BinomialSize, Builder, Conditioning, Error, MultiCatch,
    interner::{Interner, Number},
};

/// The distribution of one animal's record on one occasion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Law {
    /// At most one capture, for which hazards compete.
    Competing,
    /// At most one capture, for which odds compete.
    Logit,
    /// At each detector, this many trials with the whole usage. A proximity detector has one.
    Binomial(u32),
    /// At each detector, a trial for each unit of usage.
    TrialPerUsage,
    /// At each detector, a Poisson count.
    Poisson,
}

impl Law {
    /// How many times the summed hazard counts against an empty record.
    pub fn repeats(self) -> f64 {
        if let Self::Binomial(trials) = self { f64::from(trials) } else { 1.0 }
    }

    /// The greatest count at a detector with this usage.
    pub fn trials(self, usage: f64) -> f64 {
        match self {
            Self::TrialPerUsage => usage,
            Self::Poisson => f64::INFINITY,
            _ => self.repeats(),
        }
    }
}

/// An occasion on which some detector was in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Effort {
    pub law: Law,
    /// An index into [`Plan::usages`].
    pub usage: u32,
    pub is_sighting: bool,
}

/// For each detector of a session, its source and its usage on one occasion.
pub(crate) type Usage = Vec<(u32, Number)>;

pub(crate) struct Plan<'a> {
    pub model: &'a Builder<'a>,
    /// The distinct detectors, and then the cells of the telemetry grid.
    pub sources: Vec<Point>,
    pub first_grid_source: u32,
    pub usages: Vec<Usage>,
    /// The positions of the animals that belong to the model's sessions.
    pub animals: Vec<usize>,
    sessions: Vec<SessionPlan>,
}

struct SessionPlan {
    efforts: Vec<Option<Effort>>,
    source_of_detector: Vec<u32>,
    detector_of_source: Vec<Option<u32>>,
}

impl<'a> Plan<'a> {
    pub fn new(model: &'a Builder<'a>) -> Result<Self, Error> {
        let places = (model.sessions.len() > 1).then(|| model.survey.detector_places());
        let (mut sources, mut sessions, mut usages) = (Vec::new(), Vec::new(), Interner::default());
        for position in model.sessions.clone() {
            let session = &model.survey.sessions()[position];
            let detectors =
                session.detectors().ok_or_else(|| Error::NoDetectors { session: session.label().to_owned() })?;
            let (points, source_of_detector) = match &places {
                Some(places) => (places.points(), places.of_session(position).to_vec()),
                None => (detectors.points(), (0..detectors.len() as u32).collect()),
            };
            if sources.is_empty() {
                sources = points.to_vec();
            }
            let mut detector_of_source = vec![None; sources.len()];
            (0..)
                .zip(&source_of_detector)
                .for_each(|(detector, &source)| detector_of_source[source as usize] = Some(detector));
            let effort = |occasion: usize| {
                let law = law(model, session, detectors, occasion)?;
                let usage = |(detector, &source): (usize, &u32)| (source, Number(detectors.usage(occasion, detector)));
                let usage: Usage = source_of_detector.iter().enumerate().map(usage).collect();
                let is_sighting = model.resight.as_ref().is_some_and(|design| design.is_sighting(occasion));
                let is_used = usage.iter().any(|entry| entry.1.0 > 0.0);
                Ok(is_used.then(|| Effort { law, usage: usages.intern(usage), is_sighting }))
            };
            let efforts = (0..session.occasions()).map(effort).collect::<Result<_, Error>>()?;
            sessions.push(SessionPlan { efforts, source_of_detector, detector_of_source });
        }
        let first_grid_source = sources.len() as u32;
        sources.extend(model.telemetry.iter().flat_map(|(grid, _)| grid.points()));
        let belongs = |animal: &Animal| model.has_histories && model.sessions.contains(&animal.first_session());
        let animals =
            model.survey.animals().iter().enumerate().filter(|entry| belongs(entry.1)).map(|entry| entry.0).collect();
        let plan = Self { model, sources, first_grid_source, usages: usages.into_items(), animals, sessions };
        plan.animals.iter().try_for_each(|&animal| plan.check_counts(&model.survey.animals()[animal]))?;
        Ok(plan)
    }

    pub fn efforts(&self, session: usize) -> &[Option<Effort>] {
        &self.sessions[session - self.model.sessions.start].efforts
    }

    pub fn source(&self, detection: &Detection) -> u32 {
        self.sessions[detection.session as usize - self.model.sessions.start].source_of_detector
            [detection.detector as usize]
    }

    /// The position of a source among a session's detectors, if it is one of them.
    pub fn detector(&self, session: usize, source: u32) -> Option<usize> {
        self.sessions[session - self.model.sessions.start].detector_of_source[source as usize]
            .map(|index| index as usize)
    }

    /// An animal's detections in the model's sessions.
    pub fn detections(&self, animal: usize) -> &'a [Detection] {
        let all = self.model.survey.animals()[animal].detections();
        &all[..all.partition_point(|detection| (detection.session as usize) < self.model.sessions.end)]
    }

    /// The number of animals, with their frequencies.
    pub fn count(&self) -> u64 {
        self.animals.iter().map(|&animal| u64::from(self.model.survey.animals()[animal].frequency())).sum()
    }

    /// Whether histories are divided by the chance of being detected at all.
    pub fn is_conditional_on_detection(&self) -> bool {
        matches!(self.model.conditioning, Conditioning::Detected | Conditioning::Full(_))
    }

    fn check_counts(&self, animal: &Animal) -> Result<(), Error> {
        for detection in animal.detections().iter().filter(|d| self.model.sessions.contains(&(d.session as usize))) {
            let (session, occasion, detector) =
                (detection.session as usize, detection.occasion as usize, detection.detector as usize);
            let Some(effort) = self.efforts(session)[occasion] else { continue };
            let size = effort.law.trials(self.usages[effort.usage as usize][detector].1.0);
            if f64::from(detection.count) > size {
                let session = &self.model.survey.sessions()[session];
                return Err(Error::CountAboveSize {
                    animal: animal.id().to_owned(),
                    detector: session.detectors().map_or("", |all| all.label(detector)).to_owned(),
                    session: session.label().to_owned(),
                    occasion: occasion + 1,
                    count: detection.count,
                    size,
                });
            }
        }
        Ok(())
    }
}

fn law(model: &Builder, session: &Session, detectors: &Detectors, occasion: usize) -> Result<Law, Error> {
    let kind = session.kind(occasion);
    Ok(match (model.multi_catch, model.binomial_size) {
        (MultiCatch::Hazard, _) if kind.holds_animals() => Law::Competing,
        (MultiCatch::MultinomialLogit, _) if kind.holds_animals() => Law::Logit,
        _ if kind != DetectorKind::Count => Law::Binomial(1),
        (_, None) => Law::Poisson,
        (_, Some(BinomialSize::Fixed(trials))) => Law::Binomial(trials),
        (_, Some(BinomialSize::Usage)) => {
            let usages = (0..detectors.len()).map(|detector| (detector, detectors.usage(occasion, detector)));
            if let Some((detector, usage)) = usages.into_iter().find(|entry| entry.1.fract() != 0.0) {
                let detector = detectors.label(detector).to_owned();
                return Err(Error::FractionalSize { detector, occasion: occasion + 1, usage });
            }
            Law::TrialPerUsage
        }
    })
}

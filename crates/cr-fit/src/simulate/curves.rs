//! The parameters of a model, as the sampler asks for them.

use cr_data::{DetectorKind, DetectorPlaces, Mask, Point, Session};
use cr_sim::{DetectionFunction, DetectionModel, DetectionParameters, Encounter, Envelope, Resident};

use super::paths::Paths;
use super::values::{Lookup, Values};
use crate::Error;
use crate::predictor::{Axes, Responses, Site};

/// What decides a simulated animal's parameters.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Individual {
    /// The animal of the design whose covariates it has.
    pub like: Option<usize>,
    pub class: usize,
}

impl Individual {
    /// Its site at the start of a session, before any detection.
    pub fn site(self, session: usize) -> Site {
        Site { animal: self.like, class: self.class, naive: true, ..Site::in_session(session) }
    }

    /// Its site at an encounter. `places` tells which detectors of different sessions are the same.
    pub fn site_at(self, encounter: &Encounter<'_>, places: Option<&DetectorPlaces>) -> Site {
        let &Encounter { session, occasion, detector, history, .. } = encounter;
        let mut responses = Responses::before(history, session, occasion);
        if let Some(places) = places {
            let place = places.of_session(session)[detector];
            let here = history.iter().rfind(|d| places.of_session(d.session as usize)[d.detector as usize] == place);
            responses = responses
                | here.map_or(Responses::NONE, |last| Responses::after(last, session, occasion).at_detector());
        }
        Site { occasion, detector: Some(detector), responses, naive: history.is_empty(), ..self.site(session) }
    }
}

/// The detection curves of one session.
pub(super) struct Curves<'a> {
    pub function: DetectionFunction,
    session: usize,
    /// The intercept, sigma, and the shape if there is one.
    lookups: (&'a Lookup, &'a Lookup, Option<&'a Lookup>),
    interference: Option<&'a Lookup>,
    axes: Axes,
    individuals: &'a [Individual],
    places: Option<&'a DetectorPlaces>,
    mask: Option<&'a Mask>,
    paths: Option<&'a Paths>,
    /// The session, if its multi-catch traps compete by the chance of detection and not by its hazard.
    pub by_chance: Option<&'a Session>,
}

impl<'a> Curves<'a> {
    pub fn new(
        function: DetectionFunction,
        session: usize,
        values: &'a Values,
        individuals: &'a [Individual],
    ) -> Result<Self, Error> {
        let shape =
            function.shape_name().map(|name| values.needed(name).or_else(|_| values.needed("z"))).transpose()?;
        let lookups = (values.needed(function.intercept_name())?, values.needed("sigma")?, shape);
        let axes = lookups.0.axes | lookups.1.axes | shape.map(|shape| shape.axes).unwrap_or_default();
        let interference = values.get("NT");
        Ok(Self {
            function,
            session,
            lookups,
            interference,
            axes,
            individuals,
            places: None,
            mask: None,
            paths: None,
            by_chance: None,
        })
    }

    /// Gives the curves whatever they need to know of the ground.
    pub fn among(self, places: &'a DetectorPlaces, mask: Option<&'a Mask>, paths: Option<&'a Paths>) -> Self {
        let places = self.axes.responses.intersects(Responses::AT_DETECTOR).then_some(places);
        Self { places, mask: mask.filter(|_| self.axes.cell), paths, ..self }
    }

    #[inline]
    pub fn at(&self, site: &Site) -> DetectionParameters {
        let (intercept, sigma, shape) = self.lookups;
        DetectionParameters {
            intercept: intercept.at(site),
            sigma: sigma.at(site),
            shape: shape.map_or(0.0, |shape| shape.at(site)),
        }
    }

    #[inline]
    fn cell(&self, animal: Resident) -> Option<usize> {
        self.mask.map(|mask| mask.nearest(animal.centre))
    }
}

impl DetectionModel for Curves<'_> {
    #[inline]
    fn hazard(&self, encounter: &Encounter<'_>, distance: f64) -> f64 {
        let site = self.individuals[encounter.animal.id].site_at(encounter, self.places);
        let curve = self.at(&Site { cell: self.cell(encounter.animal), ..site });
        let hazard = if distance.is_finite() { self.function.hazard(distance, &curve) } else { 0.0 };
        match self.by_chance {
            Some(session) if session.kind(encounter.occasion) == DetectorKind::Multi => -(-hazard).exp_m1(),
            _ => hazard,
        }
    }

    fn envelope(&self, animal: Resident) -> Option<Envelope> {
        let site = Site { cell: self.cell(animal), ..self.individuals[animal.id].site(self.session) };
        let (intercept, sigma) = (self.lookups.0.range(&site)[1], self.lookups.1.range(&site)[1]);
        let [low, high] = self
            .lookups
            .2
            .map_or([0.0; 2], |shape| shape.range(&site))
            .map(|shape| DetectionParameters { intercept, sigma, shape });
        Some(Envelope::new(self.function, low).including(high))
    }

    fn distance(&self, encounter: &Encounter<'_>, location: Point) -> f64 {
        let centre = encounter.animal.centre;
        self.paths.map_or_else(|| centre.distance(location), |paths| paths.to_detector(centre, encounter.detector))
    }

    fn least_distance(&self, straight: f64) -> f64 {
        self.paths.map_or(straight, |paths| paths.least(straight))
    }

    fn interference(&self, detector: usize) -> f64 {
        self.interference
            .map_or(0.0, |lookup| lookup.at(&Site { detector: Some(detector), ..Site::in_session(self.session) }))
    }
}

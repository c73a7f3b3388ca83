//! The survey of one stratum, ready to sample any population.

use std::sync::Arc;

use cr_data::{Dataset, DetectorKind, DetectorPlaces, Mask, Point, Session, Survey};
use cr_sim::{DetectionFunction, Encounter, Interference, Marks, Resident, Resight, Role, Sampler, Stream, Trials};

use super::catch::Catch;
use super::curves::{Curves, Individual};
use super::paths::Paths;
use super::values::Values;
use crate::predictor::{Parameters, Reals, Site};
use crate::{BinomialSize, Error, ModelSpec, MultiCatch, Structure};

pub(super) struct Field {
    pub data: Arc<Dataset>,
    pub stratum: usize,
    function: DetectionFunction,
    /// One for each session, or none without detectors.
    samplers: Vec<Sampler>,
    /// The chance that a capture ends in a loss.
    pub loss: f64,
    /// Whether multi-catch traps take a probability function as their weight.
    weighs_chances: bool,
    /// Whether `p` is a chance for a whole session.
    is_collapsed: bool,
    places: DetectorPlaces,
    /// The least-cost distances of each session, if distance is not straight.
    paths: Vec<Arc<Paths>>,
    /// The marking occasions, from 1, of a mark-resight survey.
    marking: Option<Vec<usize>>,
    /// For each session, the factor by which each cell of the telemetry grid is preferred.
    selection: Vec<Vec<f64>>,
}

/// What a field needs beside its data.
pub(super) struct Plan<'a> {
    pub spec: &'a ModelSpec,
    pub parameters: &'a Parameters,
    pub reals: &'a Reals,
    pub values: &'a Values,
    pub loss: f64,
}

impl Field {
    pub fn new(data: &Arc<Dataset>, stratum: usize, plan: &Plan) -> Result<Self, Error> {
        let (spec, survey) = (plan.spec, data.strata()[stratum].survey());
        let spatial = survey.sessions().iter().filter(|_| spec.model_type.is_spatial());
        Ok(Self {
            data: data.clone(),
            stratum,
            function: spec.detectfn,
            samplers: spatial.filter_map(|session| sampler(session, plan).transpose()).collect::<Result<_, _>>()?,
            loss: plan.loss,
            weighs_chances: spec.multi_catch == MultiCatch::MultinomialLogit && spec.detectfn.is_probability(),
            is_collapsed: matches!(spec.model_type.structure(), Structure::Pradel(_)),
            places: survey.detector_places(),
            paths: Paths::of_sessions(data, spec, plan.values)?,
            marking: spec.sightings.as_ref().map(|sightings| sightings.marking_occasions.clone()),
            selection: (0..data.telemetry().len())
                .map(|session| selection(data, session, plan))
                .collect::<Result<_, _>>()?,
        })
    }

    pub fn survey(&self) -> &Survey {
        self.data.strata()[self.stratum].survey()
    }

    pub fn mask(&self, session: usize) -> Result<&Arc<Mask>, Error> {
        let masks = self.data.masks();
        masks.get(session).or(masks.first()).ok_or_else(|| Error::setting("mask", "is needed"))
    }

    /// Samples the animals alive in one session.
    pub fn observe(
        &self,
        session: usize,
        alive: &[Resident],
        values: &Values,
        catch: &mut Catch,
        stream: &mut Stream,
    ) -> Result<(), Error> {
        let Catch { individuals, histories, nontarget, .. } = catch;
        let Some(sampler) = self.samplers.get(session) else {
            let p = values.needed("p")?;
            let chance = |encounter: &Encounter| p.at(&individuals[encounter.animal.id].site_at(encounter, None));
            let mut occasions = 0..if self.is_collapsed { 1 } else { self.survey().sessions()[session].occasions() };
            return Ok(occasions.try_for_each(|s| histories.capture((session, s), alive, chance, self.loss, stream))?);
        };
        nontarget.extend(sampler.sample(
            session,
            alive,
            &self.curves(session, values, individuals)?,
            histories,
            stream,
        )?);
        Ok(())
    }

    /// The design of a mark-resight session, if this is such a survey.
    pub fn resight(&self, session: usize, values: &Values, marks: Marks) -> Option<Resight> {
        let marking = self.marking.as_ref()?;
        let role = |occasion| if marking.contains(&occasion) { Role::Marking } else { Role::Sighting };
        let roles: Vec<_> = (1..=self.survey().sessions()[session].occasions()).map(role).collect();
        Some(Resight::new(&roles, values.or("pID", &Site::in_session(session), 1.0)).with_marks(marks))
    }

    /// Takes from a session's histories the detections that identify nobody.
    pub fn identify(
        &self,
        design: &Resight,
        session: usize,
        alive: &[Resident],
        catch: &mut Catch,
        stream: &mut Stream,
    ) -> Result<(), Error> {
        catch.sightings.push(design.observe(&self.samplers[session], session, alive, &mut catch.histories, stream)?);
        Ok(())
    }

    /// Puts a collar on an animal for a session.
    pub fn track(
        &self,
        (session, fixes): (usize, usize),
        animal: Resident,
        values: &Values,
        catch: &mut Catch,
        stream: &mut Stream,
    ) -> Result<(), Error> {
        let grid = self.data.telemetry_grid(session).ok_or_else(|| Error::setting("telemetry", "needs a mask"))?;
        let curve = self.curves(session, values, &catch.individuals)?.at(&catch.individuals[animal.id].site(session));
        let distances: Vec<f64> = match self.paths.get(session) {
            Some(paths) => paths.from(animal.centre, grid.points())?,
            None => grid.points().iter().map(|&point: &Point| animal.centre.distance(point)).collect(),
        };
        let shape = |distance: f64| {
            if distance.is_finite() {
                self.function.ln_shape(distance, curve.sigma, curve.shape)
            } else {
                f64::NEG_INFINITY
            }
        };
        let logs: Vec<f64> = distances.into_iter().map(shape).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let usage = |cell: usize| (logs[cell] - top).exp() * self.selection[session][cell];
        catch.collars.push((session, animal.id, cr_sim::telemetry_fixes(grid, fixes, usage, stream)?));
        Ok(())
    }

    fn curves<'a>(
        &'a self,
        session: usize,
        values: &'a Values,
        individuals: &'a [Individual],
    ) -> Result<Curves<'a>, Error> {
        let mut curves = Curves::new(self.function, session, values, individuals)?;
        curves.by_chance = self.weighs_chances.then(|| &self.survey().sessions()[session]);
        Ok(curves.among(&self.places, self.data.mask(session), self.paths.get(session).map(Arc::as_ref)))
    }
}

fn sampler(session: &Session, plan: &Plan) -> Result<Option<Sampler>, Error> {
    let Some(detectors) = session.detectors() else { return Ok(None) };
    let kinds: Vec<DetectorKind> = (0..session.occasions()).map(|occasion| session.kind(occasion)).collect();
    let mut sampler = Sampler::new(detectors, &kinds)?.with_losses(plan.loss)?;
    if let Some(sightings) = &plan.spec.sightings {
        sampler = sampler.with_handling(|occasion| sightings.marking_occasions.contains(&(occasion + 1)));
    }
    if let Some(size) = plan.spec.binomial_size {
        sampler = sampler.with_trials(if let BinomialSize::Fixed(size) = size {
            Trials::Fixed(size)
        } else {
            Trials::Usage
        })?;
    }
    if plan.values.get("NT").is_some() {
        sampler = sampler.with_interference(plan.spec.nontarget_type.unwrap_or(Interference::usual_at(kinds[0])))?;
    }
    Ok(Some(sampler.with_multinomial_logit(plan.spec.multi_catch == MultiCatch::MultinomialLogit)))
}

fn selection(data: &Dataset, session: usize, plan: &Plan) -> Result<Vec<f64>, Error> {
    let Some(grid) = data.telemetry_grid(session) else { return Ok(Vec::new()) };
    let selects = plan.spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.resource_selection);
    let intercept = plan.parameters.find(plan.spec.detectfn.intercept_name()).filter(|_| selects);
    let terms = intercept.map(|id| plan.parameters.terms_on_grid(id, grid)).transpose()?.flatten();
    if selects && terms.is_none() {
        return Err(Error::setting(
            "resource_selection",
            "needs a covariate of the habitat in the formula of g0 or lambda0",
        ));
    }
    Ok((0..grid.len()).map(|cell| terms.as_ref().map_or(1.0, |terms| terms.linear(plan.reals, cell).exp())).collect())
}

//! Finds the entries of the shared tables that each animal's likelihood needs.

use cr_data::{Animal, Dataset, Survey};
use cr_nonspatial::{MArray, Pradel, Recruitment, Span};

use super::groups::{Group, History, NaiveRows, Sorter};
use super::tables::{Index, Indexer, NO_OUTCOME, Run};
use crate::predictor::{Binder, Mixture, ParameterId, Responses, Site};
use crate::{Error, ModelType, Structure, limits};

/// The parameters of a non-spatial model.
#[derive(Clone, Copy)]
pub(super) struct Symbols {
    pub p: ParameterId,
    pub phi: ParameterId,
    pub recruitment: Option<(Recruitment, ParameterId)>,
    pub superpopulation: Option<ParameterId>,
    pub mixture: Mixture,
}

/// One stratum.
pub(super) struct Population {
    pub intervals: Vec<f64>,
    pub caught: f64,
    pub superpopulation_row: u32,
    pub groups: Vec<Group>,
    /// The group of each animal, and its history there.
    pub members: Vec<(usize, usize)>,
    pub pradel: Option<Pradel>,
}

impl Population {
    pub fn sessions(&self) -> usize {
        self.intervals.len() + 1
    }
}

pub(super) fn lay_out(
    binder: &mut Binder,
    symbols: Symbols,
    model_type: ModelType,
    data: &Dataset,
) -> Result<(Index, Vec<Population>), Error> {
    let surveys = || data.strata().iter().map(|stratum| stratum.survey());
    let cells = surveys().map(|survey| survey.animals().len() * survey.total_occasions()).sum::<usize>()
        * symbols.mixture.classes();
    if cells > limits::HISTORY_CELLS {
        let problem = format!("animals × occasions × classes is {cells}, but the limit is {}", limits::HISTORY_CELLS);
        return Err(Error::unsuitable(problem + "; pool occasions, or give equal histories once with a frequency"));
    }
    let indexer = Indexer::new(surveys().flat_map(Survey::intervals).all(|&interval| interval == 1.0));
    let mut builder = Builder { binder, symbols, structure: model_type.structure(), indexer, runs: Vec::new() };
    let populations =
        surveys().enumerate().map(|(stratum, survey)| builder.population(stratum, survey)).collect::<Result<_, _>>()?;
    Ok((builder.indexer.finish(), populations))
}

struct Builder<'a, 'b> {
    binder: &'a mut Binder<'b>,
    symbols: Symbols,
    structure: Structure,
    indexer: Indexer,
    runs: Vec<Run>,
}

impl Builder<'_, '_> {
    fn population(&mut self, stratum: usize, survey: &Survey) -> Result<Population, Error> {
        let whole = Site { stratum, ..Site::default() };
        let pradel = match self.structure {
            Structure::Pradel(form) => Pradel::new(&MArray::of(survey), survey.intervals(), form).map(Some),
            _ => Ok(None),
        };
        let pradel = pradel.map_err(|error| Error::unsuitable(error.to_string()))?;
        let naive_ids = self.symbols.recruitment.map(|(_, id)| [self.symbols.p, self.symbols.phi, id]);
        let animals_differ = naive_ids.into_iter().flatten().any(|id| self.binder.axes(id).animal);
        let (mut sorter, mut members) = (Sorter::default(), vec![(0, 0); survey.animals().len()]);
        let (mut kind, mut entries) = (0, Vec::new());
        // In this order the loops over successive histories have the same lengths, which the processor can predict.
        let mut order: Vec<_> = survey.animals().iter().enumerate().collect();
        order.sort_by_cached_key(|(_, animal)| (animal.first_session(), animal.last_session()));
        for (index, animal) in order {
            let sites = (0..self.symbols.mixture.classes()).map(|class| Site { animal: Some(index), class, ..whole });
            if animals_differ || sorter.groups.is_empty() {
                kind = sorter.kind(sites.clone().filter_map(|site| self.naive(site, survey)).collect());
            }
            let span = Span::of(animal);
            let from = if self.structure == Structure::Cjs { span.first } else { 0 };
            entries.clear();
            sites
                .filter(|_| pradel.is_none())
                .for_each(|site| self.push_history(site, survey, animal, from, &mut entries));
            members[index] =
                sorter.place(kind, History { span, from, count: animal.frequency().into(), start: 0 }, &entries);
        }
        let groups = sorter.groups;
        let superpopulation_row = self.symbols.superpopulation.map_or(0, |id| self.binder.row(id, &whole));
        let (intervals, caught) = (survey.intervals().to_vec(), survey.animal_count() as f64);
        Ok(Population { intervals, caught, superpopulation_row, groups, members, pradel })
    }

    fn naive(&mut self, site: Site, survey: &Survey) -> Option<NaiveRows> {
        let (form, id) = self.symbols.recruitment?;
        let (sessions, at) = (survey.sessions().len(), |session| Site { session, naive: true, ..site });
        let is_collapsed = matches!(self.structure, Structure::Pradel(_));
        let mut missed = Vec::with_capacity(sessions);
        for (session, own) in survey.sessions().iter().enumerate() {
            for occasion in 0..if is_collapsed { 1 } else { own.occasions() } {
                let row = self.binder.row(self.symbols.p, &Site { occasion, ..at(session) });
                self.record(row, false);
            }
            missed.push(self.outcome());
        }
        let phi = (0..sessions - 1).map(|session| self.binder.row(self.symbols.phi, &at(session))).collect();
        let recruitment = form.sessions(sessions).map(|session| self.binder.row(id, &at(session))).collect();
        Some(NaiveRows { missed, phi, recruitment })
    }

    fn push_history(&mut self, site: Site, survey: &Survey, animal: &Animal, from: usize, entries: &mut Vec<u32>) {
        let detections = animal.detections();
        // The detections before the occasion in hand.
        let mut earlier = 0;
        let is_conditional = self.structure == Structure::Cjs;
        for (session, own) in survey.sessions().iter().enumerate().skip(from) {
            if is_conditional && session == from {
                earlier = animal.detections_in(session).len();
                entries.push(NO_OUTCOME);
                continue;
            }
            for occasion in 0..own.occasions() {
                let responses = detections[..earlier]
                    .last()
                    .map_or(Responses::NONE, |last| Responses::after(last, session, occasion));
                let row = self.binder.row(self.symbols.p, &Site { session, occasion, responses, ..site });
                let is_now = |d: &&cr_data::Detection| (d.session as usize, d.occasion as usize) == (session, occasion);
                let now = detections[earlier..].iter().take_while(is_now).count();
                if !animal.is_lost() || earlier < detections.len() {
                    self.record(row, now > 0);
                }
                earlier += now;
            }
            entries.push(self.outcome());
        }
        let responds = self.binder.axes(self.symbols.phi).responses != Responses::NONE;
        for (session, &interval) in survey.intervals().iter().enumerate().skip(from) {
            let responses = if responds { Responses::before(detections, session, 0) } else { Responses::NONE };
            let row = self.binder.row(self.symbols.phi, &Site { session, responses, ..site });
            entries.push(self.indexer.survival(row, interval));
        }
    }

    /// Adds an occasion to the session in hand.
    fn record(&mut self, row: u32, is_capture: bool) {
        let (captures, misses) = (u16::from(is_capture), u16::from(!is_capture));
        match self.runs.iter_mut().rev().take(4).find(|run| run.row == row) {
            Some(run) => (run.captures, run.misses) = (run.captures + captures, run.misses + misses),
            None => self.runs.push(Run { row, captures, misses }),
        }
    }

    /// Ends the session in hand.
    fn outcome(&mut self) -> u32 {
        let outcome = self.indexer.outcome(&self.runs);
        self.runs.clear();
        outcome
    }
}

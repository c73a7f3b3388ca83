//! Finds what a name in a formula refers to.

use std::sync::Arc;

use cr_data::{Column, Covariates, Dataset, DesignTable, Detectors, Identity, Mask, Point, Survey};

use super::age::Ages;
use super::input::{Block, Coding, Input, Source, code_of};
use super::{Classes, Declaration, Grid, Kinds, Responses};
use crate::{Error, ModelSpec};

/// Where a name is defined.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    Session,
    SessionTrend,
    Stratum,
    Occasion,
    OccasionTrend,
    Sighting,
    Response(Responses),
    Age,
    Class,
    Coordinate,
    Covariate(Holder),
}

/// A table of covariates.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Holder {
    Animals,
    Sessions,
    Occasions,
    Strata,
    Design(usize),
    Detectors,
    Cells,
}

struct Candidate {
    name: String,
    kind: Kinds,
    origin: Origin,
}

impl Candidate {
    fn describe(&self) -> &'static str {
        match self.origin {
            Origin::Covariate(Holder::Design(_)) => "a column of the design data",
            Origin::Covariate(Holder::Sessions) => "a session covariate",
            Origin::Covariate(Holder::Occasions) => "an occasion covariate",
            Origin::Covariate(Holder::Strata) => "a stratum covariate",
            Origin::Covariate(_) => self.kind.describe(),
            _ => "a built-in predictor",
        }
    }
}

pub(super) struct Resolver<'a> {
    pub spec: &'a ModelSpec,
    pub data: &'a Dataset,
    pub classes: &'a Classes,
    pub ages: &'a Ages,
    pub declaration: &'a Declaration,
}

impl Resolver<'_> {
    pub fn input(&self, name: &str) -> Result<Input, Error> {
        let Candidate { name: known, kind, origin } = self.choose(name)?;
        let numeric = |source| Input::new(kind, Coding::Numeric, source);
        let surveys = || self.data.strata().iter().map(|stratum| stratum.survey());
        let by_session = || self.blocks(|_, _, session| Ok(Block::constant(session as f64)));
        let input = match origin {
            Origin::Session => {
                let sessions = surveys().map(|survey| survey.sessions().len()).max().unwrap_or(0);
                Input::new(kind, Coding::counting(sessions), by_session()?)
            }
            Origin::SessionTrend => numeric(by_session()?),
            Origin::Stratum => {
                let names = self.data.strata().iter().map(|stratum| stratum.name().to_owned()).collect();
                Input::new(
                    kind,
                    Coding::Factor(names),
                    self.blocks(|stratum, _, _| Ok(Block::constant(stratum as f64)))?,
                )
            }
            Origin::Occasion => Input::new(kind, Coding::counting(self.longest()), self.by_occasion(|s| s as f64)?),
            Origin::OccasionTrend => numeric(self.by_occasion(|s| s as f64)?),
            Origin::Sighting => {
                let marking = self.spec.sightings.as_ref().map_or(&[][..], |spec| &spec.marking_occasions);
                let levels = Coding::Factor(vec!["marking".to_owned(), "sighting".to_owned()]);
                Input::new(kind, levels, self.by_occasion(|s| f64::from(!marking.contains(&(s + 1))))?)
            }
            Origin::Response(response) => Input::new(kind, Coding::Logical, Source::Response(response)),
            Origin::Age => self.ages.input(&known, self.data)?,
            Origin::Class => Input::new(kind, self.classes.coding.clone(), Source::Class),
            Origin::Coordinate => {
                let at_detector = self.declaration.grid == Grid::Detectors;
                Input { at_detector, ..numeric(self.coordinates(&known)?) }
            }
            Origin::Covariate(holder) => self.covariate(&known, kind, holder)?,
        };
        Ok(Input { name: name.to_owned(), ..input })
    }

    /// An exact match wins. Failing that, a covariate matches in any case.
    fn choose(&self, name: &str) -> Result<Candidate, Error> {
        let is_allowed = |candidate: &&Candidate| self.declaration.allowed.contains(candidate.kind);
        let mut candidates = self.candidates();
        let available: Vec<String> = candidates.iter().filter(is_allowed).map(|found| found.name.clone()).collect();
        let is_exact = candidates.iter().filter(is_allowed).any(|candidate| candidate.name == name);
        candidates.retain(|candidate| {
            let is_column = matches!(candidate.origin, Origin::Covariate(_))
                || candidate.origin == Origin::Class && self.spec.class_covariate.is_some();
            candidate.name == name || !is_exact && is_column && candidate.name.to_lowercase() == name.to_lowercase()
        });
        let (mut allowed, refused): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|found| is_allowed(&found));
        let (name, parameter) = (name.to_owned(), self.declaration.name.clone());
        match (allowed.pop(), allowed.pop(), refused.first()) {
            (Some(only), None, _) => Ok(only),
            (Some(second), Some(first), _) => {
                Err(Error::AmbiguousPredictor { name, meanings: [first.describe(), second.describe()] })
            }
            (None, _, Some(refused)) => {
                let model_type = self.spec.model_type;
                let is_individual = Kinds::INDIVIDUAL.contains(refused.kind);
                let remedy = model_type.conditional_form().filter(|_| is_individual);
                let kind = refused.kind.describe();
                Err(Error::PredictorNotAllowed {
                    name,
                    parameter,
                    model_type,
                    kind,
                    available: available.into(),
                    remedy,
                })
            }
            (None, _, None) => Err(Error::UnknownPredictor { name, parameter, available }),
        }
    }

    fn built_in(&self) -> Vec<(&str, Kinds, Origin)> {
        let mut all =
            vec![("session", Kinds::SESSION, Origin::Session), ("Session", Kinds::SESSION, Origin::SessionTrend)];
        let mut responses = vec![("b", "bk", Responses::EVER)];
        if self.data.survey().identity() == Identity::WithinSession {
            all.extend([("t", Kinds::OCCASION, Origin::Occasion), ("T", Kinds::OCCASION, Origin::OccasionTrend)]);
            responses.push(("B", "Bk", Responses::PREVIOUS));
        } else {
            all.insert(0, ("t", Kinds::SESSION, Origin::Session));
            all.extend(["age", "Age", "Age2"].map(|name| (name, Kinds::AGE, Origin::Age)));
            responses.push(("B", "Bk", Responses::RECENT));
            responses.push(("bsession", "bksession", Responses::IN_SESSION));
            responses.push(("Bsession", "Bksession", Responses::PREVIOUS));
        }
        all.extend(responses.iter().map(|&(name, _, response)| (name, Kinds::RESPONSE, Origin::Response(response))));
        for &(_, name, response) in &responses {
            all.push((name, Kinds::DETECTOR_RESPONSE, Origin::Response(response.at_detector())));
        }
        all.extend(self.spec.sightings.as_ref().map(|_| ("ts", Kinds::OCCASION, Origin::Sighting)));
        all.extend(self.data.is_stratified().then_some(("stratum", Kinds::STRATUM, Origin::Stratum)));
        if self.points(0).is_some() {
            all.extend(["x", "y"].map(|name| (name, Kinds::CELL, Origin::Coordinate)));
        }
        let classes = self.spec.class_covariate.as_deref().map_or(vec!["h2", "h3"], |name| vec![name]);
        all.extend(classes.into_iter().map(|name| (name, Kinds::CLASS, Origin::Class)));
        all
    }

    fn candidates(&self) -> Vec<Candidate> {
        let built_in = self.built_in().into_iter();
        let mut all: Vec<_> =
            built_in.map(|(name, kind, origin)| Candidate { name: name.to_owned(), kind, origin }).collect();
        let mut add = |name: &str, kind, holder| {
            let origin = Origin::Covariate(holder);
            let is_class = holder == Holder::Animals && name.eq_ignore_ascii_case(self.classes.name());
            if !is_class && !all.iter().any(|known| known.origin == origin && known.name.eq_ignore_ascii_case(name)) {
                all.push(Candidate { name: name.to_owned(), kind, origin });
            }
        };
        self.data.stratum_covariates().names().for_each(|name| add(name, Kinds::STRATUM, Holder::Strata));
        for survey in self.data.strata().iter().map(|stratum| stratum.survey()) {
            survey.covariates().names().for_each(|name| add(name, Kinds::ANIMAL, Holder::Animals));
            survey.session_covariates().names().for_each(|name| add(name, Kinds::SESSION, Holder::Sessions));
            survey.occasion_covariates().names().for_each(|name| add(name, Kinds::OCCASION, Holder::Occasions));
            for (index, table) in survey.design_data().iter().enumerate() {
                table.covariates().names().for_each(|name| add(name, design_kind(table, name), Holder::Design(index)));
            }
            for (session, detectors) in survey.sessions().iter().map(|session| session.detectors()).enumerate() {
                let columns =
                    detectors.into_iter().flat_map(|d| [d.covariates().columns(), d.covariates_by_occasion()]);
                columns.flatten().for_each(|column| add(column.name(), Kinds::DETECTOR, Holder::Detectors));
                let names = self.grid(session).into_iter().flat_map(|grid| grid.covariates().names());
                names.for_each(|name| add(name, Kinds::CELL, Holder::Cells));
            }
        }
        all
    }

    fn grid(&self, session: usize) -> Option<&Mask> {
        match self.declaration.grid {
            Grid::Mask => self.data.mask(session),
            Grid::Cost => self.data.cost_grid(session),
            Grid::Detectors => None,
        }
    }

    pub fn points(&self, session: usize) -> Option<&[Point]> {
        match self.declaration.grid {
            Grid::Detectors => self.data.survey().sessions().get(session)?.detectors().map(Detectors::points),
            _ => self.grid(session).map(Mask::points),
        }
    }

    fn longest(&self) -> usize {
        let sessions = self.data.strata().iter().flat_map(|stratum| stratum.survey().sessions());
        sessions.map(|session| session.occasions()).max().unwrap_or(0)
    }

    fn blocks(&self, mut block: impl FnMut(usize, &Survey, usize) -> Result<Block, Error>) -> Result<Source, Error> {
        let strata = self.data.strata().iter().map(|stratum| stratum.survey()).enumerate();
        let blocks =
            strata.map(|(index, survey)| (0..survey.sessions().len()).map(|j| block(index, survey, j)).collect());
        blocks.collect::<Result<_, _>>().map(Source::Blocks)
    }

    fn by_occasion(&self, value: impl Fn(usize) -> f64) -> Result<Source, Error> {
        let block = Block { values: (0..self.longest()).map(value).collect(), per_occasion: 1, ..Block::default() };
        self.blocks(|_, _, _| Ok(block.clone()))
    }

    fn coordinates(&self, name: &str) -> Result<Source, Error> {
        let mut shared = Shared::default();
        self.blocks(|_, _, session| {
            let points = self.points(session).unwrap_or_default();
            let values = shared.get(points.as_ptr().addr(), || Ok(standardised(name, points, points).collect()))?;
            Ok(Block { values, places: points.len(), ..Block::default() })
        })
    }

    fn covariate(&self, name: &str, kind: Kinds, holder: Holder) -> Result<Input, Error> {
        let (mut shared, mut coding, mut naive) = (Shared::default(), None, None);
        let source = self.blocks(|stratum, survey, session| {
            let place = match self.data.is_stratified() {
                true => format!("stratum {}", self.data.strata()[stratum].name()),
                false => format!("session {}", survey.sessions()[session].label()),
            };
            let lacking = |problem| Error::PartialCovariate { name: name.to_owned(), problem, place: place.clone() };
            let (column, layout) =
                self.column(name, holder, survey, [stratum, session]).ok_or_else(|| lacking("is missing from"))?;
            let values = shared.get(std::ptr::from_ref(column).addr(), || {
                column.check_usable(false)?;
                if *coding.get_or_insert_with(|| Coding::of(column)) != Coding::of(column) {
                    return Err(lacking("holds another kind of value in"));
                }
                Ok((0..column.len()).map(|row| code_of(column.value(row))).collect())
            })?;
            if let Holder::Design(table) = holder {
                naive = survey.design_data()[table].naive_value(name).map(code_of);
            }
            Ok(Block { values, ..layout })
        })?;
        Ok(Input { naive, ..Input::new(kind, coding.unwrap_or(Coding::Numeric), source) })
    }

    /// The column for one session, with a block that says how to index it.
    fn column<'s>(
        &'s self,
        name: &str,
        holder: Holder,
        survey: &'s Survey,
        [stratum, session]: [usize; 2],
    ) -> Option<(&'s Column, Block)> {
        let plain = Block::default();
        let (table, layout): (&Covariates, _) = match holder {
            Holder::Animals => (survey.covariates(), Block { per_animal: 1, ..plain }),
            Holder::Sessions => (survey.session_covariates(), Block { offset: session, ..plain }),
            Holder::Strata => (self.data.stratum_covariates(), Block { offset: stratum, ..plain }),
            Holder::Occasions => (
                survey.occasion_covariates(),
                Block { offset: survey.occasion_row(session, 0), per_occasion: 1, ..plain },
            ),
            Holder::Design(index) => {
                let table = survey.design_data().get(index)?;
                let offset = table.row(0, session, 0);
                let (per_animal, per_occasion) = (table.row(1, session, 0) - offset, table.row(0, session, 1) - offset);
                (table.covariates(), Block { offset, per_animal, per_occasion, ..plain })
            }
            Holder::Detectors => {
                let detectors = survey.sessions()[session].detectors()?;
                let layout = Block { places: detectors.len(), ..plain };
                if let Some(column) = detectors.covariate_by_occasion(name) {
                    return Some((column, Block { per_occasion: detectors.len(), ..layout }));
                }
                (detectors.covariates(), layout)
            }
            Holder::Cells => {
                self.grid(session).map(|grid| (grid.covariates(), Block { places: grid.len(), ..plain }))?
            }
        };
        Some((table.get(name)?, layout))
    }
}

fn design_kind(table: &DesignTable, name: &str) -> Kinds {
    match (table.varies_by_animal(), table.varies_by_occasion()) {
        (true, _) if table.naive_value(name).is_some() => Kinds::RESPONSE,
        (true, _) => Kinds::ANIMAL,
        (false, true) => Kinds::OCCASION,
        (false, false) => Kinds::SESSION,
    }
}

/// The coordinate `x` or `y` of some points, less its mean over the `reference` points and divided by its SD there.
pub(super) fn standardised<'a>(
    name: &str,
    points: &'a [Point],
    reference: &[Point],
) -> impl Iterator<Item = f64> + use<'a> {
    let coordinate: fn(&Point) -> f64 = if name == "x" { |point| point.x } else { |point| point.y };
    let count = reference.len() as f64;
    let mean = reference.iter().map(coordinate).sum::<f64>() / count;
    let sd = (reference.iter().map(|point| (coordinate(point) - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    points.iter().map(move |point| if sd > 0.0 { (coordinate(point) - mean) / sd } else { 0.0 })
}

/// The latest array, kept for the next session that reads the same data.
#[derive(Default)]
struct Shared(Option<(usize, Arc<[f64]>)>);

impl Shared {
    fn get(&mut self, address: usize, make: impl FnOnce() -> Result<Arc<[f64]>, Error>) -> Result<Arc<[f64]>, Error> {
        match &self.0 {
            Some((known, values)) if *known == address => Ok(values.clone()),
            _ => Ok(self.0.insert((address, make()?)).1.clone()),
        }
    }
}

//! Answers a likelihood's questions about where its values are, and so writes the recipes of the table.

use std::sync::Arc;

use cr_data::{Dataset, Mask, Value};
use cr_nonspatial::{Recruitment, Turnover};
use cr_spatial::{Context, Dependence, Layout, Quantity};
use rustc_hash::FxHashMap;

use super::Symbols;
use super::table::{Recipe, Table};
use crate::predictor::{Binder, ParameterId, Site};
use crate::{Error, ModelSpec};

/// The places in the table of a naive animal's turnover, for each class.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Life(pub Vec<ClassLife>);

#[derive(PartialEq, Eq, Hash)]
pub(super) struct ClassLife {
    pub share: Option<usize>,
    /// The first of the entry probabilities.
    pub entries: usize,
    pub survival: Vec<usize>,
    /// The density in each session, where that is itself the parameter.
    pub densities: Vec<usize>,
}

/// What a recipe was made for, so that it is made once.
#[derive(PartialEq, Eq, Hash)]
enum Made {
    Row(ParameterId, u32),
    Cells(ParameterId, usize),
    Sum(usize, usize, u64),
    Power(usize, u64),
    Entries(Vec<usize>, Vec<usize>),
    Shares(u32),
    Once(Quantity, usize),
}

pub(super) struct Planner<'a, 'b> {
    pub binder: &'a mut Binder<'b>,
    pub symbols: &'a Symbols,
    spec: &'a ModelSpec,
    data: &'a Dataset,
    table: Table,
    made: FxHashMap<Made, usize>,
    entries: FxHashMap<(Option<usize>, usize), usize>,
    /// For each session, the weights of the centres of the animals that were marked beforehand, if they are given.
    marking: Vec<Vec<f64>>,
    /// Whether the likelihood in hand is over the region, where only detection matters.
    pub is_on_region: bool,
}

impl<'a, 'b> Planner<'a, 'b> {
    pub fn new(
        binder: &'a mut Binder<'b>,
        symbols: &'a Symbols,
        spec: &'a ModelSpec,
        data: &'a Dataset,
    ) -> Result<Self, Error> {
        let turnover = symbols.recruitment.map(|(form, _)| Turnover::new(form, data.survey().intervals()));
        let name = spec.sightings.as_ref().and_then(|sightings| sightings.marking_covariate.as_deref());
        let masks = (0..data.survey().sessions().len()).filter_map(|session| data.mask(session).zip(name));
        let marking = masks.map(|(mask, name)| marking_weights(mask, name)).collect::<Result<_, _>>()?;
        let (table, made, entries) =
            (Table::new(turnover, symbols.mixture), FxHashMap::default(), FxHashMap::default());
        Ok(Self { binder, symbols, spec, data, table, made, entries, marking, is_on_region: false })
    }

    pub fn finish(self) -> Table {
        self.table
    }

    fn make(&mut self, key: Made, recipe: impl FnOnce(&mut Self) -> (usize, Recipe)) -> usize {
        if let Some(&first) = self.made.get(&key) {
            return first;
        }
        let (count, recipe) = recipe(self);
        let first = self.table.push(count, recipe);
        self.made.insert(key, first);
        first
    }

    fn row(&mut self, id: ParameterId, site: &Site) -> usize {
        let row = self.binder.row(id, site);
        self.make(Made::Row(id, row), |_| (1, Recipe::Rows(id, vec![row])))
    }

    fn sum(&mut self, first: usize, count: usize, factor: f64) -> usize {
        self.make(Made::Sum(first, count, factor.to_bits()), |_| (1, Recipe::Sum(first..first + count, factor)))
    }

    /// A parameter's value in each of so many cells.
    fn cells(&mut self, id: ParameterId, session: usize, count: usize) -> usize {
        let is_open = self.symbols.phi.is_some();
        let session = if is_open && !self.binder.axes(id).session { 0 } else { session };
        self.make(Made::Cells(id, session), |planner| {
            let row = |cell| planner.binder.row(id, &Site { cell: Some(cell), ..Site::in_session(session) });
            (count, Recipe::Rows(id, (0..count).map(row).collect()))
        })
    }

    fn mask_cells(&self, session: usize) -> usize {
        self.data.mask(session).map_or(0, Mask::len)
    }

    /// A density's value in each cell of the mask, unless it is the same in all.
    fn surface(&mut self, id: ParameterId, session: usize) -> Option<usize> {
        self.binder.axes(id).cell.then(|| self.cells(id, session, self.mask_cells(session)))
    }

    /// A density's mean over the mask.
    fn mean(&mut self, id: ParameterId, site: &Site) -> usize {
        let cells = self.mask_cells(site.session);
        match self.surface(id, site.session) {
            Some(first) => self.sum(first, cells, (cells as f64).recip()),
            None => self.row(id, site),
        }
    }

    /// The density in each cell of a session's mask, unless it is uniform.
    pub fn density_surface(&mut self, session: usize) -> Option<usize> {
        let id = self.symbols.density.or(self.symbols.recruitment.map(|(_, id)| id))?;
        if self.is_on_region { None } else { self.surface(id, session) }
    }

    /// The expected number of animals ever present on a session's mask, in a full type.
    pub fn abundance(&mut self, session: usize) -> Option<usize> {
        let density = match (self.symbols.density, self.symbols.recruitment) {
            (Some(id), _) => self.mean(id, &Site::in_session(session)),
            (None, Some((form, _))) if form.is_absolute() => self.implied_density()?,
            _ => return None,
        };
        Some(self.sum(density, 1, self.data.mask(session)?.area()))
    }

    /// The sum of the densities of entrants, averaged over the classes.
    fn implied_density(&mut self) -> Option<usize> {
        let (shares, sessions) = (self.shares(0), self.data.survey().sessions().len());
        if shares.is_empty() {
            return Some(self.entries(None, 0)? + sessions);
        }
        let pair = |(class, share)| Some([share, self.entries(None, class)? + sessions]);
        let pairs = shares.into_iter().enumerate().map(pair).collect::<Option<_>>()?;
        Some(self.make(Made::Once(Quantity::Abundance, 0), |_| (1, Recipe::Products(pairs))))
    }

    fn survival(&mut self, site: &Site) -> Option<usize> {
        let (rate, interval) = (self.row(self.symbols.phi?, site), self.data.survey().intervals()[site.session]);
        Some(if interval == 1.0 {
            rate
        } else {
            self.make(Made::Power(rate, interval.to_bits()), |_| (1, Recipe::Power(rate, interval)))
        })
    }

    /// The first of a naive animal's entry probabilities.
    fn entries(&mut self, animal: Option<usize>, class: usize) -> Option<usize> {
        let (phi, (form, id)) = self.symbols.phi.zip(self.symbols.recruitment)?;
        let animal = animal.filter(|_| self.dependence(Quantity::Entry) != Dependence::NONE);
        if let Some(&first) = self.entries.get(&(animal, class)) {
            return Some(first);
        }
        let sessions = self.data.survey().sessions().len();
        let site = |session| Site { animal, class, naive: true, ..Site::in_session(session) };
        let phi: Vec<usize> = (0..sessions - 1).map(|session| self.row(phi, &site(session))).collect();
        let recruitment: Vec<usize> = form.sessions(sessions).map(|session| self.mean(id, &site(session))).collect();
        let first = self.make(Made::Entries(phi.clone(), recruitment.clone()), |_| {
            (sessions + 1, Recipe::Entries { phi, recruitment })
        });
        self.entries.insert((animal, class), first);
        Some(first)
    }

    fn share(&mut self, session: usize, class: usize) -> Option<usize> {
        let (mixture, classes) = (self.symbols.mixture, self.symbols.mixture.classes());
        let row = (classes > 1).then(|| self.binder.mixture_row(&mixture, session))?;
        Some(self.make(Made::Shares(row), |_| (classes, Recipe::Shares(row))) + class)
    }

    /// The place of each class's share in a session; none if there is one class.
    pub fn shares(&mut self, session: usize) -> Vec<usize> {
        (0..self.symbols.mixture.classes()).filter_map(|class| self.share(session, class)).collect()
    }

    pub fn identification(&mut self, session: usize) -> Option<usize> {
        Some(self.row(self.symbols.identification?, &Site::in_session(session)))
    }

    /// The first of the parameters of a session's metric.
    pub fn distance(&mut self, session: usize) -> Option<usize> {
        if let Some(id) = self.symbols.cost {
            return Some(self.cells(id, session, self.data.cost_grid(session)?.len()));
        }
        let own: Vec<usize> = self.symbols.distance.iter().map(|&id| self.row(id, &Site::default())).collect();
        (!own.is_empty()).then(|| self.make(Made::Once(Quantity::Distance, 0), |_| (own.len(), Recipe::Copies(own))))
    }

    /// The turnover of each animal, if the type has recruitment.
    pub fn lives(&mut self) -> Vec<Arc<Life>> {
        let (survey, by_animal) = (self.data.survey(), self.dependence(Quantity::Entry) != Dependence::NONE);
        let classes = self.symbols.mixture.classes();
        let mut life = |animal: usize| {
            let class = |class| {
                let site = |session| Site { animal: Some(animal), class, naive: true, ..Site::in_session(session) };
                let entries = self.entries(Some(animal), class)?;
                let survival = (0..survey.intervals().len())
                    .map(|session| self.survival(&site(session)))
                    .collect::<Option<_>>()?;
                let density = self.symbols.recruitment.filter(|(form, _)| *form == Recruitment::Population);
                let sessions = (0..survey.sessions().len()).filter_map(|session| Some((density?.1, site(session))));
                let densities = sessions.map(|(id, site)| self.row(id, &site)).collect();
                Some(ClassLife { share: self.share(0, class), entries, survival, densities })
            };
            (0..classes).map(class).collect::<Option<_>>().map(|classes| Arc::new(Life(classes)))
        };
        match by_animal {
            true => (0..survey.animals().len()).filter_map(life).collect(),
            false => life(0).map_or(Vec::new(), |life| vec![life; survey.animals().len()]),
        }
    }
}

impl Layout for Planner<'_, '_> {
    fn index(&mut self, quantity: Quantity, context: &Context) -> Option<usize> {
        let &Context { animal, class, session, occasion, detector, responses, naive, .. } = context;
        let (site, symbols) =
            (Site { animal, class, session, occasion, detector, responses, naive, ..Site::default() }, self.symbols);
        let once = Made::Once(quantity, session);
        Some(match quantity {
            Quantity::Intercept => self.row(symbols.intercept, &site),
            Quantity::Sigma => self.row(symbols.sigma, &site),
            Quantity::Shape => self.row(symbols.shape?, &site),
            Quantity::Identification => self.identification(session)?,
            Quantity::Survival => self.survival(&site)?,
            Quantity::Entry => self.entries(animal, class)? + session,
            Quantity::Share => self.share(session, class)?,
            Quantity::MoveA if self.spec.movement.as_ref().is_some_and(|movement| movement.brownian) => {
                let scale = self.row(*symbols.moves.first()?, &site);
                self.sum(scale, 1, self.data.survey().intervals()[session].sqrt())
            }
            Quantity::MoveA => self.row(*symbols.moves.first()?, &site),
            Quantity::MoveB => self.row(*symbols.moves.get(1)?, &site),
            Quantity::Centres if session < self.marking.len() => self.make(once, |planner| {
                (planner.marking[session].len(), Recipe::Constants(planner.marking[session].clone()))
            }),
            Quantity::Centres | Quantity::Population => self.density_surface(session)?,
            Quantity::Settlement => self.cells(symbols.settle?, session, self.mask_cells(session)),
            Quantity::Abundance => self.abundance(session)?,
            Quantity::UnmarkedDispersion => self.make(once, |_| (1, Recipe::Dispersion(2 * session))),
            Quantity::UnidentifiedDispersion => self.make(once, |_| (1, Recipe::Dispersion(2 * session + 1))),
            Quantity::Selection if self.spec.telemetry.as_ref()?.resource_selection => {
                let cells = self.data.telemetry_grid(session)?.len();
                self.make(once, |_| (cells, Recipe::Selection(session, None)))
            }
            Quantity::Distance => self.distance(session)?,
            _ => return None,
        })
    }

    fn dependence(&self, quantity: Quantity) -> Dependence {
        let symbols = self.symbols;
        let ids = match quantity {
            Quantity::Intercept => [Some(symbols.intercept), None],
            Quantity::Sigma => [Some(symbols.sigma), None],
            Quantity::Shape => [symbols.shape, None],
            Quantity::Survival => [symbols.phi, None],
            Quantity::Entry => [symbols.phi, symbols.recruitment.map(|(_, id)| id)],
            Quantity::MoveA => [symbols.moves.first().copied(), None],
            Quantity::MoveB => [symbols.moves.get(1).copied(), None],
            _ => [None; 2],
        };
        let only_if = |holds: bool, dependence| if holds { dependence } else { Dependence::NONE };
        ids.into_iter().flatten().map(|id| self.binder.axes(id)).fold(Dependence::NONE, |all, axes| {
            all | only_if(axes.animal || axes.naive, Dependence::ANIMAL)
                | only_if(axes.detector, Dependence::DETECTOR)
                | only_if(quantity != Quantity::Entry, Dependence::on(axes.responses))
        })
    }
}

fn marking_weights(mask: &Mask, name: &str) -> Result<Vec<f64>, Error> {
    let fault = |problem: String| Error::setting("marking_covariate", format!("is `{name}`, {problem}"));
    let known = || mask.covariates().names().collect::<Vec<_>>().join(", ");
    let column =
        mask.covariates().get(name).ok_or_else(|| fault(format!("but the mask's covariates are: {}", known())))?;
    column.check_usable(false)?;
    let weight = |cell| match column.value(cell) {
        Value::Number(weight) if weight >= 0.0 => Some(weight),
        Value::Logical(is_marked) => Some(f64::from(is_marked)),
        _ => None,
    };
    let weights: Option<Vec<f64>> = (0..mask.len()).map(weight).collect();
    weights
        .filter(|all| all.iter().any(|&weight| weight > 0.0))
        .ok_or_else(|| fault("which must hold numbers from 0 up, not all 0".to_owned()))
}

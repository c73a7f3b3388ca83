//! The true values behind simulated surveys, by the names that a fit reports.

use std::collections::BTreeMap;

use cr_formula::Link;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::predictor::{Grid, Kinds, ParameterId, Parameters, Start};
use crate::{Error, Estimates, Fit, Key, Model, Structure};

type Keys = Vec<(String, Key)>;

/// The true values of a simulation. It serialises as `values`, with rows like those of a fit, and `coefficients`.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    /// What holds whichever model is fitted.
    tables: Vec<Table>,
    /// The parameters as the simulation wrote them.
    parameters: Vec<Written>,
    /// Whether `p` is a chance for a whole session, and whether `move.a` is a scale for a unit of time.
    senses: [bool; 2],
}

/// What a model means by `p` and by `move.a`, as [`Truth::senses`] has it.
fn senses(model: &Model) -> [bool; 2] {
    let (spec, surveys) = (model.spec(), || model.data().strata().iter().map(|stratum| stratum.survey()));
    let is_robust = surveys().any(|survey| survey.total_occasions() > survey.sessions().len());
    let is_scaled = surveys().any(|survey| survey.intervals().iter().any(|&time| time != 1.0));
    let is_brownian = spec.movement.as_ref().is_some_and(|movement| movement.brownian);
    [is_robust && matches!(spec.model_type.structure(), Structure::Pradel(_)), is_scaled && is_brownian]
}

#[derive(Clone, Debug, Default)]
struct Table {
    name: String,
    rows: Vec<(Keys, f64)>,
}

#[derive(Clone, Debug)]
struct Written {
    /// Its rows where numeric covariates stand at their means, which only a model with the same formula estimates.
    table: Table,
    link: Link,
    coefficients: Vec<(String, f64)>,
    /// Whether it varies over the mask, so that its rows hold only on that of the simulation.
    is_surface: bool,
    /// Whether it reads `x` or `y`. The coefficients of such a surface also hold only on that mask.
    is_standardised: bool,
}

impl Written {
    fn rename(&mut self, old: &str, new: &str) {
        if self.table.name == old {
            new.clone_into(&mut self.table.name);
            self.coefficients.iter_mut().for_each(|(name, _)| *name = name.replacen(old, new, 1));
        }
    }
}

/// Undoes the round-off of a link and its inverse.
fn tidy(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value)
}

impl Table {
    fn of(estimates: &Estimates) -> Self {
        let rows = estimates.rows.iter().filter_map(|row| Some((row.keys.clone(), tidy(row.value.estimate?))));
        Self { name: estimates.name.clone(), rows: rows.collect() }
    }

    /// The one value of all the rows that the keys do not rule out.
    fn at(&self, keys: &[(String, Key)]) -> Option<f64> {
        let agrees =
            |own: &Keys| own.iter().all(|(name, key)| keys.iter().all(|(other, given)| other != name || given == key));
        let mut values = self.rows.iter().filter(|(own, _)| agrees(own)).map(|row| row.1);
        values.next().filter(|&first| values.all(|value| value == first))
    }
}

impl Truth {
    pub(super) fn of_fit(fit: &Fit) -> Self {
        let (parameters, mut truth) =
            (fit.model().parameters(), Self { senses: senses(fit.model()), ..Self::default() });
        for (id, parameter) in parameters.iter() {
            truth.add_parameter(parameters, id, fit.coefficient_values(), fit.estimates(parameter.name()));
        }
        truth.tables.extend(fit.real().iter().chain(fit.derived()).map(Table::of));
        truth
    }

    pub(super) fn add_parameter(
        &mut self,
        parameters: &Parameters,
        id: ParameterId,
        coefficients: &[f64],
        rows: Option<&Estimates>,
    ) {
        let named =
            parameters.free(id).map(|(_, position)| (parameters.names()[position].clone(), coefficients[position]));
        let table = Table { name: parameters[id].name().to_owned(), ..rows.map(Table::of).unwrap_or_default() };
        let parameter = &parameters[id];
        let is_surface = parameter.declaration.grid == Grid::Mask && parameter.uses(Kinds::CELL);
        let is_standardised = ["x", "y"].iter().any(|name| parameter.kind_of(name) == Some(Kinds::CELL));
        self.parameters.push(Written {
            table,
            link: parameter.link,
            coefficients: named.collect(),
            is_surface,
            is_standardised,
        });
    }

    /// Adds a parameter of the whole study that is a multiple of the last one added, which has these rows.
    pub(super) fn add_multiple(&mut self, rows: &Estimates, name: &str, factor: f64) {
        let Some(mut written) = self.parameters.last().cloned() else { return };
        written.table = Table::of(rows);
        for (keys, value) in &mut written.table.rows {
            keys.retain(|(key, _)| key != "session");
            *value = tidy(*value * factor);
        }
        written.table.rows.dedup();
        for (own, value) in &mut written.coefficients {
            match written.link {
                Link::Log if *own == rows.name => *value += factor.ln(),
                Link::Log => {}
                _ => *value *= factor,
            }
        }
        written.rename(&rows.name, name);
        self.parameters.push(written);
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.tables.retain(|table| table.name != name);
        self.parameters.retain(|written| written.table.name != name);
    }

    pub(super) fn rename(&mut self, old: &str, new: &str) {
        self.tables.iter_mut().filter(|table| table.name == old).for_each(|table| new.clone_into(&mut table.name));
        self.parameters.iter_mut().for_each(|written| written.rename(old, new));
    }

    /// What is still true for a model with another mask.
    pub(crate) fn on_another_mask(&self) -> Self {
        let mut truth = self.clone();
        ["expected_N", "N", "BN", "superN"].into_iter().for_each(|name| truth.remove(name));
        for written in truth.parameters.iter_mut().filter(|written| written.is_surface) {
            written.table.rows.clear();
            // Without their names they match no model, but their number still shows that the surface is not flat.
            written.coefficients.iter_mut().filter(|_| written.is_standardised).for_each(|own| own.0.clear());
        }
        truth
    }

    pub(super) fn add_table(&mut self, estimates: &Estimates) {
        self.tables.push(Table::of(estimates));
    }

    pub(super) fn add_rows(&mut self, name: &str, rows: impl IntoIterator<Item = (Keys, f64)>) {
        let rows = rows.into_iter().filter(|row| row.1.is_finite()).map(|(keys, value)| (keys, tidy(value)));
        self.tables.push(Table { name: name.to_owned(), rows: rows.collect() });
    }

    /// Adds a value for each session from `first`, which counts from 1.
    pub(super) fn add_sessions(&mut self, name: &str, first: usize, values: impl IntoIterator<Item = f64>) {
        self.add_rows(
            name,
            (first..).zip(values).map(|(session, value)| (vec![("session".to_owned(), session.into())], value)),
        );
    }

    /// What a row of a model's real or derived values estimates, given the row's name and keys. There is nothing if the
    /// simulation lacks that quantity, or if it varies with something that the row leaves open.
    pub fn value(&self, model: &Model, name: &str, keys: &[(String, Key)]) -> Option<f64> {
        let parameters = model.parameters();
        if !self.has_sense(model, name) {
            return None;
        }
        if let Some(written) = self.alike(parameters, name).filter(|written| !written.table.rows.is_empty()) {
            return written.table.at(keys);
        }
        // A density surface is known only in its own terms, or by its mean.
        let is_surface = parameters.find(name).is_some_and(|id| parameters[id].uses(Kinds::CELL));
        let source = if matches!(name, "superD" | "BD") { [name, "D"] } else { [name; 2] };
        let is_flat = (self.parameters.iter())
            .all(|written| !source.contains(&written.table.name.as_str()) || written.coefficients.len() <= 1);
        self.tables
            .iter()
            .filter(|table| table.name == name && (is_flat || !is_surface))
            .find_map(|table| table.at(keys))
    }

    /// The true value of a model's coefficient, if its parameter has the same columns and link in the simulation.
    pub fn coefficient(&self, model: &Model, name: &str) -> Option<f64> {
        let shared = self.parameters.iter().filter(|written| self.has_sense(model, &written.table.name));
        let mut alike = shared.filter_map(|written| self.alike(model.parameters(), &written.table.name));
        alike.find_map(|written| written.coefficients.iter().find(|(known, _)| known == name)).map(|found| found.1)
    }

    /// The names of everything that has a true value.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        let written = self.parameters.iter().flat_map(|written| written.coefficients.iter().map(|(name, _)| name));
        self.tables.iter().map(|table| &table.name).chain(written).map(String::as_str)
    }

    /// Whether the model means by this name what the simulation does.
    fn has_sense(&self, model: &Model, name: &str) -> bool {
        ["p", "move.a"].iter().position(|own| *own == name).is_none_or(|at| senses(model)[at] == self.senses[at])
    }

    fn alike(&self, parameters: &Parameters, name: &str) -> Option<&Written> {
        let (id, written) =
            (parameters.find(name)?, self.parameters.iter().find(|written| written.table.name == name)?);
        let is_known = |(_, position): (usize, usize)| {
            written.coefficients.iter().any(|(known, _)| *known == parameters.names()[position])
        };
        let has_same_columns =
            parameters.free(id).count() == written.coefficients.len() && parameters.free(id).all(is_known);
        (has_same_columns && written.link == parameters[id].link).then_some(written)
    }

    /// Coefficients of a model that are at the truth, as far as it has one, and otherwise at the model's own start.
    pub(crate) fn start(&self, model: &Model) -> Result<BTreeMap<String, f64>, Error> {
        let parameters = model.parameters();
        let mut start = Start::new(parameters, &BTreeMap::new())?;
        model.family().start(&mut start);
        for (id, parameter) in parameters.iter().filter(|(_, parameter)| parameter.link != Link::Mlogit) {
            let added = parameter.declaration.added.first().copied().unwrap_or(0.0);
            let of_row = |row| {
                let mut keys = parameters.keys_of_row(id, row);
                let is_open = model.spec().model_type.structure() != Structure::Closed;
                keys.iter_mut()
                    .filter(|(name, _)| is_open && name == "t")
                    .for_each(|(name, _)| "session".clone_into(name));
                Some(self.value(model, parameter.name(), &keys)? - added)
            };
            let is_surface = parameter.uses(Kinds::CELL) && self.alike(parameters, parameter.name()).is_some();
            if let Some(values) =
                (!is_surface).then(|| (0..parameter.rows()).map(of_row).collect::<Option<Vec<_>>>()).flatten()
            {
                start.set_rows(id, |row| values[row]);
            }
        }
        let named = parameters.names().iter().zip(start.into_coefficients());
        Ok(named.map(|(name, value)| (name.clone(), self.coefficient(model, name).unwrap_or(value))).collect())
    }
}

impl Serialize for Truth {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let row = |(keys, value): &(Keys, f64)| {
            let keys = keys.iter().map(|(name, key)| (name.clone(), serde_json::json!(key)));
            serde_json::Value::Object(keys.chain([("value".to_owned(), (*value).into())]).collect())
        };
        let mut values = serde_json::Map::new();
        // A surface has a row at the means of its covariates, as in a fit, and not its own mean.
        let (surfaces, others): (Vec<_>, Vec<_>) = self.parameters.iter().partition(|written| written.is_surface);
        let tables = surfaces.iter().map(|written| &written.table).chain(&self.tables);
        for table in tables.chain(others.iter().map(|written| &written.table)).filter(|t| !t.rows.is_empty()) {
            values.entry(&table.name).or_insert_with(|| table.rows.iter().map(row).collect());
        }
        let coefficients = self.parameters.iter().flat_map(|written| &written.coefficients);
        let coefficients: serde_json::Map<_, _> =
            coefficients.map(|(name, value)| (name.clone(), (*value).into())).collect();
        let mut map = serializer.serialize_map(Some(2))?;
        map.serialize_entry("values", &values)?;
        map.serialize_entry("coefficients", &coefficients)?;
        map.end()
    }
}

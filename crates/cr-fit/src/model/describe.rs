//! A model in words: what each coefficient means, and the distinct rows of each design.

use cr_formula::{Contrasts, Link, Term};
use serde::{Serialize, Serializer};

use crate::predictor::{Parameter, ParameterId};
use crate::{Key, Model, Warning, WarningKind};

/// One parameter of a model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ParameterDesign {
    /// Its name.
    pub name: String,
    /// Its formula.
    pub formula: String,
    /// Its link.
    pub link: Link,
    /// The value at which it is held, in which case it has no columns.
    pub fixed: Option<f64>,
    /// The columns of its design.
    pub columns: Vec<DesignColumn>,
    /// How many distinct rows the design has.
    pub distinct_rows: usize,
    /// The first of them.
    pub rows: Vec<DesignRow>,
}

/// One coefficient.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DesignColumn {
    /// Its name.
    pub name: String,
    /// What it means.
    pub meaning: String,
    /// Whether it is estimated, and not held at a value.
    pub is_free: bool,
}

/// One distinct row of a design matrix.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DesignRow {
    /// The values of the predictors.
    #[serde(serialize_with = "as_map")]
    pub predictors: Vec<(String, Key)>,
    /// The entry of each column.
    pub entries: Vec<f64>,
}

fn as_map<S: Serializer>(pairs: &[(String, Key)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, key)| (name, key)))
}

impl Model {
    /// Each parameter's design, with at most `most_rows` of its distinct rows.
    pub fn describe(&self, most_rows: usize) -> Vec<ParameterDesign> {
        self.parameters.iter().map(|(id, _)| self.design_of(id, most_rows)).collect()
    }

    /// What can be said against the data and the formulas before fitting.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.standing_warnings();
        for (id, parameter) in self.parameters.iter() {
            let (free, rank) = (self.parameters.free(id).count(), self.design_rank(id));
            if rank < free && parameter.rows() > 0 {
                let message = format!(
                    "the design of `{}` has {free} columns but rank {rank}, so some coefficients are redundant",
                    parameter.name()
                );
                warnings.push(Warning::new(WarningKind::Confounded, message));
            }
        }
        warnings
    }

    /// The warnings that a fit repeats.
    pub(crate) fn standing_warnings(&self) -> Vec<Warning> {
        let of_data = self.data.warnings().iter().map(|problem| Warning::new(WarningKind::Data, problem.to_string()));
        of_data.chain(self.parameters.warnings().iter().cloned()).collect()
    }

    fn design_rank(&self, id: ParameterId) -> usize {
        let basis = self.parameters.basis(vec![0.0; self.coefficient_names().len()]);
        let spectrum = self.parameters.products(id, &basis).spectrum();
        spectrum
            .map_or(usize::MAX, |found| found.values.iter().filter(|&&value| value > 1e-8 * found.greatest()).count())
    }

    fn design_of(&self, id: ParameterId, most_rows: usize) -> ParameterDesign {
        let parameter = &self.parameters[id];
        let names = parameter.design.coefficient_names(parameter.name()).into_iter().take(parameter.columns.len());
        let column = |(column, name)| DesignColumn {
            name,
            meaning: self.meaning(parameter, column),
            is_free: self.parameters.free(id).any(|(free, _)| free == column),
        };
        let row = |row| {
            let mut entries = vec![0.0; parameter.matrix.columns()];
            parameter.matrix.row(row).for_each(|(column, entry)| entries[column] = entry);
            DesignRow { predictors: self.parameters.keys_of_row(id, row), entries }
        };
        let formula = parameter.design.formula().to_string();
        let distinct_rows = if parameter.fixed.is_some() { 0 } else { parameter.rows() };
        ParameterDesign {
            name: parameter.name().to_owned(),
            formula: format!(
                "{} ~ {}",
                parameter.name(),
                formula.split_once('~').map_or("1", |(_, terms)| terms.trim())
            ),
            link: parameter.link,
            fixed: parameter.fixed,
            columns: names.enumerate().map(column).collect(),
            distinct_rows,
            rows: (0..distinct_rows.min(most_rows)).map(row).collect(),
        }
    }

    fn meaning(&self, parameter: &Parameter, column: usize) -> String {
        let (design, name) = (&parameter.design, parameter.name());
        let scale = match parameter.link {
            Link::Identity => name.to_owned(),
            Link::Mlogit => format!("log({name} / first {name})"),
            link if parameter.declaration.added.is_empty() => format!("{link}({name})"),
            link => format!("{link}({name} - n)"),
        };
        let factors = design.factors();
        let levels = |label: &str| factors.iter().find(|(known, _)| known == label).map(|(_, levels)| *levels);
        let contrasts = self.spec.contrasts_by_label();
        let coding = |label: &str| contrasts.get(label).copied().unwrap_or_default();
        let Some(term) = design.terms().iter().find(|term| term.columns().contains(&column)) else {
            let mut variables: Vec<&str> = design.terms().iter().flat_map(variables).collect();
            variables.sort_unstable();
            variables.dedup();
            let place = |label: &&str| match (levels(label), coding(label)) {
                (Some([first, ..]), Contrasts::Treatment) => format!("at {label} = {first}"),
                (Some(_), _) => format!("averaged over {label}"),
                (None, _) => format!("at {label} = 0"),
            };
            return [scale, variables.iter().map(place).collect::<Vec<_>>().join(", ")].join(" ").trim_end().to_owned();
        };
        let (label, place) = (term.label(), column - term.columns().start);
        match (variables(term).count(), levels(label), coding(label)) {
            (1, None, _) => format!("change in {scale} for each unit of {label}"),
            (1, Some(all), _) if all.len() == term.columns().len() => {
                format!("part of {scale} due to {label} = {}", all[place])
            }
            (1, Some(all), Contrasts::Treatment) => {
                format!("{scale} at {label} = {} less that at {}", all[place + 1], all[0])
            }
            (1, Some(all), Contrasts::Sum) => format!("{scale} at {label} = {} less its mean over {label}", all[place]),
            (1, Some(all), _) => {
                format!("{scale} at {label} = {} against the earlier levels (Helmert)", all[place + 1])
            }
            _ => format!("further change in {scale} for each unit of the product {}", design.columns()[column]),
        }
    }
}

/// The labels of a term's variables.
pub(crate) fn variables(term: &Term) -> impl Iterator<Item = &str> {
    term.label().split(':')
}

//! Collects a family's parameters, and the sites at which it needs them.

use std::sync::Arc;

use cr_data::Dataset;
use cr_formula::{Formula, Link};

use super::age::Ages;
use super::input::{Coding, Input, Scope, insert_sorted};
use super::interner::Interner;
use super::parameter::Draft;
use super::resolve::Resolver;
use super::{Axes, Classes, Declaration, Kinds, Mixture, ParameterId, Parameters, Sessions, Site};
use crate::{Error, ModelSpec, limits};

pub(crate) struct Binder<'a> {
    spec: &'a ModelSpec,
    data: &'a Arc<Dataset>,
    formulas: Vec<Formula>,
    classes: Classes,
    ages: Ages,
    drafts: Vec<Draft>,
}

impl<'a> Binder<'a> {
    /// # Errors
    /// If a formula cannot be read, a parameter has two, or the settings for age or classes are wrong.
    pub fn new(spec: &'a ModelSpec, data: &'a Arc<Dataset>) -> Result<Self, Error> {
        let mut formulas: Vec<Formula> = Vec::new();
        for text in &spec.formulas {
            let formula: Formula = text.parse().map_err(|source| Error::formula(text, source))?;
            let Some(parameter) = formula.parameter() else {
                return Err(Error::setting(
                    "formulas",
                    format!("has \"{text}\", which names no parameter before the ~"),
                ));
            };
            if formulas.iter().any(|earlier| earlier.parameter() == Some(parameter)) {
                return Err(Error::setting("formulas", format!("has two formulas for `{parameter}`")));
            }
            if spec.fixed.contains_key(parameter) {
                return Err(Error::setting(
                    "fixed",
                    format!("holds `{parameter}` at a value, so it cannot have a formula"),
                ));
            }
            formulas.push(formula);
        }
        let classes = Classes::new(spec, data, formulas.iter())?;
        Ok(Self { spec, data, formulas, classes, ages: Ages::new(&spec.age)?, drafts: Vec::new() })
    }

    /// The formula that the job gives for a parameter.
    pub fn formula(&self, parameter: &str) -> Option<&Formula> {
        self.formulas.iter().find(|formula| formula.parameter() == Some(parameter))
    }

    /// Whether the job has a formula, a link or a fixed value for a parameter.
    pub fn mentions(&self, parameter: &str) -> bool {
        self.mentioned().any(|(_, name)| name == parameter)
    }

    pub fn classes(&self) -> &Classes {
        &self.classes
    }

    /// Adds a parameter, whose coefficients follow those already declared.
    ///
    /// # Errors
    /// If its formula has a name that is unknown, ambiguous or not allowed, or its link or fixed value is impossible.
    pub fn declare(&mut self, declaration: Declaration) -> Result<ParameterId, Error> {
        let formula = self.formula(&declaration.name).cloned().unwrap_or_else(Formula::constant);
        self.add(declaration, formula)
    }

    /// Adds `pmix`, if there are classes. With a class covariate its formula may have session predictors.
    pub fn declare_mixture(&mut self) -> Result<Mixture, Error> {
        let (classes, is_latent) = (self.classes.count(), self.classes.are_latent());
        let mut mixture = Mixture { parameter: None, classes, is_latent };
        if is_latent {
            if self.formula("pmix").is_some() {
                return Err(Error::setting("formulas", "has one for `pmix`, which takes none with latent classes"));
            }
            let text = format!("~ {}", self.classes.name());
            let formula = text.parse().map_err(|source| Error::formula(&text, source))?;
            let plain = Declaration::new("pmix", Link::Mlogit, Kinds::CLASS);
            let id = self.add(Declaration { sessions: Sessions::Whole, drops_intercept: true, ..plain }, formula)?;
            (0..classes).for_each(|class| _ = self.row(id, &Site { class, ..Site::default() }));
            mixture.parameter = Some(id);
        } else if classes > 1 {
            mixture.parameter = Some(self.declare(Declaration::new("pmix", Link::Logit, Kinds::TIME))?);
        }
        Ok(mixture)
    }

    /// What a parameter's formula depends on.
    pub fn axes(&self, id: ParameterId) -> Axes {
        self.drafts[id.0].axes
    }

    /// The row of the parameter's table in [`Reals`](super::Reals) that holds its value at a site. Rows are numbered
    /// from 0 in the order in which they are first asked for.
    #[inline]
    pub fn row(&mut self, id: ParameterId, site: &Site) -> u32 {
        let Draft { inputs, rows, row_per_stratum, .. } = &mut self.drafts[id.0];
        rows.intern(inputs.iter().map(|input| input.at(site)).chain(row_per_stratum.then_some(site.stratum as f64)))
    }

    /// The row to pass to [`Mixture::shares`] for a session.
    pub fn mixture_row(&mut self, mixture: &Mixture, session: usize) -> u32 {
        mixture.parameter.filter(|_| !mixture.is_latent).map_or(0, |id| self.row(id, &Site::in_session(session)))
    }

    /// Builds the designs.
    ///
    /// # Errors
    /// If the job names a parameter or coefficient that the model lacks, or a formula cannot be evaluated.
    pub fn finish(self) -> Result<Parameters, Error> {
        let known: Vec<String> = self.drafts.iter().map(|draft| draft.declaration.name.clone()).collect();
        if let Some((key, name)) = self.mentioned().find(|(_, name)| !known.iter().any(|known| known == name)) {
            return Err(Error::UnknownParameter {
                name: name.to_owned(),
                key,
                model_type: self.spec.model_type,
                known,
            });
        }
        Parameters::new(self.spec, self.data, self.drafts, self.classes, self.ages)
    }

    fn mentioned(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let formulas = self.formulas.iter().filter_map(Formula::parameter).map(|name| ("formulas", name));
        let links = self.spec.links.keys().map(|name| ("links", name.as_str()));
        formulas.chain(links).chain(self.spec.fixed.keys().map(|name| ("fixed", name.as_str())))
    }

    fn add(&mut self, declaration: Declaration, formula: Formula) -> Result<ParameterId, Error> {
        let Self { spec, data, classes, ages, .. } = &*self;
        let resolver = Resolver { spec, data, classes, ages, declaration: &declaration };
        formula.removed_names().into_iter().try_for_each(|name| resolver.input(name).map(drop))?;
        let mut inputs = formula.names().into_iter().map(|name| resolver.input(name)).collect::<Result<Vec<_>, _>>()?;
        let selects = spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.resource_selection);
        for input in &mut inputs {
            let scope = Scope::whole(&declaration);
            if input.coding == Coding::Numeric && !formula.makes_factor_of(&input.name) {
                input.typical = input.mean(data, scope);
            } else {
                let is_selected = selects && input.kind == Kinds::DETECTOR;
                let on_grids = if is_selected { input.extend_to_telemetry(data) } else { Vec::new() };
                let mut levels = input.distinct(data, Scope { all_occasions: declaration.by_occasion, ..scope });
                on_grids.into_iter().for_each(|code| insert_sorted(&mut levels, code));
                input.typical = levels.first().copied().unwrap_or(0.0);
                input.levels = Some(levels);
            }
        }
        refuse_too_many_levels(&formula, &inputs, spec.fixed_coefficients.len())?;
        let link = self.link(&declaration)?;
        let fixed = spec.fixed.get(&declaration.name).copied();
        // A fixed entry probability needs another weight in a stratum with another number of sessions.
        let row_per_stratum = fixed.is_some() && link == Link::Mlogit && inputs.is_empty();
        self.drafts.push(Draft {
            rows: Interner::new(inputs.len() + usize::from(row_per_stratum)),
            axes: inputs.iter().fold(Axes::default(), |axes, input| axes | input.axes()),
            formula: if declaration.drops_intercept { formula.with_intercept() } else { formula },
            declaration,
            link,
            fixed,
            inputs,
            row_per_stratum,
        });
        Ok(ParameterId(self.drafts.len() - 1))
    }

    fn link(&self, declaration: &Declaration) -> Result<Link, Error> {
        let Declaration { name, link: default, drops_intercept, .. } = declaration;
        let link = self.spec.links.get(name).copied().unwrap_or(*default);
        if link == *default || name == "pmix" && matches!(link, Link::Logit | Link::Mlogit) {
            Ok(*default)
        } else if *default == Link::Mlogit || *drops_intercept {
            Err(Error::setting("links", format!("gives `{name}` the {link} link, but it takes only {default}")))
        } else if link == Link::Mlogit {
            Err(Error::setting("links", format!("gives `{name}` the mlogit link, which is only for `b`")))
        } else {
            Ok(link)
        }
    }
}

/// Refuses a term whose factors alone exceed the limit on coefficients, before a family spends time laying it out.
fn refuse_too_many_levels(formula: &Formula, inputs: &[Input], held: usize) -> Result<(), Error> {
    let contrasts = |variable: &str| {
        let input = inputs.iter().find(|input| input.name == variable || variable == format!("factor({})", input.name));
        input.and_then(|input| input.levels.as_ref()).map_or(1, |levels| levels.len().saturating_sub(1))
    };
    let least = |term: &String| term.split(':').map(contrasts).fold(1, usize::saturating_mul);
    match formula.term_labels().iter().map(least).max().filter(|&count| count > limits::COEFFICIENTS + held) {
        Some(count) => Err(Error::too_many_coefficients(&format!("at least {count}"))),
        None => Ok(()),
    }
}

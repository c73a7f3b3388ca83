//! The rows at which a parameter is reported.

use std::collections::BTreeMap;

use cr_formula::Link;

use super::input::{Coding, Input, Scope};
use super::parameter::table;
use super::{Kinds, Parameter, ParameterId, Parameters, Real, Sessions, Site};
use crate::inference::Linear;
use crate::{Error, Key};

/// The most combinations of levels that a session gets. Factors beyond that stay at their first level.
const MOST_COMBINATIONS: usize = 2000;
/// A standardised coordinate beyond this was surely meant in metres.
const FURTHEST_COORDINATE: f64 = 8.0;

/// Predictor values at which a parameter is wanted. Numbers left out stand at their mean, and factors at their first
/// level.
#[derive(Clone, Debug, Default)]
pub(crate) struct Setting {
    pub keys: Vec<(String, Key)>,
    pub stratum: usize,
    /// The share wanted, of `pmix`.
    class: Option<usize>,
    /// The design row of the parameter, or under the mlogit link of each member of its group. The reference of `b`
    /// has no row.
    members: Vec<Option<Vec<f64>>>,
    /// The member wanted; none in a session that the parameter lacks.
    member: Option<usize>,
}

/// The codes that replace the typical values of some inputs, and the keys that name them.
#[derive(Clone, Default)]
struct Choice {
    keys: Vec<(String, Key)>,
    codes: Vec<(usize, f64)>,
    class: Option<usize>,
}

impl Parameters {
    /// A setting for each stratum, each session, and each combination of the levels of the other factors.
    pub fn settings(&self, id: ParameterId) -> Vec<Setting> {
        let parameter = &self[id];
        let choices = self.choices(parameter);
        let mut settings = Vec::new();
        for (stratum, named) in self.data.strata().iter().enumerate() {
            let is_by_class_only = parameter.name() == "pmix" && self.classes.are_latent();
            if is_by_class_only && stratum > 0 {
                break;
            }
            let bases = self.bases(parameter, stratum);
            let has_sessions = parameter.declaration.sessions != Sessions::Whole;
            for session in 0..if has_sessions { bases.len() } else { 1 } {
                let mut keys = Vec::new();
                if self.data.is_stratified() && !is_by_class_only {
                    keys.push(("stratum".to_owned(), Key::Text(named.name().to_owned())));
                }
                keys.extend(has_sessions.then(|| ("session".to_owned(), Key::from(session + 1))));
                let occasions = named.survey().sessions()[session].occasions();
                for choice in choices.iter().filter(|choice| !names_later_occasion(parameter, choice, occasions)) {
                    let keys = keys.iter().chain(&choice.keys).cloned().collect();
                    settings.push(Setting { keys, stratum, ..self.setting(parameter, &bases, session, choice) });
                }
            }
        }
        settings
    }

    /// The setting at a user's values. `session` and `stratum` may be given whether or not the formula has them.
    ///
    /// # Errors
    /// If a name is not in the formula, or a value is not one that its predictor has.
    pub fn setting_at(&self, id: ParameterId, values: &BTreeMap<String, Key>) -> Result<Setting, Error> {
        let parameter = &self[id];
        let strata = Coding::Factor(self.data.strata().iter().map(|stratum| stratum.name().to_owned()).collect());
        let index = |name: &str, coding: &Coding| {
            let code =
                |key| coding.code(key).map(|code| code as usize).ok_or_else(|| no_such_value(parameter, name, key));
            values.get(name).map(code).transpose()
        };
        let stratum = index("stratum", &strata)?.unwrap_or(0);
        let mut bases = self.bases(parameter, stratum);
        let sessions = Coding::counting(bases.len());
        let is_open_t = parameter.inputs.iter().any(|input| input.name == "t" && input.is_of_session());
        let session = index("session", &sessions)?.or(if is_open_t { index("t", &sessions)? } else { None });
        let first = parameter.declaration.sessions.range(bases.len()).start;
        if session.is_none() && parameter.link != Link::Mlogit {
            let own = |input: &Input| {
                if input.kind == Kinds::STRATUM {
                    input.at(&Site { stratum, ..Site::default() })
                } else {
                    input.typical
                }
            };
            bases[first] = Some(parameter.inputs.iter().map(own).collect());
        }
        let mut choice = Choice::default();
        for (name, key) in values.iter().filter(|(name, _)| !matches!(name.as_str(), "session" | "stratum")) {
            if parameter.name() == "pmix" && name == self.classes.name() {
                choice.class = index(name, &self.classes.coding)?;
            } else if !(is_open_t && name == "t") {
                choice.codes.extend(self.codes_for(parameter, name, key)?);
            }
        }
        let mut keys: Vec<_> = values.iter().map(|(name, key)| (name.clone(), key.clone())).collect();
        if parameter.name() == "pmix" && choice.class.is_none() {
            keys.push((self.classes.name().to_owned(), self.classes.key(0)));
        }
        Ok(Setting { keys, stratum, ..self.setting(parameter, &bases, session.unwrap_or(first), &choice) })
    }

    /// # Errors
    /// If the formula cannot be evaluated there.
    pub fn real(&self, id: ParameterId, setting: &Setting) -> Result<Real, Error> {
        let parameter = &self[id];
        let Some(member) = setting.member else { return Ok(Real::Absent) };
        let is_group = parameter.link == Link::Mlogit || setting.class.is_some();
        if let Some(value) = parameter.fixed {
            let others = (setting.members.len() - 1) as f64;
            return Ok(Real::Fixed(if is_group && member == 0 { 1.0 - others * value } else { value }));
        }
        let linear = |tuple: &Option<Vec<f64>>| {
            let Some(tuple) = tuple else { return Ok(self.linear(id, std::iter::empty())) };
            let matrix = parameter.design.matrix(&table(&parameter.inputs, 1, |_, input| tuple[input]));
            let matrix = matrix.map_err(|source| Error::formula(&parameter.design.formula().to_string(), source))?;
            Ok(self.linear(id, matrix.row(0)))
        };
        if !is_group {
            return linear(&setting.members[member]).map(Real::Linked);
        }
        Ok(Real::Share { member, group: setting.members.iter().map(linear).collect::<Result<_, _>>()? })
    }

    /// A design row of a parameter as a function of the free coefficients.
    pub fn linear(&self, id: ParameterId, row: impl Iterator<Item = (usize, f64)>) -> Linear {
        let mut linear = Linear { constant: 0.0, gradient: vec![0.0; self.names().len()] };
        for (column, (_, entry)) in row.filter_map(|pair| Some((self[id].columns.clone().nth(pair.0)?, pair))) {
            match self.positions[column] {
                Some(position) => linear.gradient[position] = entry,
                None => linear.constant += entry * self.held[column],
            }
        }
        linear
    }

    /// The predictors of one row of a parameter's own table.
    pub fn keys_of_row(&self, id: ParameterId, row: usize) -> Vec<(String, Key)> {
        let inputs = self[id].inputs.iter().zip(self[id].rows.tuple(row));
        inputs.map(|(input, &code)| (input.name.clone(), input.coding.key(code))).collect()
    }

    fn setting(&self, parameter: &Parameter, bases: &[Option<Vec<f64>>], session: usize, choice: &Choice) -> Setting {
        let tuple = |session: usize| {
            let mut tuple = bases[session].clone()?;
            choice.codes.iter().for_each(|&(input, code)| tuple[input] = code);
            Some(tuple)
        };
        let mut setting = Setting::default();
        if parameter.name() == "pmix" {
            setting.class = choice.class.or(Some(0));
            setting.member = setting.class;
            setting.members = match self.classes.are_latent() {
                true => (0..self.classes.count()).map(|class| Some(vec![class as f64])).collect(),
                false => vec![None, tuple(session)],
            };
        } else if parameter.link == Link::Mlogit {
            (setting.members, setting.member) = ((0..bases.len()).map(tuple).collect(), Some(session));
        } else {
            (setting.members, setting.member) = (vec![tuple(session)], bases[session].as_ref().map(|_| 0));
        }
        setting
    }

    /// The typical value of each input in each session that the parameter has.
    fn bases(&self, parameter: &Parameter, stratum: usize) -> Vec<Option<Vec<f64>>> {
        let sessions = self.data.strata()[stratum].survey().sessions().len();
        let own = parameter.declaration.sessions.range(sessions);
        let base = |session: usize| {
            let scope =
                Scope { stratum: Some(stratum), session: Some(session), ..Scope::whole(&parameter.declaration) };
            let typical = |input: &Input| match input.axes() {
                _ if input.is_of_session() => input.at(&Site { stratum, session, ..Site::default() }),
                axes if input.levels.is_some() || axes.animal && !axes.session => input.typical,
                _ => input.mean(&self.data, scope),
            };
            parameter.inputs.iter().map(typical).collect()
        };
        (0..sessions).map(|session| own.contains(&session).then(|| base(session))).collect()
    }

    /// Every combination of the levels of the factors that the session does not settle.
    fn choices(&self, parameter: &Parameter) -> Vec<Choice> {
        let mut factors: Vec<Vec<Choice>> = Vec::new();
        if parameter.name() == "pmix" {
            let key = |class| vec![(self.classes.name().to_owned(), self.classes.key(class))];
            return (0..self.classes.count())
                .map(|c| Choice { keys: key(c), codes: Vec::new(), class: Some(c) })
                .collect();
        }
        for (index, input) in parameter.inputs.iter().enumerate() {
            if let Some(levels) = input.levels.as_ref().filter(|_| !input.is_of_session() && input.kind != Kinds::AGE) {
                let keys = |code| vec![(input.name.clone(), input.coding.key(code))];
                factors.push(
                    levels.iter().map(|&c| Choice { keys: keys(c), codes: vec![(index, c)], class: None }).collect(),
                );
            }
        }
        if parameter.uses(Kinds::AGE) {
            let at_break = |&age: &f64| {
                let codes = self.codes_for(parameter, "age", &Key::Number(age)).ok()?;
                Some(Choice { keys: vec![("age".to_owned(), Key::Number(age))], codes, class: None })
            };
            factors.push(self.ages.breaks.iter().filter_map(at_break).collect());
        }
        factors.iter().fold(vec![Choice::default()], |so_far, levels| {
            let kept = if so_far.len() * levels.len() > MOST_COMBINATIONS { 1 } else { levels.len() };
            let pairs = so_far.iter().flat_map(|choice| levels[..kept].iter().map(move |level| (choice, level)));
            let join = |(a, b): (&Choice, &Choice)| Choice {
                keys: [&a.keys[..], &b.keys].concat(),
                codes: [&a.codes[..], &b.codes].concat(),
                class: None,
            };
            pairs.map(join).collect()
        })
    }

    /// The inputs that a user's value sets. An `age` or `Age` sets all the predictors of age.
    fn codes_for(&self, parameter: &Parameter, name: &str, key: &Key) -> Result<Vec<(usize, f64)>, Error> {
        let is_age = matches!(name, "age" | "Age") && parameter.uses(Kinds::AGE);
        let is_exact = parameter.inputs.iter().any(|input| input.name == name);
        let is_named = |input: &Input| match is_age {
            true => input.kind == Kinds::AGE,
            false => input.name == name || !is_exact && input.name.len() > 2 && input.name.eq_ignore_ascii_case(name),
        };
        let code = |(index, input): (usize, &Input)| {
            let is_coordinate = input.kind == Kinds::CELL && matches!(input.name.as_str(), "x" | "y");
            if is_coordinate && Coding::Numeric.code(key).is_some_and(|value| value.abs() > FURTHEST_COORDINATE) {
                let problem = format!(
                    "asks for {name} = {key}, but `{name}` counts standard deviations from the middle of the mask; \
                     for places in metres, predict on a mask"
                );
                return Err(Error::setting("predict", problem));
            }
            let age = || Coding::Numeric.code(key).map(|age| self.ages.code(&input.name, age));
            let code = if is_age { age() } else { input.coding.code(key) };
            let code = code.filter(|code| input.levels.as_ref().is_none_or(|levels| levels.contains(code)));
            code.map(|code| (index, code)).ok_or_else(|| no_such_value(parameter, name, key))
        };
        let named = parameter.inputs.iter().enumerate().filter(|(_, input)| is_named(input));
        let codes: Vec<_> = named.map(code).collect::<Result<_, _>>()?;
        if codes.is_empty() {
            let available: Vec<String> = parameter.inputs.iter().map(|input| input.name.clone()).collect();
            return Err(Error::UnknownPredictor {
                name: name.to_owned(),
                parameter: parameter.name().to_owned(),
                available,
            });
        }
        Ok(codes)
    }
}

fn no_such_value(parameter: &Parameter, name: &str, key: &Key) -> Error {
    let input = parameter.inputs.iter().find(|input| input.name == name);
    let levels = input.and_then(|input| Some((input, input.levels.as_ref()?))).map(|(input, levels)| {
        let labels: Vec<String> = levels.iter().map(|&code| input.coding.key(code).to_string()).collect();
        format!(" (it has {})", labels.join(", "))
    });
    let problem = format!("asks for `{}` at {name} = {key}, which is no value of `{name}`", parameter.name());
    let by_position = (name == "session").then(|| " (sessions go by their positions, from 1)".to_owned());
    Error::setting("predict", problem + &by_position.or(levels).unwrap_or_default())
}

/// Whether a choice has a level of the closed types' `t` that lies beyond the session's occasions.
fn names_later_occasion(parameter: &Parameter, choice: &Choice, occasions: usize) -> bool {
    choice.codes.iter().any(|&(input, code)| {
        let input = &parameter.inputs[input];
        input.kind == Kinds::OCCASION && matches!(input.coding, Coding::Numbered(_)) && code as usize >= occasions
    })
}

//! Strata: from the levels of a covariate, or from a list of `[data]` tables.

use super::Loader;
use super::captures::Capture;
use crate::covariates::{Covariates, Value};
use crate::dataset::Stratum;
use crate::error::{Cause, Error, Problems};
use crate::limits;
use crate::read::Reader;
use crate::survey::Survey;

pub(super) struct Strata {
    /// The first capture file, to whose sessions other files refer.
    pub first: Capture,
    pub all: Vec<Stratum>,
    pub covariates: Covariates,
}

impl Loader {
    pub(super) fn strata(&self, reader: &mut Reader) -> Result<Strata, Error> {
        let (first, all) = match (&self.data.stratify_by, self.data.strata.is_empty()) {
            (Some(_), false) => return Err(Cause::setting("stratify_by", "and `strata` cannot both be given").into()),
            (None, false) => self.listed_strata(reader)?,
            (by, true) => {
                let first = self.capture(reader)?;
                let all = match by {
                    Some(name) => split(&first.survey, name)?,
                    None => vec![Stratum::new("", first.survey.clone())],
                };
                (first, all)
            }
        };
        let names: Vec<&str> = all.iter().map(Stratum::name).collect();
        let covariates = self.data.stratum_covariates.as_ref().map(|source| reader.stratum_covariates(source, &names));
        Ok(Strata { covariates: covariates.transpose()?.unwrap_or_default(), first, all })
    }

    fn listed_strata(&self, reader: &mut Reader) -> Result<(Capture, Vec<Stratum>), Error> {
        let (mut problems, mut first, mut all) = (Problems::default(), None, Vec::new());
        let mut numbered_by = rustc_hash::FxHashMap::default();
        for entry in &self.data.strata {
            let name = entry.name.as_ref().filter(|name| !name.is_empty());
            let name = name.ok_or_else(|| Cause::setting("name", "is needed in each of the `strata`"))?;
            if !entry.strata.is_empty() || entry.stratify_by.is_some() || entry.stratum_covariates.is_some() {
                return Err(Cause::setting("strata", format!("cannot be nested, as they are in {name}")).into());
            }
            let spec = entry.inheriting(&self.data);
            let mut own = Reader::new(&spec, &self.base);
            if let Some(capture) = problems.note(self.capture(&mut own)) {
                let tables = spec.design_data.iter().zip(capture.survey.design_data());
                for (path, _) in tables.filter(|(_, table)| capture.is_numbered && table.varies_by_animal()) {
                    if *numbered_by.entry(path.clone()).or_insert_with(|| spec.captures.clone()) != spec.captures {
                        let reason = "the animals of each capture file are numbered from 1, so one `id` here stands for an \
                                      animal in each stratum; if that is not meant, give each its own `design_data`";
                        reader.warnings.push(Cause::doubtful(reason).at_path(&self.base.join(path)));
                    }
                }
                all.push(Stratum::new(name, capture.survey.clone()));
                first.get_or_insert(capture);
            }
            reader.warnings.absorb(&own.warnings);
            reader.files.append(&mut own.files);
            reader.arrays.append(&mut own.arrays);
        }
        problems.check()?;
        misaligned(&all).into_iter().for_each(|cause| reader.warnings.push(cause));
        Ok((first.ok_or_else(|| Cause::setting("strata", "is empty"))?, all))
    }
}

/// A warning if a session has different positions in two strata, since formulas go by position.
fn misaligned(strata: &[Stratum]) -> Option<Cause> {
    let mut places = rustc_hash::FxHashMap::default();
    let mut sessions = strata
        .iter()
        .flat_map(|stratum| stratum.survey().sessions().iter().zip(1..).map(move |own| (stratum.name(), own)));
    sessions.find_map(|(name, (session, position)): (_, (_, usize))| {
        let (other, place) = *places.entry(session.label()).or_insert((name, position));
        (place != position).then(|| {
            Cause::doubtful(format!(
                "session {} is number {place} in stratum {other} but number {position} in {name}, and `t` goes by number; \
                 to share effects by date, declare the missing sessions with the animal NONE",
                session.label()
            ))
        })
    })
}

fn split(survey: &Survey, name: &str) -> Result<Vec<Stratum>, Error> {
    let known = survey.covariates().names().collect::<Vec<_>>().join(", ");
    let unknown = || Cause::setting("stratify_by", format!("names {name}, but the individual covariates are: {known}"));
    let column = survey.covariates().get(name).ok_or_else(unknown)?.to_factor();
    column.check_usable(false)?;
    if column.levels().len() > limits::SESSIONS {
        return Err(Cause::limit("the number of strata", limits::SESSIONS, "check `stratify_by`").into());
    }
    let mut members = vec![Vec::new(); column.levels().len()];
    for (position, animal) in survey.animals().iter().enumerate() {
        if let Value::Level(level) = column.value(position) {
            members[level].push((position, animal.frequency()));
        }
    }
    let filled = column.levels().iter().zip(members).filter(|(_, members)| !members.is_empty());
    filled.map(|(level, members)| Ok(Stratum::new(level, survey.select(members)?))).collect()
}

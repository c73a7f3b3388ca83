//! Start values, from the Jolly-Seber counts pooled over sessions and strata.

use cr_data::Dataset;
use cr_nonspatial::{MArray, Recruitment};

use super::Nonspatial;
use super::layout::{Population, Symbols};
use crate::Structure;
use crate::predictor::Start;
use crate::turnover::{start_survival, steady_recruitment};

pub(super) fn set(family: &Nonspatial, start: &mut Start) {
    let Symbols { p, phi, recruitment, superpopulation, .. } = family.symbols;
    let (survey, (capture, survival)) = (family.data.survey(), pooled(&family.data));
    let is_collapsed = matches!(family.model_type.structure(), Structure::Pradel(_));
    let occasions = if is_collapsed { 1.0 } else { survey.total_occasions() as f64 / survey.sessions().len() as f64 };
    start.set(p, 1.0 - (1.0 - capture).powf(occasions.recip()));
    let survival = start_survival(start, phi, survival, survey.intervals());
    let Some((form, id)) = recruitment else { return };
    // The largest stratum sets the size, since under the binomial none may have fewer animals than were caught.
    let size = 1.5 * family.populations.iter().map(|population| population.caught).fold(0.0, f64::max);
    let deaths = |population: &Population| population.intervals.iter().map(|t| 1.0 - survival.powf(*t)).sum::<f64>();
    let least = |of: &dyn Fn(&Population) -> f64| family.populations.iter().map(of).fold(f64::INFINITY, f64::min);
    let value = steady_recruitment(form, survival).unwrap_or_else(|| match form {
        Recruitment::Entrants => size / least(&|population| population.sessions() as f64),
        _ => size / (1.0 + least(&deaths)),
    });
    start.set(id, value);
    if let Some(id) = superpopulation {
        let share = if family.counts_uncaught { 0.5 } else { 1.5 };
        start.set_rows(id, |row| {
            let own = family.populations.iter().filter(|population| population.superpopulation_row as usize == row);
            share * own.map(|population| population.caught).fold(0.0, f64::max)
        });
    }
}

/// The chances of capture in a session and of surviving an interval, drawn a little towards 0.6 and 0.7 and kept away
/// from the ends, where the links are flat.
fn pooled(data: &Dataset) -> (f64, f64) {
    const PRIOR: f64 = 5.0;
    let (mut recaptured, mut marked, mut at_large) = (0.0, 0.0, 0.0);
    for stratum in data.strata() {
        let (counts, mut before) = (MArray::of(stratum.survey()).counts(), 0.0);
        for row in &counts[..counts.len() - 1] {
            let missed = (row.released + 1) as f64 * row.missed as f64 / (row.recaptured + 1) as f64;
            (recaptured, marked, at_large) =
                (recaptured + row.marked as f64, marked + row.marked as f64 + missed, at_large + before);
            before = missed + row.released as f64;
        }
    }
    let shrunk = |part: f64, whole: f64, usual: f64| ((part + PRIOR * usual) / (whole + PRIOR)).clamp(0.1, 0.9);
    (shrunk(recaptured, marked, 0.6), shrunk(marked, at_large, 0.7))
}

//! Abundance, and the number marked, from a mark-resight fit.

use cr_nonspatial::Distribution;

use super::closed::{ABOVE_ZERO, by_session};
use super::{Tables, in_session};
use crate::inference::{Inference, Limits};
use crate::predictor::Reals;
use crate::spatial::{Scratch, Spatial};
use crate::{Error, Infeasible, Row};

/// The expected number never marked in each cell of the region, which by default is the mask.
fn never_marked(scratch: &Scratch, session: usize, reals: &Reals, on_mask: Vec<f64>) -> Result<Vec<f64>, Infeasible> {
    let (design, flat) = (&*scratch.family.design, &scratch.values.flat);
    let Some(region) = &design.parts[session].region else { return Ok(on_mask) };
    let (numbers, chances) =
        (design.on_region(&design.parts[session], reals, flat)?, region.evaluator().detection_surface(flat)?);
    Ok(numbers.iter().zip(chances).map(|(number, chance)| number * (1.0 - chance)).collect())
}

pub(super) fn add(family: &Spatial, at: &Inference, tables: &mut Tables) -> Result<(), Error> {
    let design = &*family.design;
    let Some(spec) = &design.spec.sightings else { return Ok(()) };
    let sessions = by_session(family, at, |scratch, session, reals| {
        let expected = scratch.parts[session].resighting(&scratch.values.flat)?;
        let total = design.on_region(&design.parts[session], reals, &scratch.values.flat)?.iter().sum();
        let unmarked: f64 = never_marked(scratch, session, reals, expected.never_marked)?.iter().sum();
        Ok([total, expected.marked + unmarked, expected.marked, expected.unmarked_sightings])
    })?;
    let (mut scratch, is_sighting_only) = (family.at(&at.reals)?, spec.marking_occasions.is_empty());
    let is_estimated = is_sighting_only && spec.marked.is_empty();
    for (part, [total, realised, marked, sightings]) in design.parts.iter().zip(sessions) {
        let (session, count) = (part.session, design.count_of(part));
        let expected = scratch.parts[session].resighting(&scratch.values.flat)?;
        let unseen =
            if is_estimated { marked.estimate * (1.0 - expected.identified) / expected.identified } else { 0.0 };
        tables.add("expected_N", "", at.row(in_session(session), &total, 0.0, ABOVE_ZERO));
        if is_estimated {
            tables.add("marked", "", at.row(in_session(session), &marked, unseen, Limits::LogNormal { floor: count }));
        }
        let counts = design.data.sightings().get(session).cloned().unwrap_or_default();
        let dispersions = &family.dispersions[2 * session..];
        if design.spec.distribution == Distribution::Poisson && !(is_sighting_only && design.data.region().is_some()) {
            let unmarked = never_marked(&scratch, session, &at.reals, expected.never_marked)?;
            let (mut rates, flat) = (vec![0.0; unmarked.len()], &scratch.values.flat);
            let add_rate = |_, cell: usize, rate| rates[cell] += rate;
            match &part.region {
                Some(region) => region.evaluator().sighting_rates(flat, add_rate)?,
                None => scratch.parts[session].sighting_rates(flat, add_rate)?,
            }
            // The change in the estimate for one more sighting of an unmarked animal.
            let (dispersion, mean) = (dispersions[0], sightings.estimate);
            let leverage =
                counts.unmarked().and(at.covariance(&realised, &sightings)).unwrap_or(0.0) / (dispersion * mean);
            let own: f64 =
                unmarked.iter().zip(&rates).map(|(number, rate)| number * (1.0 - leverage * rate).powi(2)).sum();
            let variance = at
                .variance(&realised)
                .map(|delta| (delta - (dispersion - 1.0) * mean * leverage * leverage).max(0.0) + own + unseen);
            let limits = Limits::LogNormal { floor: if is_estimated { count } else { marked.estimate } };
            tables.add(
                "realised_N",
                "",
                at.row_with_variance(in_session(session), realised.estimate, variance, limits),
            );
        }
        let given = [("chat_unmarked", counts.unmarked()), ("chat_unidentified", counts.unidentified())];
        for ((name, _), &dispersion) in
            given.into_iter().zip(dispersions).filter(|(table, _)| table.1.is_some() && spec.chat.is_some())
        {
            tables.add(name, "", Row::bare(in_session(session), dispersion));
        }
    }
    Ok(())
}

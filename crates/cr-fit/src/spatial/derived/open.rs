//! Effective area, density and recruitment of the open types, by Horvitz-Thompson sums where the fit is conditional.

use std::iter::once;

use cr_nonspatial::{Abundance, Distribution};

use super::{HECTARES, Tables, in_session};
use crate::inference::{Inference, Limits};
use crate::predictor::Reals;
use crate::spatial::{Scratch, Spatial, symbols::PER_HECTARE};
use crate::{Error, Infeasible};

/// The quantities that have a row for each session. They follow `esa` and `superD`.
const BY_SESSION: [(&str, &str, Limits); 6] = [
    ("D", PER_HECTARE, Limits::LOG),
    ("BD", PER_HECTARE, Limits::LOG),
    ("b", "", Limits::LOGIT),
    ("lambda", "", Limits::LOG),
    ("f", "", Limits::LOG),
    ("gamma", "", Limits::LOGIT),
];

pub(super) fn add(family: &Spatial, at: &Inference, tables: &mut Tables) -> Result<(), Error> {
    let (_, variances) = sums(&mut family.scratch(), &at.reals)?;
    let quantities = at.delta_with(|| family.scratch(), |scratch, reals| sums(scratch, reals).unwrap_or_default().0);
    let row = |keys, index: usize, limits| {
        at.row(keys, &quantities[index], variances.get(index).copied().unwrap_or(0.0), limits)
    };
    tables.add("esa", HECTARES, row(Vec::new(), 0, Limits::LOG));
    tables.add("superD", PER_HECTARE, row(Vec::new(), 1, Limits::LOG));
    let sessions = (quantities.len() - 2) / BY_SESSION.len();
    for (index, (name, unit, limits)) in BY_SESSION.into_iter().enumerate() {
        (0..sessions).for_each(|session| {
            tables.add(name, unit, row(in_session(session), 2 + index * sessions + session, limits))
        });
    }
    Ok(())
}

/// The values in the order of the tables, and for the first of them the variance that is due to the number caught.
fn sums(scratch: &mut Scratch, reals: &Reals) -> Result<(Vec<f64>, Vec<f64>), Infeasible> {
    scratch.set(reals)?;
    let (design, flat) = (&*scratch.family.design, &scratch.values.flat);
    let (survey, area) = (design.data.survey(), design.data.mask(0).ok_or(Infeasible)?.area());
    let (count, sessions) =
        (survey.animal_count() as f64, if design.lives.is_empty() { 0 } else { survey.sessions().len() });
    let density = design.parts[0].abundance.map(|abundance| flat[abundance] / area);
    // The sum of 1 / aᵢ, then superD, then D and BD in each session.
    let (mut totals, mut variances, mut terms) =
        (vec![0.0; 2 + 2 * sessions], vec![0.0; 2 + 2 * sessions], vec![0.0; 1 + 2 * sessions]);
    for (position, (animal, detected)) in
        survey.animals().iter().zip(scratch.parts[0].detectability_by_animal(flat)?).enumerate()
    {
        let (frequency, detected) = (f64::from(animal.frequency()), detected.ok_or(Infeasible)?.overall);
        terms.fill(0.0);
        terms[0] = 1.0;
        for class in design.lives.get(position).into_iter().flat_map(|life| &life.0) {
            let (share, mut present) = (class.share.map_or(1.0, |share| flat[share]), 0.0);
            for (session, survival) in once(0.0).chain(class.survival.iter().map(|&at| flat[at])).enumerate() {
                // Equal densities must give a growth of exactly 1, which the recursion would blur with rounding.
                let given = class.densities.get(session).map(|&at| flat[at] / flat[class.entries + sessions]);
                present = given.unwrap_or(survival * present + flat[class.entries + session]);
                terms[1 + session] += share * present;
                terms[1 + sessions + session] += share * flat[class.entries + session];
            }
        }
        let (weight, spread) = match (density, design.spec.distribution) {
            (Some(density), _) => (density / count, 0.0),
            (None, Distribution::Binomial) => ((area * detected).recip(), 1.0 - detected),
            (None, _) => ((area * detected).recip(), 1.0),
        };
        totals[0] += frequency / (area * detected);
        for ((total, variance), term) in totals[1..].iter_mut().zip(&mut variances[1..]).zip(&terms) {
            *total += frequency * weight * term;
            *variance += frequency * spread * (weight * term).powi(2);
        }
    }
    totals[0] = count / totals[0];
    if sessions > 0 {
        let abundance = Abundance::new(&totals[2..2 + sessions], &totals[2 + sessions..], survey.intervals())?;
        let rates = (abundance.entry().chain(abundance.growth()).chain([f64::NAN]))
            .chain(abundance.per_capita().chain([f64::NAN; 2]))
            .chain(abundance.seniority());
        totals.extend(rates.collect::<Vec<_>>());
    }
    Ok((totals, variances))
}

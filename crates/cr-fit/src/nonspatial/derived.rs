//! Abundance, and every form of recruitment, from a Jolly-Seber or Pradel fit.

use std::iter::{once, repeat_n};

use cr_nonspatial::{Abundance, Distribution};

use super::Nonspatial;
use super::layout::Population;
use super::naive::Naive;
use super::tables::Tables;
use crate::inference::{Inference, Limits};
use crate::linalg::add_scaled;
use crate::predictor::Reals;
use crate::{Error, Estimates, Infeasible, Key};

/// The quantities that have a row for each session. They follow `superN`.
const BY_SESSION: [(&str, Limits); 8] = [
    ("N", Limits::LOG),
    ("BN", Limits::LOG),
    ("b", Limits::LOGIT),
    ("lambda", Limits::LOG),
    ("f", Limits::LOG),
    ("gamma", Limits::LOGIT),
    ("kappa", Limits::LOG),
    ("N_ht", Limits::LOG),
];

/// The values of one stratum in the order above, each with the variance that is due to the number caught.
struct Sums {
    values: Vec<f64>,
    variances: Vec<f64>,
}

pub(super) fn estimates(
    family: &Nonspatial,
    at: &Inference,
    has_horvitz_thompson: bool,
) -> Result<Vec<Estimates>, Error> {
    if family.symbols.recruitment.is_none() {
        return Ok(Vec::new());
    }
    let names = once("superN").chain(BY_SESSION.map(|(name, _)| name));
    let mut all: Vec<Estimates> = names.map(|name| Estimates::new(name, "", Vec::new())).collect();
    for (population, stratum) in family.populations.iter().zip(family.data.strata()) {
        let sessions = population.sessions();
        let mut caught = vec![vec![0.0; sessions]; population.groups.len()];
        for (animal, &(group, _)) in stratum.survey().animals().iter().zip(&population.members) {
            let visits = animal.detections().chunk_by(|a, b| a.session == b.session);
            visits.for_each(|visit| caught[group][visit[0].session as usize] += f64::from(animal.frequency()));
        }
        let variances = sums(family, population, &caught, &at.reals)?.variances;
        let quantities =
            at.delta(|reals| sums(family, population, &caught, reals).map(|sums| sums.values).unwrap_or_default());
        let own: Vec<(String, Key)> =
            family.data.is_stratified().then(|| ("stratum".to_owned(), stratum.name().into())).into_iter().collect();
        all[0].rows.push(at.row(own.clone(), &quantities[0], variances[0], Limits::LOG));
        for (index, (_, limits)) in BY_SESSION.into_iter().enumerate() {
            all[index + 1].rows.extend((0..sessions).map(|session| {
                let keys = own.iter().cloned().chain([("session".to_owned(), Key::from(session + 1))]).collect();
                let place = 1 + index * sessions + session;
                at.row(keys, &quantities[place], variances[place], limits)
            }));
        }
    }
    all.truncate(all.len() - usize::from(!has_horvitz_thompson));
    Ok(all)
}

fn sums(family: &Nonspatial, population: &Population, caught: &[Vec<f64>], reals: &Reals) -> Result<Sums, Infeasible> {
    let (sessions, tables) = (population.sessions(), Tables::at(&family.index, family.symbols, reals));
    let mut naive = Naive::new(family, population).ok_or(Infeasible)?;
    // `superN`, then `N` and `BN` in each session.
    let (mut totals, mut variances) = (vec![0.0; 1 + 2 * sessions], vec![0.0; 1 + BY_SESSION.len() * sessions]);
    let (mut first_captures, mut direct) = (vec![0.0; sessions], vec![0.0; sessions]);
    let (mut terms, mut seen) = (totals.clone(), direct.clone());
    for (group, caught) in population.groups.iter().zip(caught) {
        naive.update(group, reals, &tables)?;
        let is_full = family.model_type.is_full();
        let weight = if is_full {
            family.superpopulation(population, reals, naive.entrants) / population.caught
        } else {
            naive.detected.recip()
        };
        terms.fill(0.0);
        seen.fill(0.0);
        for (class, share) in naive.classes.iter().zip(naive.shares) {
            let own = once(1.0).chain(class.turnover.presence()).chain(class.turnover.entry().iter().copied());
            terms.iter_mut().zip(own).for_each(|(term, value)| *term += weight * share * value);
            let firsts = first_captures.iter_mut().zip(class.chain.first_captures(&class.missed));
            firsts.for_each(|(sum, chance)| *sum += group.count * weight * share * chance);
            seen.iter_mut().zip(&class.missed).for_each(|(seen, missed)| *seen += share * (1.0 - missed));
        }
        add_scaled(&mut totals, group.count, &terms);
        let spread = match family.distribution {
            _ if is_full => 0.0,
            Distribution::Binomial => 1.0 - naive.detected,
            _ => 1.0,
        };
        variances.iter_mut().zip(&terms).for_each(|(variance, term)| *variance += group.count * spread * term * term);
        for (j, (&count, &seen)) in caught.iter().zip(&seen).enumerate().filter(|(_, (count, _))| **count > 0.0) {
            direct[j] += count / seen;
            let spread = if family.distribution == Distribution::Binomial { 1.0 - seen } else { 1.0 };
            variances[1 + (BY_SESSION.len() - 1) * sessions + j] += count * spread / (seen * seen);
        }
    }
    let abundance = Abundance::new(&totals[1..=sessions], &totals[1 + sessions..], &population.intervals)?;
    let absent = || repeat_n(f64::NAN, 1);
    let values = (totals.iter().copied().chain(abundance.entry()))
        .chain(abundance.growth().chain(absent()))
        .chain(abundance.per_capita().chain(absent()))
        .chain(absent().chain(abundance.seniority()))
        .chain(absent().chain(first_captures[1..].iter().map(|later| later / first_captures[0])))
        .chain(direct);
    Ok(Sums { values: values.collect(), variances })
}

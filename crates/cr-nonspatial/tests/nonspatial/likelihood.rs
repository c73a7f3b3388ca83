use approx::{assert_abs_diff_eq, assert_relative_eq};
use cr_nonspatial::data::Survey;
use cr_nonspatial::{
    Abundance, Chain, Chances, Cjs, Distribution, Error, Recruitment, Span, Turnover, TurnoverGradient,
};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Checks a gradient against central differences.
fn assert_gradient(at: &[f64], gradient: &[f64], function: impl Fn(&[f64]) -> f64) {
    assert_eq!(at.len(), gradient.len());
    for (index, slope) in gradient.iter().enumerate() {
        let beside = |step: f64| function(&[&at[..index], &[at[index] + step], &at[index + 1..]].concat());
        assert_relative_eq!(*slope, (beside(1e-6) - beside(-1e-6)) / 2e-6, epsilon = 1e-7, max_relative = 1e-6);
    }
}

/// Five chances of detection, four of survival and five of entry.
fn chances(values: &[f64]) -> Chances<'_> {
    Chances { detection: &values[..5], survival: &values[5..9], entry: Some(&values[9..]) }
}

fn plain_history(span: Span, values: &[f64]) -> f64 {
    let life = |entry: usize, death: usize| {
        let end = if span.lost || death == 4 { 1.0 } else { 1.0 - values[5 + death] };
        values[9 + entry]
            * values[entry..=death].iter().product::<f64>()
            * values[5 + entry..5 + death].iter().product::<f64>()
            * end
    };
    (0..=span.first)
        .flat_map(|entry| (span.last..=if span.lost { span.last } else { 4 }).map(move |death| life(entry, death)))
        .sum()
}

#[test]
fn the_chain_equals_the_sum_over_entry_and_death() {
    let (mut random, mut chain) = (ChaCha8Rng::seed_from_u64(1), Chain::new(5));
    for _ in 0..100 {
        let values: Vec<f64> = (0..14).map(|_| random.random_range(0.1..0.9)).collect();
        let first = random.random_range(0..5);
        let span = Span { first, last: random.random_range(first..5), lost: random.random_bool(0.3) };
        let flat = |d: &cr_nonspatial::ChainGradient| {
            let detection = d.log_detection.iter().zip(&values).map(|(slope, value)| slope / value);
            detection.chain(d.survival.iter().chain(&d.entry).copied()).collect::<Vec<_>>()
        };
        assert_relative_eq!(
            chain.history(span, chances(&values)).unwrap().value,
            plain_history(span, &values),
            max_relative = 1e-13
        );
        assert_gradient(&values, &flat(chain.history_gradient(span, chances(&values), 2.0).unwrap()), |at| {
            2.0 * plain_history(span, at).ln()
        });

        // Every entrant is either caught, or missed from entry to death.
        let caught = |at: &[f64]| {
            let only = |entry: usize| [&at[..9], &(0..5).map(|j| f64::from(j == entry)).collect::<Vec<_>>()].concat();
            (0..5)
                .map(|j| at[9 + j] * (1.0 - plain_history(Span { first: j, last: j, lost: false }, &only(j))))
                .sum::<f64>()
        };
        assert_relative_eq!(chain.detected(chances(&values)).unwrap(), caught(&values), max_relative = 1e-13);
        assert_gradient(&values, &flat(chain.detected_gradient(chances(&values), 1.0).unwrap()), caught);
    }
    assert!(matches!(
        chain.history(Span { first: 2, last: 5, lost: false }, chances(&[0.5; 14])),
        Err(Error::Inconsistent(_))
    ));
    assert!(matches!(chain.detected(chances(&[0.5; 13])), Err(Error::Length { .. })));
}

#[test]
fn every_form_of_recruitment_describes_the_same_population() {
    let (intervals, phi) = ([1.0, 0.5, 2.0], [0.6, 0.8, 0.7]);
    let present = [100.0, 90.0, 120.0, 80.0];
    let entrants: Vec<f64> = (0..4)
        .map(|j| present[j] - if j == 0 { 0.0 } else { present[j - 1] * f64::powf(phi[j - 1], intervals[j - 1]) })
        .collect();
    let abundance = Abundance::new(&present, &entrants, &intervals).unwrap();
    let forms = [
        (Recruitment::Entry, entrants[1..].iter().map(|later| later / 100.0).collect::<Vec<_>>()),
        (Recruitment::PerCapita, abundance.per_capita().collect()),
        (Recruitment::Growth, abundance.growth().collect()),
        (Recruitment::Seniority, abundance.seniority().collect()),
        (Recruitment::Entrants, entrants.clone()),
        (Recruitment::Population, present.to_vec()),
    ];
    let gradient =
        TurnoverGradient { survival: &[0.3, -1.0, 2.0], entry: &[1.0, 4.0, -2.0, 0.5], superpopulation: 0.01 };
    for (form, values) in forms {
        let updated = |at: &[f64]| {
            let mut turnover = Turnover::new(form, &intervals);
            turnover.update(&at[..3], &at[3..]).unwrap();
            turnover
        };
        let at = [&phi[..], &values].concat();
        updated(&at)
            .entry()
            .iter()
            .zip(abundance.entry())
            .for_each(|(found, share)| assert_abs_diff_eq!(*found, share, epsilon = 1e-13));
        let mut slopes = vec![0.0; at.len()];
        let (d_phi, d_recruitment) = slopes.split_at_mut(3);
        updated(&at).pull_back(gradient, d_phi, d_recruitment).unwrap();
        assert_gradient(&at, &slopes, |at| {
            let turnover = updated(at);
            let results =
                turnover.survival().iter().chain(turnover.entry()).zip(gradient.survival.iter().chain(gradient.entry));
            results.map(|(value, weight)| value * weight).sum::<f64>() + 0.01 * turnover.superpopulation()
        });
    }
}

#[test]
fn growth_below_survival_lets_nobody_enter() {
    let mut turnover = Turnover::new(Recruitment::Growth, &[1.0, 1.0]);
    turnover.update(&[0.8, 0.5], &[0.6, 1.75]).unwrap();
    assert_eq!((turnover.entry(), turnover.shortfall()), (&[0.5, 0.0, 0.5][..], Some(0)));
}

#[test]
fn the_number_caught_has_a_distribution() {
    for (distribution, size) in
        [(Distribution::Poisson, 30.0), (Distribution::Binomial, 30.0), (Distribution::Binomial, 3e6)]
    {
        let chance = 12.0 / size;
        let terms = (0..=80).filter_map(|n| distribution.count_term(f64::from(n), size, chance).ok());
        assert_abs_diff_eq!(terms.map(|term| term.value.exp()).sum::<f64>(), 1.0, epsilon = 1e-9);
        let term = distribution.count_term(9.0, size, chance).unwrap();
        let scaled = |at: &[f64]| distribution.count_term(9.0, size * at[0], chance * at[1]).unwrap().value;
        assert_gradient(&[1.0, 1.0], &[term.d_population * size, term.d_detected * chance], scaled);
    }
    assert_eq!(Distribution::Binomial.count_term(9.0, 8.5, 0.5), Err(Error::Infeasible));
}

#[test]
fn the_cjs_likelihood_of_a_survey_has_its_gradient() {
    let survey =
        Survey::from_histories([("101", 3), ("110", -2), ("010", 4)]).unwrap().intervals([2.0, 1.0]).build().unwrap();
    let plain = |at: &[f64]| {
        let (first, second, p, q) = (at[0] * at[0], at[1], at[2], at[3]);
        3.0 * (first * (1.0 - p) * second * q).ln() + 2.0 * (first * p).ln() + 4.0 * (1.0 - second * q).ln()
    };
    let at = [0.9, 0.6, 0.3, 0.5];
    let value = Cjs::new(&survey).evaluate(&at[..2], &at[2..]).unwrap();
    assert_relative_eq!(value.loglik, plain(&at), max_relative = 1e-13);
    assert_gradient(&at, &[value.d_phi, value.d_p].concat(), plain);
}

#[test]
fn a_chain_of_impossible_length_is_an_error() {
    for sessions in [0, usize::MAX] {
        assert!(matches!(Chain::new(sessions).detected(chances(&[0.2; 14])), Err(Error::Length { .. })));
    }
}

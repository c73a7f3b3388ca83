//! The parts of the non-spatial likelihoods, against plain sums and arithmetic by hand.

mod likelihood;
mod summaries;

#[test]
fn certainty_and_infinity_have_their_limiting_values() {
    assert!(cr_nonspatial::Distribution::Binomial.count_term(5.0, 5.0, 1.0).unwrap().value.abs() < 1e-12);
    assert_eq!([0.0, f64::INFINITY].map(|statistic| cr_nonspatial::ChiSquare::new(statistic, 3).p), [1.0, 0.0]);
}

//! The incomplete gamma function with its derivatives, which `statrs` does not give.

use statrs::function::gamma::{digamma, ln_gamma};

/// The logarithm of the regularised upper incomplete gamma function `Q(a, x)`, with its partial derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LnUpperGamma {
    /// `log Q(a, x)`, which stays finite where `Q` underflows.
    pub value: f64,
    /// `∂ log Q / ∂a`.
    pub by_shape: f64,
    /// `∂ log Q / ∂x`.
    pub by_argument: f64,
}

const MOST_TERMS: usize = 100_000;

/// `log Q(a, x)` for a shape `a > 0`: the chance that a gamma variable of unit scale exceeds `x`.
///
/// The series (DLMF 8.7.1) serves below `x = a + 1` and the continued fraction (DLMF 8.9.2) above it. Each is
/// differentiated term by term. The value is NaN for a shape that is not positive and finite.
pub fn ln_upper_gamma(a: f64, x: f64) -> LnUpperGamma {
    if !(a > 0.0 && a.is_finite()) || x.is_nan() {
        return LnUpperGamma { value: f64::NAN, by_shape: f64::NAN, by_argument: f64::NAN };
    }
    if x <= 0.0 {
        return LnUpperGamma { value: 0.0, by_shape: 0.0, by_argument: 0.0 };
    }
    let x = x.min(1e150);
    let ln_front = a * x.ln() - x - ln_gamma(a);
    let front_by_shape = x.ln() - digamma(a);
    if x < a + 1.0 {
        let (sum, sum_by_shape) = lower_series(a, x);
        let front = ln_front.exp();
        let lower = (front * sum).min(1.0 - f64::EPSILON);
        LnUpperGamma {
            value: (-lower).ln_1p(),
            by_shape: -front * (sum * front_by_shape + sum_by_shape) / (1.0 - lower),
            by_argument: -front / x / (1.0 - lower),
        }
    } else {
        let (fraction, ln_fraction_by_shape) = upper_fraction(a, x);
        LnUpperGamma {
            value: ln_front + fraction.ln(),
            by_shape: front_by_shape + ln_fraction_by_shape,
            by_argument: -1.0 / (x * fraction),
        }
    }
}

/// `Σ xⁿ / (a (a + 1) ... (a + n))` and its derivative in `a`.
fn lower_series(a: f64, x: f64) -> (f64, f64) {
    let (mut term, mut harmonic) = (1.0 / a, 1.0 / a);
    let (mut sum, mut slope) = (term, -term * harmonic);
    for n in 1..MOST_TERMS {
        let inverse = 1.0 / (a + n as f64);
        term *= x * inverse;
        harmonic += inverse;
        sum += term;
        slope -= term * harmonic;
        if term < sum * 1e-17 {
            break;
        }
    }
    (sum, slope)
}

/// `Γ(a, x) eˣ x⁻ᵃ` by Lentz's method, and the derivative of its logarithm in `a`.
fn upper_fraction(a: f64, x: f64) -> (f64, f64) {
    let mut b = x + 1.0 - a;
    let (mut inverse_c, mut c_slope) = (0.0, 0.0);
    let (mut d, mut d_slope) = (1.0 / b, 1.0 / b);
    let (mut fraction, mut slope) = (d, d_slope);
    for n in 1..MOST_TERMS {
        let n = n as f64;
        let numerator = -n * (n - a);
        b += 2.0;
        // `c_slope` and `d_slope` are derivatives of logarithms.
        let next_d = 1.0 / (numerator * d + b);
        d_slope = -(d * (n + numerator * d_slope) - 1.0) * next_d;
        d = next_d;
        let c = b + numerator * inverse_c;
        c_slope = (inverse_c * (n - numerator * c_slope) - 1.0) / c;
        inverse_c = 1.0 / c;
        fraction *= c * d;
        slope += c_slope + d_slope;
        if (c * d - 1.0).abs() < 4e-16 && (c_slope + d_slope).abs() < 1e-15 {
            break;
        }
    }
    (fraction, slope)
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn agrees_with_statrs_and_with_differences() {
        for a in [0.3, 1.0, 2.0, 3.7, 25.0] {
            for x in [0.01, 0.9, 2.5, 4.8, 30.0, 200.0] {
                let at = ln_upper_gamma(a, x);
                assert_relative_eq!(at.value.exp(), statrs::function::gamma::gamma_ur(a, x), max_relative = 1e-11);
                let h = 1e-6;
                let by_shape = (ln_upper_gamma(a + h, x).value - ln_upper_gamma(a - h, x).value) / (2.0 * h);
                let by_argument = (ln_upper_gamma(a, x + h).value - ln_upper_gamma(a, x - h).value) / (2.0 * h);
                assert_relative_eq!(at.by_shape, by_shape, max_relative = 1e-6, epsilon = 1e-9);
                assert_relative_eq!(at.by_argument, by_argument, max_relative = 1e-6, epsilon = 1e-9);
            }
        }
    }
}

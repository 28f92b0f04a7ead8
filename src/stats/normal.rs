//! The standard normal distribution, accurate far into its tail.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc_inv;

/// The two-sided 95% point.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;

/// The density at `x`.
pub(crate) fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / (2.0 * PI).sqrt()
}

/// The probability above `x`. The distribution function is `tail(-x)`.
pub(crate) fn tail(x: f64) -> f64 {
    0.5 * libm::erfc(x / SQRT_2)
}

/// The one-sided sigma of a probability: the inverse of [`tail`].
pub(crate) fn sigma(probability: f64) -> f64 {
    match probability {
        ..=0.0 => f64::INFINITY,
        1.0.. => f64::NEG_INFINITY,
        _ => SQRT_2 * erfc_inv(2.0 * probability),
    }
}

/// The same, or none for a probability of 0 or 1, which results show as no sigma.
pub(crate) fn finite_sigma(probability: f64) -> Option<f64> {
    Some(sigma(probability)).filter(|sigma| sigma.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tail_and_sigma_are_inverses_down_to_1e_300() {
        assert!((tail(Z_95) - 0.025).abs() < 1e-15);
        for probability in [0.9, 0.5, 1e-3, 1e-9, 1e-15, 1e-300] {
            assert!(
                (tail(sigma(probability)) / probability - 1.0).abs() < 1e-9,
                "{probability}"
            );
        }
    }
}

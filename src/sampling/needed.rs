//! How many independent samples a wanted precision takes (Jaffari, section 5.2). Each
//! formula is given `z`, the normal point of the confidence: 1.96 for 95%.

use crate::stats::normal;

/// For the mean to within `half_width` (5.2).
pub(crate) fn for_mean(z: f64, deviation: f64, half_width: f64) -> f64 {
    (z * deviation / half_width).powi(2)
}

/// For the standard deviation of a normal metric to within `half_width` (5.6).
pub(crate) fn for_deviation(z: f64, deviation: f64, half_width: f64) -> f64 {
    0.5 * for_mean(z, deviation, half_width) + 1.0
}

/// For a failure probability to within the share `precision` of itself, by counting (5.7).
pub(crate) fn for_counting(z: f64, failure: f64, precision: f64) -> f64 {
    (z / precision).powi(2) * (1.0 - failure) / failure
}

/// For the same by a Gaussian fit (5.15), which is only as good as the metric is normal.
pub(crate) fn for_gaussian_fit(z: f64, failure: f64, precision: f64) -> f64 {
    let sigma = normal::sigma(failure);
    (z * normal::density(sigma) / (precision * failure)).powi(2) * (1.0 + 0.5 * sigma * sigma)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_examples_of_the_thesis_recur() {
        let z = normal::sigma(0.005);
        assert_eq!(for_mean(z, 2.0, 0.2).ceil(), 664.0);
        // The thesis prints 2065.
        assert_eq!(for_deviation(z, 25.0, 1.0).ceil(), 2075.0);
        assert_eq!(for_counting(z, 0.05, 0.1).round(), 12_606.0);
        assert!((for_gaussian_fit(z, 0.05, 0.1) - 6642.0).abs() < 2.0);
    }
}

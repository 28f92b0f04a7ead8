//! What samples say about a distribution: moments, gathered one value at a time, and
//! quantiles.

/// The moments of a stream of values, by the one-pass updates of Welford and Terriberry.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Moments {
    count: u64,
    mean: f64,
    /// The sums of the second, third and fourth powers of the deviations.
    sums: [f64; 3],
}

impl Moments {
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }

    pub(crate) fn add(&mut self, value: f64) {
        self.count += 1;
        let n = self.count as f64;
        let step = (value - self.mean) / n;
        let term = step * step * n * (n - 1.0);
        let [second, third, fourth] = &mut self.sums;
        *fourth +=
            step * (term * step * (n * n - 3.0 * n + 3.0) + 6.0 * step * *second - 4.0 * *third);
        *third += step * (term * (n - 2.0) - 3.0 * *second);
        *second += term;
        self.mean += step;
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn mean(&self) -> f64 {
        self.mean
    }

    /// The unbiased variance; 0 for fewer than two values.
    pub(crate) fn variance(&self) -> f64 {
        self.sums[0] / (self.count.max(2) - 1) as f64
    }

    pub(crate) fn deviation(&self) -> f64 {
        self.variance().sqrt()
    }

    /// The standard error of the mean, for independent values.
    pub(crate) fn standard_error(&self) -> f64 {
        (self.variance() / self.count.max(1) as f64).sqrt()
    }

    /// The third standardised moment; 0 for constant values.
    pub(crate) fn skewness(&self) -> f64 {
        self.standardised(3).unwrap_or(0.0)
    }

    /// The fourth standardised moment, which is 3 for a normal distribution.
    pub(crate) fn kurtosis(&self) -> f64 {
        self.standardised(4).unwrap_or(3.0)
    }

    fn standardised(&self, order: usize) -> Option<f64> {
        let n = self.count as f64;
        let scale = (self.sums[0] / n).sqrt().powi(order as i32);
        Some(self.sums[order - 2] / n / scale).filter(|moment| moment.is_finite())
    }
}

/// The values in ascending order.
pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The value below which lies `share` of the `sorted` values, with the i-th of n standing
/// at (i - 1/2) / n and straight lines between. Not a number when there are none.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let position = (share * sorted.len() as f64 - 0.5).clamp(0.0, last as f64);
    let (low, high) = (sorted[position as usize], sorted[position.ceil() as usize]);
    if low == high {
        low
    } else {
        low * (1.0 - position.fract()) + high * position.fract()
    }
}

/// Pearson's correlation; 0 where either side is constant.
pub(crate) fn correlation(first: &[f64], second: &[f64]) -> f64 {
    let [a, b] = [first, second].map(|values| Moments::of(values.iter().copied()));
    let products: f64 = first
        .iter()
        .zip(second)
        .map(|(x, y)| (x - a.mean) * (y - b.mean))
        .sum();
    let correlation = products / a.sums[0].sqrt() / b.sums[0].sqrt();
    if correlation.is_finite() {
        correlation.clamp(-1.0, 1.0)
    } else {
        0.0
    }
}

/// The middle value; not a number where there is none.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = sorted(values);
    match values.len() {
        0 => f64::NAN,
        count => 0.5 * (values[(count - 1) / 2] + values[count / 2]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_are_exact_beside_a_large_offset() {
        // A Bernoulli variable with p = 1/4.
        let moments = Moments::of([0.0, 0.0, 1.0, 0.0].map(|value| value + 1e6));
        assert!((moments.mean() - 1_000_000.25).abs() < 1e-9);
        assert!((moments.deviation() - 0.5).abs() < 1e-9);
        assert!((moments.skewness() - 2.0 / 3.0_f64.sqrt()).abs() < 1e-8);
        assert!((moments.kurtosis() - 7.0 / 3.0).abs() < 1e-8);
        assert_eq!(Moments::of([2.0; 5]).skewness(), 0.0);
    }

    #[test]
    fn quantiles_interpolate_and_stop_at_the_ends() {
        let values = sorted([4.0, 1.0, 3.0, 2.0]);
        assert_eq!(
            [0.0, 0.25, 0.5, 1.0].map(|share| quantile(&values, share)),
            [1.0, 1.5, 2.5, 4.0]
        );
        assert!(quantile(&[], 0.5).is_nan());
    }
}

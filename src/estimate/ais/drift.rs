//! The sampler, and the steps that move its drift (thesis Algorithm 3, lines 9 to 44).

use std::collections::VecDeque;

use crate::Point;
use crate::estimate::Sample;
use crate::estimate::importance::Draw;
use crate::stats::random::{Random, normal_point};
use crate::stats::summary::Moments;
use crate::stats::vector::{dot, norm};

/// The thesis's FCnt and DenCnt: how many samples the threshold and the steps remember.
const MEMORY: usize = 100;
/// The moving threshold lies this many deviations below the mean margin (line 17).
const THRESHOLD_DEVIATIONS: f64 = 0.5;
/// The share of a full step that one sample takes (lines 38 and 40).
const DAMPING: f64 = 0.01;
/// The variables that the thesis tuned it for. Every variable adds its noise to the drift,
/// so with more the steps shrink in proportion.
const TUNED_VARIABLES: f64 = 6.0;
/// One heavy weight can throw the drift far. As the thesis suggests, a batch moves it by
/// no more than this.
const LONGEST_STEP: f64 = 0.15;

/// How the root of the variance's derivative is sought.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    /// (6.15).
    Newton,
    /// Of third order, (6.16).
    Householder,
}

impl Step {
    /// What the first derivative `g` is divided by; `precision` is the diagonal of Σ⁻¹.
    /// These are lines 33 to 36, with C_ll for the printed 2 C_ll and (6.16) for line 36.
    fn divisor(self, g: f64, precision: f64) -> f64 {
        let g1 = g * g + precision;
        let g2 = g * (g * g + 3.0 * precision);
        let g3 = g.powi(4) + 6.0 * g * g * precision + 3.0 * precision * precision;
        match self {
            Self::Newton => g1,
            Self::Householder => {
                (6.0 * g1.powi(3) - 6.0 * g * g1 * g2 + g * g * g3) / (6.0 * g1 * g1 - 3.0 * g * g2)
            }
        }
    }
}

/// A normal distribution of unit variance in every direction but one, which is the form
/// that the covariance of (6.23) and (6.25) has.
pub(super) struct Sampler {
    pub(super) drift: Point,
    /// The unit vector of that direction, and the variance along it.
    pub(super) axis: Point,
    pub(super) variance: f64,
}

impl Sampler {
    pub(super) fn nominal(dimension: usize) -> Self {
        Self {
            drift: vec![0.0; dimension],
            axis: vec![0.0; dimension],
            variance: 1.0,
        }
    }

    /// A draw with its weight (6.13).
    pub(super) fn draw(&self, random: &mut Random) -> Draw {
        let unit = normal_point(random, self.drift.len());
        let squeeze = (self.variance.sqrt() - 1.0) * dot(&unit, &self.axis);
        let point: Point = (0..unit.len())
            .map(|index| self.drift[index] + unit[index] + squeeze * self.axis[index])
            .collect();
        let log_weight = 0.5 * (dot(&unit, &unit) - dot(&point, &point) + self.variance.ln());
        (point, log_weight)
    }

    /// For each variable, line 32's g = Σ⁻¹(μ - x) and the diagonal of Σ⁻¹.
    fn slopes(&self, point: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let extra = 1.0 / self.variance - 1.0;
        let along = dot(&self.drift, &self.axis) - dot(point, &self.axis);
        (self.drift.iter().zip(point).zip(&self.axis)).map(move |((drift, x), axis)| {
            (drift - x + extra * along * axis, 1.0 + extra * axis * axis)
        })
    }
}

/// What the steps remember of the last samples.
pub(super) struct Updater {
    step: Step,
    /// The limit whose margin the moving threshold follows.
    limit: usize,
    margins: VecDeque<f64>,
    /// For each sample below the threshold, its squared weight's logarithm and divisors.
    divisors: VecDeque<(f64, Vec<f64>)>,
}

impl Updater {
    pub(super) fn new(step: Step, limit: usize) -> Self {
        Self {
            step,
            limit,
            margins: VecDeque::new(),
            divisors: VecDeque::new(),
        }
    }

    /// Takes the steps of a whole batch, which `sampler` drew, at once.
    pub(super) fn update(
        &mut self,
        sampler: &mut Sampler,
        points: &[Point],
        log_weights: &[f64],
        samples: &[Sample],
    ) {
        let threshold = self.threshold(samples);
        let mut pulls = Vec::new();
        for ((point, log_weight), sample) in points.iter().zip(log_weights).zip(samples) {
            if sample.margins[self.limit] < threshold {
                let (slopes, divisors): (Vec<f64>, _) = (sampler.slopes(point))
                    .map(|(g, precision)| (g, self.step.divisor(g, precision)))
                    .unzip();
                pulls.push((2.0 * log_weight, slopes));
                self.divisors.push_back((2.0 * log_weight, divisors));
            }
        }
        self.divisors
            .drain(..self.divisors.len().saturating_sub(MEMORY));
        if pulls.is_empty() {
            return;
        }
        let top = self
            .divisors
            .iter()
            .map(|entry| entry.0)
            .fold(f64::NEG_INFINITY, f64::max);
        let pull = weighted_sum(&pulls, top, sampler.drift.len());
        let divisor = weighted_sum(&self.divisors, top, sampler.drift.len());
        let damping = DAMPING * (TUNED_VARIABLES / sampler.drift.len() as f64).min(1.0);
        let rate = damping * self.divisors.len() as f64;
        let step: Point = (pull.iter().zip(divisor))
            .map(|(pull, divisor)| rate * pull / divisor)
            .collect();
        let cut = (LONGEST_STEP / norm(&step)).min(1.0);
        for (drift, step) in sampler.drift.iter_mut().zip(step) {
            *drift -= cut * step;
        }
    }

    /// The moving threshold, which lets the drift move while nothing fails (lines 9 to 20).
    fn threshold(&mut self, samples: &[Sample]) -> f64 {
        let margins = samples.iter().map(|sample| sample.margins[self.limit]);
        self.margins
            .extend(margins.filter(|margin| margin.is_finite()));
        self.margins
            .drain(..self.margins.len().saturating_sub(MEMORY));
        let moments = Moments::of(self.margins.iter().copied());
        (moments.mean() - THRESHOLD_DEVIATIONS * moments.deviation()).max(0.0)
    }
}

/// The sum of vectors whose weights are given as logarithms, in units of e^`top`.
fn weighted_sum<'a>(
    terms: impl IntoIterator<Item = &'a (f64, Vec<f64>)>,
    top: f64,
    dimension: usize,
) -> Vec<f64> {
    let mut sum = vec![0.0; dimension];
    for (log_weight, term) in terms {
        let weight = (log_weight - top).exp();
        sum.iter_mut()
            .zip(term)
            .for_each(|(sum, term)| *sum += weight * term);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One sample's term of the variance is exp(p (μ - x)² / 2), up to a constant, so
    /// differences of it check the derivatives that the thesis misprints.
    #[test]
    fn the_divisors_follow_from_the_derivatives_of_the_variance() {
        fn derivative(order: u32, at: f64) -> f64 {
            const STEP: f64 = 2e-3;
            match order {
                0 => (0.5 * 1.6 * at * at).exp(),
                _ => {
                    (derivative(order - 1, at + STEP) - derivative(order - 1, at - STEP))
                        / (2.0 * STEP)
                }
            }
        }
        let offset = 0.8;
        let [g, g1, g2, g3] =
            [1, 2, 3, 4].map(|order| derivative(order, offset) / derivative(0, offset));
        let householder =
            (6.0 * g1.powi(3) - 6.0 * g * g1 * g2 + g * g * g3) / (6.0 * g1 * g1 - 3.0 * g * g2);
        assert!((Step::Newton.divisor(1.6 * offset, 1.6) / g1 - 1.0).abs() < 1e-3);
        assert!((Step::Householder.divisor(1.6 * offset, 1.6) / householder - 1.0).abs() < 1e-3);
    }
}

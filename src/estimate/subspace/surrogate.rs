//! Importance sampling on a local elastic-net surrogate (steps 6 to 9 of Algorithm 2).
//! The paper trusts the surrogate. Here fresh simulations measure the probability that it
//! misjudges; that corrects the estimate, and its uncertainty is in the interval.

use nalgebra::DMatrix;

use crate::estimate::importance::{self, Weights, at_distance, shifted};
use crate::estimate::{Estimate, Run, mc};
use crate::fit::{ElasticNet, root_mean_square};
use crate::stats::random::Random;
use crate::stats::summary::Moments;
use crate::stats::vector::dot;
use crate::{Point, Result};

/// The paper's T: the simulations that train the surrogate.
const TRAINING: u64 = 200;
/// The variables whose squares and products the surrogate may use.
const CURVED_VARIABLES: usize = 8;
const LASSO_SHARE: f64 = 0.95;
/// Seeing no misjudged sample does not show that there are none: the variance is that of
/// this many more, each with the weight at the boundary.
const UNSEEN_ERRORS: f64 = 2.0;

/// The terms of (10) and (11) around the nearest failure.
struct Basis<'a> {
    center: &'a [f64],
    axis: Point,
    curved: Vec<usize>,
}

impl<'a> Basis<'a> {
    fn new(center: &'a [f64]) -> Self {
        let mut curved: Vec<usize> = (0..center.len()).collect();
        curved.sort_by(|&a, &b| center[b].abs().total_cmp(&center[a].abs()));
        curved.truncate(CURVED_VARIABLES);
        let axis = at_distance(center, 1.0);
        Self {
            center,
            axis,
            curved,
        }
    }

    fn terms(&self, point: &[f64]) -> Vec<f64> {
        let curved = self.curved.len();
        let mut terms = Vec::with_capacity(point.len() + curved * curved + 2);
        terms.extend(point.iter().zip(self.center).map(|(x, center)| x - center));
        let along = dot(&terms, &self.axis);
        for (place, &first) in self.curved.iter().enumerate() {
            for &second in &self.curved[place..] {
                terms.push(terms[first] * terms[second]);
            }
        }
        terms.extend([along, along * along]);
        terms
    }
}

/// A fit of each limit's margin.
struct Surrogate<'a> {
    basis: Basis<'a>,
    margins: Vec<ElasticNet>,
    /// The largest error on points held out, as a share of the margin's deviation.
    residual: f64,
}

impl<'a> Surrogate<'a> {
    fn train(run: &mut Run<'_>, center: &'a [f64], random: &mut Random) -> Result<Self> {
        let basis = Basis::new(center);
        let count = TRAINING.min(run.remaining() / 2);
        let points: Vec<_> = (0..count).map(|_| shifted(center, random).0).collect();
        let (rows, samples): (Vec<_>, Vec<_>) = (points.iter().zip(run.simulate(&points)?))
            .filter(|(_, sample)| !sample.is_faulty())
            .map(|(point, sample)| (basis.terms(point), sample))
            .unzip();
        let design = DMatrix::from_fn(rows.len(), basis.terms(center).len(), |row, column| {
            rows[row][column]
        });
        let (mut margins, mut residual) = (Vec::new(), 0.0_f64);
        for limit in 0..run.limits().len() {
            let values: Vec<f64> = samples.iter().map(|sample| sample.margins[limit]).collect();
            // A limit without a fit is never foreseen to fail, which the correction mends.
            if let Some(fit) = ElasticNet::fit(&design, &values, LASSO_SHARE) {
                residual =
                    residual.max(root_mean_square(&fit.held_out) / Moments::of(values).deviation());
                margins.push(fit);
            }
        }
        Ok(Self {
            basis,
            margins,
            residual,
        })
    }

    fn fails(&self, point: &[f64]) -> bool {
        let terms = self.basis.terms(point);
        self.margins
            .iter()
            .any(|margin| margin.predict(&terms) < 0.0)
    }
}

/// The failure probability, from samples around `center`.
pub(super) fn sample(run: &mut Run<'_>, center: &[f64]) -> Result<Estimate> {
    let mut random = run.random(1);
    let surrogate = Surrogate::train(run, center, &mut random)?;
    // The paper's M: enough that these samples add next to nothing to the interval.
    let count = (500.0 / run.tolerance().powi(2)).clamp(5e4, 1e6) as u64;
    let foreseen = Moments::of((0..count).map(|_| {
        let (point, log_weight) = shifted(center, &mut random);
        f64::from(surrogate.fails(&point)) * log_weight.exp()
    }));
    let boundary_weight = (-0.5 * dot(center, center)).exp();
    let (mut weights, mut errors) = (Weights::new(run), Moments::default());
    loop {
        let (points, log_weights): (Vec<_>, Vec<_>) = (0..mc::batch_size(run, errors.count()))
            .map(|_| shifted(center, &mut random))
            .unzip();
        for ((point, log_weight), sample) in
            points.iter().zip(log_weights).zip(run.simulate(&points)?)
        {
            weights.add(log_weight, &sample);
            errors.add(
                (f64::from(sample.fails()) - f64::from(surrogate.fails(point))) * log_weight.exp(),
            );
        }
        let unseen = UNSEEN_ERRORS.sqrt() * boundary_weight / errors.count() as f64;
        let error = foreseen
            .standard_error()
            .hypot(errors.standard_error())
            .hypot(unseen);
        // A surrogate that foresees failures where there are none does more harm than good.
        let estimate = if error <= weights.standard_error() {
            weights.judge(foreseen.mean() + errors.mean(), error)
        } else {
            weights.estimate()
        };
        if importance::is_final(run, &estimate) {
            return Ok(weights
                .check_limits(estimate, run)
                .diagnostic("surrogate_probability", foreseen.mean())
                .diagnostic("surrogate_residual", surrogate.residual));
        }
    }
}

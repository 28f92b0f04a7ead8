//! The analytic starting drift and covariance (thesis section 6.5), from a linear model
//! of the metric.

use nalgebra::DMatrix;

use super::drift::Sampler;
use crate::estimate::Run;
use crate::estimate::importance::at_distance;
use crate::fit::{LeastSquares, root_mean_square};
use crate::model::Limit;
use crate::stats::normal;
use crate::stats::random::normal_point;
use crate::stats::vector::{dot, norm};
use crate::{Point, Result};

/// The thesis's training set, for six variables.
const TRAINING: u64 = 50;
const TRAINING_FOR_EACH_VARIABLE: u64 = 3;
/// Along the failure direction (6.23) gives a variance near 0.04. Below 1/2 the weights
/// have no finite variance, so it is raised to this.
const LEAST_VARIANCE: f64 = 0.6;
/// A model that puts the spec farther out than this has missed how the metric bends.
const FARTHEST: f64 = 9.0;

/// The model (6.19) of one limit's margin, in units of the margin's deviation.
pub(super) struct LinearModel {
    pub(super) limit: usize,
    /// The nominal margin.
    distance: f64,
    /// The margin's correlation with each variable, ρ of (6.22).
    correlations: Vec<f64>,
    /// The deviation of what the model leaves.
    pub(super) residual: f64,
}

/// The model of the limit that is likeliest to fail; none where the budget or the
/// metric allows no fit.
pub(super) fn nearest_limit(run: &mut Run<'_>) -> Result<Option<LinearModel>> {
    let count = TRAINING.max(TRAINING_FOR_EACH_VARIABLE * run.dimension() as u64);
    if 2 * count > run.remaining() {
        return Ok(None);
    }
    let mut random = run.random(0);
    let points: Vec<_> = (0..count)
        .map(|_| normal_point(&mut random, run.dimension()))
        .collect();
    let samples = run.simulate(&points)?;
    let (points, samples): (Vec<Point>, Vec<_>) = (points.into_iter().zip(samples))
        .filter(|(_, sample)| !sample.is_faulty())
        .unzip();
    let design = DMatrix::from_fn(points.len(), run.dimension() + 1, |row, column| {
        points[row].get(column).copied().unwrap_or(1.0)
    });
    let models = run
        .limits()
        .iter()
        .enumerate()
        .filter_map(|(index, limit)| {
            let margins: Vec<f64> = samples.iter().map(|sample| sample.margins[index]).collect();
            let forms = [inverse_margins(limit, &margins), Some(margins)]
                .into_iter()
                .flatten();
            forms
                .filter_map(|margins| LinearModel::fit(index, &design, &margins))
                .min_by(|a, b| a.residual.total_cmp(&b.residual))
        });
    Ok(models.min_by(|a, b| a.distance.total_cmp(&b.distance)))
}

/// The margins of the metric's inverse, which for a time is the more linear (section
/// 6.3). None unless the metric and its bound are positive.
fn inverse_margins(limit: &Limit, margins: &[f64]) -> Option<Vec<f64>> {
    let sign = if limit.is_upper { -1.0 } else { 1.0 };
    let inverse = |margin: &f64| {
        let metric = limit.bound + sign * margin;
        (metric > 0.0 && limit.bound > 0.0).then(|| margin / metric)
    };
    margins.iter().map(inverse).collect()
}

impl LinearModel {
    fn fit(limit: usize, design: &DMatrix<f64>, margins: &[f64]) -> Option<Self> {
        let fit = LeastSquares::fit(design, margins)?;
        let (nominal, slopes) = fit.coefficients.as_slice().split_last()?;
        let left = root_mean_square(&fit.held_out);
        let deviation = norm(slopes).hypot(left);
        // A constant metric has a deviation of rounding errors alone.
        (deviation > 1e-10 * nominal.abs()).then(|| Self {
            limit,
            distance: nominal / deviation,
            correlations: slopes.iter().map(|slope| slope / deviation).collect(),
            residual: left / deviation,
        })
    }

    /// The mean and covariance of the failing samples under this model: (6.23) and (6.25).
    pub(super) fn sampler(&self) -> Sampler {
        let distance = self.distance.min(FARTHEST);
        let depth = normal::density(distance) / normal::tail(distance);
        let explained = dot(&self.correlations, &self.correlations);
        Sampler {
            drift: self.correlations.iter().map(|rho| -rho * depth).collect(),
            axis: at_distance(&self.correlations, 1.0),
            variance: (1.0 - explained * depth * (depth - distance)).max(LEAST_VARIANCE),
        }
    }
}

//! The elastic net and the lasso, by coordinate descent along a path of penalties
//! (Friedman, Hastie and Tibshirani), with the penalty chosen by cross-validation.

use nalgebra::{DMatrix, DVector};

use super::{folds, root_mean_square};
use crate::stats::summary::Moments;

/// The penalties tried: each is this share of the one before.
const SHRINK: f64 = 0.8;
const STEPS: usize = 42;
/// The path ends when this many penalties in a row predict no better.
const PATIENCE: usize = 6;

/// A sparse linear fit, for designs with more columns than rows. It adds its own constant.
#[derive(Debug, Clone)]
pub(crate) struct ElasticNet {
    pub(crate) intercept: f64,
    pub(crate) coefficients: DVector<f64>,
    /// Each value less what the fold that left it out predicts.
    pub(crate) held_out: Vec<f64>,
}

impl ElasticNet {
    /// `lasso_share`, above 0 and up to 1, is the share of the penalty on absolute values;
    /// the rest is on squares. `None` for fewer than three rows, or values that are not finite.
    pub(crate) fn fit(design: &DMatrix<f64>, values: &[f64], lasso_share: f64) -> Option<Self> {
        let rows = values.len();
        if rows < 3 || design.nrows() != rows || !values.iter().all(|value| value.is_finite()) {
            return None;
        }
        let mut whole = Descent::new(design, values, &(0..rows).collect::<Vec<_>>());
        let largest = whole.largest_slope() / lasso_share;
        let penalty = |step: usize| largest * SHRINK.powi(step as i32);
        let mut folds: Vec<_> = folds(rows)
            .map(|(fit, test)| (Descent::new(design, values, &fit), test))
            .collect();
        let mut best = (0, f64::INFINITY, Vec::new());
        for step in 0..STEPS {
            let mut held_out = vec![0.0; rows];
            for (descent, test) in &mut folds {
                descent.descend(penalty(step), lasso_share);
                let (intercept, coefficients) = descent.unscaled();
                let fitted = design * coefficients;
                test.iter()
                    .for_each(|&row| held_out[row] = values[row] - intercept - fitted[row]);
            }
            let error = root_mean_square(&held_out);
            if error < best.1 {
                best = (step, error, held_out);
            } else if step >= best.0 + PATIENCE {
                break;
            }
        }
        (0..=best.0).for_each(|step| whole.descend(penalty(step), lasso_share));
        let (intercept, coefficients) = whole.unscaled();
        best.1.is_finite().then_some(Self {
            intercept,
            coefficients,
            held_out: best.2,
        })
    }

    /// The fit at one row of a design.
    pub(crate) fn predict(&self, row: &[f64]) -> f64 {
        self.intercept
            + self
                .coefficients
                .iter()
                .zip(row)
                .map(|(a, b)| a * b)
                .sum::<f64>()
    }
}

/// Coordinate descent on standardised columns and values.
struct Descent {
    columns: DMatrix<f64>,
    /// The mean and scale of each column.
    scales: Vec<(f64, f64)>,
    value_scale: (f64, f64),
    coefficients: DVector<f64>,
    residuals: DVector<f64>,
}

impl Descent {
    fn new(design: &DMatrix<f64>, values: &[f64], rows: &[usize]) -> Self {
        let mut columns = design.select_rows(rows);
        let scales = columns
            .as_mut_slice()
            .chunks_mut(rows.len())
            .map(standardise)
            .collect();
        let mut residuals = DVector::from_iterator(rows.len(), rows.iter().map(|&row| values[row]));
        let value_scale = standardise(residuals.as_mut_slice());
        Self {
            coefficients: DVector::zeros(columns.ncols()),
            columns,
            scales,
            value_scale,
            residuals,
        }
    }

    fn largest_slope(&self) -> f64 {
        self.columns
            .tr_mul(&self.residuals)
            .iter()
            .fold(0.0, |most, slope| slope.abs().max(most))
    }

    /// Sweeps all columns, then the active ones until they settle, until nothing moves.
    fn descend(&mut self, penalty: f64, lasso_share: f64) {
        let settled = 0.01 * penalty * lasso_share;
        let all: Vec<usize> = (0..self.coefficients.len()).collect();
        for _ in 0..20 {
            if self.sweep(&all, penalty, lasso_share) <= settled {
                return;
            }
            let mut active = all.clone();
            active.retain(|&column| self.coefficients[column] != 0.0);
            for _ in 0..50 {
                if self.sweep(&active, penalty, lasso_share) <= settled {
                    break;
                }
            }
        }
    }

    /// Returns the largest change of a coefficient.
    fn sweep(&mut self, columns: &[usize], penalty: f64, lasso_share: f64) -> f64 {
        let mut largest: f64 = 0.0;
        for &index in columns {
            let (column, old) = (self.columns.column(index), self.coefficients[index]);
            let free = old + column.dot(&self.residuals);
            let new = (free.abs() - penalty * lasso_share).max(0.0).copysign(free)
                / (1.0 + penalty * (1.0 - lasso_share));
            if new != old {
                self.residuals.axpy(old - new, &column, 1.0);
                self.coefficients[index] = new;
                largest = largest.max((new - old).abs());
            }
        }
        largest
    }

    /// The intercept and coefficients in the caller's units.
    fn unscaled(&self) -> (f64, DVector<f64>) {
        let (mut intercept, value_scale) = self.value_scale;
        let mut coefficients = self.coefficients.clone();
        for (coefficient, (mean, scale)) in coefficients.iter_mut().zip(&self.scales) {
            *coefficient *= value_scale / scale;
            intercept -= *coefficient * mean;
        }
        (intercept, coefficients)
    }
}

/// Centres values and gives them unit length; returns their mean and former length.
fn standardise(values: &mut [f64]) -> (f64, f64) {
    let moments = Moments::of(values.iter().copied());
    let length = moments.deviation() * (values.len() as f64 - 1.0).sqrt();
    let length = if length > 0.0 { length } else { 1.0 };
    values
        .iter_mut()
        .for_each(|value| *value = (*value - moments.mean()) / length);
    (moments.mean(), length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::random::{normal_point, stream};

    #[test]
    fn three_of_300_columns_are_found_from_80_rows() {
        let random = &mut stream(1, 0);
        let design = DMatrix::from_vec(80, 300, normal_point(random, 80 * 300));
        let noise = normal_point(random, 80);
        let values: Vec<f64> = (0..80)
            .map(|row| {
                5.0 + 3.0 * design[(row, 7)] - 2.0 * design[(row, 99)]
                    + design[(row, 250)]
                    + 0.05 * noise[row]
            })
            .collect();
        for lasso_share in [1.0, 0.9] {
            let fit = ElasticNet::fit(&design, &values, lasso_share).unwrap();
            assert!((fit.coefficients[99] + 2.0).abs() < 0.1);
            assert!((fit.predict(&[0.0; 300]) - 5.0).abs() < 0.05);
            assert!((0.04..0.12).contains(&root_mean_square(&fit.held_out)));
        }
    }
}

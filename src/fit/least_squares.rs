//! Linear least squares, plain or weighted, with leave-one-out residuals.

use nalgebra::{DMatrix, DVector};

/// The coefficients that best give `values` from the columns of a design matrix. No
/// constant is added: give a column of ones for that.
#[derive(Debug, Clone)]
pub(crate) struct LeastSquares {
    pub(crate) coefficients: DVector<f64>,
    /// Each value less what a fit to all the other rows predicts for it.
    pub(crate) held_out: Vec<f64>,
}

impl LeastSquares {
    /// `None` when the columns are not independent.
    pub(crate) fn fit(design: &DMatrix<f64>, values: &[f64]) -> Option<Self> {
        Self::weighted(design, values, &vec![1.0; values.len()])
    }

    /// Minimises the sum of weight times squared residual.
    pub(crate) fn weighted(design: &DMatrix<f64>, values: &[f64], weights: &[f64]) -> Option<Self> {
        let (rows, columns) = design.shape();
        if rows < columns || columns == 0 || values.len() != rows || weights.len() != rows {
            return None;
        }
        let roots = DVector::from_iterator(rows, weights.iter().map(|weight| weight.sqrt()));
        let mut scaled = design.clone();
        let mut lengths = DVector::zeros(columns);
        for (mut column, length) in scaled.column_iter_mut().zip(&mut lengths) {
            column.component_mul_assign(&roots);
            *length = column.normalize_mut();
        }
        let transposed = scaled.transpose();
        let factor = (&transposed * &scaled).cholesky()?;
        // With unit columns, a pivot is the sine of a column's angle to those before it.
        if !factor
            .l_dirty()
            .diagonal()
            .iter()
            .all(|&pivot| pivot > 1e-7)
        {
            return None;
        }
        let targets = DVector::from_column_slice(values).component_mul(&roots);
        let mut solution = factor.solve(&(&transposed * &targets));
        // One refinement wins back the digits that the normal equations lose.
        solution += factor.solve(&(&transposed * (&targets - &scaled * &solution)));
        let inverse = factor.inverse();
        let leverages = (&scaled * &inverse).component_mul(&scaled).column_sum();
        let coefficients = solution.component_div(&lengths);
        let fitted = design * &coefficients;
        coefficients
            .iter()
            .all(|value| value.is_finite())
            .then(|| Self {
                held_out: (0..rows)
                    .map(|row| (values[row] - fitted[row]) / (1.0 - leverages[row]).max(1e-12))
                    .collect(),
                coefficients,
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weighted_mean_has_its_known_held_out_residuals() {
        let ones = DMatrix::from_element(3, 1, 1.0);
        let fit = LeastSquares::weighted(&ones, &[1.0, 2.0, 4.0], &[1.0, 1.0, 2.0]).unwrap();
        assert!((fit.coefficients[0] - 2.75).abs() < 1e-12);
        assert!((fit.held_out[2] - 2.5).abs() < 1e-12);
    }

    #[test]
    fn dependent_columns_are_refused() {
        let design = DMatrix::from_fn(5, 2, |row, column| (row * (column + 1)) as f64);
        assert!(LeastSquares::fit(&design, &[1.0; 5]).is_none());
    }
}

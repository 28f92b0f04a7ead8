//! Forward selection: least squares on the few columns of a wide design that earn their place.

use nalgebra::{DMatrix, DVector};

use super::{LeastSquares, root_mean_square};

/// The search ends when this many more columns have not improved the criterion.
const PATIENCE: usize = 12;

/// Which of a constant and the `linear` terms to force on a wider search, in which they would
/// be lost among the candidates when rows are few. Where nearly all matter, none stands out;
/// it shows in that all together predict unseen rows better than a selection fits its own.
pub(super) fn forced(linear: &DMatrix<f64>, values: &[f64]) -> Vec<usize> {
    let (rows, columns) = linear.shape();
    let Some(chosen) = (rows < 5 * columns)
        .then(|| select(linear, values, &[0]))
        .flatten()
    else {
        return vec![0];
    };
    let mut misses = DVector::from_column_slice(values);
    for &(column, coefficient) in &chosen {
        misses.axpy(-coefficient, &linear.column(column), 1.0);
    }
    let all = (rows >= columns + 5)
        .then(|| LeastSquares::fit(linear, values))
        .flatten();
    if all.is_some_and(|all| root_mean_square(&all.held_out) < root_mean_square(misses.as_slice()))
    {
        (0..columns).collect()
    } else {
        chosen.into_iter().map(|(column, _)| column).collect()
    }
}

/// The chosen columns and their coefficients. The `forced` columns are always taken;
/// then the one that lowers the residual most, as long as that pays for the search that
/// found it (the extended Bayesian information criterion of Chen and Chen).
pub(super) fn select(
    design: &DMatrix<f64>,
    values: &[f64],
    forced: &[usize],
) -> Option<Vec<(usize, f64)>> {
    let (rows, columns) = design.shape();
    let mut residuals = DVector::from_column_slice(values);
    let full: Vec<f64> = design
        .column_iter()
        .map(|column| column.norm_squared())
        .collect();
    // What is left of each column's squared length, and its product with the residuals.
    let (mut left, mut products) = (full.clone(), design.tr_mul(&residuals));
    let exact = 1e-26 * residuals.norm_squared();
    let (mut basis, mut chosen) = (Vec::<DVector<f64>>::new(), Vec::new());
    let (mut penalty, mut best) = (0.0, (0, f64::INFINITY));
    while chosen.len()
        < (2 * rows / 3)
            .max(forced.len())
            .min(best.0 + PATIENCE + rows / 10)
    {
        let gain = |column: usize| products[column].powi(2) / left[column];
        let is_open = |&column: &usize| left[column] > 1e-8 * full[column];
        let is_forced = chosen.len() < forced.len();
        let next = if is_forced {
            forced.iter().copied().find(is_open)
        } else {
            (0..columns)
                .filter(is_open)
                .max_by(|&a, &b| gain(a).total_cmp(&gain(b)))
        };
        let Some(next) = next else { break };
        let mut direction = design.column(next).into_owned();
        for earlier in &basis {
            direction.axpy(-earlier.dot(&direction), earlier, 1.0);
        }
        direction.normalize_mut();
        let (step, overlaps) = (direction.dot(&residuals), design.tr_mul(&direction));
        residuals.axpy(-step, &direction, 1.0);
        products.axpy(-step, &overlaps, 1.0);
        left.iter_mut()
            .zip(&overlaps)
            .for_each(|(left, overlap)| *left -= overlap * overlap);
        left[next] = 0.0;
        basis.push(direction);
        chosen.push(next);
        let (taken, unexplained) = (chosen.len() as f64, residuals.norm_squared());
        let search = 2.0 * (columns as f64 / taken).ln() + 2.0;
        penalty += search * rows as f64 / (rows as f64 - taken).max(1.0);
        let criterion = rows as f64 * unexplained.ln() + penalty;
        if is_forced || criterion < best.1 {
            best = (chosen.len(), criterion);
        }
        if unexplained <= exact && chosen.len() >= forced.len() {
            break;
        }
    }
    chosen.truncate(best.0);
    let fit = LeastSquares::fit(&design.select_columns(&chosen), values)?;
    Some(
        chosen
            .into_iter()
            .zip(fit.coefficients.iter().copied())
            .collect(),
    )
}

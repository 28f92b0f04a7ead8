//! A process parameter that varies over a die: a part that the whole die shares, a part
//! that neighbours share, and a part of each place's own (Jaffari 2010, (4.1) and (7.5)).

use nalgebra::DMatrix;
use rayon::prelude::*;
use serde::Serialize;
use statrs::function::gamma::ln_gamma;

use crate::{Error, Result};

/// How the variance is divided. The three shares add up to 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Shares {
    pub(crate) global: f64,
    pub(crate) spatial: f64,
    pub(crate) random: f64,
}

impl Shares {
    /// Shares in proportion to three weights, so that 25, 55, 20 and 0.25, 0.55, 0.2 agree.
    pub(crate) fn new(global: f64, spatial: f64, random: f64) -> Result<Self> {
        let total = global + spatial + random;
        if global.min(spatial).min(random) < 0.0 || !total.is_normal() {
            return Err(Error::input(
                "the global, spatial and random shares must be 0 or more, and not all 0",
            ));
        }
        Ok(Self {
            global: global / total,
            spatial: spatial / total,
            random: random / total,
        })
    }
}

impl Default for Shares {
    /// The division that the thesis uses throughout.
    fn default() -> Self {
        Self {
            global: 0.25,
            spatial: 0.55,
            random: 0.2,
        }
    }
}

/// Reads `GLOBAL,SPATIAL,RANDOM`.
impl std::str::FromStr for Shares {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let weights: Result<Vec<f64>, _> = text.split(',').map(|w| w.trim().parse()).collect();
        match weights.as_deref() {
            Ok(&[global, spatial, random]) => {
                Self::new(global, spatial, random).map_err(|error| error.to_string())
            }
            _ => Err("expected the global, spatial and random shares, such as 25,55,20".to_owned()),
        }
    }
}

/// How the spatial part's correlation falls with distance: the Matérn family (4.2).
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Kernel {
    /// 1/b, in the unit of the grid's pitch.
    pub(crate) length: f64,
    /// s, above 1. At 1.5 the correlation is `exp(-distance / length)`.
    pub(crate) smoothness: f64,
}

impl Kernel {
    pub(crate) fn correlation(&self, distance: f64) -> f64 {
        const STEP: f64 = 0.1;
        let (x, order) = (distance / self.length, self.smoothness - 1.0);
        if x == 0.0 || order == 0.5 {
            return (-x).exp();
        }
        // (4.2) is the mean of exp(-x²/4u) over a gamma-distributed u. In ln u the integrand
        // dies off doubly exponentially at both ends, where the trapezoid rule is at its best.
        let (quarter, scale) = (0.25 * x * x, ln_gamma(order));
        let integrand = |t: f64| (order * t - t.exp() - quarter * (-t).exp() - scale).exp();
        let sum: f64 = (-400..70).map(|k| integrand(STEP * f64::from(k))).sum();
        (STEP * sum).min(1.0)
    }
}

/// A parameter of unit variance on a grid. Square `row * columns + column` is counted from
/// the bottom left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Field {
    pub(crate) columns: usize,
    pub(crate) rows: usize,
    /// The width and the height of one square.
    pub(crate) pitch: [f64; 2],
    pub(crate) kernel: Kernel,
    pub(crate) shares: Shares,
}

impl Field {
    /// The covariance of the global and spatial parts between two squares, by how many
    /// (columns, rows) they are apart. The random part is the caller's to add.
    pub(crate) fn covariance_by_offset(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.columns, self.rows, |columns, rows| {
            let distance = (columns as f64 * self.pitch[0]).hypot(rows as f64 * self.pitch[1]);
            self.shares.global + self.shares.spatial * self.kernel.correlation(distance)
        })
    }

    /// The principal components of the global and spatial parts, largest first: a row for
    /// each square and a column for each component, scaled by its standard deviation. They
    /// are the fewest that hold the share `keep` of those parts' variance.
    pub(crate) fn components(&self, keep: f64) -> DMatrix<f64> {
        let covariance = self.covariance_by_offset();
        // The grid has two mirror symmetries, so each component is even or odd along each
        // axis. Four problems of a quarter of the size take a sixteenth of the time.
        let mut found: Vec<(f64, Vec<f64>)> = [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]]
            .par_iter()
            .flat_map_iter(|&parity| self.components_of_parity(&covariance, parity))
            .collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let squares = self.columns * self.rows;
        let total = squares as f64 * (self.shares.global + self.shares.spatial);
        let mut held = 0.0;
        found.retain(|&(variance, _)| {
            let is_needed = held < keep * total && variance > 1e-12 * total;
            held += variance;
            is_needed
        });
        DMatrix::from_fn(squares, found.len(), |square, component| {
            let (variance, shape) = &found[component];
            variance.sqrt() * shape[square]
        })
    }

    /// The eigenvalues and eigenvectors that have these signs under the two mirrors.
    fn components_of_parity(
        &self,
        covariance: &DMatrix<f64>,
        parity: [f64; 2],
    ) -> Vec<(f64, Vec<f64>)> {
        let across = mirrored_pairs(self.columns, parity[0]);
        let basis: Vec<Vec<(usize, usize, f64)>> = mirrored_pairs(self.rows, parity[1])
            .iter()
            .flat_map(|rows| across.iter().map(move |columns| outer(columns, rows)))
            .collect();
        if basis.is_empty() {
            return Vec::new();
        }
        let folded = DMatrix::from_fn(basis.len(), basis.len(), |i, j| {
            let pairs = basis[i]
                .iter()
                .flat_map(|a| basis[j].iter().map(move |b| (a, b)));
            pairs
                .map(|(a, b)| a.2 * b.2 * covariance[(a.0.abs_diff(b.0), a.1.abs_diff(b.1))])
                .sum::<f64>()
        });
        let eigen = folded.symmetric_eigen();
        let unfold = |index: usize| {
            let vector = eigen.eigenvectors.column(index);
            let sign = 1.0_f64.copysign(vector.sum());
            let mut shape = vec![0.0; self.columns * self.rows];
            for (squares, value) in basis.iter().zip(&vector) {
                for &(column, row, weight) in squares {
                    shape[row * self.columns + column] = sign * weight * value;
                }
            }
            (eigen.eigenvalues[index], shape)
        };
        (0..basis.len()).map(unfold).collect()
    }
}

/// An orthonormal basis of the vectors that a mirror multiplies by `sign`, as positions
/// with weights.
fn mirrored_pairs(length: usize, sign: f64) -> Vec<Vec<(usize, f64)>> {
    let weight = std::f64::consts::FRAC_1_SQRT_2;
    let mut basis: Vec<_> = (0..length / 2)
        .map(|near| vec![(near, weight), (length - 1 - near, sign * weight)])
        .collect();
    if length % 2 == 1 && sign > 0.0 {
        basis.push(vec![(length / 2, 1.0)]);
    }
    basis
}

fn outer(columns: &[(usize, f64)], rows: &[(usize, f64)]) -> Vec<(usize, usize, f64)> {
    columns
        .iter()
        .flat_map(|&(column, a)| rows.iter().map(move |&(row, b)| (column, row, a * b)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(columns: usize, rows: usize) -> Field {
        Field {
            columns,
            rows,
            pitch: [1.0, 2.0],
            kernel: Kernel {
                length: 1.5,
                smoothness: 2.5,
            },
            shares: Shares::default(),
        }
    }

    #[test]
    fn the_kernel_matches_its_closed_forms() {
        for x in [0.0_f64, 0.01, 0.7, 3.0, 20.0] {
            let at = |smoothness| {
                let length = 2.0;
                Kernel { length, smoothness }.correlation(2.0 * x)
            };
            assert!((at(1.5 + 1e-12) - (-x).exp()).abs() < 1e-9);
            assert!((at(2.5) - (1.0 + x) * (-x).exp()).abs() < 1e-9);
            assert!((at(3.5) - (1.0 + x + x * x / 3.0) * (-x).exp()).abs() < 1e-9);
        }
    }

    #[test]
    fn all_components_give_the_covariance_back() {
        for (columns, rows) in [(1, 1), (1, 4), (5, 4), (3, 3)] {
            let field = field(columns, rows);
            let (loadings, expected) = (field.components(1.0), field.covariance_by_offset());
            let product = &loadings * loadings.transpose();
            for i in 0..columns * rows {
                for j in 0..columns * rows {
                    let across = (i % columns).abs_diff(j % columns);
                    let up = (i / columns).abs_diff(j / columns);
                    assert!((product[(i, j)] - expected[(across, up)]).abs() < 1e-9);
                }
            }
        }
    }

    #[test]
    fn truncation_keeps_the_share_that_was_asked_for() {
        let loadings = field(8, 8).components(0.9);
        let last = loadings.column(loadings.ncols() - 1).norm_squared();
        let wanted = 0.9 * 64.0 * 0.8;
        assert!(loadings.norm_squared() >= wanted && loadings.norm_squared() - last < wanted);
    }

    #[test]
    fn shares_are_read_in_any_scale_and_nonsense_is_refused() {
        assert_eq!("25, 55, 20".parse(), Ok(Shares::default()));
        for text in ["1,2", "0,0,0", "-1,1,1", "nan,1,1", "inf,1,1"] {
            assert!(text.parse::<Shares>().is_err(), "{text}");
        }
    }
}

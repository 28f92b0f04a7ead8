//! A sum of one curve for each variable, measured along the axes. It describes what no
//! quadric does: a sum of many exponential leakages, of which any one may run away.

use std::rc::Rc;

use rand::RngExt;

use super::shape::{Shape, Tilted};
use crate::Point;
use crate::stats::normal;
use crate::stats::random::Random;
use crate::stats::vector::dot;

/// A curve is measured at these many steps on each side of the nominal point.
pub(crate) const KNOTS: usize = 3;
/// The length of such a step, in sigmas.
pub(crate) const KNOT_STEP: f64 = 2.25;
/// A curve is kept as a constant on each of these cells, which reach to nine sigmas.
const CELLS: usize = 288;
const CELL_WIDTH: f64 = 1.0 / 16.0;

/// A curve's values at the knots, from the lowest to the highest; 0 at the nominal point.
pub(crate) type Knots = [f64; 2 * KNOTS + 1];

fn cell_start(cell: usize) -> f64 {
    (cell as f64 - 0.5 * CELLS as f64) * CELL_WIDTH
}

fn cell_middle(cell: usize) -> f64 {
    cell_start(cell) + 0.5 * CELL_WIDTH
}

fn cell_of(position: f64) -> usize {
    ((position / CELL_WIDTH + 0.5 * CELLS as f64) as usize).min(CELLS - 1)
}

/// The curve through the knots: by exponentials where their steps grow in a steady
/// ratio, and by parabolas otherwise.
pub(crate) fn interpolate(knots: &Knots, position: f64) -> f64 {
    let place = position / KNOT_STEP + KNOTS as f64;
    let rise = |from: usize| knots[from + 1] - knots[from];
    let is_exponential = (0..2 * KNOTS - 2).all(|from| {
        let (ratio, next) = (rise(from + 1) / rise(from), rise(from + 2) / rise(from + 1));
        ratio > 0.0 && (0.3..3.0).contains(&(next / ratio))
    });
    let around = |middle: usize| {
        let (below, above, step) = (rise(middle - 1), rise(middle), place - middle as f64);
        let ratio = above / below;
        if is_exponential && (ratio - 1.0).abs() > 1e-3 {
            knots[middle] + above * (ratio.powf(step) - 1.0) / (ratio - 1.0)
        } else {
            knots[middle] + 0.5 * step * (above + below + step * (above - below))
        }
    };
    let left = (place as usize).clamp(1, 2 * KNOTS - 2);
    let share = (place - left as f64).clamp(0.0, 1.0);
    (1.0 - share) * around(left) + share * around(left + 1)
}

/// The curves on their cells, each less its mean.
#[derive(Debug)]
pub(crate) struct Curves {
    dimension: usize,
    variables: Vec<usize>,
    values: Vec<Vec<f64>>,
    /// The probability of each cell.
    masses: Vec<f64>,
    /// The variance of the curves' sum.
    variance: f64,
    /// The mean of the curves' sum, as measured from the nominal point.
    drift: f64,
}

impl Curves {
    pub(crate) fn new(dimension: usize, knots: &[(usize, Knots)]) -> Self {
        let mass = |cell| {
            let middle = cell_middle(cell).abs();
            normal::tail(middle - 0.5 * CELL_WIDTH) - normal::tail(middle + 0.5 * CELL_WIDTH)
        };
        let masses: Vec<f64> = (0..CELLS).map(mass).collect();
        let (mut variance, mut drift) = (0.0, 0.0);
        let tabulate = |(_, knots): &(usize, Knots)| {
            let curve: Vec<f64> = (0..CELLS)
                .map(|cell| interpolate(knots, cell_middle(cell)))
                .collect();
            let mean = dot(&curve, &masses);
            drift += mean;
            let centred: Vec<f64> = curve.iter().map(|value| value - mean).collect();
            variance += (centred.iter().zip(&masses))
                .map(|(value, mass)| mass * value * value)
                .sum::<f64>();
            centred
        };
        Self {
            dimension,
            variables: knots.iter().map(|curve| curve.0).collect(),
            values: knots.iter().map(tabulate).collect(),
            masses,
            variance,
            drift,
        }
    }
}

/// A mean plus the curves' sum.
#[derive(Debug, Clone)]
pub(crate) struct Additive {
    curves: Rc<Curves>,
    mean: f64,
    /// The tilt takes no curve to fall below this, which fails by itself. Otherwise it would
    /// put all its weight on the far end of an exponential.
    floor: f64,
}

impl Additive {
    pub(crate) fn new(curves: Rc<Curves>, nominal: f64) -> Self {
        let mean = nominal + curves.drift;
        Self {
            floor: -(mean.abs() + 2.0 * curves.variance.sqrt()).min(1.5 * mean.abs()),
            curves,
            mean,
        }
    }

    fn terms(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        (self.curves.variables.iter().zip(&self.curves.values))
            .map(|(&index, curve)| curve[cell_of(point[index])])
    }

    /// For one curve, the tilted mass of each cell.
    fn masses(&self, curve: &[f64], lambda: f64) -> impl Iterator<Item = f64> {
        (curve.iter().zip(&self.curves.masses))
            .map(move |(&value, mass)| mass * (-lambda * value.max(self.floor)).exp())
    }
}

impl Shape for Additive {
    fn variables(&self) -> &[usize] {
        &self.curves.variables
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.mean + self.terms(point).sum::<f64>()
    }

    fn tilting(&self, point: &[f64], _: f64) -> f64 {
        self.mean
            + self
                .terms(point)
                .map(|term| term.max(self.floor))
                .sum::<f64>()
    }

    fn gradient(&self, point: &[f64]) -> Point {
        let mut gradient = vec![0.0; point.len()];
        for (&index, curve) in self.curves.variables.iter().zip(&self.curves.values) {
            let cell = cell_of(point[index]).clamp(1, CELLS - 2);
            gradient[index] = (curve[cell + 1] - curve[cell - 1]) / (2.0 * CELL_WIDTH);
        }
        gradient
    }

    fn log_mass(&self, lambda: f64) -> f64 {
        let each = |curve: &Vec<f64>| self.masses(curve, lambda).sum::<f64>().ln();
        self.curves.values.iter().map(each).sum::<f64>() - lambda * self.mean
    }

    fn tilted(&self, lambda: f64) -> Box<dyn Tilted> {
        let accumulate = |curve: &Vec<f64>| {
            let running = self.masses(curve, lambda).scan(0.0, |total, mass| {
                *total += mass;
                Some(*total)
            });
            running.collect()
        };
        Box::new(Cells {
            cumulative: self.curves.values.iter().map(accumulate).collect(),
            curves: Rc::clone(&self.curves),
        })
    }
}

/// Independent variables, each normal within a cell but with its own odds for the cells.
struct Cells {
    curves: Rc<Curves>,
    cumulative: Vec<Vec<f64>>,
}

impl Tilted for Cells {
    fn reshape(&self, point: &mut [f64], random: &mut Random) {
        for (&index, cumulative) in self.curves.variables.iter().zip(&self.cumulative) {
            let level = random.random::<f64>() * cumulative[CELLS - 1];
            let cell = cumulative.partition_point(|&total| total < level);
            let nearest = cell_middle(cell).abs() - 0.5 * CELL_WIDTH;
            point[index] = loop {
                let position = cell_start(cell) + CELL_WIDTH * f64::from(random.random::<f32>());
                let drop = 0.5 * (position * position - nearest * nearest);
                let chance = f64::from(random.random::<f32>());
                if chance < 1.0 - drop || chance < (-drop).exp() {
                    break position;
                }
            };
        }
    }

    fn moments(&self) -> (Point, Vec<f64>) {
        let dimension = self.curves.dimension;
        let (mut means, mut variances) = (vec![0.0; dimension], vec![1.0; dimension]);
        for (&index, cumulative) in self.curves.variables.iter().zip(&self.cumulative) {
            let (mut below, mut square) = (0.0, 0.0);
            for (cell, &total) in cumulative.iter().enumerate() {
                let share = (total - below) / cumulative[CELLS - 1];
                means[index] += share * cell_middle(cell);
                square += share * cell_middle(cell).powi(2);
                below = total;
            }
            variances[index] = square - means[index].powi(2);
        }
        (means, variances)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exponentials_and_parabolas_are_interpolated_and_extended_exactly() {
        let curves: [fn(f64) -> f64; 3] = [|x| (1.2 * x).exp_m1(), |x| x * x - x, |x| -0.3 * x];
        for curve in curves {
            let knots = std::array::from_fn(|knot| curve((knot as f64 - 3.0) * KNOT_STEP));
            for position in [-8.0, -1.0, 0.4, 3.3, 8.5] {
                let error = interpolate(&knots, position) - curve(position);
                assert!(error.abs() < 1e-6 * (1.0 + curve(position).abs()));
            }
        }
    }
}

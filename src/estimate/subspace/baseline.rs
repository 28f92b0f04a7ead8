//! The baseline of the paper's Table II: one radial-basis surrogate over the whole space,
//! from uniform samples, searched for its nearest failure by differential evolution.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::scale::{RAY_COST, Scale, boundary_along};
use crate::estimate::importance;
use crate::estimate::{Estimate, Estimator, Run};
use crate::stats::random::Random;
use crate::stats::vector::norm;
use crate::{Point, Result};

/// The samples and the search reach this many sigmas in each variable.
const REACH: f64 = 6.0;
/// The most samples to fit: about what the paper's rotation spends on 102 variables.
const MOST_SAMPLES: u64 = 3000;
/// Differential evolution as rand/1/bin.
const POPULATION: usize = 50;
const GENERATIONS: usize = 2000;
const DIFFERENCE_WEIGHT: f64 = 0.5;
const CROSSOVER: f64 = 0.3;

/// The search, followed by importance sampling around its point.
pub(crate) struct GlobalSurrogate;

impl Estimator for GlobalSurrogate {
    fn name(&self) -> &str {
        "rbf-de"
    }

    fn estimate(&self, run: &mut Run<'_>) -> Result<Estimate> {
        let mut random = run.random(0);
        let mut center = vec![0.0; run.dimension()];
        let count = MOST_SAMPLES.min(run.remaining() / 7 * 6);
        if run.remaining() - count > 2 * RAY_COST
            && let Some(scale) = Scale::measure(run)?
        {
            let points: Vec<_> = (0..count)
                .map(|_| uniform(run.dimension(), &mut random))
                .collect();
            let network = Network::fit(&points, &scale.simulate(run, &points)?);
            let found = network.map(|network| evolve(&network, run.dimension(), &mut random));
            // The surrogate gives the direction, and simulation the distance, as for the rotation.
            match found
                .map(|point| boundary_along(run, &scale, &point))
                .transpose()?
                .flatten()
            {
                Some(boundary) => center = boundary,
                None => return Ok(importance::not_found("the search of the surrogate")),
            }
        }
        let estimate = importance::sample(run, || importance::shifted(&center, &mut random))?;
        Ok(estimate.diagnostic("shift", norm(&center)))
    }
}

fn uniform(dimension: usize, random: &mut Random) -> Point {
    (0..dimension)
        .map(|_| random.random_range(-REACH..REACH))
        .collect()
}

/// A Gaussian at each sample, as wide as two samples typically lie apart.
struct Network {
    /// A sample in each column, and the square of its norm.
    centers: DMatrix<f64>,
    squares: DVector<f64>,
    mean: f64,
    heights: DVector<f64>,
}

impl Network {
    fn fit(points: &[Point], values: &[f64]) -> Option<Self> {
        let centers = DMatrix::from_fn(points[0].len(), points.len(), |row, column| {
            points[column][row]
        });
        let mut network = Self {
            squares: DVector::from_iterator(
                points.len(),
                points.iter().map(|point| norm(point).powi(2)),
            ),
            centers,
            mean: values.iter().sum::<f64>() / values.len() as f64,
            heights: DVector::zeros(0),
        };
        // The small ridge keeps the nearly equal columns of few variables solvable.
        let system =
            network.responses(points) + DMatrix::identity(points.len(), points.len()) * 1e-6;
        let centered = DVector::from_column_slice(values).add_scalar(-network.mean);
        network.heights = system.cholesky()?.solve(&centered);
        Some(network)
    }

    /// Each Gaussian, in the columns, at each point, in the rows.
    fn responses(&self, points: &[Point]) -> DMatrix<f64> {
        let dimension = self.centers.nrows();
        let width_square = 2.0 / 3.0 * REACH * REACH * dimension as f64;
        let rows = DMatrix::from_fn(points.len(), dimension, |row, column| points[row][column]);
        let own: Vec<f64> = points.iter().map(|point| norm(point).powi(2)).collect();
        (rows * &self.centers).map_with_location(|row, column, product| {
            ((2.0 * product - own[row] - self.squares[column]) / (2.0 * width_square)).exp()
        })
    }

    /// How far each point is from failing, and 0 where it fails.
    fn shortfalls(&self, points: &[Point]) -> Vec<f64> {
        let values = self.responses(points) * &self.heights;
        values
            .iter()
            .map(|value| (self.mean + value).max(0.0))
            .collect()
    }
}

/// The surrogate's failing point of least norm. Failing beats passing; of two that fail
/// the nearer wins, and of two that pass the worse.
fn evolve(network: &Network, dimension: usize, random: &mut Random) -> Point {
    let mut members: Vec<Point> = (0..POPULATION)
        .map(|_| uniform(dimension, random))
        .collect();
    let mut shortfalls = network.shortfalls(&members);
    for _ in 0..GENERATIONS {
        let trials = (0..POPULATION).map(|index| (index, trial(&members, index, random)));
        let may_win = |(index, trial): &(usize, Point)| {
            shortfalls[*index] > 0.0 || norm(trial) < norm(&members[*index])
        };
        let (indices, trials): (Vec<usize>, Vec<Point>) = trials.filter(may_win).unzip();
        for ((index, shortfall), trial) in indices
            .into_iter()
            .zip(network.shortfalls(&trials))
            .zip(trials)
        {
            if shortfall <= shortfalls[index] {
                (members[index], shortfalls[index]) = (trial, shortfall);
            }
        }
    }
    let key = |index: usize| (shortfalls[index], norm(&members[index]));
    let best = (1..POPULATION).fold(
        0,
        |best, index| if key(index) < key(best) { index } else { best },
    );
    members.swap_remove(best)
}

fn trial(members: &[Point], index: usize, random: &mut Random) -> Point {
    let donors = rand::seq::index::sample(random, POPULATION, 3);
    let [base, plus, minus] = [0, 1, 2].map(|donor| &members[donors.index(donor)]);
    let forced = random.random_range(0..base.len());
    (0..base.len())
        .map(|axis| {
            if axis == forced || random.random::<f64>() < CROSSOVER {
                (base[axis] + DIFFERENCE_WEIGHT * (plus[axis] - minus[axis])).clamp(-REACH, REACH)
            } else {
                members[index][axis]
            }
        })
        .collect()
}

//! A quadratic with few terms: a parabola in each variable, and parabolas along a few
//! directions that mix variables. Its tilted density is a normal one.

use nalgebra::DMatrix;

use super::shape::{Shape, Tilted};
use crate::Point;
use crate::stats::random::Random;
use crate::stats::vector::{add, dot, norm, scaled};

/// The term `curvature` (direction · x)², with the direction's nonzero entries.
#[derive(Debug, Clone)]
struct Ridge {
    curvature: f64,
    entries: Vec<(usize, f64)>,
}

impl Ridge {
    fn along(&self, point: &[f64]) -> f64 {
        (self.entries.iter())
            .map(|&(index, entry)| entry * point[index])
            .sum()
    }

    fn push(&self, point: &mut [f64], length: f64) {
        for &(index, entry) in &self.entries {
            point[index] += length * entry;
        }
    }

    fn direction(&self, dimension: usize) -> Point {
        let mut direction = vec![0.0; dimension];
        self.push(&mut direction, 1.0);
        direction
    }
}

/// The term `coefficient` (first · x)(second · x).
pub(super) struct Product {
    pub(super) coefficient: f64,
    pub(super) first: Point,
    pub(super) second: Point,
}

/// The sum of the products as ridges along orthonormal directions.
fn ridges(products: &[Product]) -> Vec<Ridge> {
    let mut basis: Vec<Point> = Vec::new();
    for direction in products.iter().flat_map(|each| [&each.first, &each.second]) {
        let mut rest = direction.clone();
        for unit in &basis {
            let overlap = dot(unit, &rest);
            add(&mut rest, -overlap, unit);
        }
        if norm(&rest) > 1e-7 * norm(direction) {
            basis.push(scaled(&rest, 1.0 / norm(&rest)));
        }
    }
    let size = basis.len();
    let in_basis = |vector: &Point| DMatrix::from_fn(size, 1, |row, _| dot(&basis[row], vector));
    let mut form = DMatrix::zeros(size, size);
    for product in products {
        let half = in_basis(&product.first) * in_basis(&product.second).transpose();
        form += (&half + half.transpose()) * (0.5 * product.coefficient);
    }
    let is_usable = size > 0 && form.iter().all(|entry| entry.is_finite());
    let Some(eigen) = is_usable
        .then(|| form.try_symmetric_eigen(1e-14, 1000))
        .flatten()
    else {
        return Vec::new();
    };
    let ridge = |(column, &curvature): (usize, &f64)| {
        let mut direction = vec![0.0; basis[0].len()];
        for (unit, &weight) in basis.iter().zip(&eigen.eigenvectors.column(column)) {
            add(&mut direction, weight, unit);
        }
        let entries = direction.into_iter().enumerate();
        Ridge {
            curvature,
            entries: entries.filter(|entry| entry.1 != 0.0).collect(),
        }
    };
    eigen.eigenvalues.iter().enumerate().map(ridge).collect()
}

/// constant + Σ (slope x + curvature x²) + the ridges.
#[derive(Debug, Clone)]
pub(crate) struct Quadric {
    constant: f64,
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    ridges: Vec<Ridge>,
    variables: Vec<usize>,
}

impl Quadric {
    pub(super) fn new(
        constant: f64,
        slopes: Vec<f64>,
        curvatures: Vec<f64>,
        products: &[Product],
    ) -> Self {
        let ridges = ridges(products);
        let mut is_used: Vec<bool> = (slopes.iter().zip(&curvatures))
            .map(|(&slope, &curvature)| slope != 0.0 || curvature != 0.0)
            .collect();
        for &(index, _) in ridges.iter().flat_map(|ridge| &ridge.entries) {
            is_used[index] = true;
        }
        Self {
            constant,
            variables: (0..slopes.len()).filter(|&index| is_used[index]).collect(),
            slopes,
            curvatures,
            ridges,
        }
    }

    pub(crate) fn plane(constant: f64, slopes: Vec<f64>) -> Self {
        let flat = vec![0.0; slopes.len()];
        Self::separable(constant, slopes, flat)
    }

    pub(crate) fn separable(constant: f64, slopes: Vec<f64>, curvatures: Vec<f64>) -> Self {
        Self::new(constant, slopes, curvatures, &[])
    }

    /// The same near `point`, without any downward bend along the gradient there.
    pub(crate) fn straightened_at(mut self, point: &[f64]) -> Self {
        let gradient = self.gradient(point);
        let unit = scaled(&gradient, norm(&gradient).recip());
        let mut beyond = point.to_vec();
        add(&mut beyond, 1.0, &unit);
        let bend = self.value(&beyond) - self.value(point) - norm(&gradient);
        if bend < 0.0 {
            let along = dot(&unit, point);
            self.constant -= bend * along * along;
            add(&mut self.slopes, 2.0 * bend * along, &unit);
            self.ridges.push(Ridge {
                curvature: -bend,
                entries: (unit.into_iter().enumerate().filter(|entry| entry.1 != 0.0)).collect(),
            });
        }
        self
    }

    /// The directions of the ridges, the most curved first.
    pub(super) fn ridge_directions(&self) -> Vec<Point> {
        let mut ridges: Vec<&Ridge> = self.ridges.iter().collect();
        ridges.sort_by(|a, b| b.curvature.abs().total_cmp(&a.curvature.abs()));
        (ridges.iter())
            .map(|ridge| ridge.direction(self.slopes.len()))
            .collect()
    }

    /// The tilted density and ln M(λ), by completing the square: first in each variable,
    /// then along the ridges as they lie after that scaling.
    fn normal(&self, lambda: f64) -> Option<(Normal, f64)> {
        let dimension = self.slopes.len();
        let (mut deviations, mut pull) = (vec![1.0; dimension], vec![0.0; dimension]);
        let mut log_mass = -lambda * self.constant;
        for &index in &self.variables {
            let precision = 1.0 + 2.0 * lambda * self.curvatures[index];
            if precision <= 0.0 {
                return None;
            }
            if precision != 1.0 {
                deviations[index] = precision.sqrt().recip();
                log_mass -= 0.5 * precision.ln();
            }
            pull[index] = -lambda * self.slopes[index] * deviations[index];
        }
        let scale = |vector: &[f64]| -> Point {
            (vector.iter().zip(&deviations))
                .map(|(entry, deviation)| entry * deviation)
                .collect()
        };
        let squares: Vec<Product> = (self.ridges.iter())
            .map(|ridge| {
                let direction = scale(&ridge.direction(dimension));
                Product {
                    coefficient: 2.0 * lambda * ridge.curvature,
                    first: direction.clone(),
                    second: direction,
                }
            })
            .collect();
        let (mut mean, mut stretches) = (pull.clone(), Vec::new());
        for ridge in ridges(&squares) {
            let precision = 1.0 + ridge.curvature;
            if precision <= 0.0 {
                return None;
            }
            log_mass -= 0.5 * precision.ln();
            ridge.push(&mut mean, (precision.recip() - 1.0) * ridge.along(&pull));
            stretches.push((precision.sqrt().recip(), ridge));
        }
        log_mass += 0.5 * dot(&pull, &mean);
        let normal = Normal {
            variables: self.variables.clone(),
            mean: scale(&mean),
            deviations,
            stretches,
        };
        Some((normal, log_mass))
    }
}

impl Shape for Quadric {
    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn value(&self, point: &[f64]) -> f64 {
        let axis = |&index: &usize| {
            point[index] * (self.slopes[index] + self.curvatures[index] * point[index])
        };
        let ridge = |ridge: &Ridge| ridge.curvature * ridge.along(point).powi(2);
        self.constant
            + self.variables.iter().map(axis).sum::<f64>()
            + self.ridges.iter().map(ridge).sum::<f64>()
    }

    fn gradient(&self, point: &[f64]) -> Point {
        let mut gradient = self.slopes.clone();
        for &index in &self.variables {
            gradient[index] += 2.0 * self.curvatures[index] * point[index];
        }
        for ridge in &self.ridges {
            ridge.push(&mut gradient, 2.0 * ridge.curvature * ridge.along(point));
        }
        gradient
    }

    fn log_mass(&self, lambda: f64) -> f64 {
        self.normal(lambda).map_or(f64::INFINITY, |tilted| tilted.1)
    }

    fn tilted(&self, lambda: f64) -> Box<dyn Tilted> {
        let standard = || Normal {
            variables: Vec::new(),
            mean: vec![0.0; self.slopes.len()],
            deviations: vec![1.0; self.slopes.len()],
            stretches: Vec::new(),
        };
        Box::new(self.normal(lambda).map_or_else(standard, |tilted| tilted.0))
    }
}

/// A standard normal density, stretched along ridges, then along the axes, then moved.
struct Normal {
    variables: Vec<usize>,
    mean: Point,
    deviations: Vec<f64>,
    stretches: Vec<(f64, Ridge)>,
}

impl Tilted for Normal {
    fn reshape(&self, point: &mut [f64], _: &mut Random) {
        for (stretch, ridge) in &self.stretches {
            ridge.push(point, (stretch - 1.0) * ridge.along(point));
        }
        for &index in &self.variables {
            point[index] = self.mean[index] + self.deviations[index] * point[index];
        }
    }

    fn moments(&self) -> (Point, Vec<f64>) {
        let mut variances: Vec<f64> = self.deviations.iter().map(|each| each * each).collect();
        for (stretch, ridge) in &self.stretches {
            for &(index, entry) in &ridge.entries {
                variances[index] +=
                    (stretch * stretch - 1.0) * (entry * self.deviations[index]).powi(2);
            }
        }
        (self.mean.clone(), variances)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::random::{normal_point, stream};
    use crate::stats::summary::Moments;

    #[test]
    fn weighted_draws_from_the_tilted_density_give_standard_normal_moments() {
        let product = Product {
            coefficient: 0.2,
            first: vec![1.0, 0.0, 1.0],
            second: vec![0.0, 1.0, -0.5],
        };
        let quadric = Quadric::new(1.0, vec![-0.5, 0.2, 0.0], vec![0.05, -0.2, 0.0], &[product]);
        let (tilted, log_mass) = (quadric.tilted(0.8), quadric.log_mass(0.8));
        let mut random = stream(1, 0);
        let (mut mass, mut square) = (Moments::default(), Moments::default());
        for _ in 0..100_000 {
            let mut point = normal_point(&mut random, 3);
            tilted.reshape(&mut point, &mut random);
            let weight = (log_mass + 0.8 * quadric.value(&point)).exp();
            mass.add(weight);
            square.add(weight * point[1] * point[1]);
        }
        for moments in [mass, square] {
            assert!((moments.mean() - 1.0).abs() < 4.0 * moments.standard_error());
            assert!(moments.standard_error() < 0.01);
        }
        assert_eq!(quadric.log_mass(5.0), f64::INFINITY);
    }
}

//! What a surrogate must offer so that points can be drawn where it predicts failure.
//!
//! The normal density tilted by a surrogate m is φ(x) exp(-λ m(x)) / M(λ). For a plane that
//! is a shifted normal; for a curved m it also stretches and narrows where m does.

use crate::Point;
use crate::stats::random::Random;

/// A function of the variables whose tilted density is known exactly.
pub(crate) trait Shape {
    /// The variables on which the value depends.
    fn variables(&self) -> &[usize];

    fn value(&self, point: &[f64]) -> f64;

    /// The m that tilts the density, at a point that has this `value`.
    fn tilting(&self, _point: &[f64], value: f64) -> f64 {
        value
    }

    fn gradient(&self, point: &[f64]) -> Point;

    /// ln M(λ); infinite where the tilted density does not exist.
    fn log_mass(&self, lambda: f64) -> f64;

    /// The tilted density, for a λ whose mass is finite.
    fn tilted(&self, lambda: f64) -> Box<dyn Tilted>;
}

/// A density that differs from the standard normal one in a shape's variables only.
pub(crate) trait Tilted {
    /// Turns a standard normal `point` into a draw from this density.
    fn reshape(&self, point: &mut [f64], random: &mut Random);

    /// The mean and the variance of each variable.
    fn moments(&self) -> (Point, Vec<f64>);
}

//! All margins as the one performance that the searches follow, and the search for its
//! zero along a ray.

use crate::estimate::importance::at_distance;
use crate::estimate::{Run, Sample};
use crate::{Point, Result};

/// A ray is searched in this many rounds of this many points.
const ROUNDS: u64 = 2;
const PROBES: u64 = 8;
/// What [`boundary_along`] spends.
pub(super) const RAY_COST: u64 = ROUNDS * PROBES;
/// How far out it looks, in sigmas.
const FARTHEST: f64 = 16.0;

/// The nominal margins, as the unit of all others.
pub(super) struct Scale(Vec<f64>);

impl Scale {
    /// Simulates the nominal point. None if it has no margin left, and so is itself the
    /// nearest failure.
    pub(super) fn measure(run: &mut Run<'_>) -> Result<Option<Self>> {
        let nominal = run.simulate(&[vec![0.0; run.dimension()]])?.remove(0);
        let passes = nominal.margins.iter().all(|&margin| margin > 0.0);
        Ok(passes.then_some(Self(nominal.margins)))
    }

    /// The least share of its nominal margin that any limit has left: 1 at the nominal
    /// point and negative in failure. A failed simulation counts as -1.
    pub(super) fn performance(&self, sample: &Sample) -> f64 {
        if sample.is_faulty() {
            return -1.0;
        }
        let shares = sample
            .margins
            .iter()
            .zip(&self.0)
            .map(|(margin, nominal)| margin / nominal);
        shares.fold(f64::INFINITY, f64::min)
    }

    pub(super) fn simulate(&self, run: &mut Run<'_>, points: &[Point]) -> Result<Vec<f64>> {
        Ok(run
            .simulate(points)?
            .iter()
            .map(|sample| self.performance(sample))
            .collect())
    }
}

/// The first point in `direction` at which the circuit fails, by simulation.
pub(super) fn boundary_along(
    run: &mut Run<'_>,
    scale: &Scale,
    direction: &[f64],
) -> Result<Option<Point>> {
    // The distance and performance of the last pass and the first failure.
    let (mut near, mut far) = ((0.0, 1.0), (FARTHEST, f64::NAN));
    for _ in 0..ROUNDS {
        let step = (far.0 - near.0) / PROBES as f64;
        let distances: Vec<f64> = (1..=PROBES)
            .map(|probe| near.0 + step * probe as f64)
            .collect();
        let points: Vec<_> = distances
            .iter()
            .map(|&distance| at_distance(direction, distance))
            .collect();
        for probe in distances.into_iter().zip(scale.simulate(run, &points)?) {
            if probe.1 < 0.0 {
                far = probe;
                break;
            }
            near = probe;
        }
        if far.1.is_nan() {
            return Ok(None);
        }
    }
    let distance = near.0 + (far.0 - near.0) * near.1 / (near.1 - far.1);
    Ok(Some(at_distance(direction, distance)))
}

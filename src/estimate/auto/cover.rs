//! The safe description of a mechanism that no surrogate fits: a half-space that holds its
//! failures. Sampling around the half-space's nearest point keeps their weights bounded,
//! whatever their shape; it costs thousands of simulations where a surrogate costs tens.

use std::rc::Rc;

use super::atlas::{Atlas, Basis, Evidence, FEW, Fit};
use super::surrogate::{Forecast, Quadric};
use crate::Point;
use crate::stats::normal;
use crate::stats::summary::{quantile, sorted};
use crate::stats::vector::{add, dot, norm, scaled};

/// The softness of the half-space's edge, in sigmas.
const EDGE: f64 = 0.15;

/// The half-space from `offset` on in the `direction`, of which `filling` is taken to fail.
fn half_space(direction: &[f64], offset: f64, filling: f64) -> Option<Fit> {
    let plane = Quadric::plane(offset, scaled(direction, -norm(direction).recip()));
    let forecast = Forecast::new(Rc::new(plane), EDGE, direction.len())?;
    Some(Fit {
        forecast: forecast.filled_to(filling.clamp(1e-4, 0.9)),
        basis: Basis::Cover,
        size: 0,
    })
}

/// The half-space that touches a failing `point`.
pub(super) fn through(point: &[f64]) -> Option<Fit> {
    half_space(point, norm(point), 0.5)
}

impl Atlas<'_, '_> {
    /// A first cover of the evidence's failures, which lie around `centre`.
    pub(super) fn cover(&self, evidence: &Evidence, centre: &[f64]) -> Option<Fit> {
        let failures = (evidence
            .rows()
            .filter(|&row| self.misses(row, evidence.limit)))
        .map(|row| &self.rows[row].point);
        if self.dimension() <= FEW {
            let own = failures.filter(|point| !self.is_explained(point));
            let points = own.chain(&evidence.seed);
            return through(points.min_by(|a, b| norm(a).total_cmp(&norm(b)))?);
        }
        // With many variables, a point's length says little about how likely it is.
        let depths = failures.map(|point| dot(point, centre) / norm(centre));
        let depths = sorted(depths.filter(|&depth| depth > 0.5 * norm(centre)));
        let fit = half_space(centre, quantile(&depths, 0.25), 0.5).filter(|_| norm(centre) > 1.5);
        fit.or_else(|| through(evidence.seed.as_ref()?))
    }

    /// The cover moved to a stage's failures, each a row and the probability it stands for.
    pub(super) fn recover(&self, old: &Forecast, failures: &[(usize, f64)]) -> Option<Fit> {
        let is_inside = |each: &&(usize, f64)| old.clearance(&self.rows[each.0].point) < 1.0;
        let failures: &[(usize, f64)] = &failures
            .iter()
            .filter(is_inside)
            .copied()
            .collect::<Vec<_>>();
        let total: f64 = failures.iter().map(|each| each.1).sum();
        let effective = total * total / failures.iter().map(|each| each.1 * each.1).sum::<f64>();
        let offset = old.clearance(&vec![0.0; self.dimension()]);
        if failures.len() < 4 {
            return half_space(&old.centre, offset, 0.4 * old.filling);
        }
        let mut mean: Point = vec![0.0; self.dimension()];
        for &(row, weight) in failures {
            add(&mut mean, weight / total, &self.rows[row].point);
        }
        // The step is shrunk by the part of it that chance explains (James and Stein).
        add(&mut mean, -1.0, &old.centre);
        let step = (1.0 - self.dimension() as f64 / effective / dot(&mean, &mean)).max(0.0);
        let mut direction = old.centre.clone();
        add(&mut direction, step, &mean);
        let mut depths: Vec<(f64, f64)> = (failures.iter())
            .map(|&(row, weight)| {
                (
                    dot(&self.rows[row].point, &direction) / norm(&direction),
                    weight,
                )
            })
            .collect();
        depths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut below = 0.0;
        let (offset, _) = *depths.iter().find(|each| {
            below += each.1;
            below > 0.15 * total
        })?;
        half_space(
            &direction,
            offset,
            total / normal::tail(offset / EDGE.hypot(1.0)),
        )
    }
}

//! Mixture importance sampling: a wide uniform stage finds failures, and the sampler
//! mixes the variables' own density, that uniform one, and a unit normal at the
//! failures' centre of gravity. The first two parts bound every weight.

use std::f64::consts::TAU;

use rand::RngExt;

use super::importance::{self, Draw, centroid, failing};
use super::{Estimate, Run};
use crate::stats::random::{Random, normal_point};
use crate::stats::vector::{dot, norm};
use crate::{Point, Result};

/// The uniform density reaches this many sigmas in each variable.
const REACH: f64 = 6.0;
/// The first stage ends with this many failures, or with this many simulations.
const FAILURES: usize = 100;
const SEARCH: u64 = 4000;
/// The shares of the variables' own density and of the uniform one.
const OWN_SHARE: f64 = 0.1;
const UNIFORM_SHARE: f64 = 0.1;

pub(super) fn estimate(run: &mut Run<'_>) -> Result<Estimate> {
    let mut random = run.random(0);
    let mut left = SEARCH.min(run.remaining() / 2);
    let mut failures = Vec::new();
    while left > 0 && failures.len() < FAILURES {
        let batch = left.min(200);
        let points = (0..batch).map(|_| uniform(run.dimension(), &mut random));
        failures.extend(failing(run, points.collect())?);
        left -= batch;
    }
    if failures.is_empty() {
        return Ok(importance::not_found("the uniform stage"));
    }
    let center = centroid(&failures);
    let estimate = importance::sample(run, || mixture(&center, &mut random))?;
    Ok(estimate.diagnostic("shift", norm(&center)))
}

fn uniform(dimension: usize, random: &mut Random) -> Point {
    (0..dimension)
        .map(|_| random.random_range(-REACH..REACH))
        .collect()
}

fn mixture(center: &[f64], random: &mut Random) -> Draw {
    let dimension = center.len();
    let point = match random.random::<f64>() {
        part if part < OWN_SHARE => normal_point(random, dimension),
        part if part < OWN_SHARE + UNIFORM_SHARE => uniform(dimension, random),
        _ => importance::shifted(center, random).0,
    };
    // The logarithm of each part's density over the variables' own.
    let wide = if point.iter().all(|x| x.abs() <= REACH) {
        dimension as f64 * (TAU.sqrt() / (2.0 * REACH)).ln() + 0.5 * dot(&point, &point)
    } else {
        f64::NEG_INFINITY
    };
    let shifted = dot(&point, center) - 0.5 * dot(center, center);
    let top = wide.max(shifted).max(0.0);
    let ratio = OWN_SHARE * (-top).exp()
        + UNIFORM_SHARE * (wide - top).exp()
        + (1.0 - OWN_SHARE - UNIFORM_SHARE) * (shifted - top).exp();
    (point, -top - ratio.ln())
}

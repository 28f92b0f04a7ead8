//! The mechanisms as a designer reads them: each with a simulated failing point, and the
//! variables that cause them.

use super::atlas::{Atlas, Mechanism, NOMINAL, Purpose};
use crate::estimate::findings::{FailureMechanism, Findings};
use crate::stats::normal;
use crate::stats::vector::{distance, norm, scaled};
use crate::{Point, Result};

/// A mechanism with a smaller share is not reported.
const LEAST_SHARE: f64 = 1e-3;
/// Where the ray through a predicted nearest point is simulated, as multiples of it.
const AROUND: [f64; 4] = [1.002, 1.015, 1.05, 1.15];
/// The same, on the way there, for the charts of the leading mechanisms.
const ON_THE_WAY: [f64; 4] = [0.3, 0.6, 0.85, 0.97];
const CHARTED: usize = 3;
/// One surrogate with more nearest points than this describes a continuum of them.
const MOST_LOBES: usize = 4;

/// The simulations that describing takes.
pub(super) fn cost(atlas: &Atlas<'_, '_>) -> usize {
    let count = atlas.mechanisms.len();
    let wanted = count * AROUND.len() + count.min(CHARTED) * ON_THE_WAY.len();
    wanted.min((atlas.run.spent() + atlas.run.remaining()) as usize / 10)
}

/// A predicted nearest point of a mechanism.
struct Lobe {
    mechanism: usize,
    point: Point,
    share: f64,
}

/// The distinct nearest points of a surrogate, which may have one on each side.
fn lobes(atlas: &mut Atlas<'_, '_>, mechanism: usize, share: f64) -> Vec<Lobe> {
    let forecast = &atlas.mechanisms[mechanism].fit.forecast;
    let mut points: Vec<Point> = Vec::new();
    for _ in 0..if forecast.is_wide() { 16 } else { 1 } {
        let start = if forecast.is_wide() {
            forecast.draw(&mut atlas.random)
        } else {
            forecast.centre.clone()
        };
        let point = forecast.nearest_from(&start);
        if points.iter().all(|known| distance(known, &point) > 1.5) {
            points.push(point);
        }
    }
    points.sort_by(|a, b| norm(a).total_cmp(&norm(b)));
    if points.len() > MOST_LOBES {
        points.truncate(1);
    }
    let mass = |point: &Point| normal::tail(norm(point)).max(f64::MIN_POSITIVE);
    let total: f64 = points.iter().map(mass).sum();
    let lobe = |point: Point| Lobe {
        mechanism,
        share: share * mass(&point) / total,
        point,
    };
    points.into_iter().map(lobe).collect()
}

pub(super) fn findings(atlas: &mut Atlas<'_, '_>, shares: &[f64]) -> Result<Findings> {
    let mut influence = vec![0.0; atlas.dimension()];
    let mut all: Vec<Lobe> = Vec::new();
    for (index, &share) in shares
        .iter()
        .enumerate()
        .filter(|each| *each.1 >= LEAST_SHARE)
    {
        add_influence(&mut influence, &atlas.mechanisms[index], share);
        for lobe in lobes(atlas, index, share) {
            let limit = |lobe: &Lobe| atlas.mechanisms[lobe.mechanism].evidence.limit;
            let is_same = |other: &&mut Lobe| {
                limit(other) == limit(&lobe) && distance(&other.point, &lobe.point) < 1.0
            };
            match all.iter_mut().find(is_same) {
                Some(other) => other.share += lobe.share,
                None => all.push(lobe),
            }
        }
    }
    all.retain(|lobe| lobe.share >= LEAST_SHARE);
    all.sort_by(|a, b| b.share.total_cmp(&a.share));
    let factors = |rank: usize| {
        let way = if rank < CHARTED { &ON_THE_WAY[..] } else { &[] };
        [way, &AROUND[..]].concat()
    };
    let ray = |(rank, lobe): (usize, &Lobe)| -> Vec<Point> {
        (factors(rank)
            .iter()
            .map(|&factor| scaled(&lobe.point, factor)))
        .collect()
    };
    let points = all.iter().enumerate().flat_map(ray).collect();
    let mut rows = atlas.simulate(points, Purpose::Probe)?;
    let mut mechanisms = Vec::new();
    for (rank, lobe) in all.iter().enumerate() {
        let ray: Vec<usize> = rows.by_ref().take(factors(rank).len()).collect();
        let evidence = &atlas.mechanisms[lobe.mechanism].evidence;
        let is_near = |&row: &usize| {
            distance(&atlas.rows[row].point, &lobe.point) < norm(&atlas.rows[row].point)
        };
        let seen = (ray.iter().copied().chain(evidence.rows().filter(is_near)))
            .chain([NOMINAL])
            .chain(atlas.rows_for(Purpose::Estimate).filter(is_near));
        if let Some(mut mechanism) = nearest_failure(atlas, evidence.limit, seen, lobe.share) {
            mechanism.is_abrupt = evidence.is_abrupt || jumps(atlas, evidence.limit, &ray);
            if let Some(limit) = evidence.limit.filter(|_| rank < CHARTED) {
                let place =
                    |row: usize| Some([norm(&atlas.rows[row].point), value(atlas, row, limit)?]);
                mechanism.approach = [NOMINAL].into_iter().chain(ray).filter_map(place).collect();
            }
            mechanisms.push(mechanism);
        }
    }
    let reach = Some(atlas.reach());
    Ok(Findings::new(
        mechanisms,
        atlas.run.variables(),
        &influence,
        reach,
    ))
}

/// Whether the margin on a ray falls into failure by more than its nominal value in one step.
fn jumps(atlas: &Atlas<'_, '_>, limit: Option<usize>, ray: &[usize]) -> bool {
    limit.is_some_and(|limit| {
        let margin = |row: usize| atlas.rows[row].sample.margins[limit];
        let crossing = ray
            .windows(2)
            .find(|pair| margin(pair[0]) >= 0.0 && margin(pair[1]) < 0.0);
        crossing.is_some_and(|pair| margin(pair[0]) - margin(pair[1]) > margin(NOMINAL).abs())
    })
}

/// Adds how far each variable strays among a mechanism's failures.
fn add_influence(influence: &mut [f64], mechanism: &Mechanism, share: f64) {
    let (means, variances) = mechanism.fit.forecast.tilted.moments();
    let strays: Vec<f64> = (means.iter().zip(variances))
        .map(|(mean, variance)| mean * mean + (variance - 1.0).max(0.0))
        .collect();
    let total = strays.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    for (sum, stray) in influence.iter_mut().zip(strays) {
        *sum += share * stray / total;
    }
}

fn value(atlas: &Atlas<'_, '_>, row: usize, limit: usize) -> Option<f64> {
    let margin = atlas.rows[row].sample.margins[limit];
    (margin.is_finite()).then(|| atlas.run.limits()[limit].value_at(margin))
}

/// The mechanism at the most probable of `rows` that misses `limit`.
fn nearest_failure(
    atlas: &Atlas<'_, '_>,
    limit: Option<usize>,
    rows: impl Iterator<Item = usize>,
    share: f64,
) -> Option<FailureMechanism> {
    let length = |row: usize| norm(&atlas.rows[row].point);
    let row = (rows.filter(|&row| atlas.misses(row, limit)))
        .min_by(|&a, &b| length(a).total_cmp(&length(b)))?;
    Some(FailureMechanism::new(
        limit.map(|limit| &atlas.run.limits()[limit]),
        share,
        atlas.rows[row].point.clone(),
        limit.and_then(|limit| value(atlas, row, limit)),
    ))
}

/// Where failures are common: the survey's failures, by the limit that they miss.
pub(super) fn plain_findings(atlas: &Atlas<'_, '_>) -> Findings {
    let failures: Vec<usize> = (atlas.rows_for(Purpose::Plain))
        .filter(|&row| atlas.rows[row].sample.fails())
        .collect();
    let mut influence = vec![0.0; atlas.dimension()];
    let mut mechanisms = Vec::new();
    for limit in (0..atlas.run.limits().len()).map(Some).chain([None]) {
        let own = || {
            failures
                .iter()
                .copied()
                .filter(|&row| atlas.cause(row) == limit)
        };
        let count = own().count() as f64;
        for (index, sum) in influence.iter_mut().enumerate().filter(|_| count > 0.0) {
            let total: f64 = own().map(|row| atlas.rows[row].point[index]).sum();
            // Chance alone gives a square of 1, and seldom more than 4.
            *sum += (total * total / count - 4.0).max(0.0);
        }
        mechanisms.extend(nearest_failure(
            atlas,
            limit,
            own(),
            count / failures.len() as f64,
        ));
    }
    mechanisms.sort_by(|a, b| b.share.total_cmp(&a.share));
    Findings::new(mechanisms, atlas.run.variables(), &influence, None)
}

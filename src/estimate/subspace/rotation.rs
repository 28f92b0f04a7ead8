//! The search for the nearest failure (Algorithm 1 with d = 2): the variables are ranked,
//! and each in turn spans a plane with the best direction so far.

use super::interpolation::{Interpolant, KNOWN_NODES, Node, REACH};
use super::scale::{RAY_COST, Scale, boundary_along};
use crate::estimate::Run;
use crate::estimate::importance::at_distance;
use crate::stats::random::Random;
use crate::stats::vector::{dot, norm};
use crate::{Point, Result};

/// The angles from the present direction at which a plane's boundary is checked, besides
/// that of the interpolated point. The ranking keeps the best angle within about 0.8.
const CHECK_ANGLES: [f64; 5] = [-0.9, -0.45, 0.0, 0.45, 0.9];
const PLANE_COST: u64 = (KNOWN_NODES + CHECK_ANGLES.len() + 3) as u64;
/// The search stops early when this many planes together brought the boundary nearer by
/// less than this share.
const HALT_PLANES: usize = 4;
const HALT_GAIN: f64 = 1e-3;
/// What the search leaves for the sampling stage, where the budget is short.
const LEAST_RESERVE: u64 = 100;
const RESERVE: u64 = 1000;

/// What the rotation found.
pub(super) struct Search {
    /// The nearest failure.
    pub(super) center: Option<Point>,
    /// Every other failure that it met.
    pub(super) failures: Vec<Point>,
    pub(super) planes: usize,
    /// The cosine between the nearest failure and the way down that the ranking showed.
    pub(super) agreement: f64,
}

/// The budget that ranks the variables, searches one plane and samples a little.
pub(super) fn least_budget(dimension: usize) -> u64 {
    2 * dimension as u64 + 1 + PLANE_COST + 2 * RAY_COST + LEAST_RESERVE
}

pub(super) fn search(run: &mut Run<'_>, checks_planes: bool) -> Result<Search> {
    let mut search = Search {
        center: Some(vec![0.0; run.dimension()]),
        failures: Vec::new(),
        planes: 0,
        agreement: 1.0,
    };
    let Some(scale) = Scale::measure(run)? else {
        return Ok(search);
    };
    let measures = measure_variables(run, &scale)?;
    let mut ranking: Vec<usize> = (0..run.dimension()).collect();
    ranking.sort_by(|&a, &b| measures[b].abs().total_cmp(&measures[a].abs()));
    let reserve = RAY_COST + (run.remaining() / 3).clamp(LEAST_RESERVE, RESERVE);
    let mut random = run.random(0);
    let mut direction = vec![0.0; run.dimension()];
    direction[ranking[0]] = measures[ranking[0]].signum();
    let (mut radius, mut gains) = (REACH, Vec::new());
    if checks_planes && let Some(boundary) = boundary_along(run, &scale, &direction)? {
        radius = REACH.min(norm(&boundary));
    }
    for &variable in &ranking[1..] {
        if run.remaining() < reserve + PLANE_COST || has_halted(&gains) {
            break;
        }
        let plane = Plane {
            direction: &direction,
            variable,
            scale: &scale,
        };
        let [x, y] = plane.interpolate(run, &mut search.failures, &mut random)?;
        let mut angle = y.atan2(x);
        if checks_planes {
            (angle, radius) = plane.check(run, angle, radius)?;
        }
        direction = plane.polar(angle, 1.0);
        gains.push(1.0 - angle.cos());
    }
    search.planes = gains.len();
    search.agreement = dot(&at_distance(&measures, 1.0), &direction);
    search.center = boundary_along(run, &scale, &direction)?;
    Ok(search)
}

fn has_halted(gains: &[f64]) -> bool {
    (gains.last_chunk::<HALT_PLANES>()).is_some_and(|last| last.iter().sum::<f64>() < HALT_GAIN)
}

/// Each variable's measure (8), taken on both sides, with the sign of its worse side.
fn measure_variables(run: &mut Run<'_>, scale: &Scale) -> Result<Vec<f64>> {
    let dimension = run.dimension();
    let mut performances = Vec::new();
    let probes: Vec<_> = (0..dimension)
        .flat_map(|variable| [(variable, 1.0), (variable, -1.0)])
        .collect();
    for batch in probes.chunks(1024) {
        let probe = |&(variable, sign): &(usize, f64)| {
            let mut point = vec![0.0; dimension];
            point[variable] = sign;
            point
        };
        performances.extend(scale.simulate(run, &batch.iter().map(probe).collect::<Vec<_>>())?);
    }
    let measure = |sides: &[f64]| {
        let change = (sides[0] - 1.0).abs().max((sides[1] - 1.0).abs());
        change.copysign(sides[1] - sides[0])
    };
    Ok(performances.chunks_exact(2).map(measure).collect())
}

/// The plane of a unit vector and a variable that is not yet part of it.
struct Plane<'a> {
    direction: &'a [f64],
    variable: usize,
    scale: &'a Scale,
}

impl Plane<'_> {
    fn point(&self, [x, y]: [f64; 2]) -> Point {
        let mut point: Point = self.direction.iter().map(|part| x * part).collect();
        point[self.variable] = y;
        point
    }

    fn polar(&self, angle: f64, radius: f64) -> Point {
        self.point([radius * angle.cos(), radius * angle.sin()])
    }

    /// Steps 3 and 4 of Algorithm 2: the interpolated surface's nearest failing node, or
    /// where it has none, the worst node simulated.
    fn interpolate(
        &self,
        run: &mut Run<'_>,
        failures: &mut Vec<Point>,
        random: &mut Random,
    ) -> Result<[f64; 2]> {
        let nodes = Node::random(KNOWN_NODES, random);
        let points: Vec<_> = nodes
            .iter()
            .map(|node| self.point(node.position()))
            .collect();
        let values = self.scale.simulate(run, &points)?;
        failures.extend(
            (points.into_iter().zip(&values))
                .filter(|pair| *pair.1 < 0.0)
                .map(|pair| pair.0),
        );
        let worst = (0..KNOWN_NODES)
            .min_by(|&a, &b| values[a].total_cmp(&values[b]))
            .unwrap_or(0);
        // The surface has no extreme but at the known nodes.
        let surface = Interpolant::new(&nodes, &values).filter(|_| values[worst] < 0.0);
        let nearest = surface.and_then(|surface| {
            Node::outwards()
                .iter()
                .find(|&&node| surface.value(node) < 0.0)
        });
        Ok(nearest.unwrap_or(&nodes[worst]).position())
    }

    /// The angle and distance of the plane's nearest failure, by simulation: the worst
    /// point on the circle through the present one, then the boundary on its ray.
    fn check(&self, run: &mut Run<'_>, interpolated: f64, radius: f64) -> Result<(f64, f64)> {
        let angles = [&CHECK_ANGLES[..], &[interpolated]].concat();
        let circle: Vec<_> = angles
            .iter()
            .map(|&angle| self.polar(angle, radius))
            .collect();
        let angle = worst_angle(&angles, &self.scale.simulate(run, &circle)?);
        let ray = [self.polar(angle, 0.9 * radius), self.polar(angle, radius)];
        let values = self.scale.simulate(run, &ray)?;
        let fall = values[0] - values[1];
        let factor = if fall > 0.0 {
            (1.0 + 0.1 * values[1] / fall).clamp(0.5, 2.0)
        } else if values[0] < 0.0 {
            0.8
        } else {
            1.25
        };
        Ok((angle, REACH.min(factor * radius)))
    }
}

/// The angle of least performance: between the check angles by a parabola, unless the
/// last of `angles`, the interpolated one, is worse still. A tie keeps the direction.
fn worst_angle(angles: &[f64], values: &[f64]) -> f64 {
    let count = CHECK_ANGLES.len();
    let worse = |a: &usize, b: &usize| {
        values[*a]
            .total_cmp(&values[*b])
            .then(angles[*a].abs().total_cmp(&angles[*b].abs()))
    };
    let worst = (0..count).min_by(worse).unwrap_or(0);
    let middle = worst.clamp(1, count - 2);
    let [left, center, right] = [middle - 1, middle, middle + 1].map(|index| values[index]);
    let (slope, bend) = (0.5 * (right - left), left - 2.0 * center + right);
    let (angle, value) = if bend > 0.0 {
        let steps = (-slope / bend).clamp(-1.0, 1.0);
        let spacing = angles[middle + 1] - angles[middle];
        (
            angles[middle] + steps * spacing,
            center + steps * (slope + 0.5 * bend * steps),
        )
    } else {
        (angles[worst], values[worst])
    };
    if values[count] < value {
        angles[count]
    } else {
        angle
    }
}

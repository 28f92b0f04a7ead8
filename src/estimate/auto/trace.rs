//! Tracing a failure that no mechanism explains back to its cause. It uses passes and
//! failures alone, so it works on a cliff as well as on a slope.

use super::atlas::{Atlas, Batch, Evidence, NOMINAL, Purpose};
use super::follow::{End, Walk};
use crate::stats::vector::{between, norm, scaled};
use crate::{Point, Result};

/// The groups of variables that one round of thinning tries to do without.
const GROUPS: usize = 12;
const MOST_THINNINGS: usize = 8;
/// A trace and a first fit take about this many simulations at most.
pub(super) const TRACE_COST: usize = 60;

/// Two rows on a ray from the nominal point, with the boundary between them.
#[derive(Clone, Copy)]
struct Crossing {
    passing: usize,
    failing: usize,
}

impl Atlas<'_, '_> {
    /// Finds the mechanism behind a failing `row`, and says whether it is a new one.
    pub(super) fn trace(&mut self, row: usize) -> Result<bool> {
        self.rows[row].is_examined = true;
        let start = self.rows.len();
        let mut crossing = Crossing {
            passing: NOMINAL,
            failing: row,
        };
        if !self.rows[NOMINAL].sample.fails() {
            crossing = self.narrow(crossing, &[0.4, 0.55, 0.7, 0.85])?;
            let thinned = self.thin(crossing.failing)?;
            if thinned != crossing.failing {
                crossing.passing = NOMINAL;
                crossing.failing = thinned;
                crossing = self.narrow(crossing, &[0.4, 0.6, 0.76, 0.88])?;
            }
            crossing = self.narrow(crossing, &[0.25, 0.5, 0.75])?;
        }
        let is_abrupt = self.is_abrupt(&mut crossing)?;
        let seed = self.rows[crossing.failing].point.clone();
        if self.is_explained(&seed) {
            return Ok(false);
        }
        let mut evidence = Evidence {
            limit: self.cause(crossing.failing),
            is_abrupt,
            seed: Some(seed.clone()),
            ..Evidence::default()
        };
        let tangent = if is_abrupt {
            None
        } else {
            self.tangent(&evidence)?
        };
        if let Some(tangent) = &tangent {
            evidence
                .gradients
                .push(tangent.forecast.shape.gradient(&seed));
        } else {
            let way = start..self.rows.len();
            let points = self.around(&seed, 1.0, self.batch_size());
            let mut rows: Vec<usize> = self.simulate(points, Purpose::Probe)?.collect();
            if crossing.failing == row && self.is_isolated(row, &rows)? {
                self.isolated.push(row);
                return Ok(false);
            }
            // A pass lies outside every mechanism, so those on the way bound a cliff.
            let passes = (way.chain([NOMINAL])).filter(|&row| !self.rows[row].sample.fails());
            rows.extend(passes.filter(|_| is_abrupt).chain([crossing.failing]));
            let centre = seed.clone();
            evidence.batches.push(Batch { centre, rows });
        }
        let end = self.follow(Walk::new(evidence, seed, tangent.clone()))?;
        // Far out, the tangent explains the failures nearby better than the final fit does.
        if let (Some(tangent), Some(limit)) = (tangent, self.cause(crossing.failing)) {
            for other in self.unexplained() {
                let row = &mut self.rows[other];
                let predicted = tangent.forecast.clearance(&row.point);
                let depth = tangent.depth(row.sample.margins[limit]);
                row.is_examined = depth.is_some_and(|depth| {
                    depth < 0.0 && (depth - predicted).abs() < 0.3 - 0.4 * predicted
                });
            }
        }
        Ok(end == End::New)
    }

    /// Narrows a crossing to the first failure among points at `shares` of its length.
    fn narrow(&mut self, mut crossing: Crossing, shares: &[f64]) -> Result<Crossing> {
        let [from, to] = [crossing.passing, crossing.failing].map(|row| &self.rows[row].point);
        let points = shares
            .iter()
            .map(|&share| between(from, to, share))
            .collect();
        for row in self.simulate(points, Purpose::Probe)? {
            if self.rows[row].sample.fails() {
                crossing.failing = row;
                break;
            }
            crossing.passing = row;
        }
        Ok(crossing)
    }

    /// Sets groups of variables back to nominal while the point still fails, as delta
    /// debugging does, and returns the last failing row.
    fn thin(&mut self, mut row: usize) -> Result<usize> {
        for _ in 0..MOST_THINNINGS {
            let point = self.rows[row].point.clone();
            let moved: Vec<usize> = (0..point.len()).filter(|&at| point[at] != 0.0).collect();
            if moved.len() < 2 {
                break;
            }
            let groups: Vec<&[usize]> = moved.chunks(moved.len().div_ceil(GROUPS)).collect();
            let without = |groups: &[&[usize]]| {
                let mut point = point.clone();
                groups.concat().into_iter().for_each(|at| point[at] = 0.0);
                point
            };
            let singles = groups.iter().map(|&group| without(&[group])).collect();
            let mut spare = self.still_failing(singles)?;
            let depth = |row: usize| {
                self.cause(row)
                    .map_or(0.0, |limit| self.rows[row].sample.margins[limit])
            };
            spare.sort_by(|a, b| depth(a.1).total_cmp(&depth(b.1)));
            let Some(&(_, best_single)) = spare.first() else {
                break;
            };
            let spare: Vec<&[usize]> = spare.iter().map(|each| groups[each.0]).collect();
            let mut counts = [4, 3, 2, 1]
                .map(|quarters| spare.len() * quarters / 4)
                .to_vec();
            counts.dedup();
            counts.retain(|&count| count > 1);
            let joint = counts
                .iter()
                .map(|&count| without(&spare[..count]))
                .collect();
            row = (self.still_failing(joint)?.first()).map_or(best_single, |each| each.1);
            let is_slow = moved.len() > GROUPS && norm(&self.rows[row].point) > 0.95 * norm(&point);
            let is_done = groups.len() == moved.len()
                && (spare.len() == 1
                    || spare
                        .concat()
                        .iter()
                        .all(|&at| self.rows[row].point[at] == 0.0));
            if is_slow || is_done {
                break;
            }
        }
        Ok(row)
    }

    /// The position and row of each point that fails outside the known mechanisms.
    fn still_failing(&mut self, points: Vec<Point>) -> Result<Vec<(usize, usize)>> {
        let (positions, points): (Vec<usize>, Vec<Point>) = (points.into_iter().enumerate())
            .filter(|(_, point)| !self.is_explained(point))
            .unzip();
        let rows = self.simulate(points, Purpose::Probe)?;
        Ok((positions.into_iter().zip(rows))
            .filter(|&(_, row)| self.rows[row].sample.fails())
            .collect())
    }

    /// Whether the margin jumps at a crossing: its fall does not shrink with the gap.
    fn is_abrupt(&mut self, crossing: &mut Crossing) -> Result<bool> {
        let fall = |atlas: &Self, crossing: Crossing| {
            let limit = atlas.cause(crossing.failing)?;
            let margin = |row: usize| atlas.rows[row].sample.margins[limit];
            Some((margin(crossing.passing) - margin(crossing.failing)) / margin(NOMINAL))
        };
        let before = fall(self, *crossing);
        if self.rows[NOMINAL].sample.fails() || before.is_some_and(|fall| fall < 0.15) {
            return Ok(before.is_none());
        }
        *crossing = self.narrow(*crossing, &[0.2, 0.4, 0.6, 0.8])?;
        Ok(fall(self, *crossing).is_none_or(|after| after > 0.7 * before.unwrap_or(0.2)))
    }

    /// Whether nothing around a failing row fails, not even just beyond it.
    fn is_isolated(&mut self, row: usize, near: &[usize]) -> Result<bool> {
        let limit = self.cause(row);
        if 8 * near.iter().filter(|&&row| self.misses(row, limit)).count() > near.len() {
            return Ok(false);
        }
        let factors = [0.999, 1.001, 1.01, 1.03];
        let points = factors.map(|factor| scaled(&self.rows[row].point, factor));
        let mut rows = self.simulate(points.to_vec(), Purpose::Probe)?;
        Ok(!rows.any(|row| self.misses(row, limit)))
    }
}

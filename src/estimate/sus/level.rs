//! The samples of one level: independent draws at first, and after that Markov chains
//! by the modified Metropolis algorithm, advanced together so that all jobs stay busy.

use std::rc::Rc;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::event::Event;
use crate::estimate::{Run, Sample};
use crate::stats::random::{Random, normal_point};
use crate::{Point, Result};

/// A simulated point. A chain that stays where it is holds the same one again.
pub(super) struct State {
    pub(super) point: Point,
    pub(super) sample: Sample,
}

/// Samples from the variables' distribution, given an event.
pub(super) struct Level {
    /// None for the first level, whose chains are single independent draws.
    given: Option<Event>,
    chains: Vec<Vec<Rc<State>>>,
    proposed: u64,
    accepted: u64,
}

impl Level {
    pub(super) fn first() -> Self {
        Self {
            given: None,
            chains: Vec::new(),
            proposed: 0,
            accepted: 0,
        }
    }

    /// A chain for each of `seeds`, which lie in `given`.
    pub(super) fn seeded(given: Event, seeds: Vec<Rc<State>>) -> Self {
        Self {
            given: Some(given),
            chains: seeds.into_iter().map(|seed| vec![seed]).collect(),
            ..Self::first()
        }
    }

    pub(super) fn given(&self) -> Option<&Event> {
        self.given.as_ref()
    }

    pub(super) fn chains(&self) -> usize {
        self.chains.len()
    }

    pub(super) fn states(&self) -> impl Iterator<Item = &Rc<State>> {
        self.chains.iter().flatten()
    }

    pub(super) fn len(&self) -> usize {
        self.chains.iter().map(Vec::len).sum()
    }

    /// The share of the chains' steps that moved.
    pub(super) fn acceptance_rate(&self) -> Option<f64> {
        (self.proposed > 0).then(|| self.accepted as f64 / self.proposed as f64)
    }

    /// Adds `count` samples, at the cost of at most as many simulations.
    pub(super) fn grow(
        &mut self,
        run: &mut Run<'_>,
        count: u64,
        random: &mut Random,
    ) -> Result<()> {
        let mut left = count as usize;
        while left > 0 {
            left -= if self.given.is_some() {
                self.step(run, left, random)?
            } else {
                self.draw(run, left.min(4096), random)?
            };
        }
        Ok(())
    }

    fn draw(&mut self, run: &mut Run<'_>, count: usize, random: &mut Random) -> Result<usize> {
        let points: Vec<_> = (0..count)
            .map(|_| normal_point(random, run.dimension()))
            .collect();
        let samples = run.simulate(&points)?;
        for (point, sample) in points.into_iter().zip(samples) {
            self.chains.push(vec![Rc::new(State { point, sample })]);
        }
        Ok(count)
    }

    /// Advances up to `most` chains, the shortest first, by steps 8 to 14 of Algorithm 1.
    fn step(&mut self, run: &mut Run<'_>, most: usize, random: &mut Random) -> Result<usize> {
        self.chains.sort_by_key(Vec::len);
        let count = most.min(self.chains.len());
        let (mut movers, mut points) = (Vec::new(), Vec::new());
        for (index, chain) in self.chains.iter_mut().take(count).enumerate() {
            let here = Rc::clone(&chain[chain.len() - 1]);
            let candidate = propose(&here.point, random);
            if candidate != here.point {
                movers.push(index);
                points.push(candidate);
            }
            chain.push(here);
        }
        let samples = run.simulate(&points)?;
        self.proposed += count as u64;
        for ((index, point), sample) in movers.into_iter().zip(points).zip(samples) {
            if self
                .given
                .as_ref()
                .is_some_and(|given| given.holds(&sample))
            {
                self.chains[index].pop();
                self.chains[index].push(Rc::new(State { point, sample }));
                self.accepted += 1;
            }
        }
        Ok(count)
    }

    /// The share of the samples that `counts` picks, and the variance of its logarithm
    /// from the scatter between chains: (28), (42) and (46), for chains of any length.
    pub(super) fn share(&self, counts: impl Fn(&Sample) -> bool) -> (f64, f64) {
        let hits: Vec<f64> = self
            .chains
            .iter()
            .map(|chain| chain.iter().filter(|state| counts(&state.sample)).count() as f64)
            .collect();
        let total: f64 = hits.iter().sum();
        let share = total / self.len() as f64;
        let scatter: f64 = (hits.iter().zip(&self.chains))
            .map(|(hits, chain)| (hits - share * chain.len() as f64).powi(2))
            .sum();
        let chains = self.chains.len() as f64;
        (share, scatter / (total * total) * chains / (chains - 1.0))
    }

    /// How many chains hold a sample that `counts` picks.
    pub(super) fn chains_with(&self, counts: impl Fn(&Sample) -> bool) -> usize {
        let has = |chain: &&Vec<Rc<State>>| chain.iter().any(|state| counts(&state.sample));
        self.chains.iter().filter(has).count()
    }
}

/// A unit normal step in each variable, each accepted by itself: (24) to (26).
fn propose(point: &[f64], random: &mut Random) -> Point {
    point
        .iter()
        .map(|&old| {
            let new = old + random.sample::<f64, _>(StandardNormal);
            let log_ratio = 0.5 * (old * old - new * new);
            if log_ratio >= 0.0 || random.random::<f64>() < log_ratio.exp() {
                new
            } else {
                old
            }
        })
        .collect()
}

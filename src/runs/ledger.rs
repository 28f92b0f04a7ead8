//! What the finished batches of one study, or of a whole command, have cost and lost.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Serialize;

use crate::{Fault, FaultKind, Point, Variable};

/// The numbers of workers for which a speed-up is calculated.
const WORKERS: [u64; 3] = [16, 256, 4096];

/// So many failed points go into the result, which is all that a run without a folder leaves.
const FAILED_POINTS: usize = 5;

#[derive(Clone, Default)]
pub(crate) struct Ledger {
    pub(crate) simulations: u64,
    pub(crate) failed: u64,
    pub(crate) reused: u64,
    pub(crate) batches: u64,
    /// How many simulations in a row the batches would take on each number of `WORKERS`.
    rounds: [u64; WORKERS.len()],
    pub(crate) faults: BTreeMap<FaultKind, u64>,
    pub(crate) failed_points: Vec<FailedPoint>,
    /// The tables that hold all failed points.
    pub(crate) failed_files: BTreeSet<PathBuf>,
    /// The simulations that no journal could take, and the last reason.
    pub(crate) unkept: Option<(u64, String)>,
}

#[derive(Clone, Serialize)]
pub(crate) struct FailedPoint {
    fault: Fault,
    #[serde(skip_serializing_if = "Option::is_none")]
    condition: Option<String>,
    point: IndexMap<String, f64>,
}

impl Ledger {
    pub(super) fn add_batch(&mut self, size: usize, reused: usize) {
        self.simulations += size as u64;
        self.reused += reused as u64;
        self.batches += u64::from(size > 0);
        for (rounds, workers) in self.rounds.iter_mut().zip(WORKERS) {
            *rounds += (size as u64).div_ceil(workers);
        }
    }

    pub(super) fn add_failed(
        &mut self,
        condition: Option<&str>,
        variables: &[Variable],
        point: &Point,
        fault: &Fault,
    ) {
        self.failed += 1;
        *self.faults.entry(fault.kind).or_default() += 1;
        if self.failed_points.len() < FAILED_POINTS {
            let names = variables.iter().map(|variable| variable.name.clone());
            self.failed_points.push(FailedPoint {
                fault: fault.clone(),
                condition: condition.map(str::to_owned),
                point: names.zip(point.iter().copied()).collect(),
            });
        }
    }

    /// For some numbers of workers, how much sooner than one they would finish the batches,
    /// if all samples took the same time and nothing else took any.
    pub(crate) fn speed_ups(&self) -> IndexMap<u64, f64> {
        let speed_up = |rounds: u64| self.simulations.max(1) as f64 / rounds.max(1) as f64;
        WORKERS.into_iter().zip(self.rounds.map(speed_up)).collect()
    }
}

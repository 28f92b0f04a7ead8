//! A study as the model that commands use: it counts its simulations, shows them on standard
//! error if that is a terminal, and ends with `Error::Interrupted` after Ctrl-C.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::args::RunArgs;
use super::interrupt;
use crate::ngspice::lock;
use crate::runs::{Advance, LongRun, note};
use crate::{Model, Outcome, Point, Result, Study, Variable};

/// The numbers of workers for which a run's speed-up is calculated.
pub(super) const WORKERS: [u64; 3] = [16, 256, 4096];

/// After this long without a worker, the user is told why nothing moves.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Progress {
    pub(super) run: LongRun,
    bar: ProgressBar,
    counts: Mutex<Counts>,
    /// When to say that no worker has come, unless one has.
    reminder: Mutex<Option<Instant>>,
}

/// Of the batches that were finished.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub(super) simulations: u64,
    pub(super) failed: u64,
    pub(super) reused: u64,
    pub(super) batches: u64,
    /// How many simulations in a row the batches would take on each number of [`WORKERS`].
    pub(super) rounds: [u64; 3],
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_spinner())
        .progress_chars("=> ")
}

impl Progress {
    /// Makes `study` ready to simulate, where and how `run` asks.
    pub(super) fn start(study: &Study, run: &RunArgs) -> Result<Self> {
        // Until the nominal run has ended there is nothing to save, and Ctrl-C just kills.
        study.start_up()?;
        let run = run.start(study)?;
        interrupt::listen();
        let bar = ProgressBar::no_length()
            .with_style(style(
                "{spinner} {human_pos} simulations, {prefix}{elapsed} {wide_msg}",
            ))
            .with_finish(ProgressFinish::AndClear);
        Ok(Self {
            run,
            bar,
            counts: Mutex::default(),
            reminder: Mutex::new(Some(Instant::now() + PATIENCE)),
        })
    }

    pub(super) fn expect(&self, simulations: u64, message: String) {
        if self.bar.length().is_none() {
            self.bar.set_style(style(
                "[{bar:24}] {human_pos}/{human_len} simulations, {prefix}{eta} left {wide_msg}",
            ));
        }
        self.bar.set_length(simulations.max(self.bar.position()));
        self.bar.set_message(message);
    }

    /// Takes the bar away.
    pub(super) fn finish(&self) -> Counts {
        self.bar.finish_and_clear();
        *lock(&self.counts)
    }

    fn show_workers(&self) {
        let Some((present, wanted)) = self.run.workers() else {
            return;
        };
        self.bar
            .set_prefix(format!("{present} of {wanted} workers, "));
        let due = lock(&self.reminder).take_if(|due| present > 0 || *due < Instant::now());
        if due.is_some() && present == 0 {
            self.bar
                .suspend(|| note("waiting for the first worker to start"));
        }
    }
}

impl Model for Progress {
    fn variables(&self) -> &[Variable] {
        &self.run.variables
    }

    fn metrics(&self) -> &[String] {
        &self.run.metrics
    }

    fn evaluate(&self, points: &[Point]) -> Result<Vec<Outcome>> {
        let reused = std::cell::Cell::new(0);
        let outcomes = self.run.evaluate(points, &|advance| {
            match advance {
                Advance::Reused(0) => {}
                Advance::Reused(count) => {
                    reused.set(count as u64);
                    self.bar.inc(count as u64);
                    self.bar.reset_eta();
                }
                Advance::Simulated(count) => {
                    self.bar.inc(count as u64);
                    self.show_workers();
                }
            }
            interrupt::check()
        })?;
        let (counts, size) = (&mut *lock(&self.counts), points.len() as u64);
        counts.simulations += size;
        counts.failed += outcomes.iter().filter_map(Outcome::fault).count() as u64;
        counts.reused += reused.get();
        counts.batches += u64::from(size > 0);
        for (rounds, workers) in counts.rounds.iter_mut().zip(WORKERS) {
            *rounds += size.div_ceil(workers);
        }
        Ok(outcomes)
    }
}

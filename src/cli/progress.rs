//! A model that counts its simulations, and shows them on standard error if that is a terminal.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{Model, Outcome, Point, Result, Variable};

/// A large batch is passed on in parts of about this length, so that the bar moves.
const PART: Duration = Duration::from_millis(500);

pub(super) struct Progress<M> {
    model: M,
    bar: ProgressBar,
    failed: AtomicU64,
    /// The fewest points in a part, which keeps every job busy.
    least: usize,
    /// The points in the next part.
    part: AtomicU64,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_spinner())
        .progress_chars("=> ")
}

impl<M> Progress<M> {
    pub(super) fn new(model: M, jobs: usize) -> Self {
        let bar = ProgressBar::no_length()
            .with_style(style(
                "{spinner} {human_pos} simulations, {elapsed} {wide_msg}",
            ))
            .with_finish(ProgressFinish::AndClear);
        Self {
            model,
            bar,
            failed: AtomicU64::new(0),
            least: 32 * jobs,
            part: AtomicU64::new(0),
        }
    }

    pub(super) fn expect(&self, simulations: u64, message: String) {
        if self.bar.length().is_none() {
            self.bar.set_style(style(
                "[{bar:24}] {human_pos}/{human_len} simulations, {eta} left {wide_msg}",
            ));
        }
        self.bar.set_length(simulations.max(self.bar.position()));
        self.bar.set_message(message);
    }

    /// Takes the bar away, and returns the number of simulations and of those that failed.
    pub(super) fn finish(&self) -> [u64; 2] {
        let counts = [self.bar.position(), self.failed.load(Relaxed)];
        self.bar.set_length(counts[0]);
        self.bar.finish_and_clear();
        counts
    }
}

impl<M: Model> Model for Progress<M> {
    fn variables(&self) -> &[Variable] {
        self.model.variables()
    }

    fn metrics(&self) -> &[String] {
        self.model.metrics()
    }

    fn evaluate(&self, points: &[Point]) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::with_capacity(points.len());
        while outcomes.len() < points.len() {
            let rest = &points[outcomes.len()..];
            let part = &rest[..rest
                .len()
                .min(self.least.max(self.part.load(Relaxed) as usize))];
            let start = Instant::now();
            let done = self.model.evaluate(part)?;
            self.part.store(
                (part.len() as f64 * PART.div_duration_f64(start.elapsed())) as u64,
                Relaxed,
            );
            self.failed.fetch_add(
                done.iter().filter_map(Outcome::fault).count() as u64,
                Relaxed,
            );
            self.bar.inc(part.len() as u64);
            outcomes.extend(done);
        }
        Ok(outcomes)
    }
}

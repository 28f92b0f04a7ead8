//! When the sums begin. The thesis sums from the first sample, but until the drift nears
//! the failures, a sample's share of the estimate lies in weights too rare to be drawn,
//! so a typical run comes out low. Once begun the sums never start again, since a later
//! restart would follow, and so drop, just the heaviest weights.

use std::ops::RangeInclusive;

use crate::estimate::Sample;

/// A sampler at the edge of the failures sees about this share of them.
const EDGE_SHARE: RangeInclusive<f64> = 0.3..=0.85;
/// The drift is at rest when its length stayed within this for this many samples.
const REST_DISTANCE: f64 = 0.2;
const REST_SAMPLES: u64 = 500;

pub(super) struct WarmUp {
    is_over: bool,
    discarded: u64,
    most: u64,
    /// The samples and the drift's length when it last moved.
    moved: (u64, f64),
}

impl WarmUp {
    /// It takes at most half of `budget`.
    pub(super) fn new(budget: u64) -> Self {
        Self {
            is_over: false,
            discarded: 0,
            most: budget / 2,
            moved: (0, 0.0),
        }
    }

    /// Whether to leave out this batch, after which the drift has this `length`.
    pub(super) fn discards(&mut self, batch: &[Sample], length: f64) -> bool {
        let failures = batch.iter().filter(|sample| sample.fails()).count();
        let after = self.discarded + batch.len() as u64;
        if (length - self.moved.1).abs() > REST_DISTANCE {
            self.moved = (after, length);
        }
        self.is_over |= EDGE_SHARE.contains(&(failures as f64 / batch.len() as f64))
            || after >= self.most.min(self.moved.0 + REST_SAMPLES);
        if !self.is_over {
            self.discarded = after;
        }
        !self.is_over
    }

    pub(super) fn discarded(&self) -> u64 {
        self.discarded
    }
}

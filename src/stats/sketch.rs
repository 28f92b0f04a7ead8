//! The order of any number of values in bounded memory: a histogram whose bins are a
//! thousandth as wide as their distance from a centre.

use std::collections::BTreeMap;

/// A distance keeps its exponent and the first 10 of its 52 other bits.
const DROPPED_BITS: u32 = 42;

#[derive(Debug, Clone, Copy)]
struct Bin {
    count: u64,
    least: f64,
    most: f64,
}

/// Ranks are exact where no bin holds more than two different values, as in small samples.
#[derive(Debug, Clone)]
pub(crate) struct Sketch {
    centre: f64,
    bins: BTreeMap<i32, Bin>,
    count: u64,
}

impl Sketch {
    pub(crate) fn around(centre: f64) -> Self {
        Self {
            centre,
            bins: BTreeMap::new(),
            count: 0,
        }
    }

    pub(crate) fn add(&mut self, value: f64) {
        let distance = value - self.centre;
        let size = (distance.abs().to_bits() >> DROPPED_BITS) as i32;
        let key = if distance < 0.0 { -size } else { size };
        let bin = self.bins.entry(key).or_insert(Bin {
            count: 0,
            least: value,
            most: value,
        });
        *bin = Bin {
            count: bin.count + 1,
            least: bin.least.min(value),
            most: bin.most.max(value),
        };
        self.count += 1;
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// The value that has `rank` values before it; the last one for any greater rank.
    pub(crate) fn at_rank(&self, mut rank: u64) -> f64 {
        for bin in self.bins.values() {
            if rank < bin.count {
                return bin.least
                    + (bin.most - bin.least) * rank as f64 / (bin.count - 1).max(1) as f64;
            }
            rank -= bin.count;
        }
        self.bins
            .last_key_value()
            .map_or(f64::NAN, |(_, bin)| bin.most)
    }

    /// As [`super::summary::quantile`].
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        let position = (share * self.count as f64 - 0.5).max(0.0);
        let low = self.at_rank(position as u64);
        low + position.fract() * (self.at_rank(position.ceil() as u64) - low)
    }

    /// How many values are less than `value`.
    pub(crate) fn below(&self, value: f64) -> u64 {
        let within = |bin: &Bin| match value > bin.most {
            true => bin.count,
            false => ((value - bin.least) / (bin.most - bin.least) * (bin.count - 1) as f64).ceil()
                as u64,
        };
        self.bins
            .values()
            .take_while(|bin| bin.least < value)
            .map(within)
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::random::{normal_point, stream};
    use crate::stats::summary::{quantile, sorted};

    #[test]
    fn a_million_values_keep_their_quantiles_in_few_bins() {
        let values = sorted(
            normal_point(&mut stream(1, 0), 1_000_000)
                .iter()
                .map(|z| 5.0 + 1e-6 * z),
        );
        let mut sketch = Sketch::around(5.0);
        values.iter().for_each(|&value| sketch.add(value));
        assert!(sketch.bins.len() < 30_000, "{}", sketch.bins.len());
        for share in [0.0, 1e-5, 0.01, 0.5, 0.999, 1.0] {
            let exact = quantile(&values, share);
            assert!((sketch.quantile(share) - exact).abs() < 1e-9, "{share}");
            assert!(
                (sketch.below(exact) as f64 - share * 1e6).abs() < 20.0,
                "{share}"
            );
        }
    }

    #[test]
    fn ties_stay_exact() {
        let mut sketch = Sketch::around(0.3);
        [0.0, 1.0, 1.0, 0.0, 1.0]
            .into_iter()
            .for_each(|value| sketch.add(value));
        assert_eq!(
            (sketch.quantile(0.5), sketch.below(1.0), sketch.below(1.1)),
            (1.0, 2, 5)
        );
    }
}

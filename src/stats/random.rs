//! Seeded random numbers that are the same on every platform and in every release.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The generator behind every random choice.
pub(crate) type Random = rand_chacha::ChaCha8Rng;

/// One of a seed's independent streams. Work that runs in parallel takes a stream for
/// each item, never for each thread, so that the number of jobs changes nothing.
pub(crate) fn stream(seed: u64, stream: u64) -> Random {
    let mut random = Random::seed_from_u64(seed);
    random.set_stream(stream);
    random
}

/// A draw of `dimension` independent standard normal variables.
pub(crate) fn normal_point(random: &mut Random, dimension: usize) -> Vec<f64> {
    (0..dimension)
        .map(|_| random.sample(StandardNormal))
        .collect()
}

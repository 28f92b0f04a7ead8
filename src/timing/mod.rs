//! To be written.

/// For the benchmark.
pub mod bench {}

//! Point sets that cover the space of variation more evenly than independent draws, and
//! the `sample` analysis, which describes the metrics from them.

pub mod bench;
pub(crate) mod controlled;
mod design;
pub(crate) mod latin;
pub(crate) mod needed;
pub(crate) mod sample;
pub(crate) mod sobol;
pub(crate) mod stratified;

pub(crate) use design::{Design, Sampler};

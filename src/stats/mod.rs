//! The few pieces of probability that every analysis uses.

pub(crate) mod interval;
pub(crate) mod normal;
pub(crate) mod random;
pub(crate) mod sketch;
pub(crate) mod spatial;
pub(crate) mod summary;

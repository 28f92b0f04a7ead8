//! Point sets that cover the space of variation more evenly than independent draws.

pub(crate) mod latin;
pub(crate) mod sobol;

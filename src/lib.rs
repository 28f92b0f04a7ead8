//! High-sigma yield analysis of SPICE netlists.

mod center;
mod cli;
mod compare;
mod corner;
mod error;
mod estimate;
mod fit;
mod measure;
mod model;
mod netlist;
mod ngspice;
mod report;
mod reproduce;
mod runs;
mod sampling;
mod stats;
mod study;
mod system;
#[cfg(test)]
mod testing;
mod text;
mod thermal;
mod timing;
mod workers;

#[allow(unused_imports)]
pub use compare::exports::*;
pub use error::{Diagnostic, Error, Result};
pub use estimate::{Cause, FailureMechanism, Findings, Verdict};
pub use estimate::{Estimate, Estimator, Method, Options, Run, Sample, Yield, estimate_yield};
pub use model::{Fault, FaultKind, FnModel, Model, Outcome, Point, Spec, Variable};
pub use study::{Setup, Simulator, Study};

/// What the binary and the benchmarks need. Not part of the library's interface:
/// anything here may change in any release.
#[doc(hidden)]
#[allow(unused_imports)]
pub mod internal {
    pub use crate::cli::main;
    pub use crate::sampling::bench as sampling;
    pub use crate::study::bench::BareLoop;
    pub use crate::thermal::bench as thermal;
    pub use crate::timing::bench as timing;
}

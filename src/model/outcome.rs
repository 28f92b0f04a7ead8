//! What one simulation gives: every metric, or the reason why not.

use serde::{Deserialize, Serialize};

/// The result of evaluating one point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Outcome {
    /// One finite value for each metric.
    Measured(Vec<f64>),
    /// No values. Such a sample fails every spec.
    Failed(Fault),
}

impl Outcome {
    /// A failed sample.
    pub fn failed(kind: FaultKind, message: impl Into<String>) -> Self {
        Self::Failed(Fault {
            kind,
            message: message.into(),
        })
    }

    /// The metrics, if they were measured.
    pub fn values(&self) -> Option<&[f64]> {
        match self {
            Self::Measured(values) => Some(values),
            Self::Failed(_) => None,
        }
    }

    /// The cause, if the sample failed.
    pub fn fault(&self) -> Option<&Fault> {
        match self {
            Self::Measured(_) => None,
            Self::Failed(fault) => Some(fault),
        }
    }
}

/// Why a sample has no values.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Fault {
    /// The class of the cause.
    pub kind: FaultKind,
    /// The cause in words.
    pub message: String,
}

/// The classes of [`Fault`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FaultKind {
    /// The simulator found no solution.
    Convergence,
    /// The simulation ended, but a metric has no value, as when an edge never comes.
    Measurement,
    /// A parameter took a value that the simulator refuses, such as a negative length.
    Parameter,
    /// The sample ran past its time limit.
    Timeout,
    /// The simulator crashed.
    Crash,
}

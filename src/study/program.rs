//! What one sample does, as plain data: all that a thread or a worker process needs.

use serde::{Deserialize, Serialize};

use super::correlation::Coordinates;
use crate::measure::Measurement;
use crate::netlist::{Analysis, AnalysisKind, Circuit, Value};
use crate::ngspice::Startup;

/// A study, ready to simulate.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Prepared {
    pub(super) startup: Startup,
    pub(super) circuit: Circuit,
    pub(super) coordinates: Coordinates,
    pub(super) program: Program,
}

/// The analyses and `.control` statements that the metrics need, and no others.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Program {
    /// Settings that are made once, after the circuit is loaded.
    pub(super) settings: Vec<String>,
    /// The arguments of `save`.
    pub(super) saves: Vec<String>,
    pub(super) steps: Vec<Step>,
    /// The steps leave the circuit changed, so that each sample loads it again.
    pub(super) changes_circuit: bool,
    /// The variables that the steps `set` and that the next sample would notice.
    pub(super) leaves_set: Vec<String>,
    /// Each metric's name and value.
    pub(super) metrics: Vec<(String, Value)>,
    /// Where on the tape the steps that follow a measurement start.
    pub(super) first_measured: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Step {
    pub(super) work: Work,
    /// What is read from the current plot afterwards.
    pub(super) reads: Vec<Read>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Work {
    Analyse(Analysis),
    /// A `let`, or a `meas` that only ngspice can make, and the name that it defines.
    Define(String, String),
    /// A `meas`, which the step's one read makes, and which ngspice is told of.
    Measure(String),
    /// Any other command, or a whole loop or conditional.
    Commands(Vec<String>),
}

/// A measurement, and its place on the tape.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Read {
    pub(super) name: String,
    pub(super) analysis: AnalysisKind,
    pub(super) measurement: Measurement,
    /// The vectors that it needs.
    pub(super) vectors: Vec<String>,
    pub(super) slot: Value,
}

impl Prepared {
    /// The tape's results at `point`, with nothing measured yet.
    pub(super) fn results(&self, point: &[f64]) -> Vec<f64> {
        self.coordinates.results(&self.circuit.tape, point)
    }

    /// Whether a sample leaves the loaded circuit fit for the next.
    pub(super) fn can_be_reused(&self) -> bool {
        !self.program.changes_circuit && !self.circuit.has_code_models
    }

    /// The deck's own analysis cards.
    pub(super) fn analysis_cards(&self, results: &[f64]) -> String {
        self.circuit
            .analyses
            .iter()
            .map(|analysis| format!(".{}\n", analysis.command.filled(results)))
            .collect()
    }
}

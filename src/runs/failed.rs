//! The points whose simulation failed, kept so that `export --point` takes them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use indexmap::IndexMap;
use serde::Serialize;

use super::note;
use crate::ngspice::lock;
use crate::report::eval::text_cell;
use crate::{Fault, FaultKind, Outcome, Point, Variable};

/// So many go into the result itself, which is all that a run without a folder leaves.
const IN_RESULT: usize = 5;

pub(crate) struct FailedPoints {
    names: Vec<String>,
    path: Option<PathBuf>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    summary: Summary,
    has_started: bool,
    file: Option<csv::Writer<File>>,
    is_unwritable: bool,
}

/// The keys that a result gains if any simulation failed.
#[derive(Default, Clone, Serialize)]
pub(crate) struct Summary {
    /// How many failed, by cause.
    pub(crate) faults: BTreeMap<FaultKind, u64>,
    /// The first few.
    failed_points: Vec<FailedPoint>,
}

#[derive(Clone, Serialize)]
struct FailedPoint {
    fault: Fault,
    point: IndexMap<String, f64>,
}

impl FailedPoints {
    pub(super) fn new(variables: &[Variable], path: Option<PathBuf>) -> Self {
        Self {
            names: variables
                .iter()
                .map(|variable| variable.name.clone())
                .collect(),
            path,
            state: Mutex::default(),
        }
    }

    pub(crate) fn summary(&self) -> Summary {
        lock(&self.state).summary.clone()
    }

    /// The file that holds them all, if one does.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.path
            .as_deref()
            .filter(|_| lock(&self.state).file.is_some())
    }

    pub(super) fn keep(&self, points: &[Point], outcomes: &[Outcome]) {
        let state = &mut *lock(&self.state);
        // Not sooner: the last run's file may hold the very points that this run reads.
        if !std::mem::replace(&mut state.has_started, true) {
            _ = self.path.as_ref().map(std::fs::remove_file);
        }
        let failed: Vec<(&Point, &Fault)> = (points.iter().zip(outcomes))
            .filter_map(|(point, outcome)| Some((point, outcome.fault()?)))
            .collect();
        for &(point, fault) in &failed {
            *state.summary.faults.entry(fault.kind).or_default() += 1;
            if state.summary.failed_points.len() < IN_RESULT {
                state.summary.failed_points.push(FailedPoint {
                    fault: fault.clone(),
                    point: self
                        .names
                        .iter()
                        .cloned()
                        .zip(point.iter().copied())
                        .collect(),
                });
            }
        }
        if let Some(path) = self
            .path
            .as_ref()
            .filter(|_| !failed.is_empty() && !state.is_unwritable)
            && let Err(cause) = self.write(path, &mut state.file, &failed)
        {
            (state.file, state.is_unwritable) = (None, true);
            note(&format!("cannot write {}: {cause}", path.display()));
        }
    }

    fn write(
        &self,
        path: &Path,
        file: &mut Option<csv::Writer<File>>,
        failed: &[(&Point, &Fault)],
    ) -> csv::Result<()> {
        let file = match file {
            Some(file) => file,
            None => {
                let file = file.insert(csv::Writer::from_path(path)?);
                file.write_record(
                    self.names
                        .iter()
                        .map(|name| text_cell(name))
                        .chain(["fault".to_owned()]),
                )?;
                file
            }
        };
        for (point, fault) in failed {
            let values = point.iter().map(|value| format!("{value:e}"));
            file.write_record(values.chain([text_cell(&fault.message.replace('\n', " "))]))?;
        }
        Ok(file.flush()?)
    }
}

//! A study as a [`Model`]: a pool of threads, each with the circuit loaded once.

use std::sync::Arc;

use super::Study;
use super::runner::Runner;
use crate::ngspice::Pool;
use crate::{Error, Model, Outcome, Point, Result, Variable};

/// Simulates a [`Study`] at any points, through libngspice.
pub struct Simulator {
    variables: Vec<Variable>,
    metrics: Vec<String>,
    pool: Pool<Point, Outcome>,
}

impl Simulator {
    pub(super) fn new(study: &Study, jobs: usize) -> Result<Self> {
        let (prepared, tuning) = (
            Arc::clone(&study.prepared),
            study.start_up()?.tuning.clone(),
        );
        let hire = move || {
            let mut runner = Runner::new(Arc::clone(&prepared), tuning.clone());
            move |point: &Point| runner.run(point)
        };
        Ok(Self {
            variables: study.variables().to_vec(),
            metrics: study.metrics().to_vec(),
            pool: Pool::new(jobs, hire)?,
        })
    }
}

impl Model for Simulator {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn metrics(&self) -> &[String] {
        &self.metrics
    }

    fn evaluate(&self, points: &[Point]) -> Result<Vec<Outcome>> {
        if let Some(point) = points
            .iter()
            .find(|point| point.len() != self.variables.len())
        {
            return Err(Error::input(format!(
                "a point has {} values, and the study has {} variables",
                point.len(),
                self.variables.len()
            )));
        }
        self.pool.map(points.to_vec())
    }
}

//! The metrics and specs of a study file and of the command line, brought together.

use toml::Spanned;

use super::file::StudyFile;
use super::setup::Setup;
use crate::{Error, Result, Spec};

pub(super) struct Metric {
    pub(super) name: String,
    pub(super) expression: String,
    /// Where the study file names it.
    span: Option<std::ops::Range<usize>>,
}

impl Metric {
    /// A metric that is named as it is written.
    pub(super) fn written(expression: &str) -> Self {
        Self {
            name: expression.trim().to_owned(),
            expression: expression.trim().to_owned(),
            span: None,
        }
    }

    pub(super) fn locate(&self, error: Error, file: &StudyFile) -> Error {
        match &self.span {
            Some(span) => file.locate(&Spanned::new(span.clone(), ()), error),
            None => error,
        }
    }
}

pub(super) struct Wanted {
    pub(super) metrics: Vec<Metric>,
    /// Each on a metric by its exact name.
    pub(super) specs: Vec<Spec>,
}

impl Wanted {
    pub(super) fn new(setup: &Setup, file: &StudyFile) -> Result<Self> {
        let listed = file.metrics.iter().map(|(name, entry)| Metric {
            name: name.clone(),
            expression: entry.get_ref().clone(),
            span: Some(entry.span()),
        });
        let mut wanted = Self {
            metrics: listed.collect(),
            specs: Vec::new(),
        };
        for expression in &setup.metrics {
            if wanted
                .metrics
                .iter()
                .all(|metric| metric.name != expression.trim())
            {
                wanted.metrics.push(Metric::written(expression));
            }
        }
        for (spec, entry) in file.specs()?.into_iter().zip(file.specs.values()) {
            let metric = wanted.name_of(Metric {
                span: Some(entry.span()),
                ..Metric::written(&spec.metric)
            });
            wanted.specs.push(Spec { metric, ..spec });
        }
        let mut given = Vec::new();
        for spec in &setup.specs {
            spec.validate()?;
            given.push(Spec {
                metric: wanted.name_of(Metric::written(&spec.metric)),
                ..spec.clone()
            });
        }
        wanted
            .specs
            .retain(|spec| given.iter().all(|other| other.metric != spec.metric));
        wanted.specs.extend(given);
        Ok(wanted)
    }

    /// The name of the metric that a spec means, which is added if it is new.
    pub(super) fn name_of(&mut self, meant: Metric) -> String {
        let plain = |text: &str| text.to_lowercase().replace(' ', "");
        let by = |text: fn(&Metric) -> &str| {
            self.metrics
                .iter()
                .find(|metric| plain(text(metric)) == plain(&meant.name))
                .map(|metric| metric.name.clone())
        };
        by(|metric| &metric.name)
            .or_else(|| by(|metric| &metric.expression))
            .unwrap_or_else(|| {
                let name = meant.name.clone();
                self.metrics.push(meant);
                name
            })
    }
}

//! Why a circuit fails: the mechanisms, and the devices and parameters behind them.

use indexmap::IndexMap;
use serde::Serialize;

use crate::model::Limit;
use crate::stats::vector::norm;
use crate::{Point, Variable};

/// A cause with a smaller share is not listed.
const LEAST_SHARE: f64 = 1e-3;

/// One way in which a circuit fails.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FailureMechanism {
    /// The side of the spec that it misses; none where the simulation gives no values.
    pub spec: Option<String>,
    /// Its share of the failure probability.
    pub share: f64,
    /// The distance of `point` from the nominal point, in sigmas.
    pub distance: f64,
    /// The metric at `point`.
    pub value: Option<f64>,
    /// Whether the metric jumps at the boundary, as when a cell flips.
    #[serde(rename = "abrupt")]
    pub is_abrupt: bool,
    /// The most probable point at which it was simulated to fail.
    pub point: Point,
    #[serde(skip)]
    pub(crate) limit: Option<Limit>,
    /// The distance and the metric, simulated on the way to `point`.
    #[serde(skip)]
    pub(crate) approach: Vec<[f64; 2]>,
}

impl FailureMechanism {
    pub(super) fn new(limit: Option<&Limit>, share: f64, point: Point, value: Option<f64>) -> Self {
        Self {
            spec: limit.map(Limit::to_string),
            share,
            distance: norm(&point),
            value,
            is_abrupt: false,
            point,
            limit: limit.cloned(),
            approach: Vec::new(),
        }
    }
}

/// A device or a variable, with its part in the failures.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// The device's or the variable's name.
    pub name: String,
    /// Its share of the squared distance by which failures stray from the nominal point.
    pub share: f64,
}

/// What `auto` learns besides the failure probability.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The mechanisms, the likeliest first.
    pub mechanisms: Vec<FailureMechanism>,
    /// The devices that cause them, ranked. A process variable stands for itself.
    pub devices: Vec<Cause>,
    /// The same for single variables.
    pub parameters: Vec<Cause>,
    /// The distance, in sigmas, within which the search would have seen another mechanism
    /// with a flat boundary 19 times in 20; none where plain sampling made it needless.
    pub search_reach: Option<f64>,
}

impl Findings {
    /// `influence` holds each variable's part in the failures, in any unit.
    pub(super) fn new(
        mechanisms: Vec<FailureMechanism>,
        variables: &[Variable],
        influence: &[f64],
        search_reach: Option<f64>,
    ) -> Self {
        let total: f64 = influence.iter().sum();
        let ranked = |name: fn(&Variable) -> &String| {
            let mut shares: IndexMap<&String, f64> = IndexMap::new();
            for (variable, part) in variables.iter().zip(influence) {
                *shares.entry(name(variable)).or_default() += part / total;
            }
            shares.retain(|_, share| *share >= LEAST_SHARE);
            let cause = |(name, share): (&String, f64)| Cause {
                name: name.clone(),
                share,
            };
            shares
                .sorted_by(|_, a, _, b| b.total_cmp(a))
                .map(cause)
                .collect()
        };
        Self {
            mechanisms,
            devices: ranked(Variable::owner),
            parameters: ranked(|variable| &variable.name),
            search_reach,
        }
    }
}

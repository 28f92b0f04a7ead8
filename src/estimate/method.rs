//! The built-in estimators by name, each with its default settings.

use clap::ValueEnum;

use super::{Estimate, Estimator, Run, ais, auto, mc, mixis, mnis, replicated, sss, subspace, sus};
use crate::{Error, Result};

/// A built-in estimator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// Searches for every failure mechanism, then samples them
    #[default]
    Auto,
    /// Plain Monte Carlo
    Mc,
    /// Latin hypercube sampling
    Lhs,
    /// Scrambled Sobol points
    Qmc,
    /// Minimum-norm importance sampling
    Mnis,
    /// Mixture importance sampling
    Mixis,
    /// Scaled-sigma sampling
    Sss,
    /// Subset simulation
    Sus,
    /// Adaptive importance sampling
    Ais,
    /// Subspace rotation, with importance sampling on a surrogate
    Subspace,
}

impl Estimator for Method {
    fn name(&self) -> &str {
        match self {
            Self::Auto => "auto",
            Self::Mc => "mc",
            Self::Lhs => "lhs",
            Self::Qmc => "qmc",
            Self::Mnis => "mnis",
            Self::Mixis => "mixis",
            Self::Sss => "sss",
            Self::Sus => "sus",
            Self::Ais => "ais",
            Self::Subspace => "subspace",
        }
    }

    fn estimate(&self, run: &mut Run<'_>) -> Result<Estimate> {
        match self {
            Self::Auto => auto::estimate(run),
            Self::Mc => mc::estimate(run),
            Self::Lhs => replicated::latin_hypercube(run),
            Self::Qmc => replicated::sobol(run),
            Self::Mnis => mnis::estimate(run),
            Self::Mixis => mixis::estimate(run),
            Self::Sss => sss::estimate(run),
            Self::Sus => sus::estimate(run),
            Self::Ais => ais::estimate(run),
            Self::Subspace => subspace::estimate(run),
        }
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        <Self as ValueEnum>::from_str(name, true).map_err(|_| {
            Error::input(format!("there is no method `{name}`"))
                .suggest(name, Self::value_variants().iter().map(Self::name))
        })
    }
}

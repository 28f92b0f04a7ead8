//! Surrogates of a margin near one region of failure. They choose which points are worth
//! simulating; a wrong one costs simulations, and biases nothing.

pub(super) mod additive;
mod classifier;
mod forecast;
mod link;
mod quadric;
mod regression;
mod shape;
mod stepwise;
mod terms;

pub(super) use classifier::classify;
pub(super) use forecast::Forecast;
pub(super) use link::Link;
pub(super) use quadric::Quadric;
pub(super) use regression::{Data, Regression, regress};
pub(super) use shape::{Shape, Tilted};

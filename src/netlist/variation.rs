//! Variation that is added to a deck from outside, by a study file or by `--vary`.

use wildmatch::WildMatch;

use super::function::Function;
use super::tape::{Tape, Value};

/// What a variation moves.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Target {
    /// Devices or subcircuit instances, by pattern.
    Devices(Vec<String>),
    /// Model cards, by pattern.
    Models(Vec<String>),
    /// A top-level `.param`.
    Param,
}

/// The standard deviation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Spread {
    pub(crate) amount: f64,
    /// The amount is a share of the nominal value.
    pub(crate) is_relative: bool,
    /// The amount holds for a device of 1 um², and shrinks with the root of its area.
    pub(crate) is_pelgrom: bool,
}

/// A distribution whose median is the nominal value.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Shape {
    #[default]
    #[serde(alias = "gaussian")]
    Normal,
    Lognormal,
    Uniform,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Variation {
    pub(crate) target: Target,
    pub(crate) parameter: String,
    pub(crate) spread: Spread,
    pub(crate) shape: Shape,
    /// The name of the one variable that moves all targets; otherwise each has its own.
    pub(crate) shared: Option<String>,
}

/// Whether `pattern` means the device at `path`, such as `x1.m2`. ngspice's name for it,
/// `m.x1.m2`, matches too, and so does its last part when the pattern is like `m*`.
pub(super) fn matches_device(pattern: &str, path: &str) -> bool {
    let wild = WildMatch::new(pattern);
    let Some((_, leaf)) = path.rsplit_once('.') else {
        return wild.matches(path);
    };
    let is_leaf_pattern = pattern.contains(['*', '?']) && !pattern.contains('.');
    wild.matches(path)
        || (is_leaf_pattern && wild.matches(leaf))
        || leaf
            .get(..1)
            .is_some_and(|letter| wild.matches(&format!("{letter}.{path}")))
}

impl Variation {
    /// What the variation adds to `nominal` when its variable is `draw`, for a device of
    /// `area` square microns.
    pub(super) fn shift(&self, tape: &mut Tape, nominal: Value, area: Value, draw: Value) -> Value {
        use Function::{Add, Divide, Multiply, Subtract};
        let mut sigma = Value::Fixed(self.spread.amount);
        if self.spread.is_relative {
            let size = tape.apply(Function::ABS, [nominal]);
            sigma = tape.apply(Multiply, [sigma, size]);
        }
        if self.spread.is_pelgrom {
            let side = tape.apply(Function::SQRT, [area]);
            sigma = tape.apply(Divide, [sigma, side]);
        }
        match self.shape {
            Shape::Normal => tape.apply(Multiply, [sigma, draw]),
            Shape::Uniform => {
                let reach = tape.apply(Multiply, [sigma, Value::Fixed(3_f64.sqrt())]);
                let place = tape.apply(Function::Uniform, [draw]);
                tape.apply(Multiply, [reach, place])
            }
            Shape::Lognormal => {
                // nominal * exp(s z) has the relative deviation r when
                // exp(s²) = 1/2 + sqrt(1/4 + r²).
                let r = tape.apply(Divide, [sigma, nominal]);
                let mut s = tape.apply(Multiply, [r, r]);
                for (function, operand) in [
                    (Add, 0.25),
                    (Function::SQRT, 0.0),
                    (Add, 0.5),
                    (Function::LN, 0.0),
                    (Function::SQRT, 0.0),
                ] {
                    s = tape.apply(function, [s, Value::Fixed(operand)]);
                }
                let exponent = tape.apply(Multiply, [s, draw]);
                let factor = tape.apply(Function::EXP, [exponent]);
                let excess = tape.apply(Subtract, [factor, Value::ONE]);
                tape.apply(Multiply, [nominal, excess])
            }
        }
    }
}

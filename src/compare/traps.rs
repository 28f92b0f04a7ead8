//! Problems built to mislead an estimator.

use super::Problem;

pub(super) fn all() -> Vec<Problem<'static>> {
    Vec::new()
}

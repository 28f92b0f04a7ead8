//! Where tests and benchmarks find third-party data, which is not shipped.

use std::path::{Path, PathBuf};

/// `SIGMASPICE_TEST_DATA`, or `shared/data` beside the checkout.
pub fn data_folder() -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    std::env::var_os("SIGMASPICE_TEST_DATA").map_or_else(beside, PathBuf::from)
}

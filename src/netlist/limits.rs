//! How large a deck may be. Each limit is far above a full PDK; past one, the deck is
//! refused before it can exhaust the stack or the memory.

/// Files that include files.
pub(super) const INCLUDE_DEPTH: usize = 64;
/// Bytes of text, counting a file each time that it is included.
pub(super) const TOTAL_BYTES: usize = 512 << 20;
/// `.include` and `.lib` lines followed.
pub(super) const INCLUDES: usize = 100_000;
/// Subcircuits within subcircuits, and `.if` within `.if`.
pub(super) const NESTING: usize = 64;
/// Devices and subcircuit instances, once all are expanded.
pub(super) const ELEMENTS: usize = 1_000_000;
/// Brackets within brackets in one expression.
pub(super) const EXPRESSION_NESTING: usize = 100;
/// That nesting together with parameters and functions that refer to others.
pub(super) const EVALUATION_DEPTH: usize = 500;
/// Operations in one value, once its functions are expanded.
pub(super) const EVALUATION_STEPS: usize = 1_000_000;

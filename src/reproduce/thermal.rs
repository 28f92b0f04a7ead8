//! To be written.

pub(super) const ENTRIES: &[super::Entry] = &[];

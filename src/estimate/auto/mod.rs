//! To be written.

pub(super) fn estimate(_: &mut super::Run<'_>) -> crate::Result<super::Estimate> {
    Err(crate::Error::run("this method is not written yet"))
}

//! To be written.

pub(super) fn latin_hypercube(_: &mut super::Run<'_>) -> crate::Result<super::Estimate> {
    Err(crate::Error::run("this method is not written yet"))
}
pub(super) fn sobol(_: &mut super::Run<'_>) -> crate::Result<super::Estimate> {
    Err(crate::Error::run("this method is not written yet"))
}

//! What the papers' importance samplers share.

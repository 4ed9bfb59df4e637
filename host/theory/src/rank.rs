//! The `rank` scheme.

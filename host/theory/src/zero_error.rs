//! The `zero_error` scheme.

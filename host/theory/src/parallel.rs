//! The `parallel` scheme.

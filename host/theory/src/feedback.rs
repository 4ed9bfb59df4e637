//! The `feedback` scheme.

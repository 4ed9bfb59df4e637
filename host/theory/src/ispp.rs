//! The `ispp` scheme.

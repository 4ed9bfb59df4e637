//! The `expected_cost` scheme.

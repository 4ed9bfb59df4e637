//! The `open_loop` scheme.

//! The `vlc` scheme.

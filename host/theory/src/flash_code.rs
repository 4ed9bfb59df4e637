//! The `flash_code` scheme.

//! A controller and a die, as one device behind a byte stream.

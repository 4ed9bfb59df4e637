//! The controller and the die.

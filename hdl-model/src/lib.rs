//! The device side of flashrig: a cycle-accurate NAND controller wired to an ONFI die.
//!
//! Nothing here knows the theory that the device is judged by.

pub mod board;

mod controller;

pub mod die;

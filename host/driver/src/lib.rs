//! The host's side of flashrig. Nothing here knows whether a model or a board answers.
//!
//! From the bottom up:
//!
//! - [`transport`]: byte streams to a controller.
//! - [`Session`]: requests over a transport, with retries and deadlines.
//! - [`Schedule`]: senses, pulses and mask logic for one page, compiled to a [`Program`].
//! - [`Device`]: an identified chip, which erases blocks and runs programs on pages.

mod bit_plane;
mod chip;
mod device;
mod error;
pub mod grid;
mod parameter_page;
mod profile;
mod schedule;
mod session;
mod spelling;
pub mod transport;

pub use bit_plane::BitPlane;
pub use chip::{Chip, PageAddress};
pub use device::{Device, DeviceOptions, Output, Violation};
pub use error::DriverError;
pub use parameter_page::ParameterPageError;
pub use profile::ChipProfile;
pub use schedule::{Compiler, Plane, Program, PulseTable, Schedule};
pub use session::Session;

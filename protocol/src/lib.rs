//! The wire protocol between a flashrig host and a NAND controller. No I/O, no clock.
//!
//! From the bottom up:
//!
//! - [`frame`]: a message as bytes, with a CRC, between delimiters.
//! - [`Request`] and [`Reply`]: the four things that a host can ask, and the answers.
//! - [`DeviceLink`] and [`HostLink`]: the two ends of the sequence numbering, under which a
//!   retried request is never executed twice.
//! - [`Step`]: the schedules that a [`Request::Run`] executes.
//! - [`onfi`]: what the controller and the chip behind it agree on.
//!
//! `docs/protocol.md` specifies every byte.

mod cobs;
mod codec;
mod device_link;
pub mod frame;
mod host_link;
mod message;
pub mod onfi;
mod step;
#[cfg(test)]
mod tests;

pub use device_link::{Admission, DeviceLink};
pub use host_link::{HostLink, LinkFault, LinkStats};
pub use message::{BusTiming, Greeting, Outcome, Refusal, Reply, Request, Run, Stop};
pub use step::{Bytes, Source, Step};

/// The version of the protocol that this crate speaks.
pub const VERSION: u16 = 1;

/// The most data in one [`Request::Write`] or [`Reply::Data`], in bytes.
pub const MAX_DATA: usize = 1024;

/// The 16-bit words that an address can reach. Addresses wrap around.
pub const MEMORY_WORDS: usize = 1 << 16;

/// A running schedule sends a lone delimiter every this many cycles, to show that it is alive.
pub const HEARTBEAT_CYCLES: u64 = 1 << 20;

/// Levels, amplitudes and thresholds are integers: this many make one unit of the papers.
pub const GRID_PER_UNIT: i32 = 1_000_000;

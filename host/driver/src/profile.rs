//! How a chip spells its operations on the bus.

use flashrig_protocol::onfi::{command, feature};

/// One element of an operation's spelling.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Element {
    Command(u8),
    Address(u8),
    /// Bytes of the amplitude or threshold, as data cycles.
    Level {
        first: u8,
        count: u8,
    },
    /// The address cycles of column 0.
    Column,
    /// The address cycles of the page.
    Row,
    /// The plane as data in: 0 programs a cell, 1 inhibits it.
    PlaneIn,
    /// The plane as data out: 1 is a cell below the threshold.
    PlaneOut,
    WaitReady,
    /// Reads the status, and stops on failure or write protection.
    CheckStatus,
}

use Element::*;

pub(crate) const PROGRAM: &[Element] = &[
    Command(command::PROGRAM),
    Column,
    Row,
    PlaneIn,
    Command(command::PROGRAM_CONFIRM),
    WaitReady,
    CheckStatus,
];

pub(crate) const READ: &[Element] = &[
    Command(command::READ),
    Column,
    Row,
    Command(command::READ_CONFIRM),
    WaitReady,
    PlaneOut,
];

pub(crate) const ERASE: &[Element] = &[
    Command(command::ERASE),
    Row,
    Command(command::ERASE_CONFIRM),
    WaitReady,
    CheckStatus,
];

/// How a chip spells a pulse and a sense, which ONFI leaves to the vendor.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ChipProfile {
    pub(crate) pulse: Vec<Element>,
    pub(crate) sense: Vec<Element>,
}

impl ChipProfile {
    /// The simulated die's spelling: SET FEATURES, then a plain program or read.
    pub(crate) fn level_features() -> Self {
        let set = |address| {
            [
                Command(command::SET_FEATURES),
                Address(address),
                Level { first: 0, count: 4 },
                WaitReady,
            ]
        };
        Self {
            pulse: [&set(feature::PULSE_AMPLITUDE), PROGRAM].concat(),
            sense: [&set(feature::SENSE_THRESHOLD), READ].concat(),
        }
    }
}

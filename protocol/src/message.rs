//! Requests and replies. The order of variants and fields is the wire format.

use serde::{Deserialize, Serialize};

/// What a host asks of a controller.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Request {
    /// Starts a session. Answered by [`Reply::Greeting`].
    Hello {
        /// The newest protocol version that the host speaks.
        version: u16,
    },
    /// Stores steps or planes in the controller's memory. Answered by [`Reply::Written`].
    Write {
        /// The first word.
        address: u16,
        /// An even number of bytes, at most [`Greeting::max_data`].
        #[serde(with = "serde_bytes")]
        data: Vec<u8>,
    },
    /// Fetches from the controller's memory. Answered by [`Reply::Data`].
    Read {
        /// The first word.
        address: u16,
        /// An even number of bytes, at most [`Greeting::max_data`].
        length: u16,
    },
    /// Executes a stored schedule. Answered by [`Reply::Ran`].
    Run(Run),
}

/// Which schedule to execute, and how.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// The word address of the first step.
    pub start: u16,
    /// The length of a bit plane, in words.
    pub plane_words: u16,
    /// The value of [`Source::Row`](crate::Source::Row).
    pub row: u32,
    /// Whether write protection is lifted while the schedule runs.
    pub writable: bool,
    /// The pace of the ONFI bus.
    pub timing: BusTiming,
}

impl Run {
    /// A write-protected run at row 0, with planes of no length.
    pub fn new(start: u16, timing: BusTiming) -> Self {
        Self {
            start,
            plane_words: 0,
            row: 0,
            writable: false,
            timing,
        }
    }
}

/// The pace of the ONFI bus. Each field is a number of clock cycles, **less one**.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BusTiming {
    /// WE# low, with CLE, ALE and the data set up from its start.
    pub write_low: u8,
    /// WE# high, with CLE, ALE and the data held.
    pub write_high: u8,
    /// RE# low. The data is sampled at the edge that ends it.
    pub read_low: u8,
    /// RE# high.
    pub read_high: u8,
    /// Before a step that writes data (tADL), and after CE# falls (tCS).
    pub data_lead: u8,
    /// Before a step that reads (tWHR, tRR, tAR, tCLR).
    pub read_lead: u8,
    /// After a step that reads (tRHW).
    pub read_tail: u8,
    /// Before R/B# is looked at (tWB).
    pub busy_lead: u8,
}

/// What a controller answers.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reply {
    /// The controller's version and sizes.
    Greeting(Greeting),
    /// The data is stored.
    Written,
    /// The memory asked for.
    Data(#[serde(with = "serde_bytes")] Vec<u8>),
    /// The schedule has stopped.
    Ran(Outcome),
    /// Nothing was executed.
    Refused {
        /// Why.
        reason: Refusal,
        /// The sequence number that the controller will execute next.
        expected: u16,
    },
}

/// A controller's version and sizes. A host keeps within them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Greeting {
    /// The protocol version of this session.
    pub version: u16,
    /// The clock that cycles are counted in.
    pub clock_hz: u32,
    /// The memory for steps and planes, from address 0.
    pub memory_bytes: u32,
    /// The most data in one write or read, in bytes.
    pub max_data: u16,
    /// The bytes of unanswered frames that the controller can hold.
    pub receive_buffer: u16,
}

impl Greeting {
    /// The greeting of a controller with the full memory and the largest frames.
    pub fn new(clock_hz: u32, receive_buffer: u16) -> Self {
        Self {
            version: crate::VERSION,
            clock_hz,
            memory_bytes: 2 * crate::MEMORY_WORDS as u32,
            max_data: crate::MAX_DATA as u16,
            receive_buffer,
        }
    }
}

/// How a schedule ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it stopped.
    pub stop: Stop,
    /// The word address of the step that it stopped at.
    pub step: u16,
    /// The byte that its last [`Step::Expect`](crate::Step::Expect) read, or 0.
    pub status: u8,
    /// The clock cycles that it took.
    pub cycles: u64,
}

impl Outcome {
    /// Gathers the fields.
    pub fn new(stop: Stop, step: u16, status: u8, cycles: u64) -> Self {
        Self {
            stop,
            step,
            status,
            cycles,
        }
    }
}

/// Why a schedule stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stop {
    /// It reached its end.
    Finished,
    /// The chip stayed busy past a wait's limit.
    NeverReady,
    /// The chip's byte was not the one expected.
    Unexpected,
    /// An unknown step, a call inside a routine, or a step past the end of memory.
    BadStep,
}

/// Why a frame was not executed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// Its framing, length or CRC was wrong.
    #[error("the frame was damaged")]
    Damaged,
    /// It arrived whole but is no valid request.
    #[error("the request is not valid")]
    Malformed,
    /// No greeting was asked for since the controller's reset.
    #[error("no session is open")]
    NoSession,
    /// An earlier request has not arrived.
    #[error("an earlier request is missing")]
    OutOfOrder,
    /// It repeats a run whose outcome is no longer kept.
    #[error("the outcome of that run is no longer kept")]
    Forgotten,
}

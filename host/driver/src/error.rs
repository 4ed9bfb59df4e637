use crate::ParameterPageError;
use crate::chip::hex;
use crate::transport::OpenError;
use flashrig_protocol::LinkFault;

/// Why the driver could not do what was asked. None of these says anything about a cell.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DriverError {
    /// The port would not open.
    #[error("cannot open {port}: {cause}")]
    Open {
        /// The port's name.
        port: String,
        /// What is wrong, and the fix.
        cause: OpenError,
    },
    /// The link ended or failed.
    #[error("the link was lost ({0}); check the cable and the board's power")]
    Lost(#[from] std::io::Error),
    /// Nothing valid came back in time.
    #[error("no valid reply for {seconds} s; check the cable, the baud rate and the board")]
    Silent {
        /// How long the driver waited.
        seconds: u64,
    },
    /// Bytes came, but no greeting.
    #[error(
        "no greeting among the {bytes} bytes that came, which start \"{}\"; check the baud rate, and that this is the board's port",
        sample.escape_ascii()
    )]
    Garbled {
        /// How many came.
        bytes: u64,
        /// The first of them.
        sample: Vec<u8>,
    },
    /// The link failed during an operation, which the device may or may not have executed.
    #[error("{cause}\nthis was while {doing}; the last confirmed operation was {confirmed}")]
    Unconfirmed {
        /// How the link failed.
        cause: Box<DriverError>,
        /// The operation, with its address.
        doing: String,
        /// The last operation that is known to have ended.
        confirmed: String,
    },
    /// The session is not used again after a failure.
    #[error("not tried, because the device had already failed")]
    SessionEnded,
    /// The recording has outgrown its limit.
    #[error("the recording has passed its size limit; record fewer cells or scenarios")]
    RecordingFull,
    /// The device broke the protocol or lost its session.
    #[error(transparent)]
    Link(#[from] LinkFault),
    /// The controller's clock or buffers cannot serve.
    #[error("this controller cannot be used: {0}")]
    UnusableController(&'static str),
    /// The data bus reads as all ones or all zeros.
    #[error("no chip answers (its ID reads {}); check its power, CE# and the data lines", hex(.0))]
    NoChip([u8; 5]),
    /// The chip has no parameter page, and no profile gives its geometry.
    #[error(
        "the chip (ID {}) does not answer \"ONFI\"; check the data lines or, if it is no ONFI chip, give its geometry in a chip profile",
        hex(.0)
    )]
    NotOnfi([u8; 5]),
    /// The chip could not be identified.
    #[error("cannot identify the chip: {0}")]
    Unidentified(#[from] ParameterPageError),
    /// R/B# stayed low.
    #[error("the chip never became ready while {doing}; check its power and the pull-up on R/B#")]
    NeverReady {
        /// The operation, with its address.
        doing: String,
    },
    /// The chip's status reported a failure.
    #[error("the chip reported a failure (status {status:#04x}) while {doing}")]
    ChipFailed {
        /// The operation, with its address.
        doing: String,
        /// The status byte.
        status: u8,
    },
    /// The controller did not know a step.
    #[error("the controller refused the step at word {step} while {doing}")]
    BadStep {
        /// The operation, with its address.
        doing: String,
        /// The step's address.
        step: u16,
    },
    /// A write outside the blocks that were allowed.
    #[error("block {0} is outside the range that may be erased and programmed")]
    Protected(u32),
    /// A write to a bad block, whose mark an erase would destroy.
    #[error("block {0} is marked bad, and is never erased or programmed")]
    BadBlock(u32),
    /// An address past the chip's end.
    #[error("the chip has no page {page} in block {block}")]
    NoSuchPage {
        /// The block.
        block: u32,
        /// The page.
        page: u32,
    },
    /// A schedule pulses or senses a chip that has only two levels.
    #[error("the chip gives bits, not levels, and no chip profile spells pulse and sense for it")]
    NoLevelAccess,
    /// A schedule needs a level that the chip profile has no code for.
    #[error("the chip profile's [{operation}] has no code for the level {}", crate::grid::units(*level))]
    LevelOutOfRange {
        /// `pulse` or `sense`.
        operation: &'static str,
        /// The amplitude or threshold, in millionths.
        level: i32,
    },
    /// A schedule needs more planes at once than the controller's memory holds.
    #[error(
        "the schedule needs more than the {0} bit planes that the controller holds at this page size"
    )]
    TooManyPlanes(usize),
    /// The planes given are not those that the schedule declared.
    #[error("the schedule takes {planes} input planes of {cells} cells")]
    WrongInputs {
        /// The number of inputs declared.
        planes: usize,
        /// The cells of a page.
        cells: usize,
    },
}

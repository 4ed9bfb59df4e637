use crate::ParameterPageError;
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
        cause: String,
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
    /// The device broke the protocol or lost its session.
    #[error(transparent)]
    Link(#[from] LinkFault),
    /// The controller's clock or buffers cannot serve.
    #[error("this controller cannot be used: {0}")]
    UnusableController(&'static str),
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

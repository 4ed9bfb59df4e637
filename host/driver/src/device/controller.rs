//! A controller's memory and sequencer, before anything is known of its chip.

use crate::spelling::{assemble, cycle_bound, cycles_of};
use crate::{DriverError, PageAddress, Session};
use flashrig_protocol::onfi::command;
use flashrig_protocol::{
    BusTiming, Bytes, MAX_DATA, Outcome, Reply, Request, Run, Source, Step, Stop,
};
use std::fmt;

/// What Linux allows a reset in timing mode 0.
const RESET_PATIENCE_US: u32 = 250_000;

/// The least memory that leaves room for the steps of one operation beside the planes.
const MIN_MEMORY_BYTES: u32 = 16 * 1024;

/// Where bare steps put what they read: past their own code.
pub(crate) const SCRATCH: u16 = 1024;

/// What a run is for, as errors name it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Activity {
    Greeting,
    Testing,
    Identifying,
    SettingUp,
    LeavingRetry,
    Feature(u8),
    Scanning(u32),
    Erasing(u32),
    Writing(PageAddress),
    Reading(PageAddress),
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Greeting => write!(f, "the greeting"),
            Self::Testing => write!(f, "testing the controller"),
            Self::Identifying => write!(f, "resetting and identifying the chip"),
            Self::SettingUp => write!(f, "sending the chip profile's [setup]"),
            Self::LeavingRetry => write!(f, "taking the chip back to its default thresholds"),
            Self::Feature(address) => write!(f, "using feature {address:02X}"),
            Self::Scanning(block) => write!(f, "reading bad-block marks from block {block} on"),
            Self::Erasing(block) => write!(f, "erasing block {block}"),
            Self::Writing(at) => write!(f, "writing page {} of block {}", at.page, at.block),
            Self::Reading(at) => write!(f, "reading page {} of block {}", at.page, at.block),
        }
    }
}

pub(crate) struct Controller {
    pub session: Session,
    /// The code that is known to be in memory, from word 0.
    loaded: Vec<u8>,
    /// The pace of bare steps.
    pub pace: BusTiming,
    pub round_trips: u64,
    pub cycles: u64,
}

/// One run with its transfers.
pub(crate) struct Errand<'a> {
    pub doing: Activity,
    pub code: &'a [u8],
    pub run: Run,
    pub cycle_bound: u64,
    pub uploads: Vec<(u16, &'a [u8])>,
    /// Address and length in bytes.
    pub downloads: Vec<(u16, usize)>,
}

impl Controller {
    pub fn new(session: Session) -> Result<Self, DriverError> {
        let greeting = session.greeting();
        if greeting.clock_hz == 0
            || greeting.max_data < 2
            || greeting.memory_bytes < MIN_MEMORY_BYTES
        {
            return Err(DriverError::UnusableController(
                "its greeting must give a clock, a data size and at least 16 KiB of memory",
            ));
        }
        Ok(Self {
            pace: pace_of(0, greeting.clock_hz)?,
            session,
            loaded: Vec::new(),
            round_trips: 0,
            cycles: 0,
        })
    }

    pub fn clock_hz(&self) -> u32 {
        self.session.greeting().clock_hz
    }

    /// Returns the run's cycles and the downloads, if it reached its end.
    pub async fn execute(
        &mut self,
        errand: Errand<'_>,
    ) -> Result<(u64, Vec<Vec<u8>>), DriverError> {
        let (outcome, downloads) = self.attempt(&errand).await?;
        let doing = || errand.doing.to_string();
        match outcome.stop {
            Stop::Finished => Ok((outcome.cycles, downloads)),
            Stop::NeverReady => Err(DriverError::NeverReady { doing: doing() }),
            Stop::Unexpected => Err(DriverError::ChipFailed {
                doing: doing(),
                status: outcome.status,
            }),
            _ => Err(DriverError::BadStep {
                doing: doing(),
                step: outcome.step,
            }),
        }
    }

    /// Returns the run's outcome, whatever it is, and the downloads.
    async fn attempt(
        &mut self,
        errand: &Errand<'_>,
    ) -> Result<(Outcome, Vec<Vec<u8>>), DriverError> {
        let chunk = usize::from(self.session.greeting().max_data).min(MAX_DATA) & !1;
        let requests = self.requests(errand, chunk);
        let exchanged = self.session.exchange(&requests, errand.cycle_bound).await;
        let mut replies = exchanged
            .map_err(|cause| self.unconfirmed(cause, errand.doing))?
            .into_iter();
        self.session.confirmed = errand.doing;
        self.loaded
            .resize(self.loaded.len().max(errand.code.len()), 0);
        self.loaded[..errand.code.len()].copy_from_slice(errand.code);

        let outcome = replies
            .find_map(|reply| match reply {
                Reply::Ran(outcome) => Some(outcome),
                _ => None,
            })
            .expect("the link checks that each reply fits its request");
        self.round_trips += 1;
        self.cycles = self.cycles.saturating_add(outcome.cycles);
        let download = |&(_, length): &(u16, usize)| {
            let mut bytes = Vec::new();
            for reply in replies.by_ref().take(length.div_ceil(chunk)) {
                match reply {
                    Reply::Data(data) if bytes.is_empty() => bytes = data,
                    Reply::Data(data) => bytes.extend(data),
                    _ => {}
                }
            }
            bytes
        };
        Ok((outcome, errand.downloads.iter().map(download).collect()))
    }

    fn requests(&mut self, errand: &Errand<'_>, chunk: usize) -> Vec<Request> {
        let at = |address: u16, offset: usize| address + (offset / 2) as u16;
        let write = |address, (offset, data): (usize, &[u8])| Request::Write {
            address: at(address, offset),
            data: data.to_vec(),
        };
        let code = (0..).step_by(chunk).zip(errand.code.chunks(chunk));
        let mut requests: Vec<_> = code
            .filter(|&(offset, code)| self.loaded.get(offset..offset + code.len()) != Some(code))
            .map(|piece| write(0, piece))
            .collect();
        for &(address, bytes) in &errand.uploads {
            let pieces = (0..).step_by(chunk).zip(bytes.chunks(chunk));
            requests.extend(pieces.map(|piece| write(address, piece)));
        }
        requests.push(Request::Run(errand.run));
        for &(address, length) in &errand.downloads {
            let read = |offset| Request::Read {
                address: at(address, offset),
                length: chunk.min(length - offset) as u16,
            };
            requests.extend((0..length).step_by(chunk).map(read));
        }
        // Data may lie where an earlier errand had its code.
        let uploads = errand.uploads.iter().map(|&(address, _)| address);
        let downloads = errand.downloads.iter().filter(|(_, length)| *length > 0);
        if let Some(lowest) = uploads.chain(downloads.map(|&(address, _)| address)).min() {
            self.loaded.truncate(2 * usize::from(lowest));
        }
        requests
    }

    fn unconfirmed(&mut self, cause: DriverError, doing: Activity) -> DriverError {
        self.loaded.clear();
        match cause {
            DriverError::SessionEnded | DriverError::RecordingFull => cause,
            _ => DriverError::Unconfirmed {
                cause: Box::new(cause),
                doing: doing.to_string(),
                confirmed: self.session.confirmed.to_string(),
            },
        }
    }

    /// Runs bare steps, write-protected, and returns `length` bytes from [`SCRATCH`].
    pub async fn ask(
        &mut self,
        steps: &[Step],
        length: usize,
        doing: Activity,
    ) -> Result<Vec<u8>, DriverError> {
        let errand = Errand {
            doing,
            code: &assemble(steps.iter().chain(&[Step::Return])),
            run: Run::new(0, self.pace),
            cycle_bound: cycle_bound(steps, 0),
            uploads: Vec::new(),
            downloads: vec![(SCRATCH, length)],
        };
        Ok(self.execute(errand).await?.1.remove(0))
    }

    /// Waits for a chip whose busy times are not known.
    pub fn wait(&self) -> Step {
        Step::WaitReady(cycles_of(RESET_PATIENCE_US, self.clock_hz()))
    }

    pub async fn set_feature(&mut self, address: u8, value: u32) -> Result<(), DriverError> {
        let steps = [
            Step::Command(command::SET_FEATURES),
            Step::Address(Bytes::literal(address)),
            Step::Value(Bytes::new(Source::Literal(value), 0, 4)),
            self.wait(),
        ];
        let doing = Activity::Feature(address);
        self.ask(&steps, 0, doing).await.map(drop)
    }

    pub async fn get_feature(&mut self, address: u8) -> Result<[u8; 4], DriverError> {
        let steps = [
            Step::Command(command::GET_FEATURES),
            Step::Address(Bytes::literal(address)),
            self.wait(),
            Step::DataOut {
                address: SCRATCH,
                length: 4,
            },
        ];
        let bytes = self.ask(&steps, 4, Activity::Feature(address)).await?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }
}

pub(crate) fn pace_of(mode: u8, clock_hz: u32) -> Result<BusTiming, DriverError> {
    BusTiming::for_mode(mode, clock_hz).ok_or(DriverError::UnusableController(
        "its clock is above 640 MHz",
    ))
}

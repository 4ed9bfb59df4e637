//! An outside device, which stays open from its first scenario to the end of the run.
//!
//! So no other program gets the port in between, a reset in between is noticed, the bad blocks are
//! scanned for once, and a dead link is waited for once.

use super::blocks::BadBlockList;
use super::line::{FarEnd, Line};
use super::{Blocks, Port, Target, lock, runtime, spans};
use crate::report::warn;
use crate::{InputError, RunError};
use flashrig_driver::{Device, DriverError};
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;

pub(crate) struct Outside {
    pub(super) port: Port,
    range: Range<u32>,
    list: Option<BadBlockList>,
    state: Mutex<State>,
}

enum State {
    Unopened,
    Idle(Box<Line>),
    /// A scenario has the line, or it has failed.
    Gone,
    Refused(InputError),
}

impl Outside {
    /// The device at `port`, of which only `range` may be written, less the bad blocks in `list`.
    pub(crate) fn new(
        port: Port,
        range: Range<u32>,
        list: Option<&Path>,
    ) -> Result<Self, InputError> {
        Ok(Self {
            port,
            range,
            list: list.map(BadBlockList::read).transpose()?,
            state: Mutex::new(State::Unopened),
        })
    }

    pub(super) fn take_line(&self, target: &Target, seed: u64) -> Result<Line, RunError> {
        let mut state = lock(&self.state);
        let line = match std::mem::replace(&mut *state, State::Gone) {
            State::Unopened => self.open(target, seed),
            State::Idle(line) => Ok(*line),
            State::Gone => Err(DriverError::SessionEnded.into()),
            State::Refused(error) => Err(error.into()),
        };
        if let Err(RunError::Input(error)) = &line {
            *state = State::Refused(error.clone());
        }
        line
    }

    pub(super) fn give_back(&self, mut line: Line) {
        if line.session.is_open() {
            line.session.clear_stats();
            *lock(&self.state) = State::Idle(Box::new(line));
        }
    }

    fn open(&self, target: &Target, seed: u64) -> Result<Line, RunError> {
        let runtime = runtime()?;
        let (device, blocks) = runtime.block_on(self.survey(target, seed))?;
        if let Some(list) = &self.list {
            list.save(&blocks.bad)?;
        }
        Ok(Line {
            session: device.detach(),
            blocks,
            far_end: FarEnd::Outside,
            runtime,
        })
    }

    /// Opens the device and finds the blocks to use. It only reads.
    pub(super) async fn survey(
        &self,
        target: &Target,
        seed: u64,
    ) -> Result<(Device, Blocks), RunError> {
        let session = self.port.greet(&target.faults, seed).await?;
        let mut blocks = Blocks::new(self.range.clone());
        blocks
            .bad
            .extend(self.list.iter().flat_map(|list| &list.blocks));
        let device = blocks.scan(session, &target.profile).await?;
        blocks.check_fit(&device)?;
        let bad = || blocks.bad.range(self.range.clone()).copied();
        match bad().count() {
            0 => {}
            count if count == self.range.len() => {
                return Err(
                    InputError::new("every block of --blocks is bad; choose other blocks").into(),
                );
            }
            _ => warn(&format!("Skipping bad blocks: {}", spans(bad()))),
        }
        Ok((device, blocks))
    }
}

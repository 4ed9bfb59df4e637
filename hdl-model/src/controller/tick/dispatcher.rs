//! `dispatcher.v`: judges each frame, has it executed, and composes the reply.

use super::framing::Deframer;
use super::sequencer::Sequencer;
use crate::controller::{Memory, RECEIVE_BUFFER};
use flashrig_protocol::frame::Received;
use flashrig_protocol::{
    BusTiming, DeviceLink, Greeting, MAX_DATA, Outcome, Refusal, Request, Run, VERSION,
};

/// Where a request's fields lie in its frame.
mod field {
    pub const SEQUENCE: usize = 0;
    pub const TAG: usize = 2;
    pub const ADDRESS: usize = 6;
    pub const LENGTH: usize = 8;
    pub const ROW: usize = 10;
    pub const WRITABLE: usize = 14;
    pub const TIMING: usize = 15;
    pub const DATA: usize = 16;
}

/// Where the data starts in a data reply.
const REPLY_DATA: u16 = 14;

/// In the order of [`Probe::LINK_STATES`](crate::controller::Probe::LINK_STATES).
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    #[default]
    Listen,
    Check,
    Judge,
    Load,
    Store,
    Start,
    Run,
    Reply,
}

/// A request, or the reply that shares its tag.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Hello,
    Write,
    Read,
    Run,
}

const REFUSED_TAG: u32 = 4;

pub(super) struct Dispatcher {
    pub state: State,
    clock_hz: u32,
    in_session: bool,
    expected: u16,
    last_run: Option<u16>,
    verdict: Result<Kind, Refusal>,
    stored: u16,
}

impl Dispatcher {
    pub fn new(clock_hz: u32) -> Self {
        Self {
            state: State::Listen,
            clock_hz,
            in_session: false,
            expected: 0,
            last_run: None,
            verdict: Err(Refusal::Damaged),
            stored: 0,
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.clock_hz);
    }

    /// The protocol crate's form of this state.
    pub fn link(&self, last: &Sequencer) -> DeviceLink {
        let mut link = DeviceLink::default();
        if self.in_session {
            let hello = Request::Hello { version: VERSION };
            link.admit(Received::Message(self.expected.wrapping_sub(1), hello));
        }
        if let Some(sequence) = self.last_run {
            link.ran(
                sequence,
                Outcome::new(last.stop, last.counter, last.status, last.cycles),
            );
        }
        link
    }

    /// An edge in one of the states that last a single cycle.
    pub fn work(&mut self, frame: &mut Deframer, memory: &mut Memory, sequencer: &mut Sequencer) {
        self.state = match self.state {
            State::Check => {
                self.verdict = check(frame);
                State::Judge
            }
            State::Judge => {
                frame.clear();
                self.stored = 0;
                self.verdict
                    .and_then(|kind| self.judge(kind, word(frame, field::SEQUENCE)))
                    .unwrap_or_else(|refusal| {
                        self.verdict = Err(refusal);
                        State::Reply
                    })
            }
            State::Load if self.stored == word(frame, field::LENGTH) => State::Reply,
            State::Load => State::Store,
            State::Store => {
                if self.stored % 2 == 1 {
                    let address = word(frame, field::ADDRESS).wrapping_add(self.stored / 2);
                    let data = word(frame, field::DATA + usize::from(self.stored) - 1);
                    memory.set_word(address, data);
                }
                self.stored += 1;
                State::Load
            }
            State::Start => {
                self.last_run = Some(word(frame, field::SEQUENCE));
                sequencer.start(run(frame));
                State::Run
            }
            waiting @ (State::Listen | State::Run | State::Reply) => waiting,
        };
    }

    fn judge(&mut self, kind: Kind, sequence: u16) -> Result<State, Refusal> {
        if kind == Kind::Hello {
            (self.in_session, self.expected, self.last_run) = (true, sequence, None);
        }
        if !self.in_session {
            return Err(Refusal::NoSession);
        }
        match sequence.wrapping_sub(self.expected) as i16 {
            0 => {
                self.expected = sequence.wrapping_add(1);
                Ok(match kind {
                    Kind::Write => State::Load,
                    Kind::Run => State::Start,
                    Kind::Hello | Kind::Read => State::Reply,
                })
            }
            1.. => Err(Refusal::OutOfOrder),
            _ if kind == Kind::Run && self.last_run != Some(sequence) => Err(Refusal::Forgotten),
            _ => Ok(State::Reply),
        }
    }

    /// The reply's byte at `index`, or `None` past its end.
    #[inline(never)]
    pub fn reply_byte(
        &self,
        index: u16,
        frame: &Deframer,
        memory: &Memory,
        sequencer: &Sequencer,
    ) -> Option<u8> {
        let length = word(frame, field::LENGTH);
        if let (Ok(Kind::Read), Some(offset)) = (self.verdict, index.checked_sub(REPLY_DATA)) {
            let data = memory.word(word(frame, field::ADDRESS).wrapping_add(offset / 2));
            return (offset < length).then(|| data.to_le_bytes()[usize::from(offset % 2)]);
        }
        let sequence = match self.verdict {
            Err(Refusal::Damaged) => [0; 2],
            _ => frame.field(field::SEQUENCE),
        };
        let tag = self.verdict.map_or(REFUSED_TAG, |kind| kind as u32);
        let pick = |body: &[&[u8]]| {
            let head = sequence.into_iter().chain(tag.to_le_bytes());
            head.chain(body.iter().copied().flatten().copied())
                .nth(index.into())
        };
        match self.verdict {
            Ok(Kind::Hello) => {
                let greeting = Greeting::new(self.clock_hz, RECEIVE_BUFFER);
                pick(&[
                    &greeting.version.to_le_bytes(),
                    &greeting.clock_hz.to_le_bytes(),
                    &greeting.memory_bytes.to_le_bytes(),
                    &greeting.max_data.to_le_bytes(),
                    &greeting.receive_buffer.to_le_bytes(),
                ])
            }
            Ok(Kind::Write) => pick(&[]),
            Ok(Kind::Read) => pick(&[&u64::from(length).to_le_bytes()]),
            Ok(Kind::Run) => pick(&[
                &(sequencer.stop as u32).to_le_bytes(),
                &sequencer.counter.to_le_bytes(),
                &[sequencer.status],
                &sequencer.cycles.to_le_bytes(),
            ]),
            Err(refusal) => pick(&[
                &(refusal as u32).to_le_bytes(),
                &self.expected.to_le_bytes(),
            ]),
        }
    }
}

fn word(frame: &Deframer, offset: usize) -> u16 {
    u16::from_le_bytes(frame.field(offset))
}

fn check(frame: &Deframer) -> Result<Kind, Refusal> {
    if !frame.intact() {
        return Err(Refusal::Damaged);
    }
    let allowed = |length: u64| length.is_multiple_of(2) && length <= MAX_DATA as u64;
    let written = u64::from_le_bytes(frame.field(field::LENGTH));
    // The lengths are of whole frames, with sequence number and CRC.
    match (u32::from_le_bytes(frame.field(field::TAG)), frame.length) {
        (0, 12) => Ok(Kind::Hello),
        (1, length) if allowed(written) && length as u64 == written + 20 => Ok(Kind::Write),
        (2, 14) if allowed(word(frame, field::LENGTH).into()) => Ok(Kind::Read),
        (3, 27) if frame.buffer[field::WRITABLE] <= 1 => Ok(Kind::Run),
        _ => Err(Refusal::Malformed),
    }
}

fn run(frame: &Deframer) -> Run {
    let mut timing = BusTiming::default();
    [
        timing.write_low,
        timing.write_high,
        timing.read_low,
        timing.read_high,
        timing.data_lead,
        timing.read_lead,
        timing.read_tail,
        timing.busy_lead,
    ] = frame.field(field::TIMING);
    let mut run = Run::new(word(frame, field::ADDRESS), timing);
    run.plane_words = word(frame, field::LENGTH);
    run.row = u32::from_le_bytes(frame.field(field::ROW));
    run.writable = frame.buffer[field::WRITABLE] == 1;
    run
}

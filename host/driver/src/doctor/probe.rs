//! Single frames with no retries, so that each answer of the controller is seen as it is.

use super::{Trouble, require};
use crate::device::Controller;
use crate::spelling::assemble;
use crate::wire::Wire;
use flashrig_protocol::frame::{DELIMITER, Deframer, MAX_FRAME, Received, encode_request};
use flashrig_protocol::{
    BusTiming, Greeting, MAX_DATA, Outcome, Reply, Request, Run, Step, VERSION,
};
use std::collections::VecDeque;
use std::time::Duration;
use tokio::time::Instant;

const PATIENCE: Duration = Duration::from_secs(4);

/// More than the longest run of any step sends.
const MAX_HEARTBEATS: u64 = 128;

/// The numbers wrap round during the first steps.
const FIRST_SEQUENCE: u16 = 0xFFF8;

/// The length of a plane in the doctor's runs.
pub(super) const PLANE_WORDS: u16 = 2;

pub(super) struct Probe {
    pub wire: Wire,
    pub greeting: Greeting,
    /// The number that the controller expects.
    pub next: u16,
    /// Those before the latest reply.
    pub heartbeats: u64,
    pace: BusTiming,
    deframer: Deframer,
    arrived: VecDeque<Received<Reply>>,
}

impl Probe {
    /// Takes over from a session, and opens one of its own.
    pub async fn new(controller: Controller) -> Result<Self, Trouble> {
        let mut probe = Self {
            greeting: controller.session.greeting(),
            pace: controller.pace,
            wire: controller.session.into_wire(),
            next: FIRST_SEQUENCE,
            heartbeats: 0,
            deframer: Deframer::default(),
            arrived: VecDeque::new(),
        };
        probe.wire.outgoing.push(DELIMITER);
        let sequence = probe.send(&Request::Hello { version: VERSION });
        // The answers to the session's repeated hellos may come first.
        let deadline = probe.deadline();
        loop {
            let frame = probe.frame(deadline, "a second hello").await?;
            if matches!(frame, Received::Message(number, Reply::Greeting(_)) if number == sequence)
            {
                return Ok(probe);
            }
        }
    }

    /// The most bytes in one write or read.
    pub fn max_data(&self) -> usize {
        usize::from(self.greeting.max_data).min(MAX_DATA) & !1
    }

    /// Queues a request under the next number, and returns that.
    pub fn send(&mut self, request: &Request) -> u16 {
        let sequence = self.next;
        self.send_as(sequence, request);
        self.next = sequence.wrapping_add(1);
        sequence
    }

    pub fn send_as(&mut self, sequence: u16, request: &Request) {
        encode_request(sequence, request, &mut self.wire.outgoing);
    }

    fn deadline(&self) -> Instant {
        Instant::now() + PATIENCE + self.wire.time_for(self.wire.outgoing.len() + 2 * MAX_FRAME)
    }

    async fn frame(&mut self, deadline: Instant, asked: &str) -> Result<Received<Reply>, Trouble> {
        loop {
            if let Some(frame) = self.arrived.pop_front() {
                return Ok(frame);
            }
            require(Instant::now() < deadline, || {
                format!("{asked} got no reply")
            })?;
            let mut bytes = self
                .wire
                .receive(deadline)
                .await
                .map_err(crate::DriverError::Lost)?;
            let frames = std::iter::from_fn(|| self.deframer.next_reply(&mut bytes));
            self.arrived.extend(frames);
        }
    }

    /// The next reply, which must bear `sequence`. `asked` names the request for messages.
    pub async fn reply(&mut self, sequence: u16, asked: &str) -> Result<Reply, Trouble> {
        self.heartbeats = 0;
        let trouble = loop {
            match self.frame(self.deadline(), asked).await? {
                Received::Empty if self.heartbeats < MAX_HEARTBEATS => self.heartbeats += 1,
                Received::Empty => break "only zeros".to_owned(),
                Received::Message(number, reply) if number == sequence => return Ok(reply),
                Received::Message(number, reply) => {
                    break format!("{} under number {number}, not {sequence}", brief(&reply));
                }
                Received::Damaged(length) => {
                    break format!(
                        "{length} bytes with bad COBS or a bad CRC; check the cable, or lower the baud rate"
                    );
                }
                _ => break "a frame with a good CRC, but no valid reply in it".to_owned(),
            }
        };
        Err(Trouble(format!("{asked} got {trouble}")))
    }

    /// Requires the next reply to be `wanted`.
    pub async fn expect(
        &mut self,
        sequence: u16,
        wanted: Reply,
        asked: &str,
    ) -> Result<(), Trouble> {
        let reply = self.reply(sequence, asked).await?;
        require(reply == wanted, || {
            format!("{asked} got {}, not {}", brief(&reply), brief(&wanted))
        })
    }

    pub async fn write(&mut self, address: u16, bytes: &[u8]) -> Result<(), Trouble> {
        let chunk = self.max_data();
        for (offset, data) in (0..).step_by(chunk / 2).zip(bytes.chunks(chunk)) {
            let (address, data) = (address + offset, data.to_vec());
            let sequence = self.send(&Request::Write { address, data });
            self.expect(sequence, Reply::Written, "a write").await?;
        }
        Ok(())
    }

    pub async fn read(&mut self, address: u16, length: usize) -> Result<Vec<u8>, Trouble> {
        let mut bytes = Vec::new();
        while bytes.len() < length {
            let wanted = self.max_data().min(length - bytes.len());
            let sequence = self.send(&Request::Read {
                address: address + (bytes.len() / 2) as u16,
                length: wanted as u16,
            });
            match self.reply(sequence, "a read").await? {
                Reply::Data(data) if data.len() == wanted => bytes.extend(data),
                other => {
                    return Err(Trouble(format!(
                        "a read of {wanted} bytes got {}",
                        brief(&other)
                    )));
                }
            }
        }
        Ok(bytes)
    }

    /// Requires the memory at `address` to hold `wanted`, or else says that `rule` is broken.
    pub async fn verify(&mut self, address: u16, wanted: &[u8], rule: &str) -> Result<(), Trouble> {
        let found = self.read(address, wanted.len()).await?;
        match found
            .iter()
            .zip(wanted)
            .position(|(found, wanted)| found != wanted)
        {
            None => Ok(()),
            Some(at) => Err(Trouble(format!(
                "{rule}: byte {at} from word {address:04X} is {:02X}, not {:02X}",
                found[at], wanted[at]
            ))),
        }
    }

    /// Stores steps from word 0, and returns the request that runs them.
    pub async fn load(&mut self, steps: &[Step]) -> Result<Request, Trouble> {
        self.write(0, &assemble(steps.iter().chain(&[Step::Return])))
            .await?;
        let mut run = Run::new(0, self.pace);
        run.plane_words = PLANE_WORDS;
        Ok(Request::Run(run))
    }

    pub async fn outcome(&mut self, sequence: u16) -> Result<Outcome, Trouble> {
        match self.reply(sequence, "a run").await? {
            Reply::Ran(outcome) => Ok(outcome),
            other => Err(Trouble(format!("a run got {}", brief(&other)))),
        }
    }

    pub async fn run(&mut self, steps: &[Step]) -> Result<Outcome, Trouble> {
        let run = self.load(steps).await?;
        let sequence = self.send(&run);
        self.outcome(sequence).await
    }
}

fn brief(reply: &Reply) -> String {
    match reply {
        Reply::Data(data) => format!("Data of {} bytes", data.len()),
        _ => format!("{reply:?}"),
    }
}

//! The host's end of the sequence numbering: pipelining and retries.

use crate::frame::{self, DELIMITER, Deframer, Received};
use crate::{Refusal, Reply, Request};
use std::collections::VecDeque;

/// Far below half of the sequence space, where old and new numbers would be confused.
const MAX_IN_FLIGHT: usize = 1024;

/// Delivers requests in order and exactly once, over a link that damages and loses bytes.
///
/// [`submit`](Self::submit) requests; write what [`poll_transmit`](Self::poll_transmit) gives;
/// pass what is read to [`handle_bytes`](Self::handle_bytes); call
/// [`handle_silence`](Self::handle_silence) when the line has been quiet for too long; and take
/// the replies, in order, from [`poll_reply`](Self::poll_reply).
///
/// After any sign of trouble it lets the frames in flight drain, then sends again all that are
/// unanswered. Sending sooner would only be refused as out of order.
#[derive(Debug)]
pub struct HostLink {
    window: usize,
    /// The sequence number of `pending[0]`.
    first: u16,
    pending: VecDeque<Pending>,
    /// The index in `pending` of the next frame to consider sending.
    cursor: usize,
    /// The sequence number and length of each frame on its way, oldest first.
    in_flight: VecDeque<(u16, usize)>,
    draining: bool,
    deframer: Deframer,
    stats: LinkStats,
}

#[derive(Debug)]
struct Pending {
    frame: Vec<u8>,
    kind: Kind,
    sent: bool,
    reply: Option<Reply>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Hello,
    Write,
    Read(usize),
    Run,
}

/// What a link has carried.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkStats {
    /// Bytes to the device.
    pub bytes_sent: u64,
    /// Bytes from the device.
    pub bytes_received: u64,
    /// Frames sent again.
    pub retries: u64,
    /// Bytes from the device that were no valid frame.
    pub discarded_bytes: u64,
    /// Requests answered.
    pub answered: u64,
    /// Lone delimiters from the device: signs of life from a running schedule.
    pub heartbeats: u64,
}

/// Trouble that no retry can cure.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkFault {
    /// The device has lost the session.
    #[error("the device was reset and has lost its session; check its power and run again")]
    DeviceReset,
    /// The device refused a request that arrived whole.
    #[error("the device refused a request: {0}")]
    Refused(Refusal),
    /// The device's reply arrived whole, but is no answer to the request.
    #[error("the device's reply to request {0} is not one that the protocol allows")]
    WrongReply(u16),
    /// The device speaks another version of the protocol.
    #[error("the device speaks protocol version {0} and this host version {ours}; update the older one", ours = crate::VERSION)]
    Version(u16),
}

impl HostLink {
    /// A link whose first request, a [`Request::Hello`], gets the number `first_sequence`.
    pub fn new(first_sequence: u16) -> Self {
        Self {
            window: 0,
            first: first_sequence,
            pending: VecDeque::new(),
            cursor: 0,
            in_flight: VecDeque::new(),
            draining: true,
            deframer: Deframer::default(),
            stats: LinkStats::default(),
        }
    }

    /// Queues a request.
    pub fn submit(&mut self, request: &Request) {
        let mut frame = Vec::new();
        let sequence = self.first.wrapping_add(self.pending.len() as u16);
        frame::encode_request(sequence, request, &mut frame);
        let kind = match request {
            Request::Hello { .. } => Kind::Hello,
            Request::Write { .. } => Kind::Write,
            Request::Read { length, .. } => Kind::Read(usize::from(*length)),
            Request::Run(_) => Kind::Run,
        };
        self.pending.push_back(Pending {
            frame,
            kind,
            sent: false,
            reply: None,
        });
    }

    /// Appends the bytes that may be sent now.
    pub fn poll_transmit(&mut self, out: &mut Vec<u8>) {
        let start = out.len();
        if self.draining {
            if !self.in_flight.is_empty() {
                return;
            }
            (self.draining, self.cursor) = (false, 0);
            // Ends whatever part of a frame the device may hold.
            out.push(DELIMITER);
        }
        while self.cursor < self.pending.len().min(MAX_IN_FLIGHT) {
            if self.pending[self.cursor].reply.is_none() {
                if !self.may_send(self.cursor) {
                    break;
                }
                let next = &mut self.pending[self.cursor];
                self.stats.retries += u64::from(next.sent && next.kind != Kind::Hello);
                next.sent = true;
                out.extend_from_slice(&next.frame);
                let sequence = self.first.wrapping_add(self.cursor as u16);
                self.in_flight.push_back((sequence, next.frame.len()));
            }
            self.cursor += 1;
        }
        self.stats.bytes_sent += (out.len() - start) as u64;
    }

    /// Whether the frame fits the device's buffer, and cannot spoil the retry of an earlier one.
    fn may_send(&self, index: usize) -> bool {
        let next = &self.pending[index];
        let fits =
            self.in_flight.is_empty() || self.bytes_in_flight() + next.frame.len() <= self.window;
        let spoils = |earlier: &Pending| {
            earlier.reply.is_none()
                && matches!(
                    (earlier.kind, next.kind),
                    (Kind::Hello, _)
                        | (_, Kind::Hello)
                        | (Kind::Read(_), Kind::Write | Kind::Run)
                        | (Kind::Run, Kind::Run)
                )
        };
        fits && !self.pending.iter().take(index).any(spoils)
    }

    /// The bytes of the frames on their way.
    pub(crate) fn bytes_in_flight(&self) -> usize {
        self.in_flight.iter().map(|(_, length)| length).sum()
    }

    /// Takes bytes from the device.
    pub fn handle_bytes(&mut self, mut bytes: &[u8]) -> Result<(), LinkFault> {
        self.stats.bytes_received += bytes.len() as u64;
        while let Some(received) = self.deframer.next_reply(&mut bytes) {
            match received {
                Received::Empty => self.stats.heartbeats += 1,
                Received::Damaged(length) => {
                    self.stats.discarded_bytes += length as u64;
                    self.lose_oldest();
                }
                Received::Message(
                    _,
                    Reply::Refused {
                        reason: Refusal::Damaged,
                        ..
                    },
                ) => {
                    self.lose_oldest();
                }
                Received::Message(sequence, reply) => self.handle_reply(sequence, reply)?,
                Received::Malformed(sequence, bytes) => self.handle_malformed(sequence, &bytes)?,
            }
        }
        Ok(())
    }

    /// Gives up on every frame in flight.
    pub fn handle_silence(&mut self) {
        self.in_flight.clear();
        self.draining = true;
    }

    /// The reply to the oldest request, once it has come.
    pub fn poll_reply(&mut self) -> Option<Reply> {
        let reply = self.pending.front_mut()?.reply.take()?;
        self.pending.pop_front();
        self.first = self.first.wrapping_add(1);
        self.cursor = self.cursor.saturating_sub(1);
        Some(reply)
    }

    /// The counts so far.
    pub fn stats(&self) -> LinkStats {
        self.stats
    }

    /// A damaged frame has no number, but frames keep their order: it is most likely the oldest.
    fn lose_oldest(&mut self) {
        // Boot text and an earlier host's leftovers precede the greeting. Answering each with
        // another hello would flood the line, so the hello is repeated on silence alone.
        if self
            .pending
            .front()
            .is_none_or(|oldest| oldest.kind != Kind::Hello)
        {
            self.draining |= self.in_flight.pop_front().is_some();
        }
    }

    /// The kind of the sent and unanswered request with this number, and its index.
    fn awaited(&self, sequence: u16) -> Option<(usize, Kind)> {
        let index = usize::from(sequence.wrapping_sub(self.first));
        let pending = self.pending.get(index)?;
        (pending.sent && pending.reply.is_none()).then_some((index, pending.kind))
    }

    fn handle_malformed(&mut self, sequence: u16, bytes: &[u8]) -> Result<(), LinkFault> {
        match (self.awaited(sequence), bytes) {
            // Every version's greeting starts with tag 0 and the version.
            (Some((_, Kind::Hello)), &[0, 0, 0, 0, low, high, ..])
                if u16::from_le_bytes([low, high]) != crate::VERSION =>
            {
                Err(LinkFault::Version(u16::from_le_bytes([low, high])))
            }
            (Some((_, Kind::Hello)) | None, _) => {
                self.stats.discarded_bytes += bytes.len() as u64;
                Ok(())
            }
            (Some(_), _) => Err(LinkFault::WrongReply(sequence)),
        }
    }

    fn handle_reply(&mut self, sequence: u16, reply: Reply) -> Result<(), LinkFault> {
        if let Some(position) = self
            .in_flight
            .iter()
            .position(|&(sent, _)| sent == sequence)
        {
            self.in_flight.drain(..=position);
            self.draining |= position > 0;
        }
        let Some((index, kind)) = self.awaited(sequence) else {
            return Ok(());
        };
        match (kind, &reply) {
            (Kind::Hello, Reply::Greeting(greeting)) if greeting.version != crate::VERSION => {
                return Err(LinkFault::Version(greeting.version));
            }
            (Kind::Hello, Reply::Greeting(greeting)) => {
                self.window = usize::from(greeting.receive_buffer);
            }
            // An earlier host's reply that happens to bear this number.
            (Kind::Hello, _) => return Ok(()),
            (Kind::Write, Reply::Written) | (Kind::Run, Reply::Ran(_)) => {}
            (Kind::Read(length), Reply::Data(data)) if data.len() == length => {}
            (_, Reply::Refused { reason, .. }) => {
                return match reason {
                    Refusal::OutOfOrder => {
                        self.draining = true;
                        Ok(())
                    }
                    Refusal::NoSession => Err(LinkFault::DeviceReset),
                    other => Err(LinkFault::Refused(*other)),
                };
            }
            _ => return Err(LinkFault::WrongReply(sequence)),
        }
        self.pending[index].reply = Some(reply);
        self.stats.answered += 1;
        Ok(())
    }
}

//! Framing: `COBS(sequence, message, CRC-32)`, then a zero byte.

#[cfg(test)]
mod tests;

use crate::{MAX_DATA, Reply, Request, cobs, codec};
use serde::{Serialize, de::DeserializeOwned};

/// Ends every frame, and occurs nowhere else.
pub const DELIMITER: u8 = 0;

const SEQUENCE_BYTES: usize = 2;
const CRC_BYTES: usize = 4;
const WRITE_HEADER_BYTES: usize = 14;

/// The longest frame before COBS: a full write with its sequence number and CRC.
pub const MAX_FRAME: usize = SEQUENCE_BYTES + WRITE_HEADER_BYTES + MAX_DATA + CRC_BYTES;

/// The longest frame on the wire, without its delimiter.
const MAX_ENCODED: usize = MAX_FRAME + MAX_FRAME / 254 + 1;

/// Appends the frame of a request.
pub fn encode_request(sequence: u16, request: &Request, out: &mut Vec<u8>) {
    encode(sequence, request, out);
}

/// Appends the frame of a reply.
pub fn encode_reply(sequence: u16, reply: &Reply, out: &mut Vec<u8>) {
    encode(sequence, reply, out);
}

/// Appends a frame around any bytes, to see what a peer makes of a message that it does not know.
pub fn encode_raw(sequence: u16, message: &[u8], out: &mut Vec<u8>) {
    seal([&sequence.to_le_bytes(), message].concat(), out);
}

fn encode(sequence: u16, message: &impl Serialize, out: &mut Vec<u8>) {
    let mut plain = Vec::with_capacity(MAX_FRAME);
    codec::encode(&(sequence, message), &mut plain);
    seal(plain, out);
}

fn seal(mut plain: Vec<u8>, out: &mut Vec<u8>) {
    plain.extend(crc32fast::hash(&plain).to_le_bytes());
    cobs::encode(&plain, out);
    out.push(DELIMITER);
}

/// What stood before a delimiter.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Received<M> {
    /// A valid message, with its sequence number.
    Message(u16, M),
    /// A frame with a good CRC and this sequence number, but no valid message.
    Malformed(u16, Vec<u8>),
    /// This many bytes that are no frame.
    Damaged(usize),
    /// Nothing. From a controller, this is the heartbeat of a running schedule.
    Empty,
}

/// Cuts a byte stream, given in any chunks, into frames. Its memory is bounded.
#[derive(Debug, Default)]
pub struct Deframer {
    pending: Vec<u8>,
    decoded: Vec<u8>,
    /// Bytes since the last delimiter, including those too many to keep.
    length: usize,
}

impl Deframer {
    /// Consumes `input` up to its next delimiter; `None` once it is used up.
    pub fn next_request(&mut self, input: &mut &[u8]) -> Option<Received<Request>> {
        self.next(input, |request| {
            let length = match request {
                Request::Write { data, .. } => data.len(),
                Request::Read { length, .. } => usize::from(*length),
                _ => 0,
            };
            length % 2 == 0 && length <= MAX_DATA
        })
    }

    /// Consumes `input` up to its next delimiter; `None` once it is used up.
    pub fn next_reply(&mut self, input: &mut &[u8]) -> Option<Received<Reply>> {
        self.next(input, |_| true)
    }

    fn next<M: DeserializeOwned>(
        &mut self,
        input: &mut &[u8],
        valid: impl Fn(&M) -> bool,
    ) -> Option<Received<M>> {
        let end = memchr::memchr(DELIMITER, input);
        let (chunk, rest) = input.split_at(end.unwrap_or(input.len()));
        self.length = self.length.saturating_add(chunk.len());
        if self.length <= MAX_ENCODED {
            self.pending.extend_from_slice(chunk);
        }
        *input = rest.get(1..).unwrap_or_default();
        end?;

        let length = std::mem::take(&mut self.length);
        let received = match length {
            0 => Received::Empty,
            1..=MAX_ENCODED => match unseal(&self.pending, &mut self.decoded) {
                None => Received::Damaged(length),
                Some((sequence, bytes)) => match codec::decode(bytes).filter(valid) {
                    Some(message) => Received::Message(sequence, message),
                    None => Received::Malformed(sequence, bytes.to_vec()),
                },
            },
            _ => Received::Damaged(length),
        };
        self.pending.clear();
        Some(received)
    }
}

/// The sequence number and message of a frame whose COBS, length and CRC hold.
fn unseal<'a>(encoded: &[u8], room: &'a mut Vec<u8>) -> Option<(u16, &'a [u8])> {
    let plain = cobs::decode(encoded, room).filter(|plain| plain.len() <= MAX_FRAME)?;
    let (covered, crc) = plain.split_last_chunk::<CRC_BYTES>()?;
    let (sequence, message) = covered.split_first_chunk::<SEQUENCE_BYTES>()?;
    (crc32fast::hash(covered) == u32::from_le_bytes(*crc))
        .then_some((u16::from_le_bytes(*sequence), message))
}

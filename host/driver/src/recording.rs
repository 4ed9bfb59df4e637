//! A session kept as the frames of each request and its reply, and played back as a device.
//!
//! Retries and noise are left out, so the recording of a bad line replays like that of a good one.

use crate::DriverError;
use crate::transport::Simulated;
use flashrig_protocol::frame::{Deframer, Received, encode_reply, encode_request};
use flashrig_protocol::{Admission, DeviceLink, Reply, Request};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) struct Recorder {
    frames: Vec<u8>,
    /// Numbers the pairs, so that a missing one shows.
    pairs: u16,
    max_bytes: usize,
}

impl Recorder {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            frames: Vec::new(),
            pairs: 0,
            max_bytes,
        }
    }

    pub fn add(&mut self, requests: &[Request], replies: &[Reply]) {
        for (request, reply) in requests.iter().zip(replies) {
            encode_request(self.pairs, request, &mut self.frames);
            encode_reply(self.pairs, reply, &mut self.frames);
            self.pairs = self.pairs.wrapping_add(1);
        }
    }

    pub fn check_size(&self) -> Result<(), DriverError> {
        if self.frames.len() > self.max_bytes {
            return Err(DriverError::RecordingFull);
        }
        Ok(())
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.frames
    }
}

/// How a host's requests depart from a recording. Requests count from 1.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// The host asked for something else.
    #[error(
        "the requests differ from the recording: number {number} is {sent}, but was {recorded}"
    )]
    Differs {
        /// Which request.
        number: u64,
        /// What the host asked for.
        sent: String,
        /// What was recorded.
        recorded: String,
    },
    /// The host asked for more.
    #[error("the requests differ from the recording, which ends after {0} of them")]
    Ended(u64),
    /// The host asked for less.
    #[error("the requests differ from the recording, which goes on after these {0}")]
    Unfinished(u64),
    /// A frame of the recording fails its CRC or is out of place.
    #[error("the recording is damaged at request {0}")]
    Damaged(u64),
}

/// A device that answers from [`Session::take_recording`](crate::Session::take_recording), for as
/// long as the requests are the same. Clones share the device.
#[derive(Clone)]
pub struct Replay(Arc<Mutex<Player>>);

struct Player {
    frames: Vec<u8>,
    position: usize,
    played: u64,
    input: Vec<u8>,
    deframer: Deframer,
    link: DeviceLink,
    failure: Option<ReplayError>,
}

impl Replay {
    /// The device of this recording.
    pub fn new(recording: Vec<u8>) -> Self {
        Self(Arc::new(Mutex::new(Player {
            frames: recording,
            position: 0,
            played: 0,
            input: Vec::new(),
            deframer: Deframer::default(),
            link: DeviceLink::default(),
            failure: None,
        })))
    }

    /// Whether the requests were those recorded, and all of them.
    pub fn finish(&self) -> Result<(), ReplayError> {
        let player = self.player();
        match &player.failure {
            Some(failure) => Err(failure.clone()),
            None if player.position < player.frames.len() => {
                Err(ReplayError::Unfinished(player.played))
            }
            None => Ok(()),
        }
    }

    fn player(&self) -> MutexGuard<'_, Player> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Player {
    fn answer_all(&mut self, sent: &mut Vec<u8>) -> Result<(), ReplayError> {
        let input = std::mem::take(&mut self.input);
        let mut unread = &input[..];
        while let Some(frame) = self.deframer.next_request(&mut unread) {
            match self.link.admit(frame) {
                Admission::Execute(sequence, request) => {
                    let reply = self.answer(&request)?;
                    if let Reply::Ran(outcome) = reply {
                        self.link.ran(sequence, outcome);
                    }
                    encode_reply(sequence, &reply, sent);
                }
                Admission::Answer(sequence, reply) => encode_reply(sequence, &reply, sent),
                _ => {}
            }
        }
        Ok(())
    }

    fn answer(&mut self, request: &Request) -> Result<Reply, ReplayError> {
        let (mut rest, number) = (&self.frames[self.position..], self.played + 1);
        if rest.is_empty() {
            return Err(ReplayError::Ended(self.played));
        }
        let mut deframer = Deframer::default();
        let pair = (
            deframer.next_request(&mut rest),
            deframer.next_reply(&mut rest),
        );
        let (Some(Received::Message(asked, recorded)), Some(Received::Message(answered, reply))) =
            pair
        else {
            return Err(ReplayError::Damaged(number));
        };
        if [asked, answered] != [self.played as u16; 2] {
            return Err(ReplayError::Damaged(number));
        }
        if recorded != *request {
            let (sent, recorded) = (describe(request), describe(&recorded));
            let recorded = if sent == recorded {
                "one with other contents".to_owned()
            } else {
                recorded
            };
            return Err(ReplayError::Differs {
                number,
                sent,
                recorded,
            });
        }
        (self.position, self.played) = (self.frames.len() - rest.len(), number);
        Ok(reply)
    }
}

fn describe(request: &Request) -> String {
    match request {
        Request::Write { address, data } => {
            format!("a write of {} bytes at word {address}", data.len())
        }
        Request::Read { address, length } => format!("a read of {length} bytes at word {address}"),
        Request::Run(run) => format!("a run from word {} on row {}", run.start, run.row),
        _ => "a hello".to_owned(),
    }
}

impl Simulated for Replay {
    fn receive(&mut self, bytes: &[u8]) {
        self.player().input.extend_from_slice(bytes);
    }

    fn advance(&mut self, sent: &mut Vec<u8>) -> io::Result<bool> {
        let mut player = self.player();
        if player.failure.is_none() {
            player.failure = player.answer_all(sent).err();
        }
        let failure = player.failure.clone();
        failure.map_or(Ok(false), |failure| Err(io::Error::other(failure)))
    }
}

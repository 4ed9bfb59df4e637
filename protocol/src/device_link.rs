//! The controller's end of the sequence numbering.

use crate::{Outcome, Refusal, Reply, Request, frame::Received};

/// Decides, for each frame that a controller receives, whether it is executed.
///
/// Call [`admit`](Self::admit) on every frame, and [`ran`](Self::ran) after every run.
#[derive(Debug, Default)]
pub struct DeviceLink {
    in_session: bool,
    expected: u16,
    last_run: Option<(u16, Outcome)>,
}

/// What a controller does about a frame.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// Execute the request, and answer under this sequence number.
    Execute(u16, Request),
    /// Execute nothing, and send this reply under this sequence number.
    Answer(u16, Reply),
    /// Send nothing.
    Ignore,
}

impl DeviceLink {
    /// Judges one frame.
    pub fn admit(&mut self, frame: Received<Request>) -> Admission {
        let (sequence, request) = match frame {
            Received::Empty => return Admission::Ignore,
            Received::Damaged(_) => return self.refuse(0, Refusal::Damaged),
            Received::Malformed(sequence, _) => return self.refuse(sequence, Refusal::Malformed),
            Received::Message(sequence, request) => (sequence, request),
        };
        if matches!(request, Request::Hello { .. }) {
            *self = Self {
                in_session: true,
                expected: sequence,
                last_run: None,
            };
        }
        if !self.in_session {
            return self.refuse(sequence, Refusal::NoSession);
        }
        match (sequence.wrapping_sub(self.expected) as i16, request) {
            (0, request) => {
                self.expected = sequence.wrapping_add(1);
                Admission::Execute(sequence, request)
            }
            (1.., _) => self.refuse(sequence, Refusal::OutOfOrder),
            // A run may have changed the memory since, so a repeated write must not restore it.
            (_, Request::Write { .. }) => Admission::Answer(sequence, Reply::Written),
            (_, Request::Run(_)) => match self.last_run {
                Some((ran, outcome)) if ran == sequence => {
                    Admission::Answer(sequence, Reply::Ran(outcome))
                }
                _ => self.refuse(sequence, Refusal::Forgotten),
            },
            (_, read) => Admission::Execute(sequence, read),
        }
    }

    /// Keeps a run's outcome, to answer a repeat of it.
    pub fn ran(&mut self, sequence: u16, outcome: Outcome) {
        self.last_run = Some((sequence, outcome));
    }

    fn refuse(&self, sequence: u16, reason: Refusal) -> Admission {
        Admission::Answer(
            sequence,
            Reply::Refused {
                reason,
                expected: self.expected,
            },
        )
    }
}

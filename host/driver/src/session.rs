//! Requests over a transport, with retries and deadlines.

use crate::{DriverError, transport::Transport};
use flashrig_protocol::{
    Greeting, HEARTBEAT_CYCLES, HostLink, LinkFault, LinkStats, Reply, Request, VERSION,
};
use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, timeout};

/// Quiet for this long, beyond the wire time, means that a frame was lost. It covers a USB
/// adapter's latency and the gap between heartbeats.
const QUIET: Duration = Duration::from_millis(200);

/// No progress for this long ends the session. It covers a board that reboots when opened.
const GIVE_UP: Duration = Duration::from_secs(6);

/// Start bit, eight data bits, stop bit.
const BITS_PER_BYTE: f64 = 10.0;

const READ_CHUNK: usize = 32 * 1024;

/// An open session with a controller.
pub struct Session {
    wire: Wire,
    link: HostLink,
    baud: Option<u32>,
    greeting: Greeting,
}

/// A transport with its buffers.
struct Wire {
    transport: Box<dyn Transport>,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

impl Wire {
    /// Writes and reads at once, as a peer that cannot send stops reading. Ready with a read's length.
    fn poll_exchange(&mut self, context: &mut Context<'_>) -> Poll<io::Result<usize>> {
        while !self.outgoing.is_empty() {
            match Pin::new(&mut self.transport).poll_write(context, &self.outgoing)? {
                Poll::Ready(0) => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                Poll::Ready(written) => drop(self.outgoing.drain(..written)),
                Poll::Pending => break,
            }
        }
        let mut buffer = ReadBuf::new(&mut self.incoming);
        std::task::ready!(Pin::new(&mut self.transport).poll_read(context, &mut buffer))?;
        Poll::Ready(match buffer.filled().len() {
            0 => Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "the port closed",
            )),
            length => Ok(length),
        })
    }
}

impl Session {
    /// Greets the controller. `baud` is the wire's rate, if it has one, for time-outs to allow for.
    pub async fn open(
        transport: Box<dyn Transport>,
        baud: Option<u32>,
    ) -> Result<Self, DriverError> {
        let mut session = Self {
            wire: Wire {
                transport,
                outgoing: Vec::new(),
                incoming: vec![0; READ_CHUNK],
            },
            link: HostLink::new(0),
            baud,
            greeting: Greeting::new(0, 0),
        };
        match session
            .exchange(&[Request::Hello { version: VERSION }], 0)
            .await?[..]
        {
            [Reply::Greeting(greeting)] => session.greeting = greeting,
            _ => return Err(LinkFault::WrongReply(0).into()),
        }
        Ok(session)
    }

    /// The controller's version and sizes.
    pub fn greeting(&self) -> Greeting {
        self.greeting
    }

    /// What the link has carried.
    pub fn stats(&self) -> LinkStats {
        self.link.stats()
    }

    /// Has each request executed once, in order, and returns their replies.
    ///
    /// Heartbeats hold off the deadline for as long as `cycle_bound` cycles take, so that neither
    /// a long schedule nor a line stuck at zero is misjudged.
    pub async fn exchange(
        &mut self,
        requests: &[Request],
        cycle_bound: u64,
    ) -> Result<Vec<Reply>, DriverError> {
        requests
            .iter()
            .for_each(|request| self.link.submit(request));
        let last_heartbeat = self.link.stats().heartbeats + cycle_bound.div_ceil(HEARTBEAT_CYCLES);
        let progress = |stats: LinkStats| (stats.answered, stats.heartbeats.min(last_heartbeat));

        let mut replies = Vec::with_capacity(requests.len());
        let mut last_progress = Instant::now();
        let mut retry_at = None;
        while replies.len() < requests.len() {
            self.link.poll_transmit(&mut self.wire.outgoing);
            let (before, wire_time) = (progress(self.link.stats()), self.wire_time());
            // Noise must not put a retry off, so only progress moves this.
            let deadline = *retry_at.get_or_insert_with(|| Instant::now() + QUIET + wire_time);
            let wait = deadline.saturating_duration_since(Instant::now());
            if let Ok(length) =
                timeout(wait, poll_fn(|context| self.wire.poll_exchange(context))).await
            {
                self.link.handle_bytes(&self.wire.incoming[..length?])?;
                replies.extend(std::iter::from_fn(|| self.link.poll_reply()));
            }
            let now = Instant::now();
            if progress(self.link.stats()) != before {
                (last_progress, retry_at) = (now, None);
            } else if now - last_progress > GIVE_UP + wire_time {
                return Err(DriverError::Silent {
                    seconds: (now - last_progress).as_secs(),
                });
            } else if now >= deadline {
                self.link.handle_silence();
                self.wire.outgoing.clear();
                retry_at = None;
            }
        }
        Ok(replies)
    }

    /// The time for the longest request and the longest reply to cross the wire.
    fn wire_time(&self) -> Duration {
        let bytes = 2 * flashrig_protocol::frame::MAX_FRAME;
        self.baud.map_or(Duration::ZERO, |baud| {
            Duration::from_secs_f64(bytes as f64 * BITS_PER_BYTE / f64::from(baud.max(1)))
        })
    }
}

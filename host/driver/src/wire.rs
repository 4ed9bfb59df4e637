//! A transport with its buffers.

use crate::transport::Transport;
use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, timeout_at};

/// Start bit, eight data bits, stop bit.
const BITS_PER_BYTE: f64 = 10.0;

const READ_CHUNK: usize = 32 * 1024;

/// The time that `bytes` take on a serial line.
pub fn wire_time(bytes: u64, baud: u32) -> Duration {
    Duration::from_secs_f64(bytes as f64 * BITS_PER_BYTE / f64::from(baud.max(1)))
}

pub(crate) struct Wire {
    transport: Box<dyn Transport>,
    pub baud: Option<u32>,
    /// Sent while [`receive`](Self::receive) waits.
    pub outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

impl Wire {
    pub fn new(transport: Box<dyn Transport>, baud: Option<u32>) -> Self {
        Self {
            transport,
            baud,
            outgoing: Vec::new(),
            incoming: vec![0; READ_CHUNK],
        }
    }

    pub fn time_for(&self, bytes: usize) -> Duration {
        self.baud
            .map_or(Duration::ZERO, |baud| wire_time(bytes as u64, baud))
    }

    /// The next bytes from the device, or none at the deadline.
    pub async fn receive(&mut self, deadline: Instant) -> io::Result<&[u8]> {
        let read = timeout_at(deadline, poll_fn(|context| self.poll_exchange(context))).await;
        Ok(&self.incoming[..read.unwrap_or(Ok(0))?])
    }

    /// Writes and reads at once, as a peer that cannot send stops reading.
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

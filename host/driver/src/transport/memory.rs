//! The in-memory link: the same bytes as a serial port, to a device in this process.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// A device that runs only when it is asked to.
pub trait Simulated: Send + Unpin {
    /// Queues bytes from the host.
    fn receive(&mut self, bytes: &[u8]);

    /// Runs for a while and appends what the device sent. Returns whether work remains.
    fn advance(&mut self, sent: &mut Vec<u8>) -> io::Result<bool>;
}

/// A transport that runs a [`Simulated`] device on the reader's thread.
#[derive(Debug)]
pub struct MemoryLink<D> {
    device: D,
    sent: Vec<u8>,
    taken: usize,
    reader: Option<Waker>,
}

impl<D: Simulated> MemoryLink<D> {
    /// The link to `device`.
    pub fn new(device: D) -> Self {
        Self {
            device,
            sent: Vec::new(),
            taken: 0,
            reader: None,
        }
    }
}

impl<D: Simulated> AsyncRead for MemoryLink<D> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let link = self.get_mut();
        if link.taken == link.sent.len() {
            link.sent.clear();
            link.taken = 0;
            while link.device.advance(&mut link.sent)? && link.sent.is_empty() {}
            if link.sent.is_empty() {
                link.reader = Some(context.waker().clone());
                return Poll::Pending;
            }
        }
        let count = buffer.remaining().min(link.sent.len() - link.taken);
        buffer.put_slice(&link.sent[link.taken..][..count]);
        link.taken += count;
        Poll::Ready(Ok(()))
    }
}

impl<D: Simulated> AsyncWrite for MemoryLink<D> {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let link = self.get_mut();
        link.device.receive(bytes);
        if let Some(reader) = link.reader.take() {
            reader.wake();
        }
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

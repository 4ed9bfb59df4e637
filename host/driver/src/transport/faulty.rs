//! The transport wrapper that makes [`Faults`] happen.

use super::{Faults, Transport};
use flashrig_protocol::frame::{DELIMITER, Deframer, encode_reply, encode_request};
use flashrig_protocol::{Admission, DeviceLink};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep_until};

const BOOT_TEXT: &[u8] = b"boot: loading the bitstream\r\n";

const READ_CHUNK: usize = 4096;

/// Past this many held chunks the device is not read, so that a flood takes no more memory.
const MAX_HELD: usize = 256;

pub(super) struct Faulty {
    inner: Box<dyn Transport>,
    faults: Faults,
    /// One for each way, so that a byte's fate depends only on its place in its stream.
    to_device: Xoshiro256PlusPlus,
    to_host: Xoshiro256PlusPlus,
    sent: u64,
    unsent: Vec<u8>,
    /// Bytes for the host, with the time that they arrive. No bytes are the port's end.
    held: VecDeque<(Instant, Vec<u8>)>,
    timer: Pin<Box<Sleep>>,
    awake_at: Instant,
    /// Answers in the device's place from a reset until the next hello.
    after_reset: Option<Deframer>,
}

impl Faulty {
    pub fn new(inner: Box<dyn Transport>, faults: &Faults, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let [to_device, to_host] = [(); 2].map(|()| Xoshiro256PlusPlus::from_rng(&mut rng));
        let noise = BOOT_TEXT.iter().copied().chain(rng.random_iter());
        let noise: Vec<u8> = noise.take(faults.boot_noise).collect();
        let now = Instant::now();
        Self {
            inner,
            faults: faults.clone(),
            to_device,
            to_host,
            sent: 0,
            unsent: Vec::new(),
            held: (!noise.is_empty())
                .then_some((now, noise))
                .into_iter()
                .collect(),
            timer: Box::pin(sleep_until(now)),
            awake_at: now + faults.boot_time,
            after_reset: None,
        }
    }

    fn has_passed(&self, limit: Option<u64>) -> bool {
        limit.is_some_and(|limit| self.sent > limit)
    }

    fn hold(&mut self, bytes: &[u8]) {
        let mut damaged = Vec::with_capacity(bytes.len());
        damage(&self.faults, &mut self.to_host, bytes, &mut damaged);
        if bytes.is_empty() || !damaged.is_empty() {
            self.held
                .push_back((Instant::now() + self.faults.latency, damaged));
        }
    }

    fn send(&mut self, mut bytes: &[u8]) {
        while let Some(deframer) = &mut self.after_reset {
            let Some(frame) = deframer.next_request(&mut bytes) else {
                return;
            };
            match DeviceLink::default().admit(frame) {
                Admission::Answer(sequence, refusal) => {
                    let mut frame = Vec::new();
                    encode_reply(sequence, &refusal, &mut frame);
                    self.hold(&frame);
                }
                Admission::Execute(sequence, hello) => {
                    self.unsent.push(DELIMITER);
                    encode_request(sequence, &hello, &mut self.unsent);
                    self.after_reset = None;
                }
                _ => {}
            }
        }
        damage(&self.faults, &mut self.to_device, bytes, &mut self.unsent);
    }

    fn poll_unsent(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.unsent.is_empty() {
            match ready!(Pin::new(&mut self.inner).poll_write(context, &self.unsent))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => drop(self.unsent.drain(..written)),
            }
        }
        Poll::Ready(Ok(()))
    }

    /// Takes all that the device has sent, so that latency counts from now.
    fn poll_device(&mut self, context: &mut Context<'_>) -> io::Result<()> {
        let mut chunk = [0; READ_CHUNK];
        while self.held.len() < MAX_HELD {
            let mut buffer = ReadBuf::new(&mut chunk);
            if Pin::new(&mut self.inner)
                .poll_read(context, &mut buffer)?
                .is_pending()
            {
                break;
            }
            let closed = buffer.filled().is_empty();
            if closed || self.after_reset.is_none() {
                self.hold(buffer.filled());
            }
            if closed {
                break;
            }
        }
        Ok(())
    }
}

fn damage(faults: &Faults, rng: &mut impl Rng, bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        match rng.random::<f64>() {
            draw if draw < faults.flip => out.push(byte ^ 1 << rng.random_range(0..8)),
            draw if draw < faults.flip + faults.lose => {}
            draw if draw < faults.flip + faults.lose + faults.repeat => out.extend([byte; 2]),
            _ => out.push(byte),
        }
    }
}

impl AsyncRead for Faulty {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let link = self.get_mut();
        if link.has_passed(link.faults.unplug_after) {
            return Poll::Ready(Ok(()));
        }
        if link.has_passed(link.faults.silence_after) {
            return Poll::Pending;
        }
        let _ = link.poll_unsent(context)?;
        link.poll_device(context)?;
        let Some((due, bytes)) = link.held.front_mut() else {
            return Poll::Pending;
        };
        if *due > Instant::now() {
            link.timer.as_mut().reset(*due);
            ready!(link.timer.as_mut().poll(context));
        }
        let count = buffer.remaining().min(bytes.len());
        buffer.put_slice(bytes.drain(..count).as_slice());
        if bytes.is_empty() {
            link.held.pop_front();
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Faulty {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let link = self.get_mut();
        ready!(link.poll_unsent(context))?;
        link.sent += bytes.len() as u64;
        if link.has_passed(link.faults.reset_after) {
            (link.faults.reset_after, link.after_reset) = (None, Some(Deframer::default()));
        }
        let cut =
            link.has_passed(link.faults.unplug_after) || link.has_passed(link.faults.silence_after);
        if !cut && Instant::now() >= link.awake_at {
            link.send(bytes);
        }
        let _ = link.poll_unsent(context)?;
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_unsent(context))?;
        Pin::new(&mut self.inner).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_shutdown(context)
    }
}

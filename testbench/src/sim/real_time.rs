//! A simulated board that answers no sooner than a real one would.

use super::Model;
use flashrig_driver::transport::Simulated;
use flashrig_protocol::HEARTBEAT_CYCLES;
use flashrig_protocol::frame::DELIMITER;
use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

/// The longest sleep, after which the server looks at its port again.
const NAP: Duration = Duration::from_millis(1);

/// Gives the board one frame at a time, and holds what it sends until its clock says so. That
/// clock counts the line's time too, as if the line carried one way at a time.
pub(crate) struct RealTime {
    model: Model,
    clock_hz: f64,
    /// Pieces of frames from the host, with the time that each came.
    inbox: VecDeque<(Instant, Vec<u8>)>,
    outbox: VecDeque<(Instant, Vec<u8>)>,
    /// The wall time that the board's clock has reached.
    reached: Instant,
    busy: bool,
}

impl RealTime {
    pub(crate) fn new(model: Model, clock_hz: u32) -> Self {
        Self {
            model,
            clock_hz: clock_hz.into(),
            inbox: VecDeque::new(),
            outbox: VecDeque::new(),
            reached: Instant::now(),
            busy: false,
        }
    }

    fn simulate(&mut self) -> io::Result<()> {
        if !self.busy {
            let Some((came, bytes)) = self.inbox.pop_front() else {
                return Ok(());
            };
            self.reached = self.reached.max(came);
            self.model.receive(&bytes);
        }
        let (first_cycle, mut sent) = (self.model.state().board.cycles(), Vec::new());
        self.busy = self.model.advance(&mut sent)?;
        let cycles = self.model.state().board.cycles() - first_cycle;
        let after =
            |cycles: u64| self.reached + Duration::from_secs_f64(cycles as f64 / self.clock_hz);

        // The fast engine gives a whole run's heartbeats at once, so they are spread out again.
        let beats = sent.iter().take_while(|&&byte| byte == DELIMITER).count();
        let rest = sent.split_off(beats);
        let beat = |number: u64| {
            (
                after(cycles.min(number * HEARTBEAT_CYCLES)),
                vec![DELIMITER],
            )
        };
        self.outbox.extend((1..=beats as u64).map(beat));
        self.reached = after(cycles);
        self.outbox.push_back((self.reached, rest));
        Ok(())
    }
}

impl Simulated for RealTime {
    fn receive(&mut self, bytes: &[u8]) {
        let now = Instant::now();
        let frames = bytes.split_inclusive(|&byte| byte == DELIMITER);
        self.inbox.extend(frames.map(|frame| (now, frame.to_vec())));
    }

    fn advance(&mut self, sent: &mut Vec<u8>) -> io::Result<bool> {
        if self.outbox.is_empty() {
            self.simulate()?;
        }
        if let Some((due, _)) = self.outbox.front() {
            std::thread::sleep(due.saturating_duration_since(Instant::now()).min(NAP));
        }
        while let Some((_, bytes)) = self.outbox.pop_front_if(|(due, _)| *due <= Instant::now()) {
            sent.extend(bytes);
        }
        Ok(self.busy || !self.inbox.is_empty() || !self.outbox.is_empty())
    }
}

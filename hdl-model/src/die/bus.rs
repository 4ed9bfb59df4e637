//! The die's side of the SDR bus: edges become cycles, and every span is checked.

use std::ops::Range;

use flashrig_protocol::onfi::Timing;

use super::target::{Effect, Target};

const PS_PER_NS: u64 = 1000;
/// The time of an edge that never happened. Spans wrap around, so this is a second before 0.
const LONG_AGO: u64 = 0u64.wrapping_sub(1_000_000_000_000);
/// What the pull-ups make of a bus that nobody drives.
const FLOATING: u8 = 0xFF;

/// The controller's outputs. `true` is a high pin.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pins {
    /// Chip enable, active low.
    pub ce_n: bool,
    /// Command latch enable.
    pub cle: bool,
    /// Address latch enable.
    pub ale: bool,
    /// Write enable; the die latches as it rises.
    pub we_n: bool,
    /// Read enable; the die drives DQ while it is low.
    pub re_n: bool,
    /// Write protect, active low.
    pub wp_n: bool,
    /// The data bus, if the controller drives it.
    pub dq: Option<u8>,
}

impl Pins {
    /// Deselected and writable: how a new die finds its pins.
    pub const IDLE: Self = Self {
        ce_n: true,
        cle: false,
        ale: false,
        we_n: true,
        re_n: true,
        wp_n: true,
        dq: None,
    };
}

impl Default for Pins {
    fn default() -> Self {
        Self::IDLE
    }
}

/// The shape of WE# or RE# in a burst.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Strobe {
    /// How long it is low in each cycle.
    pub low_ps: u64,
    /// How long it is high between cycles.
    pub high_ps: u64,
}

impl Strobe {
    fn period_ps(self) -> u64 {
        self.low_ps + self.high_ps
    }
}

/// A span that was too short.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The rule broken.
    pub timing: Timing,
    /// The timing mode in force.
    pub mode: u8,
    /// How long the span was.
    pub seen_ps: u64,
    /// When it ended.
    pub time_ps: u64,
}

impl Violation {
    /// The four bytes of the monitor feature.
    pub(super) fn to_feature(self) -> [u8; 4] {
        // No rule asks for more than a `u16` of nanoseconds, and the span was shorter.
        let [low, high] = ((self.seen_ps / PS_PER_NS) as u16).to_le_bytes();
        [self.timing.id(), self.mode, low, high]
    }
}

/// When each thing last happened.
struct Edges {
    ce_fall: u64,
    cle: u64,
    ale: u64,
    dq: u64,
    we_fall: u64,
    we_rise: u64,
    re_fall: u64,
    re_rise: u64,
    address: u64,
    column_change: u64,
    operation: u64,
}

pub(super) struct Bus {
    pins: Pins,
    last: Edges,
    mode: u8,
    /// The mode that takes over once the die is ready, so that the cycle that asked for it is
    /// still judged by the old one.
    next_mode: u8,
    limits_ps: [u64; Timing::ALL.len()],
    column_change_ps: u64,
    busy: Range<u64>,
    output: u8,
    output_valid: Range<u64>,
    violation: Option<Violation>,
}

impl Bus {
    pub(super) fn new(column_change_ns: u16) -> Self {
        let mut bus = Self {
            pins: Pins::IDLE,
            last: Edges {
                ce_fall: LONG_AGO,
                cle: LONG_AGO,
                ale: LONG_AGO,
                dq: LONG_AGO,
                we_fall: LONG_AGO,
                we_rise: LONG_AGO,
                re_fall: LONG_AGO,
                re_rise: LONG_AGO,
                address: LONG_AGO,
                column_change: LONG_AGO,
                operation: LONG_AGO,
            },
            mode: 0,
            next_mode: 0,
            limits_ps: [0; Timing::ALL.len()],
            column_change_ps: u64::from(column_change_ns) * PS_PER_NS,
            busy: 0..0,
            output: FLOATING,
            output_valid: 0..0,
            violation: None,
        };
        bus.enter_next_mode();
        bus
    }

    pub(super) fn violation(&self) -> Option<Violation> {
        self.violation
    }

    #[inline]
    pub(super) fn busy_span(&self) -> Range<u64> {
        self.busy.clone()
    }

    #[inline]
    pub(super) fn data(&self, now: u64) -> u8 {
        if self.output_valid.contains(&now) {
            self.output
        } else {
            !self.output
        }
    }

    /// The edges of a data cycle, which are nearly all, go straight to their handlers.
    #[inline(always)]
    pub(super) fn drive(&mut self, now: u64, pins: Pins, target: &mut Target) {
        let old = std::mem::replace(&mut self.pins, pins);
        let same_latches = !(old.ce_n | pins.ce_n | (old.cle ^ pins.cle) | (old.ale ^ pins.ale));
        let writing = same_latches & old.re_n & pins.re_n & (old.we_n ^ pins.we_n);
        let reading = same_latches & old.we_n & pins.we_n & (old.re_n ^ pins.re_n);
        if writing & !pins.we_n {
            self.dq_follows(now, old, pins);
            self.we_falls(now);
        } else if writing && old.dq == pins.dq {
            self.we_rises(now, old, target);
        } else if reading && old.dq == pins.dq {
            if pins.re_n {
                self.re_rises(now);
            } else {
                self.re_falls(now, target);
            }
        } else {
            self.any_edges(now, old, pins, target);
        }
    }

    #[inline(always)]
    fn dq_follows(&mut self, now: u64, old: Pins, pins: Pins) {
        if pins.dq != old.dq {
            self.check(Timing::Dh, self.last.we_rise, now);
            self.last.dq = now;
        }
    }

    /// Of simultaneous edges, a rising strobe comes first and a falling one last: both then see
    /// a span of zero.
    fn any_edges(&mut self, now: u64, old: Pins, pins: Pins, target: &mut Target) {
        if !old.ce_n {
            if pins.we_n & !old.we_n {
                self.we_rises(now, old, target);
            }
            if pins.re_n & !old.re_n {
                self.re_rises(now);
            }
        }
        if pins.cle != old.cle {
            self.check(Timing::Clh, self.last.we_rise, now);
            self.last.cle = now;
        }
        if pins.ale != old.ale {
            self.check(Timing::Alh, self.last.we_rise, now);
            self.last.ale = now;
        }
        self.dq_follows(now, old, pins);
        if pins.ce_n {
            if !old.ce_n {
                self.check(Timing::Ch, self.last.we_rise, now);
                self.output_valid.end = self.output_valid.end.min(now + 1);
            }
            return;
        }
        if old.ce_n {
            self.settle_mode(now);
            self.last.ce_fall = now;
        }
        if old.we_n & !pins.we_n {
            self.we_falls(now);
        }
        if old.re_n & !pins.re_n {
            self.re_falls(now, target);
        }
    }

    #[inline]
    fn we_falls(&mut self, now: u64) {
        self.settle_mode(now);
        self.check(Timing::Wh, self.last.we_rise, now);
        self.check(Timing::Wc, self.last.we_fall, now);
        self.check(Timing::Rhw, self.last.re_rise, now);
        self.check(Timing::Wb, self.last.operation, now);
        self.last.we_fall = now;
    }

    #[inline]
    fn we_rises(&mut self, now: u64, pins: Pins, target: &mut Target) {
        self.check(Timing::Wp, self.last.we_fall, now);
        self.check(Timing::Cls, self.last.cle, now);
        self.check(Timing::Als, self.last.ale, now);
        self.check(Timing::Cs, self.last.ce_fall, now);
        self.check(Timing::Ds, pins.dq.map_or(now, |_| self.last.dq), now);
        self.last.we_rise = now;

        let byte = pins.dq.unwrap_or(FLOATING);
        if now < self.busy.end && !(pins.cle && Target::takes_while_busy(byte)) {
            return self.record(Timing::Busy, 0, now);
        }
        if !(pins.cle | pins.ale) {
            self.check(Timing::Adl, self.last.address, now);
            self.check(Timing::Ccs, self.last.column_change, now);
            if target.takes_page_data() {
                return target.page_byte_in(byte);
            }
        }
        self.latch(now, byte, pins, target);
    }

    /// Any write cycle but a page's data.
    #[inline(never)]
    fn latch(&mut self, now: u64, byte: u8, pins: Pins, target: &mut Target) {
        let effect = if pins.cle {
            target.command(byte, pins.wp_n)
        } else if pins.ale {
            self.last.address = now;
            target.address(byte, self.violation)
        } else {
            target.feature_data_in(byte)
        };
        match effect {
            Effect::None => {}
            Effect::ColumnChanged => self.last.column_change = now,
            Effect::Busy(ns) => self.go_busy(now, ns, target),
            Effect::ClearMonitor(ns) => {
                self.violation = None;
                self.go_busy(now, ns, target);
            }
        }
    }

    fn go_busy(&mut self, now: u64, ns: u32, target: &Target) {
        // A reset during an operation keeps R/B# low.
        if now >= self.busy.end {
            self.busy.start = now + self.limit(Timing::Wb);
        }
        self.busy.end = if target.never_ready {
            u64::MAX
        } else {
            now + u64::from(ns) * PS_PER_NS
        };
        self.last.operation = now;
        self.next_mode = target.mode;
    }

    #[inline]
    fn re_falls(&mut self, now: u64, target: &mut Target) {
        self.settle_mode(now);
        let Pins { cle, ale, wp_n, .. } = self.pins;
        self.check(Timing::Reh, self.last.re_rise, now);
        self.check(Timing::Rc, self.last.re_fall, now);
        self.check(Timing::Whr, self.last.we_rise, now);
        self.check(Timing::Clr, if cle { now } else { self.last.cle }, now);
        self.check(Timing::Ar, if ale { now } else { self.last.ale }, now);
        self.check(Timing::Ccs, self.last.column_change, now);
        self.last.re_fall = now;

        let ready = now >= self.busy.end;
        self.output = if target.shows_status() {
            target.status(ready, wp_n)
        } else if ready {
            self.check(Timing::Rr, self.busy.end, now);
            target.data_out()
        } else {
            self.record(Timing::Busy, 0, now);
            FLOATING
        };
        self.output_valid = now + self.limit(Timing::Rea)..u64::MAX;
    }

    #[inline]
    fn re_rises(&mut self, now: u64) {
        self.check(Timing::Rp, self.last.re_fall, now);
        self.last.re_rise = now;
        self.output_valid.end = now + self.limit(Timing::Rhoh) + 1;
    }

    pub(super) fn write_burst(
        &mut self,
        mut now: u64,
        strobe: Strobe,
        mut bytes: &[u8],
        target: &mut Target,
    ) {
        while let Some((&byte, rest)) = bytes.split_first() {
            let mut pins = self.pins;
            (pins.we_n, pins.dq) = (false, Some(byte));
            self.drive(now, pins, target);
            pins.we_n = true;
            self.drive(now + strobe.low_ps, pins, target);

            if let Some(&last) = rest.last()
                && target.takes_page_data()
                && self.is_steady(now)
                && self.keeps(strobe, [Timing::Wp, Timing::Wh, Timing::Wc])
                && self.keeps(strobe, [Timing::Ds, Timing::Dh, Timing::Wc])
            {
                target.page_data_in(rest);
                self.last.we_fall = now + rest.len() as u64 * strobe.period_ps();
                // DQ may have last changed earlier, but tDS is kept either way.
                self.last.dq = self.last.we_fall;
                self.last.we_rise = self.last.we_fall + strobe.low_ps;
                self.pins.dq = Some(last);
                return;
            }
            (now, bytes) = (now + strobe.period_ps(), rest);
        }
    }

    pub(super) fn read_burst(
        &mut self,
        mut now: u64,
        strobe: Strobe,
        mut bytes: &mut [u8],
        target: &mut Target,
    ) {
        while let Some((byte, rest)) = bytes.split_first_mut() {
            let mut pins = self.pins;
            pins.re_n = false;
            self.drive(now, pins, target);
            *byte = self.data(now + strobe.low_ps);
            pins.re_n = true;
            self.drive(now + strobe.low_ps, pins, target);

            if !rest.is_empty()
                && target.shows_page_data()
                && self.is_steady(now)
                && self.keeps(strobe, [Timing::Rp, Timing::Reh, Timing::Rc])
                && strobe.low_ps >= self.limit(Timing::Rea)
            {
                target.page_data_out(rest);
                self.output = rest[rest.len() - 1];
                self.last.re_fall = now + rest.len() as u64 * strobe.period_ps();
                self.output_valid.start = self.last.re_fall + self.limit(Timing::Rea);
                return self.re_rises(self.last.re_fall + strobe.low_ps);
            }
            (now, bytes) = (now + strobe.period_ps(), rest);
        }
    }

    /// Whether the cycle that began at `now` was a plain data cycle. The cycles after it can then
    /// break only the rules of the strobe itself, since every other span has just been checked
    /// and grows.
    fn is_steady(&self, now: u64) -> bool {
        let Pins { ce_n, cle, ale, .. } = self.pins;
        !(ce_n | cle | ale) && now >= self.busy.end && self.mode == self.next_mode
    }

    fn keeps(&self, strobe: Strobe, [low, high, period]: [Timing; 3]) -> bool {
        strobe.low_ps >= self.limit(low)
            && strobe.high_ps >= self.limit(high)
            && strobe.period_ps() >= self.limit(period)
    }

    #[inline]
    fn settle_mode(&mut self, now: u64) {
        if self.mode != self.next_mode && now >= self.busy.end {
            self.enter_next_mode();
        }
    }

    #[cold]
    fn enter_next_mode(&mut self) {
        self.mode = self.next_mode;
        for &timing in Timing::ALL {
            self.limits_ps[timing as usize] = u64::from(timing.nanoseconds(self.mode)) * PS_PER_NS;
        }
        self.limits_ps[Timing::Ccs as usize] = self.column_change_ps;
    }

    #[inline]
    fn limit(&self, timing: Timing) -> u64 {
        self.limits_ps[timing as usize]
    }

    #[inline]
    fn check(&mut self, timing: Timing, since: u64, now: u64) {
        let seen_ps = now.wrapping_sub(since);
        if seen_ps < self.limit(timing) {
            self.record(timing, seen_ps, now);
        }
    }

    /// Inline, since even a call never made costs its callers their registers.
    #[inline(always)]
    fn record(&mut self, timing: Timing, seen_ps: u64, time_ps: u64) {
        std::hint::cold_path();
        self.violation.get_or_insert(Violation {
            timing,
            mode: self.mode,
            seen_ps,
            time_ps,
        });
    }
}

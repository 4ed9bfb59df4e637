//! The die's side of the SDR bus: edges become cycles, and every span is checked.

mod burst;
mod preview;
mod timer;
mod window;
mod wiring;

use std::ops::Range;

use flashrig_protocol::onfi::Timing;

pub use timer::Slack;

use super::target::{Decoder, Effect};
use super::{Chip, DieConfig, Log, Pins, Rule};
use timer::{LONGEST_SPAN_PS, Timer};
use window::Window;
use wiring::Wiring;

pub(super) const PS_PER_NS: u64 = 1000;
/// The time of an edge that never happened. Spans wrap around, so this is before 0.
const LONG_AGO: u64 = LONGEST_SPAN_PS.wrapping_neg();
/// What the pull-ups make of a bus that nobody drives.
pub(super) const FLOATING: u8 = 0xFF;

/// When each thing last happened.
struct Edges {
    ce_fall: u64,
    ce_rise: u64,
    cle: u64,
    ale: u64,
    wp: u64,
    dq: u64,
    we_fall: u64,
    we_rise: u64,
    re_fall: u64,
    re_rise: u64,
    address: u64,
    column_change: u64,
    operation: u64,
    ready: u64,
}

impl Edges {
    const NONE: Self = Self {
        ce_fall: LONG_AGO,
        ce_rise: LONG_AGO,
        cle: LONG_AGO,
        ale: LONG_AGO,
        wp: LONG_AGO,
        dq: LONG_AGO,
        we_fall: LONG_AGO,
        we_rise: LONG_AGO,
        re_fall: LONG_AGO,
        re_rise: LONG_AGO,
        address: LONG_AGO,
        column_change: LONG_AGO,
        operation: LONG_AGO,
        ready: LONG_AGO,
    };
}

/// A controller's pins may be anything while its own power comes up.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Power {
    JustOn,
    AwaitingIdle,
    Up,
}

pub(super) struct Bus {
    pins: Pins,
    last: Edges,
    timer: Timer,
    /// The mode that takes over once the die is ready, so that the cycle that asked for it is
    /// still judged by the old one.
    next_mode: u8,
    busy: Range<u64>,
    window: Window,
    /// CE# rose with RE# low, and RE# has stayed low: the same byte is still due.
    read_is_suspended: bool,
    power: Power,
    power_up_ps: u64,
    wiring: Wiring,
    /// Whether a bus that the host has released can be told from one that it drives.
    pub(super) sees_release: bool,
}

#[inline(always)]
fn is_reading(pins: Pins) -> bool {
    !(pins.ce_n | pins.re_n)
}

impl Bus {
    pub(super) fn new(config: &DieConfig, chip: &Chip, target: &mut Decoder) -> Self {
        let mut bus = Self {
            pins: Pins::IDLE,
            last: Edges::NONE,
            timer: Timer::new(chip, target.mode()),
            next_mode: target.mode(),
            busy: 0..0,
            window: Window::RELEASED,
            read_is_suspended: false,
            power: Power::JustOn,
            power_up_ps: u64::from(config.power_up_ns) * PS_PER_NS,
            wiring: Wiring::new(config),
            sees_release: true,
        };
        bus.power_up(0, target);
        bus
    }

    /// Power comes, or comes back.
    pub(super) fn power_up(&mut self, now: u64, target: &mut Decoder) {
        self.busy = now..now + self.power_up_ps;
        target.power_up(self.busy.end, self.timer.log.at(now));
        self.next_mode = target.mode();
        self.timer.enter(self.next_mode);
        (self.pins, self.last, self.window) = (Pins::IDLE, Edges::NONE, Window::RELEASED);
        if self.power == Power::Up {
            self.power = Power::AwaitingIdle;
        }
    }

    #[inline]
    pub(super) fn await_idle_pins(&mut self) {
        if self.power == Power::JustOn {
            self.power = Power::AwaitingIdle;
        }
    }

    #[inline]
    pub(super) fn is_powering_up(&self) -> bool {
        self.power != Power::Up
    }

    #[inline]
    pub(super) fn pins(&self) -> Pins {
        self.pins
    }

    pub(super) fn log(&mut self) -> &mut Log {
        &mut self.timer.log
    }

    pub(super) fn logged(&self) -> &Log {
        &self.timer.log
    }

    pub(super) fn slack(&self) -> Vec<Slack> {
        self.timer.slack()
    }

    #[inline]
    pub(super) fn busy_span(&self) -> Range<u64> {
        if self.wiring.has_ready {
            self.busy.clone()
        } else {
            0..0
        }
    }

    #[inline]
    pub(super) fn data(&self, now: u64, target: &Decoder) -> u8 {
        let byte = if self.window.follows_status {
            let mut window = self.window;
            window.set_byte(target.status(now, self.pins.wp_n));
            window.valid_byte(now)
        } else {
            self.window.valid_byte(now)
        };
        self.wiring.received(byte.unwrap_or_else(|wrong| wrong))
    }

    /// The edges of a data cycle, which are nearly all, go straight to their handlers.
    #[inline(always)]
    pub(super) fn drive(&mut self, now: u64, pins: Pins, target: &mut Decoder) {
        let old = std::mem::replace(&mut self.pins, pins);
        let others = (old.cle ^ pins.cle) | (old.ale ^ pins.ale) | (old.wp_n ^ pins.wp_n);
        let same_latches = !(old.ce_n | pins.ce_n | others);
        let writing = same_latches & old.re_n & pins.re_n & (old.we_n ^ pins.we_n);
        let reading = same_latches & old.we_n & pins.we_n & (old.re_n ^ pins.re_n);
        if writing & !pins.we_n {
            self.dq_follows(now, old, pins);
            self.we_falls(now);
        } else if writing && old.dq == pins.dq {
            self.we_rises(now, old, target);
        } else if reading && old.dq == pins.dq {
            if pins.re_n {
                self.re_rises(now, target);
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
            self.timer.check(Timing::Dh, self.last.we_rise, now);
            self.last.dq = now;
            if old.dq.is_none() {
                self.host_takes_dq(now);
            }
        }
    }

    #[inline(always)]
    fn host_takes_dq(&mut self, now: u64) {
        let (rule, since) = self.window.release;
        if self.window.driven_until == u64::MAX {
            self.contend(now);
        } else if self.sees_release || now < self.window.driven_until {
            self.timer.check(rule, since, now);
        }
    }

    #[cold]
    fn contend(&mut self, now: u64) {
        let seen = "DQ driven while CE# and RE# are low";
        (self.timer.log.at(now)).report(Rule::CONTENTION, seen, "DQ released");
    }

    /// Whether CLE, ALE and DQ change.
    #[inline(always)]
    pub(super) fn latches_change(&mut self, now: u64, [cle, ale, dq]: [bool; 3]) {
        for (changes, hold, last) in [
            (cle, Timing::Clh, &mut self.last.cle),
            (ale, Timing::Alh, &mut self.last.ale),
            (dq, Timing::Dh, &mut self.last.dq),
        ] {
            if changes {
                self.timer.check(hold, self.last.we_rise, now);
                *last = now;
            }
        }
    }

    /// Whether power-up ends with these pins. Pins that start all low must first look idle.
    #[cold]
    fn wakes(&mut self, pins: Pins) -> bool {
        let is_awake = pins.ce_n
            || match self.power {
                Power::JustOn => pins.we_n | pins.re_n,
                _ => pins.we_n & pins.re_n,
            };
        if is_awake {
            self.power = Power::Up;
        } else {
            (self.power, self.pins) = (Power::AwaitingIdle, Pins::IDLE);
        }
        is_awake
    }

    /// Of simultaneous edges, a rising strobe comes first and a falling one last: both then see
    /// a span of zero.
    fn any_edges(&mut self, now: u64, mut old: Pins, pins: Pins, target: &mut Decoder) {
        if self.is_powering_up() {
            if !self.wakes(pins) {
                return;
            }
            old.wp_n = pins.wp_n;
        }
        if !old.ce_n {
            if pins.we_n & !old.we_n {
                self.we_rises(now, old, target);
            }
            if pins.re_n & !old.re_n {
                self.re_rises(now, target);
            }
            if pins.ce_n {
                self.ce_rises(now, target);
            }
        }
        self.latches_change(now, [pins.cle != old.cle, pins.ale != old.ale, false]);
        self.dq_follows(now, old, pins);
        if pins.wp_n != old.wp_n {
            self.last.wp = now;
            if !pins.wp_n && target.protect(now) {
                self.busy.end = target.ready_at();
                self.last.ready = self.busy.end;
            }
        }
        self.read_is_suspended &= !pins.re_n;
        if pins.ce_n {
            if !old.ce_n {
                self.timer.check(Timing::Ch, self.last.we_rise, now);
            }
            return;
        }
        if old.ce_n {
            self.settle_mode(now);
            self.timer.check(Rule::CEH, self.last.ce_rise, now);
            self.last.ce_fall = now;
        }
        if !(pins.we_n | pins.re_n) && (old.we_n | old.re_n | old.ce_n) {
            (self.timer.log.at(now)).report(Rule::WE_WITH_RE, "both low", "one of them high");
        }
        if old.we_n & !pins.we_n {
            self.we_falls(now);
        }
        if is_reading(pins) && !is_reading(old) {
            if std::mem::take(&mut self.read_is_suspended) {
                self.window.open(now, now, self.window.byte(), &self.timer);
                self.window.follows_status = target.shows_status();
            } else {
                self.re_falls(now, target);
            }
        }
    }

    fn ce_rises(&mut self, now: u64, target: &Decoder) {
        self.freeze_status(now, target);
        self.window.ce_rises(now, &self.timer);
        self.read_is_suspended = !self.pins.re_n;
        self.last.ce_rise = now;
    }

    #[inline(always)]
    fn we_falls(&mut self, now: u64) {
        self.settle_mode(now);
        self.timer.check(Timing::Wh, self.last.we_rise, now);
        self.timer.check(Timing::Wc, self.last.we_fall, now);
        self.timer.check(Timing::Rhw, self.last.re_rise, now);
        self.timer.check(Timing::Wb, self.last.operation, now);
        self.timer.check(Rule::WW, self.last.wp, now);
        self.last.we_fall = now;
    }

    #[inline(always)]
    fn we_rises(&mut self, now: u64, pins: Pins, target: &mut Decoder) {
        let dq_set = pins.dq.map_or(now, |_| self.last.dq);
        self.timer.check(Timing::Wp, self.last.we_fall, now);
        self.timer.check(Timing::Cls, self.last.cle, now);
        self.timer.check(Timing::Als, self.last.ale, now);
        self.timer.check(Timing::Cs, self.last.ce_fall, now);
        self.timer.check(Timing::Ds, dq_set, now);
        self.last.we_rise = now;

        let byte = self.wiring.sent(pins.dq.unwrap_or(FLOATING));
        if !(pins.cle | pins.ale) && target.room_for_page_data() > 0 {
            self.check_data_lead(now);
            return target.page_data_in(&[byte]);
        }
        self.latch(now, byte, [pins.cle, pins.ale, pins.wp_n], target);
    }

    #[inline(always)]
    fn check_data_lead(&mut self, now: u64) {
        self.timer.check(Timing::Adl, self.last.address, now);
        self.timer.check(Timing::Ccs, self.last.column_change, now);
    }

    /// Any write cycle but a page's data.
    #[inline(always)]
    fn latch(&mut self, now: u64, byte: u8, [cle, ale, wp_n]: [bool; 3], target: &mut Decoder) {
        if !(cle | ale) && target.is_ready(now) {
            self.check_data_lead(now);
        }
        let log = self.timer.log.at(now);
        let effect = match (cle, ale) {
            (true, false) => target.command(byte, wp_n, log),
            (false, true) => {
                self.last.address = now;
                target.address(byte, log)
            }
            (false, false) => target.data_in(byte, log),
            (true, true) => {
                let seen = "CLE and ALE high as WE# rose";
                log.report(Rule::CLE_WITH_ALE, seen, "at most one of them");
                target.ignore_the_rest()
            }
        };
        match effect {
            Effect::None => {}
            Effect::ColumnChanged => self.last.column_change = now,
            Effect::Busy => self.go_busy(now, target),
        }
    }

    fn go_busy(&mut self, now: u64, target: &Decoder) {
        // A reset during an operation keeps R/B# low, as does another LUN's.
        if now >= self.busy.end {
            self.busy.start = now + self.timer.limit(Timing::Wb);
        }
        self.busy.end = target.ready_at();
        (self.last.operation, self.last.ready) = (now, self.busy.end);
        self.next_mode = target.mode();
    }

    #[inline]
    fn re_falls(&mut self, now: u64, target: &mut Decoder) {
        self.settle_mode(now);
        let Pins { cle, ale, dq, .. } = self.pins;
        let Self { timer, last, .. } = self;
        timer.check(Timing::Reh, last.re_rise, now);
        timer.check(Timing::Rc, last.re_fall, now);
        timer.check(Timing::Whr, last.we_rise, now);
        timer.check(Timing::Clr, if cle { now } else { last.cle }, now);
        timer.check(Timing::Ar, if ale { now } else { last.ale }, now);
        timer.check(Timing::Ccs, last.column_change, now);
        last.re_fall = now;
        match (self.sees_release, dq) {
            (true, None) => self.timer.check(Rule::IR, self.last.dq, now),
            (true, Some(_)) => self.contend(now),
            (false, _) => {}
        }

        let mut byte = [0];
        if now >= self.busy.end && target.page_data_left() > 0 {
            self.timer.check(Timing::Rr, self.last.ready, now);
            target.page_data_out(&mut byte);
        } else {
            byte = [self.other_output(now, target)];
        }
        (self.window).open(now, self.last.ce_fall, byte[0], &self.timer);
    }

    /// Any read cycle but a page's data from an idle chip.
    #[inline(never)]
    fn other_output(&mut self, now: u64, target: &mut Decoder) -> u8 {
        self.window.follows_status = target.shows_status();
        if !target.shows_status() && now >= self.busy.end {
            self.timer.check(Timing::Rr, self.last.ready, now);
        }
        target.data_out(self.pins.wp_n, self.timer.log.at(now))
    }

    #[inline]
    fn re_rises(&mut self, now: u64, target: &Decoder) {
        self.timer.check(Timing::Rp, self.last.re_fall, now);
        self.last.re_rise = now;
        self.freeze_status(now, target);
        self.window.re_rises(now, &self.timer);
    }

    #[inline(always)]
    fn freeze_status(&mut self, now: u64, target: &Decoder) {
        if self.window.follows_status {
            self.window.follows_status = false;
            self.window.set_byte(target.status(now, self.pins.wp_n));
        }
    }

    #[inline]
    fn settle_mode(&mut self, now: u64) {
        if self.timer.mode() != self.next_mode && now >= self.busy.end {
            self.timer.enter(self.next_mode);
        }
    }
}

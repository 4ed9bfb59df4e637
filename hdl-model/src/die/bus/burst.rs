//! Many cycles in one call. After the first few, a page's bytes move as one slice.

use flashrig_protocol::onfi::Timing;

use super::Bus;
use crate::die::target::Decoder;
use crate::die::{Pins, Strobe};

impl Bus {
    /// From and to the `resting` pins, whose strobes are high and whose latches are low, the edges
    /// are known beforehand. So they go straight to their handlers.
    #[inline(always)]
    pub(in crate::die) fn write_cycles(
        &mut self,
        mut now: u64,
        strobe: Strobe,
        [resting, mut pins]: [Pins; 2],
        bytes: impl IntoIterator<Item = u8>,
        target: &mut Decoder,
    ) {
        if self.pins != resting || self.is_powering_up() {
            let bytes = Vec::from_iter(bytes);
            return self.write_cycles_by_edges(now, strobe, [resting, pins], &bytes, target);
        }
        self.read_is_suspended = false;
        self.latches_change(now, [pins.cle, pins.ale, false]);
        let mut old = resting;
        for byte in bytes {
            pins.dq = Some(byte);
            self.dq_follows(now, old, pins);
            self.we_falls(now);
            self.we_rises(now + strobe.low_ps, pins, target);
            (old, now) = (pins, now + strobe.period_ps());
        }
        self.latches_change(now, [pins.cle, pins.ale, true]);
    }

    #[cold]
    fn write_cycles_by_edges(
        &mut self,
        mut now: u64,
        strobe: Strobe,
        [resting, mut pins]: [Pins; 2],
        bytes: &[u8],
        target: &mut Decoder,
    ) {
        for &byte in bytes {
            (pins.we_n, pins.dq) = (false, Some(byte));
            self.drive(now, pins, target);
            pins.we_n = true;
            self.drive(now + strobe.low_ps, pins, target);
            now += strobe.period_ps();
        }
        self.drive(now, resting, target);
    }

    pub(in crate::die) fn write_burst(
        &mut self,
        mut now: u64,
        strobe: Strobe,
        mut bytes: &[u8],
        target: &mut Decoder,
    ) {
        while let Some((&byte, rest)) = bytes.split_first() {
            let mut pins = self.pins;
            (pins.we_n, pins.dq) = (false, Some(byte));
            self.drive(now, pins, target);
            pins.we_n = true;
            self.drive(now + strobe.low_ps, pins, target);

            if let Some(&last) = rest.last()
                && target.room_for_page_data() >= rest.len()
                && self.is_steady(now)
                && self.keeps(strobe, [Timing::Wp, Timing::Wh, Timing::Wc])
                && self.keeps(strobe, [Timing::Ds, Timing::Dh, Timing::Wc])
            {
                target.page_data_in(rest);
                self.note_pace(now, strobe, [Timing::Wh, Timing::Wc]);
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

    pub(in crate::die) fn read_burst(
        &mut self,
        mut now: u64,
        strobe: Strobe,
        mut bytes: &mut [u8],
        target: &mut Decoder,
    ) {
        while let Some((byte, rest)) = bytes.split_first_mut() {
            let mut pins = self.pins;
            pins.re_n = false;
            self.drive(now, pins, target);
            *byte = self.data(now + strobe.low_ps, target);
            let was_valid = self.window.valid_byte(now + strobe.low_ps).is_ok();
            pins.re_n = true;
            self.drive(now + strobe.low_ps, pins, target);

            if !rest.is_empty()
                && target.page_data_left() >= rest.len()
                && was_valid
                && pins.dq.is_none()
                && self.is_steady(now)
                && self.keeps(strobe, [Timing::Rp, Timing::Reh, Timing::Rc])
                && strobe.low_ps >= self.timer.limit(Timing::Rea)
            {
                target.page_data_out(rest);
                self.note_pace(now, strobe, [Timing::Reh, Timing::Rc]);
                self.last.re_fall = now + rest.len() as u64 * strobe.period_ps();
                let (fall, last) = (self.last.re_fall, rest[rest.len() - 1]);
                self.window.open(fall, self.last.ce_fall, last, &self.timer);
                return self.re_rises(fall + strobe.low_ps, target);
            }
            (now, bytes) = (now + strobe.period_ps(), rest);
        }
    }

    /// Whether the cycle that began at `now` was a plain data cycle. The cycles after it can then
    /// break only the rules of the strobe itself, since every other span has just been checked
    /// and grows.
    fn is_steady(&self, now: u64) -> bool {
        let Pins { ce_n, cle, ale, .. } = self.pins;
        !(ce_n | cle | ale)
            && self.pins.we_n & self.pins.re_n
            && now >= self.busy.end
            && self.timer.mode() == self.next_mode
            && self.wiring.passes_data()
    }

    fn keeps(&self, strobe: Strobe, [low, high, period]: [Timing; 3]) -> bool {
        strobe.low_ps >= self.timer.limit(low)
            && strobe.high_ps >= self.timer.limit(high)
            && strobe.period_ps() >= self.timer.limit(period)
    }

    /// Takes the slack of the two spans that only a second cycle has.
    fn note_pace(&mut self, now: u64, strobe: Strobe, [high, period]: [Timing; 2]) {
        let next = now + strobe.period_ps();
        self.timer.check(high, now + strobe.low_ps, next);
        self.timer.check(period, now, next);
    }
}

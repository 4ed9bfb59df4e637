//! One group's writes, and the tally of how they went.
//!
//! A *life* is the time from one erase to the next. The code is only ever given levels that were
//! sensed; what a group remembers is there to judge them by.

use super::sequence::Flips;
use crate::schemes::tally::FirstFaults;
use flashrig_theory::flash_code::{FlashCode, Outcome};
use std::iter::Peekable;

const SIZES_FIT: &str = "the levels and the bit are within the code's sizes";

/// Writes, summed over lives that an erase ended.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lives {
    count: u64,
    writes: u64,
}

impl Lives {
    fn add(&mut self, count: u64, writes: u64) {
        self.count += count;
        self.writes += writes;
    }

    pub(super) fn writes_per_erase(self) -> Option<f64> {
        (self.count > 0).then(|| self.writes as f64 / self.count as f64)
    }
}

/// What some groups showed.
#[derive(Default)]
pub(super) struct Tally {
    /// The fewest writes that a group stored in its first life.
    pub first_life: Option<u64>,
    /// Lives that ended short of the guarantee, restoring included.
    pub early_erases: u64,
    pub decodes: u64,
    pub decode_errors: u64,
    pub level_errors: u64,
    pub first_faults: FirstFaults,
    pub coded: Lives,
    /// The same flips with no code: a cell for each bit, and all the cells shared out.
    pub uncoded: [Lives; 2],
}

impl Tally {
    pub(super) fn add(&mut self, later: Self) {
        self.first_life = self.first_life.into_iter().chain(later.first_life).min();
        self.early_erases += later.early_erases;
        self.decodes += later.decodes;
        self.decode_errors += later.decode_errors;
        self.level_errors += later.level_errors;
        self.first_faults.add(later.first_faults);
        self.coded.add(later.coded.count, later.coded.writes);
        for (total, lives) in self.uncoded.iter_mut().zip(later.uncoded) {
            total.add(lives.count, lives.writes);
        }
    }

    pub(super) fn has_faults(&self) -> bool {
        self.level_errors + self.decode_errors > 0
    }
}

/// Bits that each have levels of their own, and are their parity.
struct Uncoded {
    levels_each: u32,
    used: Vec<u32>,
    writes: u64,
}

impl Uncoded {
    fn flip(&mut self, bit: usize, lives: &mut Lives) {
        self.used[bit] += 1;
        if self.used[bit] > self.levels_each {
            self.used.iter_mut().for_each(|used| *used %= 2);
            lives.add(1, std::mem::take(&mut self.writes));
        }
        self.writes += 1;
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Writing,
    /// The code has asked for an erase.
    Waiting,
    /// It was sensed wrong, and takes no more writes.
    Spoilt,
}

pub(super) struct Group<'a> {
    code: &'a FlashCode,
    flips: Peekable<Flips<'a>>,
    state: State,
    /// What the group must decode to.
    data: Vec<bool>,
    /// What it did decode to.
    decoded: Vec<bool>,
    erases: u32,
    /// The code's writes that put the data back, and those that were stored since.
    restoring: u64,
    writes: u64,
    /// A write has been sent and not yet read back.
    in_flight: bool,
    uncoded: [Uncoded; 2],
}

impl<'a> Group<'a> {
    pub(super) fn new(code: &'a FlashCode, flips: Flips<'a>) -> Self {
        let shared_out = code.group() / code.bits() * (code.levels() - 1);
        Self {
            code,
            flips: flips.peekable(),
            state: State::Writing,
            data: vec![false; code.bits()],
            decoded: vec![false; code.bits()],
            erases: 0,
            restoring: 0,
            writes: 0,
            in_flight: false,
            uncoded: [1, shared_out.max(1)].map(|levels_each| Uncoded {
                levels_each: levels_each as u32,
                used: vec![0; code.bits()],
                writes: 0,
            }),
        }
    }

    pub(super) fn has_flips(&mut self) -> bool {
        self.flips.peek().is_some()
    }

    /// Sets `wanted` to the levels after the next flip, and says whether there is a write to make.
    pub(super) fn write(&mut self, sensed: &[u8], wanted: &mut [u8], tally: &mut Tally) -> bool {
        let (State::Writing, Some(&bit)) = (self.state, self.flips.peek()) else {
            return false;
        };
        wanted.copy_from_slice(sensed);
        match self.code.flip(wanted, bit).expect(SIZES_FIT) {
            Outcome::Written => self.take_flip(tally),
            Outcome::NeedsErase => self.state = State::Waiting,
        }
        self.in_flight
    }

    /// Begins a life: after the block's erase, the cells must be blank.
    pub(super) fn erased(&mut self) {
        self.erases += 1;
        (self.state, self.restoring, self.writes) = (State::Writing, 0, 0);
    }

    /// Sets `wanted` to the data that was last decoded, with the flip that had to wait.
    pub(super) fn restore(&mut self, wanted: &mut [u8], tally: &mut Tally) {
        if self.state == State::Spoilt {
            return;
        }
        self.data.clone_from(&self.decoded);
        self.take_flip(tally);
        let levels = self.code.restore(&self.data);
        wanted.copy_from_slice(&levels.expect("the plan checked that any data fits"));
        self.restoring = self.data.iter().filter(|&&set| set).count() as u64;
    }

    fn take_flip(&mut self, tally: &mut Tally) {
        if let Some(bit) = self.flips.next() {
            self.data[bit] ^= true;
            self.in_flight = true;
            for (uncoded, lives) in self.uncoded.iter_mut().zip(&mut tally.uncoded) {
                uncoded.flip(bit, lives);
            }
        }
    }

    /// Judges the levels of a blank page, which hold no data yet. `place` names the group.
    pub(super) fn judge_blank(
        &mut self,
        sensed: &[u8],
        tally: &mut Tally,
        place: impl Fn() -> String,
    ) {
        self.judge_levels(sensed, std::iter::repeat(&0), tally, place);
    }

    /// Judges what was sensed, and what it decodes to.
    ///
    /// A spoilt group's `wanted` levels are cleared, so that nothing pulses it again.
    pub(super) fn judge(
        &mut self,
        sensed: &[u8],
        wanted: &mut [u8],
        tally: &mut Tally,
        place: impl Fn() -> String,
    ) {
        if self.state == State::Spoilt {
            return;
        }
        self.judge_levels(sensed, wanted.iter(), tally, place);
        self.decoded = self.code.decode(sensed).expect(SIZES_FIT);
        tally.decodes += 1;
        if self.decoded != self.data {
            tally.decode_errors += 1;
            self.state = State::Spoilt;
        }
        let was_written = std::mem::take(&mut self.in_flight);
        match self.state {
            State::Spoilt => wanted.fill(0),
            _ => self.writes += u64::from(was_written),
        }
    }

    fn judge_levels<'l>(
        &mut self,
        sensed: &[u8],
        wanted: impl Iterator<Item = &'l u8>,
        tally: &mut Tally,
        place: impl Fn() -> String,
    ) {
        let cells = (1..).zip(sensed.iter().zip(wanted));
        for (cell, (sensed, wanted)) in cells.filter(|(_, (sensed, wanted))| sensed != wanted) {
            self.state = State::Spoilt;
            tally.level_errors += 1;
            tally.first_faults.note(|| format!(
                    "cell {cell} of {}, at write {} after {} erases: wrote level {wanted}, read {sensed}",
                    place(),
                    self.writes + u64::from(self.in_flight),
                    self.erases,
));
        }
    }

    /// Adds the life that is ending to the tally.
    pub(super) fn end_life(&mut self, tally: &mut Tally) {
        if self.erases == 0 {
            tally.first_life = tally.first_life.into_iter().chain([self.writes]).min();
        }
        // The first write of a later life is part of the restoring.
        let load = match (self.erases, self.writes) {
            (0, writes) | (_, writes @ 0) => writes,
            (_, writes) => self.restoring + writes - 1,
        };
        let is_short = load < self.code.guaranteed_writes();
        tally.early_erases += u64::from(self.state != State::Writing && is_short);
        if self.has_flips() {
            tally.coded.add(1, self.writes);
        }
    }
}

//! One group's writes, and what they showed.
//!
//! A *life* is the time from one erase to the next. Each group of a page has lives of its own,
//! which the ledger, counting by pages, cannot see.

use super::sequence::Flips;
use crate::schemes::kit::*;
use flashrig_storage::flash_code::CodedPage;
use flashrig_theory::flash_code::{FlashCode, Outcome, Uncoded};
use std::iter::Peekable;

/// What some groups showed.
#[derive(Default, AddAssign)]
pub(super) struct Lives {
    /// The fewest writes that a group stored in its first life: of all, and of those never misread.
    pub first: Least,
    pub first_unspoilt: Least,
    /// Lives that ended short of the guarantee, restoring included.
    pub early_erases: u64,
    pub cells_read: u64,
    pub decode_errors: u64,
    pub level_errors: Faults,
    /// The writes of a life: with the code, with a cell for each bit, and with the cells shared out.
    pub writes: Bins<Mean>,
    /// The clock cycles of a page's programming, which shares a schedule with its read.
    pub programming: Mean,
    /// The most erases of one block, after the one that it began with.
    pub erases: Most<u32>,
    pub met_program_limit: Most<bool>,
    pub flips_left: Most<bool>,
    pub histogram: Listed<Histogram>,
}

impl Lives {
    pub(super) fn has_faults(&self) -> bool {
        self.level_errors.count + self.decode_errors > 0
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
    index: usize,
    flips: Peekable<Flips<'a>>,
    state: State,
    /// What the group must decode to.
    pub data: Vec<bool>,
    /// The code's writes that put the data back, and those that were stored since.
    restoring: u64,
    writes: u64,
    /// A write has been sent and not yet read back.
    in_flight: bool,
    uncoded: [Uncoded; 2],
}

impl<'a> Group<'a> {
    pub(super) fn new(code: &FlashCode, index: usize, flips: Flips<'a>) -> Self {
        let shared_out = code.group() / code.bits() * (code.levels() - 1);
        Self {
            index,
            flips: flips.peekable(),
            state: State::Writing,
            data: vec![false; code.bits()],
            restoring: 0,
            writes: 0,
            in_flight: false,
            uncoded: [1, shared_out].map(|levels| Uncoded::new(code.bits(), levels as u32)),
        }
    }

    /// Sets up the next flip, and says whether there is a write to make.
    pub(super) fn write(&mut self, page: &mut CodedPage<'_>, lives: &mut Lives) -> bool {
        if let (State::Writing, Some(&bit)) = (self.state, self.flips.peek()) {
            match page.flip(self.index, bit) {
                Outcome::Written => self.take_flip(lives),
                Outcome::NeedsErase => self.state = State::Waiting,
            }
        }
        self.in_flight
    }

    /// Sets up the data of the last life, with the flip that had to wait.
    pub(super) fn restore(
        &mut self,
        page: &mut CodedPage<'_>,
        lives: &mut Lives,
    ) -> Result<(), RunError> {
        if self.state != State::Spoilt {
            self.take_flip(lives);
            page.restore(self.index, &self.data)?;
            self.restoring = self.data.iter().filter(|&&set| set).count() as u64;
        }
        Ok(())
    }

    fn take_flip(&mut self, lives: &mut Lives) {
        if let Some(bit) = self.flips.next() {
            self.data[bit] ^= true;
            self.in_flight = true;
            for (way, uncoded) in (1usize..).zip(&mut self.uncoded) {
                lives.writes.at(way).extend(uncoded.flip(bit));
            }
        }
    }

    /// Judges the levels that were sensed, and the bits `read` unless the page is blank. A spoilt
    /// group is left alone from then on. `place` names the page.
    pub(super) fn judge(
        &mut self,
        page: &mut CodedPage<'_>,
        read: Option<&[bool]>,
        lives: &mut Lives,
        place: &str,
    ) -> Result<(), RunError> {
        if self.state == State::Spoilt {
            return Ok(());
        }
        let was_written = u64::from(std::mem::take(&mut self.in_flight));
        for (cell, (sensed, wanted)) in (1..).zip(page.levels(self.index)) {
            lives.cells_read += 1;
            if sensed != wanted {
                self.state = State::Spoilt;
                let (group, write) = (self.index + 1, self.writes + was_written);
                lives.level_errors.add(|| {
                    format!(
                        "cell {cell} of group {group} ({place}), at write {write} after {} erases: \
                         wrote level {wanted}, read {sensed}",
                        lives.erases.0
                    )
                });
            }
        }
        if read.is_some_and(|bits| bits != self.data) {
            lives.decode_errors += 1;
            self.state = State::Spoilt;
        }
        match self.state {
            State::Spoilt => page.restore(self.index, &[])?,
            _ => self.writes += was_written,
        }
        Ok(())
    }

    /// Counts the life that is ending, and gets ready for the next.
    pub(super) fn end_life(&mut self, guarantee: u64, lives: &mut Lives) {
        let first = Some(self.writes).filter(|_| lives.erases.0 == 0);
        lives.first += Least(first);
        lives.first_unspoilt += Least(first.filter(|_| self.state != State::Spoilt));
        // The first write of a later life is part of the restoring.
        let load = match (lives.erases.0, self.writes) {
            (0, writes) | (_, writes @ 0) => writes,
            (_, writes) => self.restoring + writes - 1,
        };
        lives.early_erases += u64::from(self.state != State::Writing && load < guarantee);
        let has_flips = self.flips.peek().is_some();
        lives
            .writes
            .at(0usize)
            .extend(has_flips.then_some(self.writes));
        lives.flips_left += Most(has_flips);
        (self.state, self.restoring, self.writes) = (State::Writing, 0, 0);
    }
}

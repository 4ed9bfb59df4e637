//! Programs and erases. Each is counted as it starts, but reaches the cells only once it is known
//! how much of it was done.

use super::{Array, Cells, Life, Place, Site};
use crate::die::bus::PS_PER_NS;
use crate::die::kernel::{self, Stream};
use crate::die::multilevel::{Snapshot, erase_one_page, lower_in_part};
use crate::die::{Log, Rule};

const PULSE_NS: u32 = 20_000;

/// What was cut short.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::die) enum Writing {
    Program,
    Erase,
}

enum Change {
    Program {
        site: Site,
        amplitude: Option<i32>,
        bytes: Vec<u8>,
        breaks_a_rule: bool,
        /// Cells whose pulses set the busy time have had them already. This is how they were.
        before: Option<Snapshot>,
    },
    /// The life that it ends, and a page of the next.
    Erase(Life, Site),
}

pub(super) struct Underway {
    block: u32,
    start: u64,
    end: u64,
    /// The share of the work that it does if nothing cuts it short.
    done: f64,
    change: Change,
}

impl Underway {
    fn writing(&self) -> Writing {
        match self.change {
            Change::Program { .. } => Writing::Program,
            Change::Erase(..) => Writing::Erase,
        }
    }
}

impl Array {
    /// How long a program takes, unless its pulses decide that.
    pub(in crate::die) fn program_ns(&self, amplitude: Option<i32>) -> u32 {
        amplitude.map_or(self.chip.busy_ns.program, |_| PULSE_NS)
    }

    /// Starts a pulse or a plain program on the cells whose bit is 0. Says whether it will pass,
    /// and how many nanoseconds it takes.
    pub(in crate::die) fn program(
        &mut self,
        place: Place,
        amplitude: Option<i32>,
        bytes: &[u8],
        start: u64,
        log: &mut Log,
    ) -> (bool, u32) {
        self.finish_those(|underway| underway.end <= log.now);
        *self.programs.entry(place.block).or_default() += 1;
        let mut ns = self.program_ns(amplitude);
        if self.is_bad(place.block) {
            let seen = format_args!("a program of {place}");
            log.report(Rule::BAD_BLOCK, seen, "a block with no mark");
            return (false, ns);
        }
        self.pulses += u64::from(amplitude.is_some());
        let breaks_a_rule = self.count_program(place, amplitude.is_some(), log);
        let (site, mut ending) = (self.site(place), self.faults.next_program(place));
        let mut before = None;
        if let Cells::Multilevel(cells) = &mut self.cells {
            before = Some(cells.snapshot(&site));
            let verified;
            (verified, ns) = cells.program(&site, bytes, ending.done);
            ending.passes &= verified || ending.done < 1.0;
        }
        bytes.clone_into(&mut self.spare_bytes);
        let change = Change::Program {
            site,
            amplitude,
            bytes: std::mem::take(&mut self.spare_bytes),
            breaks_a_rule,
            before,
        };
        self.begin(place.block, start, ns, ending.done, change);
        (ending.passes, ns)
    }

    /// Says whether the program breaks a rule of the datasheet.
    fn count_program(&mut self, place: Place, is_pulse: bool, log: &mut Log) -> bool {
        let (allowed, any_order) = (self.chip.programs_per_page, self.chip.any_page_order);
        let life = self.life(place.block);
        let pages_begun = life.programs.len() as u32;
        let programs = life.programs_of(place.page);
        *programs = if is_pulse {
            1
        } else {
            programs.saturating_add(1)
        };
        let too_often = u32::from(*programs) > allowed;
        if too_often {
            let seen = format_args!("program {programs} of {place}");
            log.report(
                Rule::PROGRAMS_PER_PAGE,
                seen,
                format_args!("at most {allowed}"),
            );
        }
        let out_of_order = !any_order && place.page + 1 < pages_begun;
        if out_of_order {
            let required = format_args!("page {} or later", pages_begun - 1);
            log.report(Rule::PAGE_ORDER, place, required);
        }
        self.broken_rules += u64::from(too_often || out_of_order);
        too_often || out_of_order
    }

    /// Starts an erase. Says whether it will pass, and how many nanoseconds it takes.
    pub(in crate::die) fn erase(&mut self, block: u32, start: u64, log: &mut Log) -> (bool, u32) {
        self.finish_those(|underway| underway.end <= log.now || underway.block == block);
        if self.is_bad(block) {
            let seen = format_args!("an erase of block {block}");
            log.report(Rule::BAD_BLOCK, seen, "a block with no mark");
        }
        let life = self.life(block);
        let next = Life::new(life.erases + 1, life.age.cycles.saturating_add(1));
        let ended = std::mem::replace(life, next);
        self.faults.forget_flips(block, &ended);
        let (ending, ns) = (self.faults.next_erase(block), self.chip.busy_ns.erase);
        let change = Change::Erase(ended, self.site(Place { block, page: 0 }));
        self.begin(block, start, ns, ending.done, change);
        (ending.passes, ns)
    }

    fn begin(&mut self, block: u32, start: u64, ns: u32, done: f64, change: Change) {
        self.underway.push(Underway {
            block,
            start,
            end: start.saturating_add(u64::from(ns) * PS_PER_NS),
            done,
            change,
        });
    }

    /// What a LUN is still writing at this time.
    pub(in crate::die) fn writing_in(&self, lun: u32, now: u64) -> Option<Writing> {
        let blocks = self.chip.geometry().blocks;
        let is_running =
            |underway: &&Underway| now < underway.end && underway.block / blocks == lun;
        let running = self.underway.iter().filter(is_running);
        running.map(Underway::writing).max()
    }

    /// Leaves all that is still running part done, and says what the longest to stop was.
    pub(in crate::die) fn abort(&mut self, now: u64) -> Option<Writing> {
        self.finish_those(|underway| underway.end <= now);
        for underway in self.underway.iter_mut().rev() {
            let elapsed = now.saturating_sub(underway.start);
            let share = elapsed as f64 / (underway.end - underway.start) as f64;
            underway.done = underway.done.min(share);
            if let Change::Program { site, before, .. } = &mut underway.change
                && let (Some(before), Cells::Multilevel(cells)) = (before.take(), &mut self.cells)
            {
                cells.restore(site, &before);
            }
        }
        let interrupted = self.underway.iter().map(Underway::writing).max();
        self.finish_those(|_| true);
        interrupted
    }

    /// Lets all that has been started on a block reach its cells.
    pub(super) fn finish(&mut self, block: u32) {
        self.finish_those(|underway| underway.block == block);
    }

    fn finish_those(&mut self, is_over: impl Fn(&Underway) -> bool) {
        while let Some(position) = self.underway.iter().position(&is_over) {
            let Underway { done, change, .. } = self.underway.remove(position);
            match change {
                Change::Program {
                    before: Some(_), ..
                } => {}
                Change::Program {
                    site,
                    amplitude,
                    bytes,
                    breaks_a_rule,
                    ..
                } => self.apply_program(&site, amplitude, bytes, breaks_a_rule, done),
                Change::Erase(_, next) if done >= 1.0 => self.cells.release(next.block),
                Change::Erase(ended, next) => self.erase_in_part(&ended, &next, done),
            }
        }
    }

    fn apply_program(
        &mut self,
        site: &Site,
        amplitude: Option<i32>,
        mut bytes: Vec<u8>,
        breaks_a_rule: bool,
        done: f64,
    ) {
        if done < 1.0 && !matches!(self.cells, Cells::Multilevel(_)) {
            // Each cut-short program of a page reaches cells of its own.
            let key = site.event_key(Stream::Fault, self.programs(site.block));
            kernel::set_random_bits(key, 1.0 - done, &mut bytes);
        }
        match &mut self.cells {
            Cells::Analog(cells) => cells.program(site, amplitude, &bytes),
            Cells::Commodity(cells) => cells.program(site, &bytes, breaks_a_rule),
            Cells::Multilevel(cells) => _ = cells.program(site, &bytes, done),
        }
        self.spare_bytes = bytes;
    }

    fn erase_in_part(&mut self, ended: &Life, next: &Site, done: f64) {
        let before = ended.site(
            self.seed,
            Place {
                block: next.block,
                page: 0,
            },
        );
        match &mut self.cells {
            Cells::Commodity(cells) => cells.erase_in_part(next, done),
            Cells::Multilevel(cells) => cells.erase_in_part(&before, next, done),
            Cells::Analog(cells) => {
                let pages = (0..ended.programs.len() as u32).filter(|&page| ended.is_written(page));
                lower_in_part(cells, pages, &before, next, done);
            }
        }
    }

    /// Replaces a page's data from outside. It counts as the page's first program.
    pub(in crate::die) fn load(&mut self, place: Place, bytes: &[u8]) {
        self.finish(place.block);
        let site = self.site(place);
        match &mut self.cells {
            Cells::Analog(cells) => {
                erase_one_page(cells, &site);
                cells.program(&site, None, bytes);
            }
            Cells::Commodity(cells) => cells.load(&site, bytes),
            Cells::Multilevel(cells) => cells.load(&site, bytes),
        }
        let life = self.life(place.block);
        *life.programs_of(place.page) = 1;
        if !life.loaded.contains(&place.page) {
            life.loaded.push(place.page);
        }
    }
}

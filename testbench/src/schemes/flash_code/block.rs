//! Rewriting pages of groups until they ask for an erase, then erasing, restoring and going on.

use super::cells::Cells;
use super::group::{Group, Tally};
use super::sequence::Sequence;
use crate::{Block, Histogram, RunError};
use flashrig_theory::flash_code::FlashCode;
use rand::RngCore;

/// What some blocks showed.
#[derive(Default)]
pub(super) struct Outcome {
    pub tally: Tally,
    /// The most erases of one block, after the one that it began with.
    pub erases: u32,
    pub page_writes: u64,
    pub write_cycles: u64,
    pub met_program_limit: bool,
    pub flips_left: bool,
    pub histogram: Option<Histogram>,
}

impl Outcome {
    pub(super) fn add(&mut self, later: Self) {
        self.tally.add(later.tally);
        self.erases = self.erases.max(later.erases);
        self.page_writes += later.page_writes;
        self.write_cycles += later.write_cycles;
        self.met_program_limit |= later.met_program_limit;
        self.flips_left |= later.flips_left;
        self.histogram = self.histogram.take().or(later.histogram);
    }
}

/// What every block of a run shares.
pub(super) struct Job<'a> {
    pub code: &'a FlashCode,
    pub sequence: &'a Sequence,
    pub erases: u32,
    pub cells: Cells<'a>,
    pub cells_per_page: usize,
    pub program_limit: Option<u64>,
}

impl Job<'_> {
    /// Takes a block through its lives. Each page is finished before the next is begun, which
    /// keeps a chip's rule that pages are programmed in ascending order.
    pub(super) fn wear(&self, block: &mut Block<'_>) -> Result<Outcome, RunError> {
        let mut pages: Vec<_> = block.pages().map(|page| self.page(block, page)).collect();
        let mut rig = Rig {
            block,
            cells: self.cells.clone(),
            outcome: Outcome::default(),
        };
        loop {
            for page in &mut pages {
                page.live(&mut rig, self.program_limit)?;
            }
            rig.block.age();
            for page in &mut pages {
                page.write_and_judge(&mut rig)?;
                (page.groups.iter_mut()).for_each(|group| group.end_life(&mut rig.outcome.tally));
            }
            let mut groups = pages.iter_mut().flat_map(|page| &mut page.groups);
            rig.outcome.flips_left = groups.any(Group::has_flips);
            // A fault has settled the verdict, and left no sound data to restore.
            let is_over = !rig.outcome.flips_left || rig.outcome.tally.has_faults();
            if is_over || rig.outcome.erases == self.erases {
                break;
            }
            rig.block.erase()?;
            rig.outcome.erases += 1;
            (pages.iter_mut().flat_map(|page| &mut page.groups)).for_each(Group::erased);
        }
        if rig.block.index() == 0 {
            rig.outcome.histogram = rig.cells.histogram(rig.block, 0)?;
        }
        Ok(rig.outcome)
    }

    fn page(&self, block: &mut Block<'_>, number: u32) -> Page<'_> {
        let (code, sequence) = (self.code, self.sequence);
        let group = |_| Group::new(code, sequence.flips(code, block.rng().next_u64()));
        Page {
            number,
            group_cells: code.group(),
            groups: (0..self.cells_per_page / code.group()).map(group).collect(),
            sensed: vec![0; self.cells_per_page],
            wanted: vec![0; self.cells_per_page],
        }
    }
}

/// A block, the means to write it, and what it has shown so far.
struct Rig<'r, 'b, 'c> {
    block: &'r mut Block<'b>,
    cells: Cells<'c>,
    outcome: Outcome,
}

/// Groups that are written together, each getting one flip in each write of the page.
struct Page<'a> {
    number: u32,
    group_cells: usize,
    groups: Vec<Group<'a>>,
    sensed: Vec<u8>,
    wanted: Vec<u8>,
}

impl<'a> Page<'a> {
    /// From erased, until every group is waiting for an erase or the page may take no more.
    fn live(
        &mut self,
        rig: &mut Rig<'_, '_, '_>,
        program_limit: Option<u64>,
    ) -> Result<(), RunError> {
        self.wanted.fill(0);
        (rig.cells).write(rig.block, self.number, &mut self.sensed, &self.wanted)?;
        let place = self.place(rig);
        for (index, (group, sensed, _)) in self.each_group().enumerate() {
            group.judge_blank(sensed, &mut rig.outcome.tally, || place(index));
        }

        let mut programs = 0;
        if rig.outcome.erases > 0 {
            for (group, _, wanted) in self.each_group() {
                group.restore(wanted, &mut rig.outcome.tally);
            }
            self.write_and_judge(rig)?;
            programs += 1;
        }
        while Some(programs) != program_limit {
            let mut any = false;
            for (group, sensed, wanted) in self.each_group() {
                any |= group.write(sensed, wanted, &mut rig.outcome.tally);
            }
            if !any {
                return Ok(());
            }
            self.write_and_judge(rig)?;
            programs += 1;
        }
        rig.outcome.met_program_limit = true;
        Ok(())
    }

    /// Raises the cells that are wanted higher, if any, and judges every group by what is sensed.
    fn write_and_judge(&mut self, rig: &mut Rig<'_, '_, '_>) -> Result<(), RunError> {
        let cycles = (rig.cells).write(rig.block, self.number, &mut self.sensed, &self.wanted)?;
        rig.outcome.page_writes += u64::from(cycles.is_some());
        rig.outcome.write_cycles += cycles.unwrap_or(0);
        let place = self.place(rig);
        for (index, (group, sensed, wanted)) in self.each_group().enumerate() {
            group.judge(sensed, wanted, &mut rig.outcome.tally, || place(index));
        }
        Ok(())
    }

    fn place(&self, rig: &Rig<'_, '_, '_>) -> impl Fn(usize) -> String + use<> {
        let (block, page) = (rig.block.address(), self.number);
        move |group| format!("group {} (block {block}, page {page})", group + 1)
    }

    /// Each group, with its sensed and its wanted levels.
    fn each_group(&mut self) -> impl Iterator<Item = (&mut Group<'a>, &[u8], &mut [u8])> {
        let sensed = self.sensed.chunks(self.group_cells);
        let wanted = self.wanted.chunks_mut(self.group_cells);
        let levels = sensed.zip(wanted);
        (self.groups.iter_mut().zip(levels))
            .map(|(group, (sensed, wanted))| (group, sensed, wanted))
    }
}

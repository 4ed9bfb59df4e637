//! Rewriting pages of groups until they ask for an erase, then erasing, restoring and going on.

use super::group::{Group, Lives};
use super::run::FlashCodePlan;
use crate::schemes::kit::*;
use flashrig_storage::flash_code::{Cells, CodedPage};
use rand::RngCore;

impl FlashCodePlan {
    /// Takes a block through its lives. Each page is finished before the next is begun, which
    /// keeps a chip's rule that pages are programmed in ascending order.
    pub(super) fn wear(
        &self,
        cells: &Cells,
        program_limit: Option<u64>,
        block: &mut Block<'_>,
    ) -> Result<Lives, RunError> {
        let (code, mut pages, mut lives) = (&self.code, Vec::new(), Lives::default());
        for number in block.pages() {
            let coded = CodedPage::new(code, cells, number)?;
            let group =
                |at| Group::new(code, at, self.sequence.flips(code, block.rng().next_u64()));
            pages.push(Page {
                groups: (0..coded.groups()).map(group).collect(),
                cells: coded.groups() * code.group(),
                place: format!("block {}, page {number}", block.address()),
                number,
                coded,
            });
        }
        loop {
            for page in &mut pages {
                page.live(block, program_limit, &mut lives)?;
            }
            block.age();
            lives.flips_left = Most(false);
            for page in &mut pages {
                page.commit(block, block.written(page.number).is_none(), &mut lives)?;
                (page.groups.iter_mut())
                    .for_each(|it| it.end_life(code.guaranteed_writes(), &mut lives));
            }
            // A fault has left no sound data to restore.
            if !lives.flips_left.0 || lives.has_faults() || lives.erases.0 == self.erases {
                break;
            }
            block.erase()?;
            lives.erases.0 += 1;
        }
        if block.index() == 0 && !cells.are_plain() {
            lives.histogram.extend(self.levels.histogram(block)?);
        }
        Ok(lives)
    }
}

fn symbols<'a>(groups: impl Iterator<Item = &'a Vec<bool>>, cells: usize) -> Symbols {
    Symbols::from_bits(&groups.flatten().copied().collect::<Bits>(), None, cells)
}

/// Each group gets one flip in each write of the page.
struct Page<'a> {
    number: u32,
    coded: CodedPage<'a>,
    groups: Vec<Group<'a>>,
    cells: usize,
    place: String,
}

impl Page<'_> {
    /// From erased, until every group is waiting for an erase or the page may take no more.
    fn live(
        &mut self,
        block: &mut Block<'_>,
        program_limit: Option<u64>,
        lives: &mut Lives,
    ) -> Result<(), RunError> {
        (0..self.groups.len()).try_for_each(|group| self.coded.restore(group, &[]))?;
        self.coded.commit(block)?;
        for group in &mut self.groups {
            group.judge(&mut self.coded, None, lives, &self.place)?;
        }
        let mut programs = 0;
        if lives.erases.0 > 0 {
            (self.groups.iter_mut()).try_for_each(|it| it.restore(&mut self.coded, lives))?;
            self.commit(block, true, lives)?;
            programs += 1;
        }
        while Some(programs) != program_limit {
            let writing = (self.groups.iter_mut()).map(|it| it.write(&mut self.coded, lives));
            if writing.filter(|&it| it).count() == 0 {
                return Ok(());
            }
            self.commit(block, true, lives)?;
            programs += 1;
        }
        lives.met_program_limit = Most(true);
        Ok(())
    }

    /// Makes the flips that are set up, if it `is_write`, and judges every group by what is sensed.
    fn commit(
        &mut self,
        block: &mut Block<'_>,
        is_write: bool,
        lives: &mut Lives,
    ) -> Result<(), RunError> {
        let (coded, cells) = (&mut self.coded, self.cells);
        if is_write {
            let data = symbols(self.groups.iter().map(|it| &it.data), cells);
            let cycles =
                block.write_with(self.number, data, |block, _| Ok(coded.commit(block)?))?;
            lives.programming.extend(cycles);
        } else {
            coded.commit(block)?;
        }
        let read: Vec<_> = (0..self.groups.len()).map(|it| coded.bits(it)).collect();
        block.read_with(self.number, |_| Ok((symbols(read.iter(), cells), ())))?;
        let mut groups = self.groups.iter_mut().zip(&read);
        groups.try_for_each(|(group, bits)| group.judge(coded, Some(bits), lives, &self.place))
    }
}

//! The array: which page a row address means, and what each block has been through.

use std::collections::{BTreeMap, BTreeSet};

use super::analog::Analog;
use super::commodity::Commodity;
use super::kernel::{Key, Stream};
use super::{Chip, DieConfig, Geometry};

/// A block's own reads disturb it in batches of this many, so that the senses of one sweep
/// seldom need its levels worked out again.
const DISTURB_BATCH: u64 = 1024;
/// In seconds. It keeps the arithmetic finite.
const LONGEST_RETENTION: f64 = 1e30;

/// Use and time, applied to a block from outside.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Ageing {
    /// Program/erase cycles of wear. The data stays.
    pub cycles: u64,
    /// Seconds of storage. A negative time counts as none.
    pub retention: f64,
    /// Reads of the block.
    pub reads: u64,
}

/// A page, and all that its behaviour depends on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Site {
    seed: u64,
    pub(super) block: u32,
    pub(super) page: u32,
    erases: u64,
    /// The block's age when it was last erased.
    pub(super) erased: Ageing,
    /// The block's age now.
    pub(super) now: Ageing,
}

impl Site {
    pub(super) fn address(&self) -> (u32, u32) {
        (self.block, self.page)
    }

    /// The key of what a page keeps for life.
    pub(super) fn lifelong_key(&self, stream: Stream) -> Key {
        Key::new(self.seed, stream, [self.block.into(), self.page.into()])
    }

    /// The key of the `number`th event of its kind since the erase.
    pub(super) fn event_key(&self, stream: Stream, number: u64) -> Key {
        let path = [self.block.into(), self.page.into(), self.erases, number];
        Key::new(self.seed, stream, path)
    }
}

struct History {
    erases: u64,
    /// Over the pins, since the last erase.
    reads: u64,
    erased: Ageing,
    /// Without those reads.
    age: Ageing,
}

impl History {
    fn erased(erases: u64, cycles: u64) -> Self {
        let age = Ageing {
            cycles,
            ..Ageing::default()
        };
        Self {
            erases,
            reads: 0,
            erased: age,
            age,
        }
    }
}

enum Cells {
    Analog(Box<Analog>),
    Commodity(Commodity),
}

pub(super) struct Array {
    seed: u64,
    geometry: Geometry,
    row_fields: [u32; 3],
    cells: Cells,
    histories: BTreeMap<u32, History>,
    bad_blocks: BTreeSet<u32>,
    initial_cycles: u64,
    pulses: u64,
}

/// Half as many bad blocks as the parameter page allows, wherever it allows them.
fn factory_bad_blocks(chip: &Chip, seed: u64) -> BTreeSet<u32> {
    let Geometry { blocks, luns, .. } = chip.geometry();
    let key = Key::new(seed, Stream::BadBlocks, []);
    let each_lun = (chip.most_bad_blocks / 2).min(blocks / 2);
    (0..each_lun * luns)
        .map(|draw| draw % luns * blocks + key.below(draw, blocks))
        .filter(|block| block % blocks >= chip.good_blocks)
        .collect()
}

impl Array {
    pub(super) fn new(config: &DieConfig, chip: &Chip, seed: u64) -> Self {
        Self {
            seed,
            geometry: chip.geometry(),
            row_fields: chip.geometry().row_fields(),
            cells: match config.chip {
                Some(_) => Cells::Commodity(Commodity::new(chip, config.stuck)),
                None => Cells::Analog(Box::new(Analog::new(config))),
            },
            histories: BTreeMap::new(),
            bad_blocks: match &config.bad_blocks {
                Some(blocks) => blocks.iter().copied().collect(),
                None => factory_bad_blocks(chip, seed),
            },
            initial_cycles: config.cycles,
            pulses: 0,
        }
    }

    /// The block and the page field of a row, if the die has that block.
    fn split(&self, row: u32) -> Option<(u32, u32)> {
        let [page_bits, block_bits, _] = self.row_fields;
        let page = row & ((1 << page_bits) - 1);
        let block = row >> page_bits & ((1 << block_bits) - 1);
        let lun = u64::from(row) >> (page_bits + block_bits);
        (block < self.geometry.blocks && lun < self.geometry.luns.into())
            .then(|| (lun as u32 * self.geometry.blocks + block, page))
    }

    fn history(&mut self, block: u32) -> &mut History {
        let entry = self.histories.entry(block);
        entry.or_insert_with(|| History::erased(0, self.initial_cycles))
    }

    fn locate(&mut self, row: u32) -> Option<(Site, &mut History)> {
        let (block, page) = self.split(row)?;
        if page >= self.geometry.pages_per_block {
            return None;
        }
        let seed = self.seed;
        let history = self.history(block);
        let own_reads = history.reads - history.reads % DISTURB_BATCH;
        let site = Site {
            seed,
            block,
            page,
            erases: history.erases,
            erased: history.erased,
            now: Ageing {
                reads: history.age.reads.saturating_add(own_reads),
                ..history.age
            },
        };
        Some((site, history))
    }

    /// Fills the register by a sense or a plain read, and says whether the page exists.
    pub(super) fn read(&mut self, row: u32, threshold: Option<i32>, register: &mut [u8]) -> bool {
        let Some((site, history)) = self.locate(row) else {
            return false;
        };
        history.reads += 1;
        let number = history.reads;
        // The factory's mark lasts until somebody erases it.
        if site.page == 0 && site.erases == 0 && self.is_bad(site.block) {
            register.fill(0);
            return true;
        }
        match &mut self.cells {
            Cells::Analog(cells) => cells.sense(&site, threshold, number, register),
            Cells::Commodity(cells) => cells.read(&site, register),
        }
        true
    }

    /// Applies a pulse or a plain program to the cells whose bit is 0, and says whether it worked.
    pub(super) fn program(&mut self, row: u32, amplitude: Option<i32>, register: &[u8]) -> bool {
        let Some((site, _)) = self.locate(row) else {
            return false;
        };
        if self.is_bad(site.block) {
            return false;
        }
        self.pulses += u64::from(amplitude.is_some());
        match &mut self.cells {
            Cells::Analog(cells) => cells.program(&site, amplitude, register),
            Cells::Commodity(cells) => cells.program(&site, register),
        }
        true
    }

    /// Erases a block, and says whether it exists.
    pub(super) fn erase(&mut self, row: u32) -> bool {
        let Some((block, _)) = self.split(row) else {
            return false;
        };
        self.release(block);
        let history = self.history(block);
        *history = History::erased(history.erases + 1, history.age.cycles.saturating_add(1));
        true
    }

    pub(super) fn release(&mut self, block: u32) {
        match &mut self.cells {
            Cells::Analog(cells) => cells.release(block),
            Cells::Commodity(cells) => cells.release(block),
        }
    }

    /// Only moves the clocks: a page works out what that did to it when it is next used.
    pub(super) fn age(&mut self, block: u32, ageing: Ageing) {
        let age = &mut self.history(block).age;
        *age = Ageing {
            cycles: age.cycles.saturating_add(ageing.cycles),
            retention: (age.retention + ageing.retention.max(0.0)).min(LONGEST_RETENTION),
            reads: age.reads.saturating_add(ageing.reads),
        };
    }

    pub(super) fn has_level_access(&self) -> bool {
        matches!(self.cells, Cells::Analog(_))
    }

    pub(super) fn pulses(&self) -> u64 {
        self.pulses
    }

    pub(super) fn erases(&self, block: u32) -> u64 {
        self.histories.get(&block).map_or(0, |past| past.erases)
    }

    pub(super) fn is_bad(&self, block: u32) -> bool {
        self.bad_blocks.contains(&block)
    }

    pub(super) fn broken_rules(&self) -> u64 {
        match &self.cells {
            Cells::Analog(_) => 0,
            Cells::Commodity(cells) => cells.broken_rules,
        }
    }
}

#[cfg(test)]
impl Array {
    pub(super) fn analog(&mut self, row: u32) -> (&mut Analog, Site) {
        match (self.locate(row).map(|(site, _)| site), &mut self.cells) {
            (Some(site), Cells::Analog(cells)) => (cells, site),
            _ => panic!("no analog page at row {row}"),
        }
    }
}

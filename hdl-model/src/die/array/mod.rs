//! The array: which page a row address means, and what each block has been through.

mod faults;
mod reading;
mod writing;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

pub(super) use reading::{Correction, Reading};
pub(super) use writing::Writing;

use super::analog::Analog;
use super::commodity::Commodity;
use super::kernel::{Key, Stream};
use super::multilevel::Multilevel;
use super::{Chip, DieConfig, Geometry, Log, Rule};
use faults::Faults;
use writing::Underway;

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

    /// Another page of the same block.
    pub(super) fn with_page(&self, page: u32) -> Self {
        Self { page, ..*self }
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

/// A page of the die. Blocks count on through the LUNs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) block: u32,
    pub(super) page: u32,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "block {} page {}", self.block, self.page)
    }
}

/// A block since its last erase.
struct Life {
    erases: u64,
    /// Over the pins.
    reads: u64,
    erased: Ageing,
    /// Without those reads.
    age: Ageing,
    /// Each page's programs, up to the last page written. Any number of pulses count as one.
    programs: Vec<u8>,
    /// The pages whose data was put there from outside.
    loaded: Vec<u32>,
}

impl Life {
    fn new(erases: u64, cycles: u64) -> Self {
        let age = Ageing {
            cycles,
            ..Ageing::default()
        };
        Self {
            erases,
            reads: 0,
            erased: age,
            age,
            programs: Vec::new(),
            loaded: Vec::new(),
        }
    }

    fn site(&self, seed: u64, Place { block, page }: Place) -> Site {
        let own_reads = self.reads - self.reads % DISTURB_BATCH;
        Site {
            seed,
            block,
            page,
            erases: self.erases,
            erased: self.erased,
            now: Ageing {
                reads: self.age.reads.saturating_add(own_reads),
                ..self.age
            },
        }
    }

    fn programs_of(&mut self, page: u32) -> &mut u8 {
        let page = page as usize;
        self.programs.resize(self.programs.len().max(page + 1), 0);
        &mut self.programs[page]
    }

    fn is_written(&self, page: u32) -> bool {
        (self.programs.get(page as usize)).is_some_and(|&programs| programs > 0)
    }
}

enum Cells {
    /// Levels that the host pulses and senses.
    Analog(Box<Analog>),
    /// Bits.
    Commodity(Commodity),
    /// Levels that the chip keeps to itself.
    Multilevel(Box<Multilevel>),
}

impl Cells {
    fn release(&mut self, block: u32) {
        match self {
            Self::Analog(cells) => cells.release(block),
            Self::Commodity(cells) => cells.release(block),
            Self::Multilevel(cells) => cells.release(block),
        }
    }
}

pub(super) struct Array {
    seed: u64,
    chip: Chip,
    row_fields: [u32; 3],
    /// The row bits that reach the array.
    row_mask: u32,
    wraps: bool,
    used: bool,
    cells: Cells,
    lives: BTreeMap<u32, Life>,
    underway: Vec<Underway>,
    /// The last program's buffer, for the next.
    spare_bytes: Vec<u8>,
    faults: Faults,
    bad_blocks: BTreeSet<u32>,
    initial_cycles: u64,
    programs: BTreeMap<u32, u64>,
    pulses: u64,
    broken_rules: u64,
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
        let mut array = Self {
            seed,
            chip: chip.clone(),
            row_fields: chip.geometry().row_fields(),
            row_mask: config.dead_row_bit.map_or(u32::MAX, |bit| !(1 << bit)),
            wraps: config.wraps,
            used: config.used,
            cells: match config.chip {
                None => Cells::Analog(Box::new(Analog::new(config))),
                Some(_) if config.analog_cells => {
                    Cells::Multilevel(Box::new(Multilevel::new(config, chip)))
                }
                Some(_) => Cells::Commodity(Commodity::new(config, chip)),
            },
            lives: BTreeMap::new(),
            underway: Vec::new(),
            spare_bytes: Vec::new(),
            faults: Faults::default(),
            bad_blocks: match &config.bad_blocks {
                Some(blocks) => blocks.iter().copied().collect(),
                None => factory_bad_blocks(chip, seed),
            },
            initial_cycles: config.cycles,
            programs: BTreeMap::new(),
            pulses: 0,
            broken_rules: 0,
        };
        config.faults.iter().for_each(|&fault| array.inject(fault));
        array
    }

    /// The page that a row means, or without `has_page` its block. A row off the die is reported,
    /// even where it wraps.
    pub(super) fn locate(&self, row: u32, has_page: bool, log: &mut Log) -> Option<Place> {
        let geometry = self.chip.geometry();
        let [page_bits, block_bits, lun_bits] = self.row_fields;
        let row = row & self.row_mask;
        let page = if has_page {
            row & ((1 << page_bits) - 1)
        } else {
            0
        };
        let block = row >> page_bits & ((1 << block_bits) - 1);
        let lun = row >> (page_bits + block_bits);
        let is_on_die =
            |lun| page < geometry.pages_per_block && block < geometry.blocks && lun < geometry.luns;
        if !is_on_die(lun) {
            log.report(
                Rule::ADDRESS_RANGE,
                format_args!("row {row:X} (LUN {lun} block {block} page {page})"),
                format_args!(
                    "at most LUN {} block {} page {}",
                    geometry.luns - 1,
                    geometry.blocks - 1,
                    geometry.pages_per_block - 1
                ),
            );
        }
        let lun = if self.wraps {
            lun & ((1 << lun_bits) - 1)
        } else {
            lun
        };
        is_on_die(lun).then(|| Place {
            block: lun * geometry.blocks + block,
            page,
        })
    }

    /// The next page of a sequential read. After a block's last it lies `stride` blocks on.
    pub(super) fn page_after(&self, place: Place, stride: u32, log: &mut Log) -> Option<Place> {
        let (Place { block, page }, geometry) = (place, self.chip.geometry());
        if page + 1 < geometry.pages_per_block {
            let page = page + 1;
            return Some(Place { block, page });
        }
        if block % geometry.blocks + stride < geometry.blocks {
            let block = block + stride;
            return Some(Place { block, page: 0 });
        }
        let seen = format_args!("31 after {place}, the last of its LUN");
        log.report(Rule::ADDRESS_RANGE, seen, "3F");
        None
    }

    fn life(&mut self, block: u32) -> &mut Life {
        let entry = self.lives.entry(block);
        entry.or_insert_with(|| Life::new(0, self.initial_cycles))
    }

    fn site(&mut self, place: Place) -> Site {
        let seed = self.seed;
        self.life(place.block).site(seed, place)
    }

    pub(super) fn release(&mut self, block: u32) {
        self.finish(block);
        self.cells.release(block);
        if let Some(life) = self.lives.get_mut(&block) {
            life.programs = Vec::new();
        }
    }

    /// Only moves the clocks: a page works out what that did to it when it is next used.
    pub(super) fn age(&mut self, block: u32, ageing: Ageing) {
        let age = &mut self.life(block).age;
        *age = Ageing {
            cycles: age.cycles.saturating_add(ageing.cycles),
            retention: (age.retention + ageing.retention.max(0.0)).min(LONGEST_RETENTION),
            reads: age.reads.saturating_add(ageing.reads),
        };
    }

    pub(super) fn pulses(&self) -> u64 {
        self.pulses
    }

    pub(super) fn erases(&self, block: u32) -> u64 {
        self.lives.get(&block).map_or(0, |life| life.erases)
    }

    pub(super) fn programs(&self, block: u32) -> u64 {
        self.programs.get(&block).copied().unwrap_or(0)
    }

    pub(super) fn is_bad(&self, block: u32) -> bool {
        self.bad_blocks.contains(&block)
    }

    pub(super) fn broken_rules(&self) -> u64 {
        self.broken_rules
    }
}

#[cfg(test)]
impl Array {
    pub(super) fn analog(&mut self, row: u32) -> (&mut Analog, Site) {
        let place = self.locate(row, true, &mut Log::new()).expect("a page");
        self.finish(place.block);
        match (self.site(place), &mut self.cells) {
            (site, Cells::Analog(cells)) => (cells, site),
            _ => panic!("no analog page at row {row}"),
        }
    }
}

//! One page of variable-level groups.
//!
//! The groups of a page are programmed together, so its data goes level by level, and within a
//! level to each group in which that level fits. Whether it fits is known before it takes data.

use crate::schemes::adaptive::Rig;
use crate::{Block, RunError};
use flashrig_theory::vlc::LevelCode;
use rand::RngCore;

/// The bits to store: those of a file, lowest bit of each byte first, and then random ones.
pub(super) struct Source<'a> {
    pub file: &'a [u8],
    /// The bits taken so far.
    pub taken: usize,
}

impl Source<'_> {
    fn take(&mut self, count: usize, rng: &mut impl RngCore) -> Vec<bool> {
        let end = self.taken + count;
        let from_file = self.taken..end.min(8 * self.file.len());
        let mut bits: Vec<bool> = from_file
            .map(|bit| self.file[bit / 8] >> (bit % 8) & 1 == 1)
            .collect();
        while bits.len() < count {
            let word = rng.next_u64();
            bits.extend((0..64).map(|bit| word >> bit & 1 == 1));
        }
        bits.truncate(count);
        self.taken = end;
        bits
    }
}

/// One group as it was written. Reading uses none of this; it is kept to count the errors.
pub(super) struct Group {
    pub levels: Vec<u8>,
    /// The bits of each level that fitted.
    pub data: Vec<Vec<bool>>,
    /// The highest level that fitted. It is one past the code's if there was room to spare.
    pub highest: u8,
}

pub(super) struct Written {
    pub groups: Vec<Group>,
    /// The highest reading of an erased cell.
    pub erased_top: u16,
    /// The most readings that one level of one group spread over.
    pub widest: u16,
    pub cycles: u64,
}

/// Programs level after level, each a gap above where the group's last one really ended.
pub(super) fn write(
    rig: &Rig<'_>,
    code: &LevelCode,
    block: &mut Block<'_>,
    page: u32,
    source: &mut Source<'_>,
) -> Result<Written, RunError> {
    let (method, cells) = (rig.method, code.cells());
    let tops_of = |readings: &[u16]| -> Vec<u16> {
        let top = |group: &[u16]| group.iter().copied().fold(0, u16::max);
        readings.chunks_exact(cells).map(top).collect()
    };
    let (erased, cycles) = rig.read_upwards(block, page, 0..=0)?;
    let tops = tops_of(&erased);
    let blank = |_| Group {
        levels: vec![0; cells],
        data: Vec::new(),
        highest: 0,
    };
    let mut written = Written {
        groups: (0..rig.groups).map(blank).collect(),
        erased_top: tops.iter().copied().fold(0, u16::max),
        widest: 0,
        cycles,
    };
    // For each group, where its next level starts, or `None` once it is full.
    let mut starts: Vec<_> = tops.iter().map(|&top| method.target_above(top)).collect();

    for level in 1..=code.highest_level() {
        let open = || starts.iter().flatten().copied();
        let Some((lowest, highest)) = open().min().zip(open().max()) else {
            break;
        };
        let mut targets = vec![0; rig.cells_per_page];
        let groups = written.groups.iter_mut().zip(targets.chunks_mut(cells));
        for ((group, targets), start) in groups.zip(&starts) {
            let Some(start) = start else { continue };
            let bits = source.take(code.bits(level), block.rng());
            code.encode(&mut group.levels, level, &bits);
            group.data.push(bits);
            group.highest = level;
            for (target, &cell) in targets.iter_mut().zip(&group.levels) {
                *target = start * u16::from(cell == level);
            }
        }
        written.cycles += rig.raise(block, page, targets, 0)?;

        let width = method.worst_width().min(method.full_scale().into()) as u16;
        let likely = lowest..=highest + width.max(written.widest);
        let (readings, cycles) = rig.read_upwards(block, page, likely)?;
        written.cycles += cycles;
        for (start, top) in starts.iter_mut().zip(tops_of(&readings)) {
            *start = start.and_then(|start| {
                written.widest = written.widest.max(top.saturating_sub(start) + 1);
                method.target_above(top.max(start))
            });
        }
    }
    for (group, start) in written.groups.iter_mut().zip(starts) {
        group.highest = group.highest.saturating_add(start.is_some().into());
    }
    Ok(written)
}

/// One group as it was read.
pub(super) struct ReadGroup {
    pub levels: Vec<u8>,
    /// The bits of each level found, or `None` for a level that is no codeword.
    pub data: Vec<Option<Vec<bool>>>,
}

/// Decodes every group from `readings` alone.
pub(super) fn decode(rig: &Rig<'_>, code: &LevelCode, readings: &[u16]) -> Vec<ReadGroup> {
    let decode_group = |readings| {
        let levels = code.classify(readings, rig.method.gap / 2);
        let highest = levels.iter().copied().fold(0, u8::max);
        let data = (1..=highest)
            .map(|level| code.decode(&levels, level))
            .collect();
        ReadGroup { levels, data }
    };
    let groups = readings.chunks_exact(code.cells());
    groups.map(decode_group).collect()
}

/// The bits of a page in the order of its source. A level that is no codeword gives zeros.
pub(super) fn bits_in_order(code: &LevelCode, groups: &[ReadGroup]) -> Vec<bool> {
    let mut bits = Vec::new();
    for (index, level) in (1..=code.highest_level()).enumerate() {
        for data in groups.iter().filter_map(|group| group.data.get(index)) {
            let end = bits.len() + code.bits(level);
            bits.extend(data.iter().flatten());
            bits.resize(end, false);
        }
    }
    bits
}

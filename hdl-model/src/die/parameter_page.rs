//! The ONFI parameter page: read from a real chip's dump, or written for the analog die.
//!
//! The layout is that of the Linux kernel's `include/linux/mtd/onfi.h`.

use std::sync::Arc;

use flashrig_protocol::onfi::{FASTEST_MODE, LEVEL_ACCESS_SIGNATURE, Timing, VENDOR_DATA_OFFSET};

use super::{ConfigError, DieConfig, Geometry};

const COPY_BYTES: usize = 256;
type PageCopy = [u8; COPY_BYTES];

/// Each field's offset and size.
mod field {
    pub(super) type Field = (usize, usize);
    pub(super) const SIGNATURE: Field = (0, 4);
    pub(super) const REVISION: Field = (4, 2);
    pub(super) const FEATURES: Field = (6, 2);
    pub(super) const COMMANDS: Field = (8, 2);
    pub(super) const MAKER: Field = (32, 12);
    pub(super) const MODEL: Field = (44, 20);
    pub(super) const MAKER_ID: Field = (64, 1);
    pub(super) const PAGE_BYTES: Field = (80, 4);
    pub(super) const SPARE_BYTES: Field = (84, 2);
    pub(super) const PAGES_PER_BLOCK: Field = (92, 4);
    pub(super) const BLOCKS: Field = (96, 4);
    pub(super) const LUNS: Field = (100, 1);
    pub(super) const ADDRESS_CYCLES: Field = (101, 1);
    pub(super) const BITS_PER_CELL: Field = (102, 1);
    pub(super) const MOST_BAD_BLOCKS: Field = (103, 2);
    pub(super) const ENDURANCE: Field = (105, 1);
    pub(super) const ENDURANCE_EXPONENT: Field = (106, 1);
    pub(super) const GOOD_BLOCKS: Field = (107, 1);
    pub(super) const PROGRAMS_PER_PAGE: Field = (110, 1);
    pub(super) const ECC_BITS: Field = (112, 1);
    pub(super) const TIMING_MODES: Field = (129, 2);
    pub(super) const PROGRAM_US: Field = (133, 2);
    pub(super) const ERASE_US: Field = (135, 2);
    pub(super) const READ_US: Field = (137, 2);
    pub(super) const COLUMN_CHANGE_NS: Field = (139, 2);
    pub(super) const CRC: Field = (254, 2);
}

const REVISION_1_0: u32 = 1 << 1;
const FEATURE_WIDE_BUS: u32 = 1 << 0;
const FEATURE_ANY_PAGE_ORDER: u32 = 1 << 2;
const COMMAND_FEATURES: u32 = 1 << 2;
/// JEDEC's codes have odd parity, so this is no real maker's.
const SIMULATED_MAKER_ID: u32 = 0xF0;

pub(super) const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::Algorithm {
    width: 16,
    poly: 0x8005,
    init: 0x4F4E,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x2771,
    residue: 0,
});

/// How long the array's operations take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct BusyTimes {
    pub(super) read: u32,
    pub(super) program: u32,
    pub(super) erase: u32,
}

/// A chip, as its parameter page describes it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Chip {
    bytes: Arc<[u8]>,
    geometry: Geometry,
    pub(super) maker_id: u8,
    pub(super) column_cycles: u32,
    pub(super) row_cycles: u32,
    pub(super) fastest_mode: u8,
    pub(super) column_change_ns: u16,
    pub(super) busy_ns: BusyTimes,
    pub(super) bits_per_cell: u32,
    pub(super) most_bad_blocks: u32,
    pub(super) good_blocks: u32,
    pub(super) endurance: u64,
    /// Correctable bits in 512 bytes, if the page itself says.
    pub(super) ecc_bits: Option<u32>,
    pub(super) programs_per_page: u32,
    pub(super) any_page_order: bool,
}

fn get(copy: &PageCopy, (offset, size): field::Field) -> u32 {
    let mut bytes = [0; 4];
    bytes[..size].copy_from_slice(&copy[offset..offset + size]);
    u32::from_le_bytes(bytes)
}

fn put(copy: &mut PageCopy, (offset, size): field::Field, value: u32) {
    copy[offset..offset + size].copy_from_slice(&value.to_le_bytes()[..size]);
}

fn checksum(copy: &PageCopy) -> u32 {
    CRC.checksum(&copy[..field::CRC.0]).into()
}

fn is_intact(copy: &PageCopy) -> bool {
    copy.starts_with(b"ONFI") && checksum(copy) == get(copy, field::CRC)
}

/// The first intact copy or, failing that, the bitwise majority of the first three.
fn recover(copies: &[PageCopy]) -> Option<PageCopy> {
    let majority = copies
        .first_chunk()
        .map(|[a, b, c]| std::array::from_fn(|i| a[i] & b[i] | a[i] & c[i] | b[i] & c[i]));
    copies.iter().copied().chain(majority).find(is_intact)
}

impl Chip {
    /// The longest dump that [`from_parameter_page`](Self::from_parameter_page) takes.
    pub const MAX_DUMP_BYTES: usize = 1 << 16;

    /// The chip with this parameter page: one 256-byte copy, or several as a chip sends them.
    ///
    /// The die sends the dump as it is, damaged copies too, and repeats it without end.
    pub fn from_parameter_page(dump: &[u8]) -> Result<Self, ConfigError> {
        let refuse = |problem: String| ConfigError {
            key: "chip",
            problem,
        };
        if !(COPY_BYTES..=Self::MAX_DUMP_BYTES).contains(&dump.len()) {
            return Err(refuse(format!(
                "must be an ONFI parameter page of {COPY_BYTES} to {} bytes, not {}",
                Self::MAX_DUMP_BYTES,
                dump.len()
            )));
        }
        let copy = recover(dump.as_chunks().0).ok_or_else(|| {
            refuse("holds no parameter page with the signature \"ONFI\" and a right CRC".into())
        })?;
        if get(&copy, field::FEATURES) & FEATURE_WIDE_BUS != 0 {
            return Err(refuse(
                "has a 16-bit bus; the model has 8 data pins".to_owned(),
            ));
        }
        let chip = Self::decode(&copy, dump);
        chip.geometry
            .validate()
            .map_err(|error| refuse(format!("has a size past the model's limits: {error}")))?;
        let (columns, rows) = address_cycles(&chip.geometry);
        if !(columns..=4).contains(&chip.column_cycles) || !(rows..=4).contains(&chip.row_cycles) {
            return Err(refuse(format!(
                "has {} column and {} row address cycles, where its size needs {columns} to 4 \
                 and {rows} to 4",
                chip.column_cycles, chip.row_cycles
            )));
        }
        Ok(chip)
    }

    /// The size of its array.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    pub(super) fn parameter_byte(&self, column: usize) -> u8 {
        self.bytes[column % self.bytes.len()]
    }

    fn decode(copy: &PageCopy, dump: &[u8]) -> Self {
        let get = |field| get(copy, field);
        // The page gives the longest times. Typical ones are these shares of them, in thousandths.
        let busy = |field, share: u32| get(field).max(1) * share;
        Self {
            bytes: dump.into(),
            geometry: Geometry {
                page_bytes: get(field::PAGE_BYTES),
                spare_bytes: get(field::SPARE_BYTES),
                pages_per_block: get(field::PAGES_PER_BLOCK),
                blocks: get(field::BLOCKS),
                luns: get(field::LUNS),
            },
            maker_id: get(field::MAKER_ID) as u8,
            column_cycles: get(field::ADDRESS_CYCLES) >> 4,
            row_cycles: get(field::ADDRESS_CYCLES) & 0xF,
            fastest_mode: ((get(field::TIMING_MODES) | 1).ilog2() as u8).min(FASTEST_MODE),
            column_change_ns: get(field::COLUMN_CHANGE_NS) as u16,
            busy_ns: BusyTimes {
                read: busy(field::READ_US, 800),
                program: busy(field::PROGRAM_US, 400),
                erase: busy(field::ERASE_US, 250),
            },
            bits_per_cell: get(field::BITS_PER_CELL),
            most_bad_blocks: get(field::MOST_BAD_BLOCKS),
            good_blocks: get(field::GOOD_BLOCKS).max(1),
            endurance: 10u64
                .saturating_pow(get(field::ENDURANCE_EXPONENT))
                .saturating_mul(get(field::ENDURANCE).max(1).into()),
            ecc_bits: Some(get(field::ECC_BITS)).filter(|&bits| bits != 0xFF),
            programs_per_page: get(field::PROGRAMS_PER_PAGE).max(1),
            any_page_order: get(field::FEATURES) & FEATURE_ANY_PAGE_ORDER != 0,
        }
    }

    /// The analog die's own page.
    pub(super) fn with_level_access(config: &DieConfig) -> Self {
        let geometry = &config.geometry;
        let (columns, rows) = address_cycles(geometry);
        let bad_blocks = config.bad_blocks.as_deref().unwrap_or_default();
        let first_bad = bad_blocks.iter().fold(1, |first, &bad| bad.min(first));

        let mut copy = [0; COPY_BYTES];
        for ((offset, size), text) in [
            (field::SIGNATURE, "ONFI"),
            (field::MAKER, "FLASHRIG"),
            (field::MODEL, "SIMULATED DIE"),
        ] {
            copy[offset..offset + size].copy_from_slice(format!("{text:size$}").as_bytes());
        }
        for (field, value) in [
            (field::REVISION, REVISION_1_0),
            (field::FEATURES, FEATURE_ANY_PAGE_ORDER),
            (field::COMMANDS, COMMAND_FEATURES),
            (field::MAKER_ID, SIMULATED_MAKER_ID),
            (field::PAGE_BYTES, geometry.page_bytes),
            (field::SPARE_BYTES, geometry.spare_bytes),
            (field::PAGES_PER_BLOCK, geometry.pages_per_block),
            (field::BLOCKS, geometry.blocks),
            (field::LUNS, geometry.luns),
            (field::ADDRESS_CYCLES, columns.max(2) << 4 | rows.max(2)),
            (field::BITS_PER_CELL, 1),
            (field::MOST_BAD_BLOCKS, bad_blocks.len().min(0xFFFF) as u32),
            (field::ENDURANCE, 1),
            (field::ENDURANCE_EXPONENT, 5),
            (field::GOOD_BLOCKS, first_bad),
            (field::PROGRAMS_PER_PAGE, 0xFF),
            (field::TIMING_MODES, (2 << config.timing_mode) - 1),
            (field::PROGRAM_US, 500),
            (field::ERASE_US, 8000),
            (field::READ_US, 30),
            (field::COLUMN_CHANGE_NS, Timing::Ccs.nanoseconds(0)),
        ] {
            put(&mut copy, field, value);
        }
        copy[VENDOR_DATA_OFFSET..][..LEVEL_ACCESS_SIGNATURE.len()]
            .copy_from_slice(&LEVEL_ACCESS_SIGNATURE);
        let crc = checksum(&copy);
        put(&mut copy, field::CRC, crc);
        Self::decode(&copy, &copy)
    }
}

/// The fewest column and row cycles that reach every byte.
fn address_cycles(geometry: &Geometry) -> (u32, u32) {
    let column_bits = geometry.register_bytes().next_power_of_two().ilog2();
    let row_bits: u32 = geometry.row_fields().iter().sum();
    (column_bits.div_ceil(8).max(1), row_bits.div_ceil(8).max(1))
}

//! The ONFI parameter page.

use crate::{Chip, Origin};
use flashrig_protocol::onfi::{FASTEST_MODE, LEVEL_ACCESS_SIGNATURE, VENDOR_DATA_OFFSET};

const COPY_BYTES: usize = 256;

/// Every chip holds at least three copies.
pub(crate) const READ_BYTES: u16 = 3 * COPY_BYTES as u16;

/// The revisions of bits 1 to 9 of the revision field.
const REVISIONS: [&str; 9] = [
    "1.0", "2.0", "2.1", "2.2", "2.3", "3.0", "3.1", "3.2", "4.0",
];

/// In place of the ECC requirement, says that the extended page has it.
const SEE_EXTENDED_PAGE: u8 = 0xFF;

pub(crate) const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::Algorithm {
    width: 16,
    poly: 0x8005,
    init: 0x4F4E,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x2771,
    residue: 0,
});

/// Why bytes are no usable parameter page.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParameterPageError {
    /// No copy is valid, nor is their majority.
    #[error("no copy of its ONFI parameter page has a valid signature and CRC; check the wiring")]
    NoValidCopy,
    /// The page is valid, but describes a chip that cannot be driven.
    #[error("its parameter page describes a chip that cannot be driven: {0}")]
    Unsupported(&'static str),
}

fn is_valid(copy: &[u8; COPY_BYTES]) -> bool {
    copy.starts_with(b"ONFI") && CRC.checksum(&copy[..254]).to_le_bytes() == copy[254..]
}

/// The first valid copy or, failing that, the bitwise majority of the first three.
fn valid_copy(bytes: &[u8]) -> Option<([u8; COPY_BYTES], Origin)> {
    let copies = bytes.as_chunks::<COPY_BYTES>().0;
    if let Some(index) = copies.iter().position(is_valid) {
        return Some((copies[index], Origin::Copy(index + 1)));
    }
    let [a, b, c] = copies.first_chunk()?;
    let majority = std::array::from_fn(|i| a[i] & b[i] | a[i] & c[i] | b[i] & c[i]);
    is_valid(&majority).then_some((majority, Origin::Majority))
}

impl Chip {
    /// Decodes one or more copies of an ONFI parameter page.
    pub fn from_parameter_page(bytes: &[u8]) -> Result<Self, ParameterPageError> {
        let (page, origin) = valid_copy(bytes).ok_or(ParameterPageError::NoValidCopy)?;
        let short = |at: usize| u16::from_le_bytes([page[at], page[at + 1]]);
        let long = |at: usize| u32::from(short(at)) | u32::from(short(at + 2)) << 16;
        let text = |field: &[u8]| {
            let printable = |&byte: &u8| {
                if byte.is_ascii_graphic() {
                    byte as char
                } else {
                    ' '
                }
            };
            field
                .iter()
                .map(printable)
                .collect::<String>()
                .trim()
                .to_owned()
        };
        if short(6) & 1 != 0 {
            return Err(ParameterPageError::Unsupported(
                "its bus is 16 bits wide, not 8",
            ));
        }
        // Some chips leave the field at 0, and meet 1.0.
        let revision = (0..REVISIONS.len()).rfind(|bit| short(4) >> (bit + 1) & 1 == 1);
        let chip = Self {
            id: [page[64], 0, 0, 0, 0],
            origin,
            revision: Some(REVISIONS[revision.unwrap_or(0)]),
            maker: text(&page[32..44]),
            model: text(&page[44..64]),
            page_bytes: long(80),
            spare_bytes: short(84),
            pages_per_block: long(92),
            blocks_per_lun: long(96),
            luns: page[100],
            column_cycles: page[101] >> 4,
            row_cycles: page[101] & 0xF,
            bits_per_cell: page[102],
            programs_per_page: page[110].max(1),
            any_page_order: short(6) & 1 << 2 != 0,
            features: short(8) & 1 << 2 != 0,
            fastest_mode: (0..=FASTEST_MODE)
                .rfind(|mode| short(129) >> mode & 1 == 1)
                .unwrap_or(0),
            program_us: short(133).into(),
            erase_us: short(135).into(),
            read_us: short(137).into(),
            endurance: 10u64
                .checked_pow(page[106].into())
                .and_then(|scale| scale.checked_mul(page[105].into()))
                .filter(|&cycles| cycles > 0),
            ecc_bits: Some(page[112]).filter(|&bits| bits != SEE_EXTENDED_PAGE),
            on_die_ecc: false,
            level_features: page[VENDOR_DATA_OFFSET..].starts_with(&LEVEL_ACCESS_SIGNATURE),
        };
        chip.flaw()
            .map_or(Ok(chip), |flaw| Err(ParameterPageError::Unsupported(flaw)))
    }
}

//! One bit for each cell of a page, on the host.

use multiversion::multiversion;

/// One bit for each cell of a page. Cell `i` is bit `i % 8` of byte `i / 8`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BitPlane {
    bytes: Vec<u8>,
}

/// Each byte's eight bits, one in each 16-bit lane.
const SPREAD: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        table[index / 8][index % 8] = ((index / 8) >> (index % 8)) as u16 & 1;
        index += 1;
    }
    table
};

/// Eight binary digits of each value, from the digit `first` on.
#[multiversion(targets("x86_64+avx2"))]
fn bytes_from(values: &[u16], first: u32) -> Vec<u8> {
    let mut bytes = vec![0; values.len()];
    for (byte, value) in bytes.iter_mut().zip(values) {
        *byte = value.unbounded_shr(first) as u8;
    }
    bytes
}

/// One bit of each byte, eight to a byte.
fn gather_bit(bytes: &[u8], bit: usize) -> Vec<u8> {
    // The product gathers the low bits of eight bytes in its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let low_bits = |eight: &[u8; 8]| u64::from_le_bytes(*eight) >> bit & u64::from_le_bytes([1; 8]);
    let eights = bytes.as_chunks().0.iter();
    (eights.map(|eight| (low_bits(eight).wrapping_mul(GATHER) >> 56) as u8)).collect()
}

/// Shares out the `cells` cells of the first of `masks` by their highest digit, and so on down.
/// The other masks, one for each digit, are room to work in.
fn count_values(digits: &[BitPlane], masks: &mut [u8], cells: u64, counts: &mut [u64]) {
    let Some((highest, lower)) = digits.split_last().filter(|_| cells > 0) else {
        return counts[0] = cells;
    };
    let (mask, deeper) = masks.split_at_mut(highest.bytes.len());
    let (without, with) = counts.split_at_mut(counts.len() / 2);
    let ones = intersect(mask, &highest.bytes, 0, deeper);
    count_values(lower, deeper, ones, with);
    if !lower.is_empty() {
        intersect(mask, &highest.bytes, 0xFF, deeper);
    }
    count_values(lower, deeper, cells - ones, without);
}

/// Starts `out` with `mask AND (plane XOR flip)`, and counts its ones.
#[multiversion(targets("x86_64+avx2"))]
fn intersect(mask: &[u8], plane: &[u8], flip: u8, out: &mut [u8]) -> u64 {
    let out = &mut out[..mask.len()];
    for ((out, mask), plane) in out.iter_mut().zip(mask).zip(plane) {
        *out = mask & (plane ^ flip);
    }
    count_ones(out)
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
fn count_ones(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let mut ones = rest.iter().map(|byte| u64::from(byte.count_ones())).sum();
    for &word in words {
        ones += u64::from(u64::from_ne_bytes(word).count_ones());
    }
    ones
}

impl BitPlane {
    /// The plane with these bytes.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { bytes }
    }

    /// The plane of `cells` cells (a multiple of 8) whose bit `i` is `bit(i)`.
    pub fn from_fn(cells: usize, mut bit: impl FnMut(usize) -> bool) -> Self {
        let byte =
            |index: usize| (0..8).fold(0, |byte, k| byte | u8::from(bit(8 * index + k)) << k);
        Self::from_bytes((0..cells / 8).map(byte).collect())
    }

    /// The lowest `digits` binary digits of one value a cell, lowest digit first.
    pub fn pack(values: &[u16], digits: usize) -> Vec<Self> {
        let planes = (0..digits).step_by(8).flat_map(|first| {
            let bytes = bytes_from(values, first as u32);
            (0..8.min(digits - first)).map(move |bit| Self::from_bytes(gather_bit(&bytes, bit)))
        });
        planes.collect()
    }

    /// How many cells have each value, from their binary digits, lowest digit first.
    ///
    /// Its time doubles with each digit: past about eight, [`unpack`](Self::unpack) and count.
    pub fn histogram(digits: &[Self]) -> Vec<u64> {
        let length = digits.first().map_or(0, |plane| plane.bytes.len());
        let mut counts = vec![0; 1 << digits.len()];
        let mut masks = vec![0xFF; length * (digits.len() + 1)];
        count_values(digits, &mut masks, 8 * length as u64, &mut counts);
        counts
    }

    /// One value a cell from its binary digits (at most 16), lowest digit first.
    pub fn unpack(digits: &[Self]) -> Vec<u16> {
        let mut values = vec![0; digits.first().map_or(0, Self::cells)];
        for (digit, plane) in digits.iter().enumerate() {
            for (eight, &byte) in values.as_chunks_mut::<8>().0.iter_mut().zip(&plane.bytes) {
                let bits = SPREAD[usize::from(byte)];
                *eight = std::array::from_fn(|k| eight[k] | bits[k] << digit);
            }
        }
        values
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        8 * self.bytes.len()
    }

    /// The bit of one cell, from 0.
    #[inline]
    pub fn get(&self, cell: usize) -> bool {
        self.bytes[cell / 8] >> (cell % 8) & 1 == 1
    }

    /// The number of cells whose bit is set.
    pub fn count_ones(&self) -> u64 {
        count_ones(&self.bytes)
    }

    /// The plane's bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_puts_each_digit_in_its_plane_and_unpacks() {
        let values: Vec<u16> = (0..64).map(|cell| cell * 997 % 2048).collect();
        let planes = BitPlane::pack(&values, 11);
        for (digit, plane) in planes.iter().enumerate() {
            assert_eq!(
                *plane,
                BitPlane::from_fn(64, |cell| values[cell] >> digit & 1 == 1)
            );
        }
        assert_eq!(BitPlane::unpack(&planes), values);
    }

    #[test]
    fn a_histogram_counts_each_value() {
        let values: Vec<u16> = (0..200).map(|cell| cell * cell % 23).collect();
        let count = |value| values.iter().filter(|&&other| other == value).count() as u64;
        let expected: Vec<_> = (0..32).map(count).collect();
        assert_eq!(BitPlane::histogram(&BitPlane::pack(&values, 5)), expected);
    }
}

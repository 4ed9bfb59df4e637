//! One bit for each cell of a page, on the host.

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
        let mut planes = Vec::with_capacity(digits);
        for low in (0..digits).step_by(8) {
            let bytes: Vec<u8> = values.iter().map(|value| (value >> low) as u8).collect();
            planes.extend((0..8.min(digits - low)).map(|digit| {
                // The product gathers the lowest bit of each of eight bytes in its top byte.
                let gather = |eight: &[u8; 8]| {
                    let bits = u64::from_le_bytes(*eight) >> digit & 0x0101_0101_0101_0101;
                    (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
                };
                Self::from_bytes(bytes.as_chunks().0.iter().map(gather).collect())
            }));
        }
        planes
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
    pub fn get(&self, cell: usize) -> bool {
        self.bytes[cell / 8] >> (cell % 8) & 1 == 1
    }

    /// The number of cells whose bit is set.
    pub fn count_ones(&self) -> u64 {
        self.bytes
            .iter()
            .map(|byte| u64::from(byte.count_ones()))
            .sum()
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
}

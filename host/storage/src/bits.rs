//! Strings of bits of any length.

/// A string of bits, packed with the lowest bit of each byte first.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Bits {
    /// The bits past `length` are zeros.
    bytes: Vec<u8>,
    length: usize,
}

impl Bits {
    /// No bits.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.length
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// The bit at `index`, from 0.
    pub fn get(&self, index: usize) -> bool {
        self.bytes[index / 8] >> (index % 8) & 1 == 1
    }

    /// The bytes, the last one padded with zeros.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// As [`as_bytes`](Self::as_bytes), without a copy.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Appends `count` bits of `bytes`, starting at its bit `first`. Past its end they are zeros.
    pub fn push_from(&mut self, bytes: &[u8], first: usize, count: usize) {
        const STRIDE: usize = 56;
        if let (0, 0, 0) = (self.length % 8, first % 8, count % 8)
            && let Some(whole) = bytes.get(first / 8..(first + count) / 8)
        {
            self.bytes.extend_from_slice(whole);
            self.length += count;
            return;
        }
        for done in (0..count).step_by(STRIDE) {
            let rest = bytes.get((first + done) / 8..).unwrap_or_default();
            let word = rest.first_chunk().copied().unwrap_or_else(|| {
                std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))
            });
            let word = u64::from_le_bytes(word) >> ((first + done) % 8);
            self.push_word(word, STRIDE.min(count - done));
        }
    }

    /// Appends other bits.
    pub fn push_bits(&mut self, other: &Self) {
        self.push_from(&other.bytes, 0, other.length);
    }

    /// Appends `count` copies of one bit.
    pub fn push_run(&mut self, bit: bool, count: usize) {
        for done in (0..count).step_by(64) {
            self.push_word(if bit { u64::MAX } else { 0 }, 64.min(count - done));
        }
    }

    /// Appends the lowest `count` bits of `word`, at most 64.
    pub fn push_word(&mut self, word: u64, count: usize) {
        let used = self.length % 8;
        let mut bits = (u128::from(word) & ((1 << count) - 1)) << used;
        if used > 0 {
            bits |= u128::from(self.bytes.pop().unwrap_or(0));
        }
        // A copy of fixed length needs no call.
        self.bytes.extend_from_slice(&bits.to_le_bytes());
        self.length += count;
        self.bytes.truncate(self.length.div_ceil(8));
    }
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(source: I) -> Self {
        let mut bits = Self::new();
        (source.into_iter()).for_each(|bit| bits.push_word(bit.into(), 1));
        bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_at_any_offset_matches_bit_by_bit() {
        let bytes: Vec<u8> = (0..30u32).map(|k| (k * k * 37 + 11) as u8).collect();
        let bit = |at: usize| bytes.get(at / 8).is_some_and(|b| b >> (at % 8) & 1 == 1);
        for (lead, first, count) in (0..500).map(|k| (k % 11, k % 23, k * 7 % 260)) {
            let mut bits = Bits::new();
            bits.push_run(true, lead);
            bits.push_from(&bytes, first, count);
            let expected = std::iter::repeat_n(true, lead).chain((first..first + count).map(bit));
            assert_eq!(bits, expected.collect());
        }
    }
}

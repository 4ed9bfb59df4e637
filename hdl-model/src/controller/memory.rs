//! The controller's memory of steps and planes.

use flashrig_protocol::MEMORY_WORDS;
use std::ops::Range;

const BYTES: usize = 2 * MEMORY_WORDS;

/// Little-endian words, aligned so that vector loads of a plane do not straddle cache lines.
#[repr(align(64))]
#[derive(Clone)]
pub(crate) struct Memory {
    pub bytes: [u8; BYTES],
}

impl Memory {
    pub fn zeroed() -> Box<Self> {
        Box::new(Self { bytes: [0; BYTES] })
    }

    #[inline]
    pub fn word(&self, address: u16) -> u16 {
        u16::from_le_bytes(self.bytes.as_chunks().0[usize::from(address)])
    }

    #[inline]
    pub fn set_word(&mut self, address: u16, word: u16) {
        self.bytes.as_chunks_mut().0[usize::from(address)] = word.to_le_bytes();
    }

    /// Where `length` bytes from a word lie: up to the end of memory, then from its start.
    pub fn spans(address: u16, length: usize) -> [Range<usize>; 2] {
        let start = 2 * usize::from(address);
        let end = start + length;
        [start..end.min(BYTES), 0..end.saturating_sub(BYTES)]
    }

    pub fn read(&self, address: u16, length: usize) -> Vec<u8> {
        Self::spans(address, length)
            .map(|span| &self.bytes[span])
            .concat()
    }

    pub fn write(&mut self, address: u16, data: &[u8]) {
        let [head, tail] = Self::spans(address, data.len());
        let (first, rest) = data.split_at(head.len());
        self.bytes[head].copy_from_slice(first);
        self.bytes[tail].copy_from_slice(rest);
    }
}

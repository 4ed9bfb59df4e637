//! Bits to a subset of fixed size and back, in linear time.
//!
//! Indexing subsets exactly takes big integers and quadratic time. This is an arithmetic coder
//! run backwards instead: each cell in turn splits an interval in the ratio of the members still
//! to choose to the cells left, so every subset gets an interval of nearly 1/C(n, k). The data,
//! read as a binary fraction, falls in one of them. With few enough bits no interval holds two
//! such fractions, so the subset gives the data back. The cost is about one bit a subset.

use std::f64::consts::LN_2;
use std::hint::select_unpredictable;

use statrs::function::factorial::ln_binomial;

/// The interval is scaled to start at 2⁶³, and grows by a byte when it falls below 2⁵⁵.
const WINDOW_BITS: usize = 63;
const LEAST_WIDTH: u64 = 1 << (WINDOW_BITS - 8);
/// Covers, in bits, how far rounding can widen an interval: n² ln n / 2⁵⁵ nats for n ≤ 2²⁰.
const ROUNDING_ALLOWANCE: f64 = 1e-3;

/// The bits that a choice of `members` among `cells` carries.
pub(super) fn bits(cells: usize, members: usize) -> usize {
    (ln_binomial(cells as u64, members as u64) / LN_2 - ROUNDING_ALLOWANCE) as usize
}

/// Divides widths by the counts of cells left. Each cell waits for the one before, and a
/// multiplication takes a third as long as a division.
#[derive(Clone)]
pub(super) struct Reciprocals(Vec<(u64, u32)>);

impl Reciprocals {
    pub(super) fn up_to(cells: usize) -> Self {
        let of = |left: usize| {
            let shift = (left - 1).ilog2();
            ((1u128 << (64 + shift)).div_ceil(left as u128) as u64, shift)
        };
        Self([(0, 0); 2].into_iter().chain((2..=cells).map(of)).collect())
    }

    /// Exactly `width / left`, for a width up to 2⁶³ and at least two cells.
    pub(super) fn divide(&self, width: u64, left: usize) -> u64 {
        let (factor, shift) = self.0[left];
        ((u128::from(width) * u128::from(factor)) >> 64) as u64 >> shift
    }
}

impl std::fmt::Debug for Reciprocals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reciprocals").finish_non_exhaustive()
    }
}

/// Takes the subset that stands for `data` out of `cells`, and returns it. The bits of `data` go
/// lowest first, and missing ones count as zeros.
pub(super) fn encode(
    by: &Reciprocals,
    cells: &mut Vec<u32>,
    members: usize,
    data: &[u8],
) -> Vec<u32> {
    let byte = |index: usize| u64::from(data.get(index).map_or(0, |byte| byte.reverse_bits()));
    let mut width = 1u64 << WINDOW_BITS;
    let mut offset = (0..8).fold(0, |offset, index| offset << 8 | byte(index)) >> 1;
    let mut next_byte = 8;
    // Each cell is put in both lists, since random data would mispredict a branch; hence the spare.
    let mut subset = vec![0; members + 1];
    let (count, mut seen, mut chosen) = (cells.len(), 0, 0);
    while chosen < members && members - chosen < count - seen {
        let split = by.divide(width, count - seen) * (members - chosen) as u64;
        let member = offset < split;
        offset -= select_unpredictable(member, 0, split);
        width = select_unpredictable(member, split, width - split);
        subset[chosen] = cells[seen];
        cells[seen - chosen] = cells[seen];
        chosen += usize::from(member);
        seen += 1;
        while width < LEAST_WIDTH {
            width <<= 8;
            offset = offset << 8 | (byte(next_byte - 1) << 7 | byte(next_byte) >> 1) & 0xFF;
            next_byte += 1;
        }
    }
    subset.truncate(chosen);
    match chosen < members {
        true => subset.extend_from_slice(&cells[seen..]),
        false => cells.copy_within(seen.., seen - chosen),
    }
    cells.truncate(count - members);
    subset
}

/// The `count` bits that the cells at `level` stand for among `cells`, packed lowest first; or
/// `None` if no data gives that subset.
pub(super) fn decode(
    by: &Reciprocals,
    cells: &[u8],
    level: u8,
    mut members: usize,
    count: usize,
) -> Option<Vec<u8>> {
    // The interval's lower end: the bytes that have left the window, then the window.
    let mut bytes: Vec<u8> = Vec::with_capacity(count / 8 + 16);
    let (mut low, mut width) = (0u64, 1u64 << WINDOW_BITS);
    for (&cell, left) in cells.iter().zip((1..cells.len() + 1).rev()) {
        if members == 0 || members == left {
            break;
        }
        let split = by.divide(width, left) * members as u64;
        let member = cell == level;
        low += select_unpredictable(member, 0, split);
        width = select_unpredictable(member, split, width - split);
        members -= usize::from(member);
        while width < LEAST_WIDTH {
            carry(&mut bytes, &mut low);
            bytes.push((low / LEAST_WIDTH) as u8);
            low = (low % LEAST_WIDTH) << 8;
            width <<= 8;
        }
    }

    // The data is the lower end rounded up to `count` bits, if that is still in the interval.
    // No interval is wider than that rounding's unit, but the unit may lie above the window.
    carry(&mut bytes, &mut low);
    let mut tail = u128::from(low);
    let mut tail_bits = WINDOW_BITS;
    while bytes.len() * 8 > count {
        tail |= u128::from(bytes.pop()?) << tail_bits;
        tail_bits += 8;
    }
    let last_bits = count - bytes.len() * 8;
    let unit = 1u128 << (tail_bits - last_bits);
    let rounded = tail.next_multiple_of(unit);
    if rounded - tail >= u128::from(width) {
        return None;
    }
    if rounded >> tail_bits != 0 {
        increment(&mut bytes);
    }
    let last = (rounded << (128 - tail_bits)).to_be_bytes();
    bytes.extend_from_slice(&last[..last_bits.div_ceil(8)]);
    Some(bytes.into_iter().map(u8::reverse_bits).collect())
}

/// Moves an overflow of the window into the bytes before it.
fn carry(bytes: &mut [u8], low: &mut u64) {
    if *low >> WINDOW_BITS != 0 {
        *low -= 1 << WINDOW_BITS;
        increment(bytes);
    }
}

fn increment(bytes: &mut [u8]) {
    for byte in bytes.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

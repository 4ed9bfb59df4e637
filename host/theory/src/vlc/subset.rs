//! Bits to a subset of fixed size and back, in linear time.
//!
//! Indexing subsets exactly takes big integers and quadratic time. This is an arithmetic coder
//! run backwards instead: each cell in turn splits an interval in the ratio of the members still
//! to choose to the cells left, so every subset gets an interval of nearly 1/C(n, k). The data,
//! read as a binary fraction, falls in one of them. With few enough bits no interval holds two
//! such fractions, so the subset gives the data back. The cost is about one bit a subset.

use std::f64::consts::LN_2;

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

/// For each of `cells` cells, whether it is in the subset that stands for `data`. Missing bits
/// count as zeros.
pub(super) fn encode(cells: usize, mut members: usize, data: &[bool]) -> Vec<bool> {
    let mut data = data.iter();
    let mut shift_in = |offset: u64, count: usize| {
        (0..count).fold(offset, |offset, _| {
            offset << 1 | u64::from(data.next() == Some(&true))
        })
    };
    let mut width = 1u64 << WINDOW_BITS;
    let mut offset = shift_in(0, WINDOW_BITS);
    let mut subset = Vec::with_capacity(cells);
    let mut left = cells;
    while 0 < members && members < left {
        let split = width / left as u64 * members as u64;
        let member = offset < split;
        offset -= if member { 0 } else { split };
        width = if member { split } else { width - split };
        members -= usize::from(member);
        left -= 1;
        subset.push(member);
        while width < LEAST_WIDTH {
            width <<= 8;
            offset = shift_in(offset, 8);
        }
    }
    subset.resize(cells, members > 0);
    subset
}

/// The `count` bits that `subset` stands for, or `None` if no data gives that subset.
pub(super) fn decode(subset: &[bool], count: usize) -> Option<Vec<bool>> {
    // The interval's lower end: the bytes that have left the window, then the window.
    let mut bytes: Vec<u8> = Vec::with_capacity(count / 8 + 1);
    let (mut low, mut width) = (0u64, 1u64 << WINDOW_BITS);
    let mut members = subset.iter().filter(|&&member| member).count();
    let mut left = subset.len();
    while 0 < members && members < left {
        let split = width / left as u64 * members as u64;
        let member = subset[subset.len() - left];
        low += if member { 0 } else { split };
        width = if member { split } else { width - split };
        members -= usize::from(member);
        left -= 1;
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
    let whole = bytes
        .iter()
        .flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1));
    let last = (1..=last_bits).map(|bit| rounded >> (tail_bits - bit) & 1 == 1);
    Some(whole.chain(last).collect())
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

//! Counters as sequences of single-bit writes.

/// The flips of a binary counter that starts at zero and wraps, lowest bit first.
///
/// An increment takes one write for each bit that it changes, two on average.
///
/// ```
/// let flips: Vec<_> = flashrig_theory::flash_code::binary_counter(2).take(7).collect();
/// assert_eq!(flips, [0, 0, 1, 0, 0, 1, 0]);
/// ```
pub fn binary_counter(bits: usize) -> impl Iterator<Item = usize> + Clone {
    gray_counter(bits).flat_map(|highest| 0..=highest)
}

/// The flips of a reflected Gray counter that starts at zero and wraps: one write an increment.
///
/// ```
/// let flips: Vec<_> = flashrig_theory::flash_code::gray_counter(3).take(9).collect();
/// assert_eq!(flips, [0, 1, 0, 2, 0, 1, 0, 2, 0]);
/// ```
pub fn gray_counter(bits: usize) -> impl Iterator<Item = usize> + Clone {
    let highest = bits.saturating_sub(1);
    (1..=u64::MAX).map(move |count| highest.min(count.trailing_zeros() as usize))
}

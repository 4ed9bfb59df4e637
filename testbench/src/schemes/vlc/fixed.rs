//! Fixed levels on the same die, with the same pulses and the same gap, for comparison.

use crate::schemes::kit::*;
use flashrig_storage::adaptive::Climber;
use flashrig_storage::vlc::Written;

/// Writes random symbols to `pages` pages and reads them at fixed thresholds. They are not the
/// scenario's data, so the ledger does not count them.
///
/// Fixed levels must allow for the worst case: the highest erased cell that `survey` saw, and
/// levels as wide as the plan allows, or as the widest seen if the die is worse than that.
pub(super) fn compare(
    climber: &Climber,
    bench: &mut Bench<'_>,
    pages: u64,
    survey: &Written,
    found: &mut Observations,
) -> Result<(), RunError> {
    let method = climber.method();
    let width = method.worst_width().min(method.full_scale().into()) as u16;
    let next = |&start: &u16| method.target_above(start + width.max(survey.widest) - 1);
    let programmed = std::iter::successors(method.target_above(survey.erased_top), next);
    let starts: Vec<u16> = [0].into_iter().chain(programmed).collect();
    // Each boundary is in the middle of a gap.
    let symbol_of: Vec<u16> = (0..=method.full_scale())
        .map(|reading| starts[1..].partition_point(|&at| at <= reading + method.gap / 2) as u16)
        .collect();

    let write = |block: &mut Block<'_>, page| {
        let symbols = block.random_symbols(climber.cells(), starts.len());
        let aims = (0..).zip(symbols.iter().map(|&it| starts[usize::from(it)]));
        climber.raise(block, page, aims.filter(|aim| aim.1 > 0).collect(), 0)?;
        Ok(symbols)
    };
    let read = |block: &mut Block<'_>, page, symbols: Vec<u16>| {
        let is_wrong = |it: &(u16, u16)| symbol_of[usize::from(it.0)] != it.1;
        let read = climber.read(block, page)?.into_iter().zip(symbols);
        Ok(read.filter(is_wrong).count())
    };
    let errors = bench.sum_pages(pages, None, |block| block.write_and_read(write, read))?;
    found.metric("fixed-bits-per-cell", (starts.len() as f64).log2());
    let cells = pages as f64 * climber.cells() as f64;
    found.metric("fixed-raw-error-rate", errors as f64 / cells);
    Ok(())
}

//! Fixed levels on the same die, with the same pulses and the same gap, for comparison.

use crate::schemes::adaptive::Rig;
use crate::{Bench, Block, RunError};

pub(super) struct Baseline {
    /// With the erased one.
    pub levels: usize,
    pub error_rate: f64,
}

/// Writes random symbols to `pages` pages and reads them at fixed thresholds.
///
/// Fixed levels must allow for the worst case: erased cells up to `erased_top`, and levels as
/// wide as the plan allows, or as `widest` if the die was seen to be worse than that.
pub(super) fn measure(
    rig: &Rig<'_>,
    bench: &mut Bench<'_>,
    pages: u64,
    erased_top: u16,
    widest: u16,
) -> Result<Baseline, RunError> {
    let method = rig.method;
    let width = method.worst_width().min(method.full_scale().into()) as u16;
    let next = |&start: &u16| method.target_above(start + width.max(widest) - 1);
    let mut starts = vec![0];
    starts.extend(std::iter::successors(method.target_above(erased_top), next));
    // Each boundary is in the middle of a gap.
    let symbol_of: Vec<u16> = (0..=method.full_scale())
        .map(|reading| starts[1..].partition_point(|&at| at <= reading + method.gap / 2) as u16)
        .collect();

    let count_errors = |block: &mut Block<'_>| {
        let mut written = Vec::new();
        for page in block.pages() {
            let symbols = block.random_symbols(rig.cells_per_page, starts.len());
            let targets = symbols.iter().map(|&symbol| starts[usize::from(symbol)]);
            rig.raise(block, page, targets.collect(), 0)?;
            written.push(symbols);
        }
        block.age();
        let mut errors = 0;
        for (page, symbols) in block.pages().zip(written) {
            let readings = rig.read(block, page)?;
            let read = readings.iter().map(|&at| symbol_of[usize::from(at)]);
            errors += read
                .zip(symbols)
                .filter(|(read, wrote)| read != wrote)
                .count();
        }
        Ok(errors)
    };
    let mut errors = 0;
    bench.for_pages(pages, count_errors, |more| errors += more)?;
    Ok(Baseline {
        levels: starts.len(),
        error_rate: errors as f64 / (pages as f64 * rig.cells_per_page as f64),
    })
}

//! What the schemes count with, page by page and then over blocks.

/// The faults that a report names.
const NAMED_FAULTS: usize = 5;

/// Adds each count to its total, making room for it first.
pub(super) fn add_counts(totals: &mut Vec<u64>, counts: &[u64]) {
    totals.resize(totals.len().max(counts.len()), 0);
    for (total, count) in totals.iter_mut().zip(counts) {
        *total += count;
    }
}

/// The first few bad cells or groups, in words.
#[derive(Default)]
pub(super) struct FirstFaults(Vec<String>);

impl FirstFaults {
    pub(super) fn note(&mut self, describe: impl FnOnce() -> String) {
        if self.0.len() < NAMED_FAULTS {
            self.0.push(describe());
        }
    }

    pub(super) fn add(&mut self, later: Self) {
        self.0.extend(later.0);
        self.0.truncate(NAMED_FAULTS);
    }

    /// A check's reason, where `what` is such as "bad cells".
    pub(super) fn list(&self, what: &str) -> String {
        format!("the first {what} are\n{}", self.0.join("\n"))
    }
}

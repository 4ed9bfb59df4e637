//! `rank-gray` and `rank-rewrite`: data in the order of a group's cells.

mod gray;
mod rewrite;
mod run;
#[cfg(test)]
mod tests;

pub(super) use gray::RankGray;
pub(super) use rewrite::RankRewrite;

use super::adaptive;
use crate::schemes::kit::*;

/// The most writes of a run.
const MAX_WRITES: u32 = 100_000;
/// The most rows that `theory` prints for people.
const MAX_PRINTED: usize = 120;

const GAP: Key = adaptive::GAP.default("0.5");
const RESOLUTION: Key = adaptive::RESOLUTION.default("2");

/// Cells as users count them.
fn from_one(cells: &[usize]) -> Vec<usize> {
    cells.iter().map(|cell| cell + 1).collect()
}

/// Cells for people, such as `3 1 2`.
fn spelt(cells: &[usize]) -> String {
    joined(from_one(cells), " ")
}

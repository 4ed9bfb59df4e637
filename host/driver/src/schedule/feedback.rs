//! Feedback rules, "pulse this hard if the level is in that range", as senses and masked pulses.

use super::{Plane, Schedule};
use crate::grid;
use flashrig_theory::exact::{Rational, integer};
use flashrig_theory::zero_error::GreedyRow;

/// The amplitude for each range of levels, in one round of programming.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PulseTable {
    /// Lowest level and amplitude, highest range first. The last range has no lower end.
    rows: Vec<(i32, i32)>,
}

impl PulseTable {
    /// From `(lowest level, amplitude)` pairs in any order. Each holds up to the next pair's
    /// level, and the lowest also holds below its own. An amplitude of 0 is no pulse.
    pub fn new(rows: impl IntoIterator<Item = (i32, i32)>) -> Self {
        let mut rows: Vec<_> = rows.into_iter().collect();
        rows.sort_by_key(|&(lowest, _)| lowest);
        rows.dedup_by_key(|&mut (_, amplitude)| amplitude);
        rows.reverse();
        Self { rows }
    }

    /// One round of the zero-error greedy rule, which leaves cells at `threshold` or above alone.
    ///
    /// With a `step` on the grid it decides every level as the exact rule does. `None` if a level
    /// or an amplitude is past the grid's range.
    pub fn greedy(rows: &[GreedyRow], step: &Rational, threshold: &Rational) -> Option<Self> {
        let stop = grid::at_least(threshold)?;
        let mut table = Vec::new();
        for row in rows {
            let lowest = grid::above(&row.above)?;
            if lowest < stop {
                table.push((lowest, grid::nearest(&(step * integer(row.steps.into())))?));
            }
        }
        // An erased cell is in the only row, and needs no sense to find that out.
        let all_short = matches!(rows, [only] if only.up_to < *threshold);
        table.extend((!all_short).then_some((stop, 0)));
        Some(Self::new(table))
    }
}

impl Schedule {
    /// One round of programming: each cell gets at most one pulse, as the table of its class says.
    ///
    /// Classes that want the same amplitude share a pulse. They must not overlap.
    pub fn feedback_round(&mut self, classes: &[(Plane, &PulseTable)]) {
        let tables: Vec<_> = classes.iter().map(|&(_, table)| table).collect();
        self.feedback_round_with(&tables, |_, class| classes[class].0);
    }

    /// As [`feedback_round`](Self::feedback_round), for more classes than the controller has
    /// planes: `cells_of` works out a class's plane each time that it is needed.
    pub fn feedback_round_with(
        &mut self,
        tables: &[&PulseTable],
        mut cells_of: impl FnMut(&mut Self, usize) -> Plane,
    ) {
        // Each table is walked from its highest range down, so one sense finds a range: the cells
        // above it are settled already. A settled cell is not looked at again, so its pulse
        // cannot move it into a later range.
        let mut remaining: Vec<&[(i32, i32)]> =
            tables.iter().map(|table| &table.rows[..]).collect();
        let mut settled = Plane::NONE;
        while let Some(amplitude) = remaining
            .iter()
            .filter_map(|rows| Some(rows.first()?.1))
            .min()
        {
            let mut reached = Plane::NONE;
            for (class, rows) in remaining.iter_mut().enumerate() {
                if let [(lowest, wanted), rest @ ..] = *rows
                    && *wanted == amplitude
                {
                    let cells = cells_of(self, class);
                    let above = if rest.is_empty() {
                        Plane::ALL
                    } else {
                        self.sense(*lowest)
                    };
                    reached = self.logic([reached, cells, above], |[r, c, a]| r | c & a);
                    *rows = rest;
                }
            }
            if amplitude > 0 {
                let inhibit = self.logic([reached, settled], |[r, s]| !r | s);
                self.pulse(amplitude, !inhibit);
            }
            settled = self.or(settled, reached);
        }
    }
}

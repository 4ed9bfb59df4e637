//! The sweep that reads symbols back, and what its steps mean.

use crate::{Histogram, readout};
use flashrig_driver::{BitPlane, grid};

/// The symbols' intervals, each cut into equal sweep steps.
pub(super) struct Steps {
    /// Their ends, from level 0 to the maximum.
    edges: Vec<i32>,
    /// Each symbol has 2 to the power of this many steps.
    pub bits: u32,
}

impl Steps {
    /// `ends` are the symbols' upper ends, and `per_symbol` is a power of two.
    pub(super) fn new(ends: &[i32], per_symbol: u32) -> Self {
        let steps = i64::from(per_symbol);
        let mut edges = vec![0];
        for &end in ends {
            let (start, end) = (i64::from(edges[edges.len() - 1]), i64::from(end));
            edges.extend(
                (1..=steps).map(|step| (start + ((end - start) * step + steps - 1) / steps) as i32),
            );
        }
        Self {
            edges,
            bits: per_symbol.ilog2(),
        }
    }

    pub(super) fn thresholds(&self) -> &[i32] {
        &self.edges[1..self.edges.len() - 1]
    }

    /// Each cell's step, from the digits of a sweep.
    pub(super) fn of_cells(&self, digits: &[BitPlane]) -> Vec<u16> {
        readout::steps(digits, self.thresholds().len())
    }

    /// The cells in each step. A faulty controller's count past the last step is in that one.
    pub(super) fn count(&self, digits: &[BitPlane]) -> Vec<u64> {
        let mut counts = BitPlane::histogram(digits);
        let last = counts.drain(self.thresholds().len()..).sum();
        counts.push(last);
        counts
    }

    /// The middle of a step.
    pub(super) fn level(&self, step: u16) -> f64 {
        let step = usize::from(step);
        grid::units(self.edges[step].midpoint(self.edges[step + 1]))
    }

    pub(super) fn histogram(&self, counts: Vec<u64>) -> Histogram {
        let edges: Vec<f64> = self.edges.iter().copied().map(grid::units).collect();
        let marks = edges[..edges.len() - 1]
            .iter()
            .copied()
            .step_by(1 << self.bits)
            .skip(1)
            .collect();
        Histogram::new(edges, counts, marks)
    }
}

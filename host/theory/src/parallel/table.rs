//! The cells as the solver sees them: a window of drive for each (the paper's Lemmas 1 and 3).

use std::collections::HashMap;

use super::simplex::Number;
use super::{Cell, MAX_CELLS, MAX_COUPLED_ROUNDS, MAX_ROUNDS};
use crate::ParameterError;
use crate::error::require;
use crate::exact::{Rational, integer, to_f64};

/// Widens a float comparison by far more than the rounding of a sum of positive terms.
pub(super) const SLACK: f64 = 1e-13;

/// The rounds that a cell receives, one bit each.
pub(super) type Mask = u16;

/// A number in both precisions.
#[derive(Debug, Clone)]
pub(super) struct Value {
    pub exact: Rational,
    pub nearest: f64,
}

impl Value {
    fn new(exact: Rational) -> Self {
        let nearest = to_f64(&exact);
        Self { exact, nearest }
    }
}

/// The drives that make a cell correct. Its ends, both included, index [`Table::thresholds`], so
/// comparing them is exact.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    pub low: u32,
    pub high: u32,
    /// The index into [`Table::couplings`].
    pub coupling: u32,
}

/// A cell's drive as a linear function of the voltages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Drive {
    pub coupling: u32,
    pub left: Mask,
    pub own: Mask,
    pub right: Mask,
}

#[derive(Debug, Clone)]
pub(super) struct Table {
    pub windows: Vec<Window>,
    /// The distinct ends of all windows, ascending.
    pub thresholds: Vec<Value>,
    /// The distinct pairs of left and right coupling.
    pub couplings: Vec<[Value; 2]>,
    /// Whether any cell feels a neighbour.
    pub coupled: bool,
    /// The drive at which the last window opens.
    pub full_drive: f64,
    /// Lowering a voltage to this loses no cell: whatever it reaches still gets the full drive.
    pub max_voltage: f64,
    pub max_coupling: f64,
}

impl Table {
    pub fn new(cells: &[Cell]) -> Result<Self, ParameterError> {
        validate(cells)?;
        let zero = integer(0);
        let mut couplings = Vec::new();
        let mut known = HashMap::new();
        let mut windows = Vec::with_capacity(cells.len());
        let mut ends = Vec::with_capacity(2 * cells.len());
        for (index, cell) in cells.iter().enumerate() {
            let pair = [
                (index > 0).then_some(&cell.coupling_left),
                (index + 1 < cells.len()).then_some(&cell.coupling_right),
            ]
            .map(|share| share.unwrap_or(&zero));
            let key = pair.map(|share| (share.numer(), share.denom()));
            let coupling = *known.entry(key).or_insert_with(|| {
                couplings.push(pair.map(|share| Value::new(share.clone())));
                couplings.len() as u32 - 1
            });
            windows.push(Window {
                low: 0,
                high: 0,
                coupling,
            });
            ends.extend(window_ends(cell).map(Value::new));
        }
        Ok(Self::ranking(&ends, windows, couplings))
    }

    /// The same cells with `by` taken off both ends of each window that has room for it. A window
    /// that holds zero goes on holding it.
    pub fn narrowed(&self, by: f64) -> Self {
        let ends = self.windows.iter().flat_map(|window| {
            let ends = [window.low, window.high].map(|rank| &self.thresholds[rank as usize]);
            let [low, high] = ends.map(|end| end.nearest);
            let low = if low > 0.0 { low + by } else { low };
            match [low, high - by].map(Rational::from_float) {
                [Some(from), Some(to)] if low.max(0.0) <= high - by => [from, to].map(Value::new),
                _ => ends.map(Value::clone),
            }
        });
        let ends: Vec<Value> = ends.collect();
        Self::ranking(&ends, self.windows.clone(), self.couplings.clone())
    }

    /// Fills in the ranks of `windows` from their `ends`, which come low then high.
    fn ranking(ends: &[Value], mut windows: Vec<Window>, couplings: Vec<[Value; 2]>) -> Self {
        // Rounding to nearest keeps order, so only equal floats need the slow comparison.
        let mut order: Vec<usize> = (0..ends.len()).collect();
        let compare = |a: &Value, b: &Value| {
            (a.nearest.total_cmp(&b.nearest)).then_with(|| a.exact.cmp(&b.exact))
        };
        order.sort_unstable_by(|&a, &b| compare(&ends[a], &ends[b]));
        let mut thresholds: Vec<Value> = Vec::new();
        for end in order {
            let last = thresholds.last();
            if last.is_none_or(|last| compare(last, &ends[end]).is_ne()) {
                thresholds.push(ends[end].clone());
            }
            let window = &mut windows[end / 2];
            let rank = thresholds.len() as u32 - 1;
            if end % 2 == 0 {
                window.low = rank;
            } else {
                window.high = rank;
            }
        }

        let shares = || couplings.iter().flatten().map(|share| share.nearest);
        let max_coupling = shares().fold(0.0, f64::max);
        let weakest = shares().filter(|&share| share > 0.0).fold(1.0, f64::min);
        let lows = windows.iter().map(|w| thresholds[w.low as usize].nearest);
        let full_drive = lows.fold(0.0, f64::max);
        Self {
            windows,
            thresholds,
            couplings,
            coupled: max_coupling > 0.0,
            full_drive,
            max_voltage: full_drive / weakest * (1.0 + SLACK),
            max_coupling,
        }
    }

    pub fn len(&self) -> usize {
        self.windows.len()
    }

    pub fn usable_rounds(&self) -> usize {
        if self.coupled {
            MAX_COUPLED_ROUNDS
        } else {
            MAX_ROUNDS
        }
    }

    pub fn threshold(&self, rank: u32) -> f64 {
        self.thresholds[rank as usize].nearest
    }

    /// The drive that these masks give. Masks that give the same function give the same value.
    pub fn drive(&self, coupling: u32, left: Mask, own: Mask, right: Mask) -> Drive {
        let [from_left, from_right] = &self.couplings[coupling as usize];
        let mut left = if from_left.nearest > 0.0 { left } else { 0 };
        let mut right = if from_right.nearest > 0.0 { right } else { 0 };
        if left != right
            && from_left.nearest == from_right.nearest
            && from_left.exact == from_right.exact
        {
            (left, right) = (left & right, left | right);
        }
        Drive {
            coupling,
            left,
            own,
            right,
        }
    }

    /// The drive of `cell` when the row has these masks.
    pub fn drive_of(&self, cell: usize, masks: &[Mask]) -> Drive {
        let left = cell.checked_sub(1).map_or(0, |left| masks[left]);
        let right = masks.get(cell + 1).copied().unwrap_or(0);
        self.drive(self.windows[cell].coupling, left, masks[cell], right)
    }

    /// The factor of the voltage of `round` in `drive`.
    pub fn factor<T: Number>(&self, drive: Drive, round: usize) -> T {
        let [from_left, from_right] = &self.couplings[drive.coupling as usize];
        let has = |mask: Mask| mask >> round & 1 == 1;
        let mut factor = if has(drive.own) { T::one() } else { T::zero() };
        for (mask, share) in [(drive.left, from_left), (drive.right, from_right)] {
            if has(mask) {
                factor = factor + T::of(share);
            }
        }
        factor
    }

    pub fn evaluate<T: Number>(&self, drive: Drive, voltages: &[T]) -> T {
        let terms = voltages.iter().enumerate();
        terms.fold(T::zero(), |sum, (round, voltage)| {
            sum + self.factor::<T>(drive, round) * voltage.clone()
        })
    }
}

/// (θ ∓ Δ)/α, not in lowest terms: reducing a page of them takes longer than solving it.
fn window_ends(cell: &Cell) -> [Rational; 2] {
    let target = cell.target.numer() * cell.tolerance.denom();
    let tolerance = cell.tolerance.numer() * cell.target.denom();
    let below = cell.target.denom() * cell.tolerance.denom() * cell.hardness.numer();
    [&target - &tolerance, target + tolerance]
        .map(|level| Rational::new_raw(level * cell.hardness.denom(), below.clone()))
}

fn validate(cells: &[Cell]) -> Result<(), ParameterError> {
    require(
        (1..=MAX_CELLS).contains(&cells.len()),
        "cells_file",
        format!("must hold from 1 to {MAX_CELLS} cells, not {}", cells.len()),
    )?;
    (1..).zip(cells).try_for_each(|(number, cell): (usize, _)| {
        let blame = |error| format!("has a bad cell {number}: {error}");
        (cell.validate()).map_err(|error| ParameterError::new("cells_file", blame(error)))
    })
}

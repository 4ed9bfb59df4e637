//! The paper's Algorithms 1 to 3 in whole numbers, sharing nothing with the solver.

use super::Cell;
use crate::exact::ratio;

/// A cell with every value in tenths.
#[derive(Debug, Clone, Copy)]
pub struct Tenths {
    pub target: i64,
    pub tolerance: i64,
    pub hardness: i64,
    pub left: i64,
    pub right: i64,
}

impl Tenths {
    pub fn cell(&self) -> Cell {
        let tenths = |value| ratio(value, 10);
        Cell::new(
            tenths(self.target),
            tenths(self.tolerance),
            tenths(self.hardness),
        )
        .with_coupling(tenths(self.left), tenths(self.right))
    }

    /// The level, in hundredths, that a unit voltage in `round` adds under these three masks.
    fn gain(&self, [left, own, right]: [usize; 3], round: usize) -> i64 {
        let bit = |mask: usize| (mask >> round & 1) as i64;
        self.hardness * (self.left * bit(left) + 10 * bit(own) + self.right * bit(right))
    }

    /// Whether the voltages `above / below` make the cell correct.
    pub fn is_correct(&self, masks: [usize; 3], above: &[i64], below: i64) -> bool {
        let rises = (above.iter().enumerate()).map(|(round, v)| self.gain(masks, round) * v);
        (rises.sum::<i64>() - 10 * self.target * below).abs() <= 10 * self.tolerance * below
    }
}

fn is_coupled(cells: &[Tenths]) -> bool {
    cells.iter().any(|cell| cell.left + cell.right > 0)
}

/// The most correct cells at the voltages `above / below`: Algorithm 2, with `n + 1` stages.
pub fn best_masks(cells: &[Tenths], above: &[i64], below: i64) -> usize {
    let masks = 1 << above.len();
    if !is_coupled(cells) {
        let reachable =
            |cell: &&Tenths| (0..masks).any(|m| cell.is_correct([0, m, 0], above, below));
        return cells.iter().filter(reachable).count();
    }
    // The metric of the state (left, own) is at `left * masks + own`.
    let mut metrics = vec![i32::MIN; masks * masks];
    metrics[..masks].fill(0);
    for cell in cells {
        let mut next = vec![i32::MIN; masks * masks];
        for (state, &metric) in metrics.iter().enumerate().filter(|(_, m)| **m >= 0) {
            let (left, own) = (state / masks, state % masks);
            for right in 0..masks {
                let branch = i32::from(cell.is_correct([left, own, right], above, below));
                let best = &mut next[own * masks + right];
                *best = (metric + branch).max(*best);
            }
        }
        metrics = next;
    }
    metrics.into_iter().step_by(masks).max().unwrap() as usize
}

/// The optimum, from every point where `rounds` threshold planes meet: Algorithms 1 and 3.
pub fn optimum(cells: &[Tenths], rounds: usize) -> usize {
    let masks = 1 << rounds;
    let neighbours = if is_coupled(cells) { masks } else { 1 };
    // A plane is its factors, then its constant. The first ones are V = 0.
    let mut planes: Vec<Vec<i64>> = (0..rounds)
        .map(|round| (0..=rounds).map(|k| i64::from(k == round)).collect())
        .collect();
    for cell in cells {
        for choice in 1..masks * neighbours * neighbours {
            let others = choice / masks;
            let three = [others % neighbours, choice % masks, others / neighbours];
            for end in [cell.target - cell.tolerance, cell.target + cell.tolerance] {
                let factors = (0..rounds).map(|round| cell.gain(three, round));
                planes.push(factors.chain([10 * end]).collect());
            }
        }
    }
    planes.sort();
    planes.dedup();
    best_vertex(cells, rounds, &planes, &mut Vec::new())
}

fn best_vertex<'a>(
    cells: &[Tenths],
    rounds: usize,
    planes: &'a [Vec<i64>],
    chosen: &mut Vec<&'a [i64]>,
) -> usize {
    if chosen.len() == rounds {
        // Cramer's rule.
        let with_constants_in = |replaced: usize| {
            let entry = |row: usize, k: usize| chosen[row][if k == replaced { rounds } else { k }];
            determinant(&entry, 0, (1 << rounds) - 1)
        };
        let below = with_constants_in(rounds);
        if below == 0 {
            return 0;
        }
        let above = (0..rounds).map(|round| with_constants_in(round) * below.signum());
        let above: Option<Vec<i64>> = above.map(|v| (v >= 0).then_some(v)).collect();
        return above.map_or(0, |above| best_masks(cells, &above, below.abs()));
    }
    let mut best = 0;
    for (index, plane) in planes.iter().enumerate() {
        chosen.push(plane);
        best = best.max(best_vertex(cells, rounds, &planes[index + 1..], chosen));
        chosen.pop();
        if best == cells.len() {
            break;
        }
    }
    best
}

/// The minor of the rows from `row` on and of the set `columns`.
fn determinant(entry: &impl Fn(usize, usize) -> i64, row: usize, columns: u32) -> i64 {
    if columns == 0 {
        return 1;
    }
    let members = (0..=columns.ilog2() as usize).filter(|column| columns >> column & 1 == 1);
    let terms = members.zip([1, -1].into_iter().cycle());
    terms
        .map(|(k, sign)| sign * entry(row, k) * determinant(entry, row + 1, columns & !(1 << k)))
        .sum()
}

//! An upper bound for cells without coupling, however many rounds there are.
//!
//! `t` voltages give at most `2^t − 1` sums besides zero. Points placed freely do no worse.

use std::collections::VecDeque;

use super::table::Table;

/// The most windows that zero and `points` free points can hit. Adds to `work`.
///
/// Charging a price for each point instead of limiting their number gives a bound at any price.
/// The problem's matrix is an interval matrix, so the best whole price gives the optimum itself.
pub(super) fn most_hit(table: &Table, points: usize, work: &mut u64) -> usize {
    let unhit = table
        .windows
        .iter()
        .filter(|w| table.threshold(w.low) > 0.0);
    let mut windows: Vec<(u32, u32)> = unhit.map(|w| (w.high, w.low)).collect();
    windows.sort_unstable();
    let mut missed_at = |price: usize| {
        *work += 30 * windows.len() as u64;
        least_cost(&windows, price) as i64 - (price * points) as i64
    };
    // The bound on misses is concave in the price.
    let (mut low, mut high) = (0, windows.len() / points.max(1));
    while low < high {
        let price = low.midpoint(high);
        if missed_at(price + 1) > missed_at(price) {
            low = price + 1;
        } else {
            high = price;
        }
    }
    table.len() - missed_at(low) as usize
}

/// The least sum of missed windows and `price` for each point. Windows are `(high, low)`, sorted.
fn least_cost(windows: &[(u32, u32)], price: usize) -> usize {
    // Each choice of the last point so far is kept as (its rank + 1, how much more it costs than
    // the choice before). A choice that costs as much as a later one can never win again.
    let mut choices = VecDeque::from([(0, 0)]);
    let (mut least, mut spread) = (0, 0);
    for &(high, low) in windows {
        if choices.back().is_none_or(|last| last.0 <= high) {
            while spread >= price
                && let Some((_, extra)) = choices.pop_back()
            {
                spread -= extra;
            }
            let extra = if choices.is_empty() {
                0
            } else {
                price - spread
            };
            choices.push_back((high + 1, extra));
            spread += extra;
        }
        // The choices before `first_hit` miss this window. The last one never does.
        let first_hit = choices.partition_point(|choice| choice.0 <= low);
        if first_hit > 0 {
            least += 1;
            spread -= 1;
            choices[first_hit].1 -= 1;
            if choices[first_hit].1 == 0 {
                choices[first_hit].1 = choices[first_hit - 1].1;
                choices.remove(first_hit - 1);
            }
        }
    }
    least
}

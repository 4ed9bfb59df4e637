//! An upper bound for cells without coupling, however many rounds there are.
//!
//! `t` voltages give at most `2^t − 1` sums besides zero. Points placed freely do no worse.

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
    let mut highs: Vec<u32> = windows.iter().map(|&(high, _)| high).collect();
    highs.dedup();
    // Only a high end is worth a point. Number those from 1, and let 0 stand for no point.
    let place = |rank| 1 + highs.partition_point(|&high| high < rank);
    let windows: Vec<_> = (windows.iter())
        .map(|&(high, low)| (place(low), place(high)))
        .collect();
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

/// A place for the last point so far.
#[derive(Clone, Copy)]
struct Choice {
    /// How much more it costs than the open choice before it.
    extra: usize,
    /// That choice. Only the first open one has none.
    before: Option<usize>,
    /// Its own place while it is open; then a later one, on the way to the next that is.
    onward: usize,
}

/// The least sum of missed windows and `price` for each point. A window is the first and the last
/// place that hit it, and they come in order of the last.
fn least_cost(windows: &[(usize, usize)], price: usize) -> usize {
    // A choice that costs as much as a later one can never win again, and is closed.
    let mut choices = vec![Choice {
        extra: 0,
        before: None,
        onward: 0,
    }];
    let (mut least, mut spread) = (0, 0);
    for &(first, last) in windows {
        if last == choices.len() {
            let mut before = Some(last - 1);
            while spread >= price
                && let Some(closed) = before
            {
                spread -= choices[closed].extra;
                choices[closed].onward = last;
                before = choices[closed].before;
            }
            let extra = before.map_or(0, |_| price - spread);
            choices.push(Choice {
                extra,
                before,
                onward: last,
            });
            spread += extra;
        }
        // The choices before `hit` miss this window. The last one never does.
        let hit = next_open(&mut choices, first);
        if let Some(missing) = choices[hit].before {
            least += 1;
            spread -= 1;
            choices[hit].extra -= 1;
            if choices[hit].extra == 0 {
                choices[hit] = Choice {
                    onward: hit,
                    ..choices[missing]
                };
                choices[missing].onward = hit;
            }
        }
    }
    least
}

/// The first open choice from `place` on. Shortens the way there for the next caller.
fn next_open(choices: &mut [Choice], mut place: usize) -> usize {
    while choices[place].onward != place {
        choices[place].onward = choices[choices[place].onward].onward;
        place = choices[place].onward;
    }
    place
}

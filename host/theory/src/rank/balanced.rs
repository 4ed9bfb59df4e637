//! The balanced Gray code.
//!
//! The code runs through *rows*: the n cyclic shifts of one order, from cell 0 in second place
//! to cell 0 on top. A row is named by the other cells, read cyclically upwards from cell 0, and
//! the rows follow the balanced code of those cells. The paper's printed rank and unrank
//! procedures do not follow this order; these do.

/// The count of `order`, which lists each of its cells once.
pub(super) fn rank(order: &[usize]) -> u64 {
    let mut row = order.to_vec();
    let (mut count, mut weight) = (0, 1);
    for least in 0..order.len() {
        let size = row.len();
        let place = row.iter().take_while(|&&cell| cell != least).count();
        count += weight * ((place + size - 1) % size) as u64;
        weight *= size as u64;
        row.rotate_left(place);
        row.reverse();
        row.pop();
    }
    count
}

/// The order of `cells` cells at `count`, which is below their factorial.
pub(super) fn unrank(cells: usize, mut count: u64) -> Vec<usize> {
    let mut shifts = Vec::with_capacity(cells);
    for size in (1..=cells as u64).rev() {
        shifts.push(((count + 1) % size) as usize);
        count /= size;
    }
    let mut order = Vec::with_capacity(cells);
    for (least, &shift) in shifts.iter().enumerate().rev() {
        order.push(least);
        order.reverse();
        order.rotate_right(shift);
    }
    order
}

/// The cell to push next: the bottom one, unless the row is finished. Then it is the one that
/// the code of the other cells, upside down, would push.
pub(super) fn next_push(order: &[usize]) -> usize {
    let (mut top, mut bottom) = (0, order.len() - 1);
    let mut least = 0;
    while top != bottom && order[top] == least {
        (top, bottom) = (bottom, if top < bottom { top + 1 } else { top - 1 });
        least += 1;
    }
    order[bottom]
}

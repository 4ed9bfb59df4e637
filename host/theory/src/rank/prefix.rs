//! The shape of the optimal prefix code.
//!
//! This is the dynamic programme of section IV-B with two changes. Going down a layer costs the
//! probability of every symbol still unplaced, which supplies the factor that the printed
//! recursion lacks. And leaves are placed one at a time, so a layer takes O(q²) steps.

/// How many codewords of each length the best code has, and its average length.
///
/// `descending` holds at least two probabilities, and no more than `cells` cells have orders.
pub(super) fn optimal_leaves(cells: usize, descending: &[f64]) -> (Vec<u64>, f64) {
    let symbols = descending.len();
    // The total probability of the `left` rarest symbols, by `left`.
    let mut rarest = vec![0.0];
    for probability in descending.iter().rev() {
        rarest.push(rarest[rarest.len() - 1] + probability);
    }
    // A state is the symbols left and the free nodes of the layer, of which more are no use.
    let state = |left: usize, free: usize| left * (left + 1) / 2 + free.min(left);
    let states = state(symbols, symbols) + 1;
    let children = |layer: usize, free: usize| free * (cells - layer - 1);

    let layers = useful_layers(cells, symbols);
    let mut descends = vec![vec![false; states]; layers];
    let mut below = vec![f64::INFINITY; states];
    for layer in (0..layers).rev() {
        let mut cost = vec![f64::INFINITY; states];
        cost[state(0, 0)] = 0.0;
        for left in 1..=symbols {
            for free in 1..=left {
                let place = cost[state(left - 1, free - 1)];
                let descend = rarest[left] + below[state(left, children(layer, free))];
                descends[layer][state(left, free)] = descend < place;
                cost[state(left, free)] = descend.min(place);
            }
        }
        below = cost;
    }

    let mut leaves = vec![0];
    let (mut left, mut free) = (symbols, cells);
    while left > 0 {
        let layer = leaves.len() - 1;
        if descends[layer][state(left, free)] {
            free = children(layer, free.min(left));
            leaves.push(0);
        } else {
            leaves[layer] += 1;
            left -= 1;
            free -= 1;
        }
    }
    (leaves, 1.0 + below[state(symbols, cells)])
}

/// The greatest depth that an optimal code needs. Such a code wastes no node above its last
/// layer, so each layer adds at least one node's children, less that node, to its codewords.
fn useful_layers(cells: usize, symbols: usize) -> usize {
    let (mut layers, mut codewords) = (1, cells);
    while codewords < symbols && layers < cells - 1 {
        codewords += cells - layers - 1;
        layers += 1;
    }
    layers
}

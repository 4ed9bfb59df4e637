//! The smallest blocks of the enhanced code: one cell for one bit, a column of two cells for two
//! bits (section IV-A), and two columns for one of two pairs of bits (section IV-B).

use crate::flash_code::Run;

pub(super) const LEAF_CELLS: usize = 4;

/// The levels of one, two or four cells whose top level is even.
pub(super) struct Leaf {
    levels: [u16; LEAF_CELLS],
    cells: usize,
    top: u16,
}

/// Two cells for two bits. Each bit raises its own cell for the first q − 1 writes, and the other
/// cell after that.
#[derive(Clone, Copy)]
struct Column {
    levels: [u16; 2],
    top: u16,
}

impl Column {
    fn weight(self) -> u16 {
        self.levels[0] + self.levels[1]
    }

    fn room(self) -> u16 {
        2 * self.top - self.weight()
    }

    fn cell_for(self, bit: usize) -> Option<usize> {
        let cell = bit ^ usize::from(self.weight() >= self.top);
        (self.levels[cell] < self.top).then_some(cell)
    }

    fn bit(self, bit: usize) -> bool {
        self.levels[bit ^ usize::from(self.weight() > self.top)] % 2 == 1
    }

    fn takes(self) -> [bool; 2] {
        [0, 1].map(|bit| self.cell_for(bit).is_some())
    }
}

impl Leaf {
    pub fn new(cells: impl Iterator<Item = u16>, top: u16) -> Self {
        let mut leaf = Self {
            levels: [0; LEAF_CELLS],
            cells: 0,
            top,
        };
        for level in cells {
            leaf.levels[leaf.cells] = level;
            leaf.cells += 1;
        }
        leaf
    }

    pub fn weight(&self) -> u16 {
        self.levels.iter().sum()
    }

    fn column(&self, index: usize) -> Column {
        Column {
            levels: [self.levels[2 * index], self.levels[2 * index + 1]],
            top: self.top,
        }
    }

    /// Which pair of bits a begun leaf of four cells serves.
    ///
    /// While both columns are unfinished, the one begun first takes one bit only, and the other has
    /// been given only the other bit. The upper pair swap places in their second column, so for
    /// them alone two such columns look alike.
    fn pair(&self) -> usize {
        let (left, right) = (self.column(0), self.column(1));
        let lower = if right.weight() == 0 || left.room() == 0 {
            true
        } else if left.weight() == 0 || right.room() == 0 || left.takes() == [true; 2] {
            false
        } else {
            left.takes() != right.takes()
        };
        usize::from(!lower)
    }

    /// The cell that a flip of the leaf's `bit` raises, if the leaf can take it.
    pub fn cell_for(&self, bit: usize) -> Option<usize> {
        match self.cells {
            1 => (self.levels[0] < self.top).then_some(0),
            2 => self.column(0).cell_for(bit),
            _ => {
                let (pair, bit) = (bit / 2, bit % 2);
                if self.weight() > 0 && self.pair() != pair {
                    return None;
                }
                let (first, second) = (self.column(pair), self.column(1 - pair));
                if let Some(cell) = first.cell_for(bit) {
                    return Some(2 * pair + cell);
                }
                // A full second column beside an unfinished first would read as the other pair's.
                if second.room() == 1 && first.room() > 0 {
                    return None;
                }
                Some(2 * (1 - pair) + second.cell_for(bit ^ pair)?)
            }
        }
    }

    /// Toggles those of the leaf's `bits` that it holds as set.
    pub fn read(&self, bits: &mut [bool]) {
        match self.cells {
            1 => bits[0] ^= self.levels[0] % 2 == 1,
            2 => (0..2).for_each(|bit| bits[bit] ^= self.column(0).bit(bit)),
            _ => {
                let pair = self.pair();
                let (first, second) = (self.column(pair), self.column(1 - pair));
                for bit in 0..2 {
                    bits[2 * pair + bit] ^= first.bit(bit) ^ second.bit(bit ^ pair);
                }
            }
        }
    }
}

/// The fewest flips with which bit `a` and its partner begin one leaf after another and finish
/// none. Each item ends with the write that begins a leaf, and costs no less than the one before.
/// Any further leaf costs the filling of one.
pub(super) fn openings(cells: usize, top: u64, a: usize, partner: Option<usize>) -> Vec<Vec<Run>> {
    let run = |bit, flips| Run { bit, flips };
    let first = vec![run(a, 1)];
    match partner {
        None => vec![first],
        // Half filled by one bit, a column refuses the other.
        Some(b) if cells == 2 => vec![first, vec![run(a, top - 1), run(b, 1)]],
        Some(b) => vec![
            first,
            // `a` shuts the first column to `b`, which stops one short of filling the second.
            vec![run(a, top - 1), run(b, 2 * top)],
            // `b` shuts the new leaf's first column to `a`. Then `a` fills the old leaf's first
            // column, and stops one short of filling the new leaf's second.
            vec![run(b, top - 1), run(a, 3 * top)],
        ],
    }
}

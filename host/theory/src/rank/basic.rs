//! The basic Gray code, held as its recursive construction rather than as a list.
//!
//! The code of n cells is n + 1 *runs*. In a run the bottom cell stays put while the others
//! follow a stretch of the code of n − 1 cells; a push of the bottom cell starts the next run.
//! The paper leaves open how the inner code is rotated and where the extra block is spliced in.
//! Here a block starts after the inner code's first push of a second cell, and the splice is at
//! the last place that fits, which gives the paper's Example 1.

use super::push_to_top;

#[derive(Debug, Clone)]
pub(super) struct Basic {
    period: u64,
    /// The code of one cell fewer; a lone cell has none, and no runs.
    inner: Option<Box<Basic>>,
    runs: Vec<Run>,
}

#[derive(Debug, Clone)]
struct Run {
    start: u64,
    length: u64,
    /// The inner code's count at the start of the run.
    inner_start: u64,
    /// The cell that plays each cell of the inner code, and last the bottom cell.
    roles: Vec<usize>,
    /// For each cell, the steps since its last push, at the start of the run.
    idle: Vec<u64>,
}

impl Basic {
    pub(super) fn new(cells: usize) -> Self {
        let lone = Self {
            period: 1,
            inner: None,
            runs: Vec::new(),
        };
        (2..=cells).fold(lone, Self::around)
    }

    /// The code of `cells` cells, built on that of one fewer.
    fn around(inner: Self, cells: usize) -> Self {
        let mut order: Vec<usize> = (0..cells).collect();
        let mut runs = Vec::new();
        let mut start = 0;
        for (inner_start, length) in inner.stretches(cells) {
            let mut roles = order.clone();
            for (&role, &cell) in inner.unrank(inner_start).iter().zip(&order) {
                roles[role] = cell;
            }
            let run = Run {
                start,
                length,
                inner_start,
                roles,
                idle: vec![0; cells],
            };
            order = run.order(&inner, length - 1);
            push_to_top(&mut order, run.bottom());
            start += length;
            runs.push(run);
        }
        // Every cell is pushed in the first lap, so the second gives the values of the cycle.
        for index in (0..runs.len()).cycle().take(2 * runs.len()) {
            let run = &runs[index];
            let mut idle = run.idle_after(&inner, run.length - 1);
            idle.iter_mut().for_each(|steps| *steps += 1);
            idle[run.bottom()] = 0;
            let next = (index + 1) % runs.len();
            runs[next].idle = idle;
        }
        Self {
            period: start,
            inner: Some(Box::new(inner)),
            runs,
        }
    }

    /// The start in this code, and the length, of each run of the code of `cells` cells.
    fn stretches(&self, cells: usize) -> Vec<(u64, u64)> {
        let period = self.period;
        if cells == 2 {
            return vec![(0, 1); 2];
        }
        let first = (1..=period)
            .find(|&count| self.unrank(count % period)[0] == self.unrank(count - 1)[1])
            .expect("a complete code pushes a second cell")
            % period;
        // The blocks never have this cell at the bottom. The extra block, which does, goes in
        // where the last block would push it from the place above.
        let missing = self.unrank(first)[1];
        let before_splice = self
            .runs
            .iter()
            .filter(|run| run.bottom() == missing)
            .map(|run| (run.start + run.length + period - first) % period)
            .max()
            .expect("a complete code has every cell at the bottom");
        let splice = (first + before_splice) % period;
        let mut stretches = vec![(first, period); cells - 2];
        stretches.extend([
            (first, before_splice),
            (splice, period),
            (splice, period - before_splice),
        ]);
        stretches
    }

    pub(super) fn unrank(&self, count: u64) -> Vec<usize> {
        let Some(inner) = &self.inner else {
            return vec![0];
        };
        let run = self.run_at(count);
        run.order(inner, count - run.start)
    }

    pub(super) fn rank(&self, order: &[usize]) -> u64 {
        let (Some(inner), Some((&bottom, above))) = (&self.inner, order.split_last()) else {
            return 0;
        };
        // The block that the splice cuts is two runs, with the same roles.
        let mut runs = self.runs.iter().filter(|run| run.bottom() == bottom);
        let roles = &runs.clone().next().expect("the code is complete").roles;
        let inner_order: Vec<usize> = above
            .iter()
            .map(|cell| roles.iter().take_while(|&other| other != cell).count())
            .collect();
        let inner_count = inner.rank(&inner_order);
        runs.find_map(|run| {
            let steps = (inner_count + inner.period - run.inner_start) % inner.period;
            (steps < run.length).then_some(run.start + steps)
        })
        .expect("the code is complete")
    }

    /// The longest jump is a bottom cell's, and those are pushed only at the ends of runs.
    pub(super) fn jump_cost(&self) -> u64 {
        let jumps = self.runs.iter();
        jumps
            .map(|run| run.idle[run.bottom()] + run.length)
            .fold(0, u64::max)
    }

    /// For each cell, the steps since its last push, at `count`.
    fn idle(&self, count: u64) -> Vec<u64> {
        let Some(inner) = &self.inner else {
            return vec![0];
        };
        let run = self.run_at(count);
        run.idle_after(inner, count - run.start)
    }

    fn run_at(&self, count: u64) -> &Run {
        &self.runs[self.runs.partition_point(|run| run.start <= count) - 1]
    }
}

impl Run {
    fn bottom(&self) -> usize {
        self.roles[self.roles.len() - 1]
    }

    fn order(&self, inner: &Basic, steps: u64) -> Vec<usize> {
        let mut order = inner.unrank((self.inner_start + steps) % inner.period);
        order.iter_mut().for_each(|cell| *cell = self.roles[*cell]);
        order.push(self.bottom());
        order
    }

    fn idle_after(&self, inner: &Basic, steps: u64) -> Vec<u64> {
        let mut idle: Vec<u64> = self.idle.iter().map(|before| before + steps).collect();
        let within = inner.idle((self.inner_start + steps) % inner.period);
        for (&cell, since_push) in self.roles.iter().zip(within) {
            if since_push < steps {
                idle[cell] = since_push;
            }
        }
        idle
    }
}

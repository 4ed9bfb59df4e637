//! Incremental step pulse programming: a state in each cell, read at levels between the states.

use crate::{Layout, Medium, Scan, Store, StoreError, Symbols, digits};
use flashrig_driver::{BitPlane, Compiler, Plane, Program, Schedule};
use flashrig_theory::ispp::{Spread, tracked_levels};
use std::ops::Range;
use std::sync::Arc;

/// Planes that a round needs besides the states' own.
const WORKING_PLANES: usize = 10;
/// Read levels are found from about this many of a block's cells.
const TRACKED_CELLS: usize = 32_768;

/// The pulses and verifies of a page, in millionths.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Staircase {
    amplitudes: Vec<i32>,
    /// Each programmed state's verify level, and the rounds in which it is sensed.
    verifies: Vec<(i32, Range<usize>)>,
}

/// How a page's states are told apart.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Reading {
    /// One sense at each of these levels.
    At(Vec<f64>),
    /// A whole scan, whose steps are dealt to the states by these levels.
    Scanning(Scan, Vec<f64>),
}

/// What it takes to find read levels that follow the drift.
#[derive(Debug, Clone)]
pub struct Tracking {
    scan: Scan,
    written: Vec<Spread>,
    unseen_noise: f64,
}

/// Stores data in cells of 2 to 16 states. With 2, 4, 8 or 16, it lies in Gray-coded pages.
#[derive(Debug, Clone)]
pub struct Ispp {
    layout: Layout,
    write: Arc<Program>,
    scan: Scan,
    read: Program,
    /// The state of each of the scan's steps, unless the steps are the states.
    states: Option<Vec<u16>>,
    tracking: Option<Arc<Tracking>>,
}

fn ticks(level: f64) -> i32 {
    (level * 1e6).round() as i32
}

impl Staircase {
    /// Every verify level is sensed after every pulse.
    pub fn new(amplitudes: Vec<i32>, verify: impl IntoIterator<Item = i32>) -> Self {
        let verifies = verify.into_iter().map(|it| (it, 0..amplitudes.len()));
        Self {
            verifies: verifies.collect(),
            amplitudes,
        }
    }

    /// A state is verified only in the `rounds` of its level, and takes no pulse after them.
    pub fn windowed(mut self, rounds: impl Fn(i32) -> Range<usize>) -> Self {
        (self.verifies.iter_mut()).for_each(|(level, window)| *window = rounds(*level));
        self
    }

    /// Takes each cell's state, and outputs the cells that did not pass. As in a real page
    /// buffer, a cell that has passed its verify stays inhibited.
    fn schedule(&self, planes: usize) -> Schedule {
        let mut schedule = Schedule::new();
        let digits = schedule.inputs(digits(self.verifies.len() + 1));
        let room = planes.saturating_sub(digits.len() + WORKING_PLANES);
        let kept = (1..=self.verifies.len()).take(room);
        let kept: Vec<_> = kept.map(|state| schedule.equals(&digits, state)).collect();
        let (mut passed, mut closed) = (schedule.equals(&digits, 0), Plane::NONE);
        for (round, &amplitude) in self.amplitudes.iter().enumerate() {
            let inhibit = schedule.or(passed, closed);
            schedule.pulse(amplitude, !inhibit);
            for (index, (level, window)) in self.verifies.iter().enumerate() {
                if !window.contains(&round) {
                    continue;
                }
                let cells = kept.get(index).copied();
                let cells = cells.unwrap_or_else(|| schedule.equals(&digits, index + 1));
                let above = schedule.sense(*level);
                passed = schedule.logic([passed, cells, above], |[p, c, a]| p | c & a);
                if round + 1 == window.end && window.end < self.amplitudes.len() {
                    closed = schedule.or(closed, cells);
                }
            }
        }
        schedule.output(!passed);
        schedule
    }
}

impl Tracking {
    /// For states that were `written` so, the erased one first, on a die with this `read_noise`.
    pub fn new(written: Vec<Spread>, read_noise: f64) -> Self {
        const COARSE_STEPS: u32 = 15;
        const MOST_FINE_STEPS: f64 = 238.0;
        let last = &written[written.len() - 1];
        let top = 1.1 * (last.mean() + 5.0 * last.sigma());
        let narrowest = written[1..].iter().map(Spread::sigma).fold(top, f64::min);
        let steps = (2.0 * top / narrowest).clamp(16.0, MOST_FINE_STEPS);
        // Real NAND erases to a broad spread below 0.
        let bottom = (written[0].mean() - 4.0 * written[0].sigma()).min(-top / 2.0);
        let [bottom, end] = [bottom, top].map(|level| i64::from(ticks(level)));
        let seen = scanned_noise(read_noise, top / steps);
        Self {
            scan: Scan::new(&[(bottom, 0, COARSE_STEPS), (0, end, steps as u32)]),
            unseen_noise: (read_noise.powi(2) - seen.powi(2)).max(0.0).sqrt(),
            written: written.iter().map(|it| it.blurred(seen)).collect(),
        }
    }

    /// The read levels for a block with so many written `pages`, from its senses alone.
    fn levels(&self, medium: &mut dyn Medium, pages: u32) -> Result<Vec<f64>, StoreError> {
        let program = medium.compiler().compile(&self.scan.schedule())?;
        let wanted = TRACKED_CELLS.div_ceil(medium.compiler().chip().cells_per_page());
        let mut counts = vec![0; self.scan.thresholds().len() + 1];
        for page in 0..pages.min(wanted as u32) {
            let more = self.scan.counts(&medium.run(&program, page, &[])?.planes);
            (counts.iter_mut().zip(more)).for_each(|(count, more)| *count += more);
        }
        let edges = self.scan.edges();
        Ok(tracked_levels(
            &self.written,
            &edges,
            &counts,
            self.unseen_noise,
        ))
    }
}

/// The noise that a scan with steps of `width` shows, where each sense has `read_noise`. It is
/// less, as a cell's step sums many senses.
pub fn scanned_noise(read_noise: f64, width: f64) -> f64 {
    match read_noise < width / 4.0 {
        true => read_noise,
        false => (width * read_noise / std::f64::consts::PI.sqrt() - width * width / 12.0).sqrt(),
    }
}

impl Ispp {
    /// The store for one chip.
    pub fn new(
        compiler: &Compiler,
        staircase: &Staircase,
        reading: Reading,
    ) -> Result<Self, StoreError> {
        let layout = Layout::per_cell(
            staircase.verifies.len() + 1,
            compiler.chip().cells_per_page(),
        );
        let write = compiler.compile(&staircase.schedule(compiler.planes()))?;
        Self::reading(compiler, layout.gray().whitened(), Arc::new(write), reading)
    }

    /// The same, with read levels found anew for each block.
    pub fn tracking(self, tracking: Tracking) -> Self {
        let tracking = Some(Arc::new(tracking));
        Self { tracking, ..self }
    }

    fn reading(
        compiler: &Compiler,
        layout: Layout,
        write: Arc<Program>,
        reading: Reading,
    ) -> Result<Self, StoreError> {
        let (scan, states) = match reading {
            Reading::At(levels) => (Scan::at(levels.into_iter().map(ticks).collect()), None),
            Reading::Scanning(scan, levels) => {
                let state = |middle: &f64| levels.partition_point(|level| level <= middle) as u16;
                let states = scan.middles().iter().map(state).collect();
                (scan, Some(states))
            }
        };
        Ok(Self {
            read: compiler.compile(&scan.schedule())?,
            layout,
            write,
            scan,
            states,
            tracking: None,
        })
    }
}

impl Store for Ispp {
    /// The cells that did not pass their verify.
    type Trace = BitPlane;
    /// The digits of each cell's step.
    type Senses = Vec<BitPlane>;

    fn layout(&self) -> Layout {
        self.layout
    }

    fn write(
        &self,
        medium: &mut dyn Medium,
        page: u32,
        data: &Symbols,
    ) -> Result<BitPlane, StoreError> {
        Ok(medium
            .run(&self.write, page, data.digits())?
            .planes
            .remove(0))
    }

    fn sense(&self, medium: &mut dyn Medium, page: u32) -> Result<Vec<BitPlane>, StoreError> {
        Ok(medium.run(&self.read, page, &[])?.planes)
    }

    fn decode(&self, senses: &Vec<BitPlane>) -> Symbols {
        let Some(states) = &self.states else {
            return Symbols::from_digits(self.layout, senses.clone());
        };
        let mut values = self.scan.steps(senses);
        (values.iter_mut()).for_each(|value| *value = states[usize::from(*value)]);
        Symbols::from_values(self.layout, &values)
    }

    fn tuned(&self, medium: &mut dyn Medium, pages: u32) -> Result<Option<Self>, StoreError> {
        let Some(tracking) = &self.tracking else {
            return Ok(None);
        };
        let reading = Reading::At(tracking.levels(medium, pages)?);
        Self::reading(medium.compiler(), self.layout, self.write.clone(), reading).map(Some)
    }
}

//! The device as a plan sees it: blocks to fill, on as many cores as there are.
//!
//! A simulated die's noise depends only on the seed and on a block's own history. So each core
//! gets a board of its own with the same seed, and a block always goes to the same core: the
//! result is the one that a single board would give.

mod block;
mod error;
mod ledger;
mod permits;
pub(crate) mod sums;
#[cfg(test)]
mod tests;

pub use block::{Block, Stream};
pub use error::RunError;
pub use ledger::Ledger;
pub(crate) use permits::Permits;

use crate::Findings;
use crate::atomic_file::AtomicFile;
use crate::ecc::Protected;
use crate::report::Progress;
use crate::results::ScenarioResult;
use crate::scenario::Scenario;
use crate::target::{Connection, Target};
use block::{Receipt, Share};
use flashrig_driver::{Chip, Compiler, Program, Schedule, Violation};
use flashrig_storage::{Bits, Layout, Store};
use std::ops::AddAssign;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::sync_channel;
use std::time::Instant;
use xxhash_rust::xxh3::Xxh3;

/// What stays the same through one scenario.
pub(crate) struct Context<'a> {
    pub scenario: &'a Scenario,
    pub target: &'a Target,
    pub seed: u64,
    pub jobs: usize,
    pub false_alarm: f64,
    pub wants_levels: bool,
    pub permits: &'a Permits,
    pub interrupted: &'a AtomicBool,
    pub deadline: Option<Instant>,
    pub progress: Progress,
    /// The file under the scenario's `[ecc]`.
    pub protected: Option<Protected<'a>>,
}

impl Context<'_> {
    /// The bytes to store, if any.
    fn file(&self) -> Option<&[u8]> {
        let stored = self.protected.as_ref().map(|file| &file.stored);
        stored.or(self.scenario.data.as_deref()).map(Vec::as_slice)
    }

    fn data(&self) -> &[u8] {
        self.file().unwrap_or_default()
    }

    /// Called between operations, so that stopping leaves the chip idle.
    pub(crate) fn check_stop(&self) -> Result<(), RunError> {
        let late = self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline);
        if late || self.interrupted.load(Ordering::Relaxed) {
            Err(RunError::Interrupted)
        } else {
            Ok(())
        }
    }
}

/// The device of one scenario.
pub struct Bench<'a> {
    context: &'a Context<'a>,
    compiler: Compiler,
    blocks: Vec<u32>,
    /// One for each core, opened when it first gets a block.
    lanes: Vec<Option<Connection>>,
    blocks_lent: u64,
    totals: Totals<'a>,
}

/// The sum of the receipts, in the order of the blocks.
struct Totals<'a> {
    cells: u64,
    cycles: u64,
    hasher: Xxh3,
    levels: Option<&'a mut AtomicFile>,
    ledger: Ledger,
    /// The file as read back so far.
    read_back: Bits,
}

impl Totals<'_> {
    fn add(&mut self, receipt: Receipt) -> Result<(), RunError> {
        self.cells += receipt.cells;
        self.cycles += receipt.cycles;
        self.hasher.update(&receipt.digest.to_le_bytes());
        self.ledger.add(receipt.ledger);
        for (first, bits) in receipt.read_back {
            let missing = first.saturating_sub(self.read_back.len());
            self.read_back.push_run(false, missing);
            self.read_back.push_bits(&bits);
        }
        self.levels
            .as_mut()
            .map_or(Ok(()), |file| Ok(file.append(receipt.levels.as_bytes())?))
    }
}

/// What the die's timing monitor says.
pub(crate) enum Monitor {
    Absent,
    Clean,
    Violated(Violation),
}

impl<'a> Bench<'a> {
    pub(crate) fn open(
        context: &'a Context<'a>,
        levels: Option<&'a mut AtomicFile>,
    ) -> Result<Self, RunError> {
        let first = context.target.connect(context.scenario, context.seed)?;
        let (compiler, blocks) = (first.device.compiler().clone(), first.blocks.clone());
        let mut lanes = vec![Some(first)];
        lanes.resize_with(
            if context.target.is_replicable() {
                context.jobs
            } else {
                1
            },
            || None,
        );
        let totals = Totals {
            cells: 0,
            cycles: 0,
            hasher: Xxh3::new(),
            levels,
            ledger: Ledger::default(),
            read_back: Bits::new(),
        };
        Ok(Self {
            context,
            compiler,
            blocks,
            lanes,
            blocks_lent: 0,
            totals,
        })
    }

    /// The chip's geometry and limits.
    pub fn chip(&self) -> &Chip {
        self.compiler.chip()
    }

    /// For compiling inside [`for_pages`](Self::for_pages), and for what the controller can hold.
    pub fn compiler(&self) -> Compiler {
        self.compiler.clone()
    }

    /// Compiles a schedule. On a chip that cannot run it, the error skips the scenario.
    pub fn compile(&self, schedule: &Schedule) -> Result<Program, RunError> {
        Ok(self.compiler.compile(schedule)?)
    }

    /// At least this many cells must be programmed.
    pub fn cells(&self) -> u64 {
        self.context.scenario.cells
    }

    /// The pages that [`cells`](Self::cells) take.
    pub fn pages(&self) -> u64 {
        self.cells().div_ceil(self.chip().cells_per_page() as u64)
    }

    /// The bytes to store: those of `[data] file`, encoded if the scenario has `[ecc]`.
    pub fn data(&self) -> Option<&'a [u8]> {
        self.context.file()
    }

    /// The pages that the cells and the file take, if each has this layout.
    pub fn pages_for(&self, layout: Layout) -> Result<u64, RunError> {
        let bytes = self.context.data().len();
        if bytes > 0 && layout.capacity() == 0 {
            let reason = "a page of this chip holds too few symbols to store a file";
            return Err(RunError::Skip(reason.into()));
        }
        Ok((self.pages()).max(bytes.div_ceil(layout.capacity().max(1)) as u64))
    }

    /// What has been written and read so far.
    pub fn ledger(&self) -> &Ledger {
        &self.totals.ledger
    }

    /// Whether the scenario has an `[age]`, which [`Block::age`] lets happen.
    pub fn has_age(&self) -> bool {
        self.context.scenario.model.ageing.is_some()
    }

    /// Whether the scenario's `[ecc]` corrects the data that is read back.
    pub fn has_ecc(&self) -> bool {
        self.context.protected.is_some()
    }

    /// Has `store` write the file and random data, block by block; ages each block; and has the
    /// store read it. `look` sees each page after its read, and `gather` gets what it returns.
    pub fn store<S: Store, T: Send>(
        &mut self,
        store: &S,
        look: impl Fn(&mut Block<'_>, u32, S::Trace, S::Senses) -> Result<T, RunError> + Sync,
        mut gather: impl FnMut(T),
    ) -> Result<(), RunError> {
        let fill = |block: &mut Block<'_>| {
            let traces = block.pages().map(|page| block.write(store, page));
            let traces = traces.collect::<Result<Vec<_>, _>>()?;
            block.age();
            let tuned = block.tune(store)?;
            let store = tuned.as_ref().unwrap_or(store);
            let read = |(page, trace)| {
                let senses = block.read(store, page)?;
                look(block, page, trace, senses)
            };
            (0..).zip(traces).map(read).collect::<Result<Vec<_>, _>>()
        };
        let pages = self.pages_for(store.layout())?;
        self.for_pages(pages, fill, |seen| seen.into_iter().for_each(&mut gather))
    }

    /// Adds the ledger's figures, and the file as read back, to what the plan found.
    pub(crate) fn settle(&mut self, findings: &mut Findings) {
        let read_back = std::mem::take(&mut self.totals.read_back);
        if let Some(file) = self.data() {
            let bytes = (findings.read_back).get_or_insert_with(|| read_back.into_bytes());
            bytes.resize(file.len(), 0);
        }
        let protected = self.context.protected.as_ref();
        let rate = protected.map_or(1.0, |file| file.ecc.rate());
        (self.totals.ledger).report(self.chip(), self.compiler.clock_hz(), rate, findings);
        if let Some(file) = protected {
            file.recover(findings);
        }
    }

    /// The run's seed.
    pub fn seed(&self) -> u64 {
        self.context.seed
    }

    /// The probability with which one statistical check may fail a correct device.
    pub fn false_alarm(&self) -> f64 {
        self.context.false_alarm
    }

    /// The device's time for this many of the controller's cycles.
    pub fn microseconds(&self, cycles: u64) -> f64 {
        cycles as f64 * 1e6 / f64::from(self.compiler.clock_hz())
    }

    /// Spreads `pages` pages over whole blocks, and does `work` on each block, in parallel where
    /// the device allows. `gather` gets the results in order.
    ///
    /// Nothing may be expected of a block once `work` returns: its cells are used again.
    pub fn for_pages<T: Send>(
        &mut self,
        pages: u64,
        work: impl Fn(&mut Block<'_>) -> Result<T, RunError> + Sync,
        gather: impl FnMut(T),
    ) -> Result<(), RunError> {
        self.for_pages_by(pages, self.chip().pages_per_block, work, gather)
    }

    /// As [`for_pages_by`](Self::for_pages_by), with the results added up. Without a number of
    /// pages, blocks are filled.
    pub(crate) fn sum_pages<T: Default + AddAssign + Send>(
        &mut self,
        pages: u64,
        pages_per_block: Option<u32>,
        work: impl Fn(&mut Block<'_>) -> Result<T, RunError> + Sync,
    ) -> Result<T, RunError> {
        let (mut total, most) = (T::default(), pages_per_block.unwrap_or(u32::MAX));
        self.for_pages_by(pages, most, work, |more| total += more)?;
        Ok(total)
    }

    /// As [`for_pages`](Self::for_pages), with at most `pages_per_block` pages in a block.
    pub fn for_pages_by<T: Send>(
        &mut self,
        pages: u64,
        pages_per_block: u32,
        work: impl Fn(&mut Block<'_>) -> Result<T, RunError> + Sync,
        mut gather: impl FnMut(T),
    ) -> Result<(), RunError> {
        let per_block = u64::from(pages_per_block.clamp(1, self.chip().pages_per_block));
        let (count, first) = (pages.div_ceil(per_block), self.blocks_lent);
        self.blocks_lent += count;
        let Self {
            context,
            blocks,
            lanes,
            totals,
            ..
        } = self;
        let (context, blocks, lane_count) = (*context, &*blocks, lanes.len());
        context.progress.expect(pages);

        let slot_of = move |index: u64| ((first + index) % blocks.len() as u64) as usize;
        let lane_of = move |index: u64| slot_of(index) % lane_count;
        let lend = |lane: &mut Option<Connection>, index: u64| {
            let _permit = context.permits.acquire();
            let connection = match lane {
                Some(connection) => connection,
                None => lane.insert(context.target.connect(context.scenario, context.seed)?),
            };
            let first_page = index * per_block;
            let pages = per_block.min(pages - first_page) as u32;
            let share = Share {
                serial: first + index,
                index,
                address: blocks[slot_of(index)],
                first_page,
                pages,
            };
            Block::lend(context, connection, share, &work)
        };
        let mut take = |(value, receipt)| {
            gather(value);
            totals.add(receipt)
        };

        if lane_count == 1 || count == 1 {
            return (0..count).try_for_each(|index| take(lend(&mut lanes[lane_of(index)], index)?));
        }
        std::thread::scope(|scope| {
            let mut receivers = Vec::new();
            for (number, lane) in lanes.iter_mut().enumerate() {
                let (sender, receiver) = sync_channel(1);
                receivers.push(receiver);
                let lend = &lend;
                scope.spawn(move || {
                    for index in (0..count).filter(|&index| lane_of(index) == number) {
                        let result = lend(lane, index);
                        let failed = result.is_err();
                        if sender.send(result).is_err() || failed {
                            break;
                        }
                    }
                });
            }
            (0..count).try_for_each(|index| {
                take(
                    receivers[lane_of(index)]
                        .recv()
                        .expect("a lane reports each of its blocks")?,
                )
            })
        })
    }

    /// Asks each board's die for its first timing violation.
    pub(crate) fn read_monitor(&mut self) -> Result<Monitor, RunError> {
        let mut monitor = Monitor::Absent;
        for Connection {
            runtime, device, ..
        } in self.lanes.iter_mut().flatten()
        {
            match runtime.block_on(device.take_violation())? {
                Some(violation) => return Ok(Monitor::Violated(violation)),
                None if device.has_timing_monitor() => monitor = Monitor::Clean,
                None => {}
            }
        }
        Ok(monitor)
    }

    /// Writes the totals into `result`, and closes the connections.
    pub(crate) fn close(self, result: &mut ScenarioResult) -> Result<(), RunError> {
        (result.cells, result.cycles) = (self.totals.cells, self.totals.cycles);
        result.digest = format!("{:032x}", self.totals.hasher.digest128());
        for connection in self.lanes.iter().flatten() {
            let stats = connection.device.link_stats();
            result.retries += stats.retries;
            result.discarded_bytes += stats.discarded_bytes;
        }
        self.lanes
            .into_iter()
            .flatten()
            .try_for_each(Connection::close)
    }
}

//! The one place where data and work are counted, so that figures mean the same for every kind.

use super::sums::{Bins, Faults};
use crate::{Findings, Metric};
use derive_more::AddAssign;
use flashrig_driver::{Chip, Program};
use flashrig_storage::{Errors, Symbols};

/// No chip states how long a pulse or a sense takes. These are the built-in die's times.
const PULSE_US: f64 = 20.0;
const SENSE_US: f64 = 24.0;

/// What the device did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, AddAssign)]
pub(super) struct Work {
    pub cycles: u64,
    pub pulses: u64,
    pub senses: u64,
    pub programs: u64,
    pub reads: u64,
}

impl Work {
    pub(super) fn of(program: &Program) -> Self {
        Self {
            cycles: 0,
            pulses: program.pulses(),
            senses: program.senses(),
            programs: program.programs(),
            reads: program.reads(),
        }
    }
}

/// What was written, and what came back over every read.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Ledger {
    /// The pages written with data, rewrites included.
    pub writes: u64,
    /// The information in those writes.
    pub bits_written: f64,
    /// The cells that they took.
    pub cells_written: u64,
    /// The symbols that reads should have found.
    pub symbols_read: u64,
    /// Those that were wrong or lost.
    pub wrong_symbols: u64,
    /// The data bits that reads should have found.
    pub bits_read: u64,
    /// Those that were wrong or lost.
    pub wrong_bits: u64,
    /// The erases that ended a written page's life.
    pub lives: u64,
    /// The writes in those lives.
    pub writes_in_lives: u64,
    /// The fewest writes in one of them.
    pub shortest_life: Option<u64>,
    /// The most writes that a page took without an erase, whether or not one followed.
    pub longest_life: u64,
    usable_bits: u64,
    wrong_by_page: Bins,
    burst_reach: u64,
    longest_burst: u64,
    faults: Faults,
    reads: u64,
    reading: Work,
    timed_writes: u64,
    writing: Work,
}

impl Ledger {
    /// The share of the symbols that were read wrongly or lost.
    pub fn symbol_error_rate(&self) -> f64 {
        self.wrong_symbols as f64 / self.symbols_read.max(1) as f64
    }

    /// The share of the data bits that were read wrongly or lost.
    pub fn bit_error_rate(&self) -> f64 {
        self.wrong_bits as f64 / self.bits_read.max(1) as f64
    }

    /// The information in a cell after one write.
    pub fn bits_per_cell(&self) -> f64 {
        self.bits_written / self.cells_written.max(1) as f64
    }

    /// The first few wrong symbols, in words; empty if there are none.
    pub fn first_faults(&self) -> String {
        // Each fault starts by saying what it is of: a cell, a group or a bit.
        let what = self
            .faults
            .named
            .first()
            .and_then(|it| it.split(' ').next());
        let listed = |what| self.faults.list(&format!("bad {what}s"));
        what.map(listed).unwrap_or_default()
    }

    pub(super) fn enter_work(&mut self, work: Work) {
        self.timed_writes += 1;
        self.writing += work;
    }

    /// `life` counts the page's writes since the erase, this one included.
    pub(super) fn enter_write(&mut self, data: &Symbols, life: u64) {
        self.writes += 1;
        self.bits_written += data.layout().bits();
        self.cells_written += data.layout().cells() as u64;
        self.usable_bits += data.data_bits();
        self.enter_reach(data.layout().burst_reach());
        self.longest_life = self.longest_life.max(life);
    }

    /// So many data bits rest on one cell.
    pub(super) fn enter_reach(&mut self, bits: usize) {
        self.burst_reach = self.burst_reach.max(bits as u64);
    }

    pub(super) fn enter_life(&mut self, writes: u64) {
        self.lives += 1;
        self.writes_in_lives += writes;
        self.shortest_life = self.shortest_life.into_iter().chain([writes]).min();
    }

    /// Work that serves many reads, such as finding the read levels.
    pub(super) fn enter_tuning(&mut self, work: Work) {
        self.reading += work;
    }

    /// `describe` puts the wrong symbol at a place into words.
    pub(super) fn enter_read(
        &mut self,
        written: &Symbols,
        errors: &Errors,
        work: Work,
        describe: impl Fn(usize) -> String,
    ) {
        self.reads += 1;
        self.reading += work;
        self.symbols_read += written.layout().symbols() as u64;
        self.wrong_symbols += errors.symbols.len() as u64;
        self.bits_read += written.data_bits();
        self.wrong_bits += errors.bits;
        if written.layout().is_gray() {
            self.wrong_by_page.resize(written.digits().len(), 0);
            self.wrong_by_page += Bins(errors.bits_by_page.clone());
        }
        self.longest_burst = self.longest_burst.max(errors.longest_burst);
        (errors.symbols.iter()).for_each(|&place| self.faults.add(|| describe(place)));
    }

    pub(super) fn add(&mut self, later: Self) {
        self.writes += later.writes;
        self.bits_written += later.bits_written;
        self.cells_written += later.cells_written;
        self.symbols_read += later.symbols_read;
        self.wrong_symbols += later.wrong_symbols;
        self.bits_read += later.bits_read;
        self.wrong_bits += later.wrong_bits;
        self.lives += later.lives;
        self.writes_in_lives += later.writes_in_lives;
        self.shortest_life = (self.shortest_life.into_iter().chain(later.shortest_life)).min();
        self.longest_life = self.longest_life.max(later.longest_life);
        self.usable_bits += later.usable_bits;
        self.wrong_by_page += later.wrong_by_page;
        self.burst_reach = self.burst_reach.max(later.burst_reach);
        self.longest_burst = self.longest_burst.max(later.longest_burst);
        self.faults += later.faults;
        self.reads += later.reads;
        self.reading += later.reading;
        self.timed_writes += later.timed_writes;
        self.writing += later.writing;
    }

    /// Adds the figures that kinds share, but for any that the kind has given itself.
    /// `code_rate` is the share of the stored bits that are the user's.
    pub(super) fn report(&self, chip: &Chip, clock_hz: u32, code_rate: f64, to: &mut Findings) {
        let mut add = |name: &str, value: f64| {
            if to.metrics.iter().all(|metric| metric.name != name) {
                to.metric(name, value);
            }
        };
        if self.writes > 0 {
            let cells = self.writes as f64 * chip.cells_per_page() as f64;
            add(Metric::BITS_PER_CELL, self.bits_per_cell());
            let net = code_rate * self.usable_bits as f64 / cells;
            add(Metric::NET_BITS_PER_CELL, net);
        }
        if self.symbols_read > 0 {
            add(Metric::RAW_ERROR_RATE, self.symbol_error_rate());
            add(Metric::BIT_ERROR_RATE, self.bit_error_rate());
            let bits = self.bits_read as f64 / self.wrong_by_page.len() as f64;
            for (page, &wrong) in page_names(self.wrong_by_page.len()).zip(&*self.wrong_by_page) {
                add(&format!("{page}-bit-error-rate"), wrong as f64 / bits);
            }
            add(Metric::BITS_READ, self.bits_read as f64);
            add(Metric::BURST_REACH, self.burst_reach as f64);
            add(Metric::LONGEST_BURST, self.longest_burst as f64);
            let senses = self.reading.senses + self.reading.reads;
            add(Metric::SENSES_PER_READ, senses as f64 / self.reads as f64);
        }
        if self.timed_writes > 0 {
            let each = |count: u64| count as f64 / self.timed_writes as f64;
            let work = self.writing;
            let microseconds = each(work.cycles) * 1e6 / f64::from(clock_hz);
            add(Metric::PROGRAMMING_TIME, microseconds);
            add(Metric::PULSES_PER_PAGE, each(work.pulses + work.programs));
            add(Metric::SENSES_PER_PAGE, each(work.senses + work.reads));
            let plain = each(work.programs) * f64::from(chip.program_us)
                + each(work.reads) * f64::from(chip.read_us);
            let levels = each(work.pulses) * PULSE_US + each(work.senses) * SENSE_US;
            add(Metric::ARRAY_TIME, plain + levels);
        }
        // A page that was rewritten and never erased has shown no figure yet.
        match (self.lives, self.longest_life) {
            (0, 1) => add(Metric::WRITES_PER_ERASE, 1.0),
            (0, _) => {}
            (lives, _) => add(
                Metric::WRITES_PER_ERASE,
                self.writes_in_lives as f64 / lives as f64,
            ),
        }
    }
}

/// The names of a cell's Gray-coded pages. One page needs none.
fn page_names(pages: usize) -> impl Iterator<Item = &'static str> {
    let names: &[_] = match pages {
        2 => &["lsb", "msb"],
        3 => &["lsb", "csb", "msb"],
        4 => &["lsb", "csb", "msb", "tsb"],
        _ => &[],
    };
    names.iter().copied()
}

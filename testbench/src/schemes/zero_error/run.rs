//! Writing symbols and reading them back.

use crate::schemes::kit::*;
use crate::schemes::pulses;
use flashrig_storage::zero_error::{Alphabet, ZeroError};

/// The most symbols of a run. The schedule grows with the square of their number.
const MAX_SYMBOLS: usize = 256;

/// From this many pages on, the first is also scanned after each round, for the report.
const TRACE_FROM_PAGES: u64 = 8;

const SHORT: &str = "cells-over-rounds";

pub(super) struct ZeroErrorPlan {
    alphabet: Alphabet,
    die: DieConfig,
    rounds: u32,
    /// The cells that get the fine scan, and its steps in each symbol.
    sample: u64,
    resolution: u32,
    note: Option<String>,
}

impl ZeroErrorPlan {
    pub(super) fn new(params: &Params) -> Result<Self, InputError> {
        let resolution: u32 = params.get("resolution")?;
        let is_sound = resolution.is_power_of_two() && resolution <= 64;
        params.require(is_sound, "resolution", "must be 1, 2, 4, 8, 16, 32 or 64")?;
        let ((step, note), max_level) = (pulses::step_on_grid(params)?, params.get("max_level")?);
        let mut plan = super::plan_for(params, &step, &max_level)?;
        // A symbol that starts less than a tick under the maximum holds no level of the device.
        let is_empty = |start: &&Rational| grid::at_least(start) == grid::at_least(&max_level);
        if let Some(start) = plan.boundaries().iter().find(is_empty) {
            plan = super::plan_for(params, &step, start)?;
        }
        let symbols = plan.symbols();
        let problem =
            format!("gives {symbols} symbols, and a run takes at most {MAX_SYMBOLS}; raise it");
        params.require(symbols <= MAX_SYMBOLS, "step", problem)?;
        let too_high = "needs a pulse past the device's limit of 2147; scale it and step down";
        let alphabet = Alphabet::new(&plan, &max_level);

        let mut die = pulses::assumed_die(params)?;
        if let Law::Uniform { delta, .. } = &mut die.law {
            // The model rounds to nine places, which would take a δ of 2/3 past the plan's.
            let nano = integer(1_000_000_000);
            *delta = to_f64(&((params.get::<Rational>("delta")? * &nano).floor() / nano));
        }
        Ok(Self {
            alphabet: alphabet.ok_or_else(|| params.error("max_level", too_high))?,
            die,
            rounds: params.get("rounds")?,
            sample: params.within("sample", 1..=u64::MAX)?,
            resolution,
            note,
        })
    }

    fn histogram(&self, rows: &[Bins], symbols: usize) -> Histogram {
        let [edges, ends] = [self.resolution, 1].map(|steps| self.alphabet.edges(steps));
        let units = |levels: &[i32]| levels.iter().copied().map(grid::units).collect();
        let marks = units(&ends[1..ends.len() - 1]);
        Histogram::of_rows(units(&edges), marks, rows, symbols)
    }

    /// Reads a page with `store`, and counts its cells by step if it `is_sampled`.
    fn read(
        &self,
        block: &mut Block<'_>,
        page: u32,
        (store, is_sampled): (&ZeroError, bool),
    ) -> Result<Seen, RunError> {
        let (senses, mut seen) = (block.read(store, page)?, Seen::default());
        let written = block.written(page).expect("a read keeps its page").clone();
        let per_symbol = if is_sampled { self.resolution } else { 1 };
        let cells = || (written.values().into_iter()).zip(store.scan().steps(&senses));
        let levels = std::iter::once_with(|| {
            let edges = self.alphabet.edges(per_symbol);
            let middle = move |step: usize| grid::units(edges[step].midpoint(edges[step + 1]));
            cells().map(move |(symbol, step)| (symbol + 1, middle(step.into())))
        });
        block.record_levels(page, levels.flatten());
        // Outside the sample a step is a symbol, so a good page need not be taken apart.
        if is_sampled || senses != written.digits() {
            for (symbol, step) in cells() {
                seen.short += u64::from(step >> per_symbol.ilog2() < symbol);
                if is_sampled {
                    *seen.by_symbol.at(symbol).at(step) += 1;
                }
            }
        }
        Ok(seen)
    }
}

/// What some pages showed, beside what the ledger counts.
#[derive(Default, AddAssign)]
struct Seen {
    /// Cells that read below their symbol.
    short: u64,
    /// The finely scanned cells, by step.
    by_symbol: Bins<Bins>,
    by_round: Bins<Bins>,
}

impl Experiment for ZeroErrorPlan {
    fn assumed_die(&self) -> DieConfig {
        self.die.clone()
    }

    fn stores_data(&self) -> bool {
        true
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        let short = Expect::exact(SHORT, 0).left_to_ecc().if_high(format!(
            "they read below their symbol straight after its {} rounds: pulses fell short, \
             cells are stuck or saturate early, or senses are noisy",
            self.rounds
        ));
        Forecast::new([Expect::no_wrong_symbols("symbol-errors"), short]).notes(self.note.clone())
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let (compiler, cells) = (bench.compiler(), bench.chip().cells_per_page() as u64);
        let fine = ZeroError::new(&self.alphabet, self.resolution.ilog2(), &compiler)?;
        let pages = bench.pages_for(fine.layout())?;
        let coarse = ZeroError::new(&self.alphabet, 0, &compiler)?;
        let (scan, sampled) = (fine.scan(), self.sample.div_ceil(cells));
        // The trace is a courtesy: a controller with too few planes for it runs without.
        let traced = || bench.compile(&self.alphabet.schedule(&compiler, Some(scan)));
        let traced = (pages >= TRACE_FROM_PAGES)
            .then(traced)
            .and_then(Result::ok);
        let write = |block: &mut Block<'_>, page| {
            let Some(traced) = traced.as_ref().filter(|_| block.page_index(page) == 0) else {
                return block.write(&fine, page).map(|()| Bins::default());
            };
            let data = block.draw(fine.layout());
            let data = block.with_file(page, data);
            let scans = block.write_with(page, data, |block, data| {
                block.untimed(|block| block.run(traced, page, data.digits()))
            })?;
            let scans = scans.planes.chunks(digits(scan.thresholds().len() + 1));
            Ok(scans.map(|digits| Bins(scan.counts(digits))).collect())
        };
        let read = |block: &mut Block<'_>, page, by_round| {
            let is_sampled = block.page_index(page) < sampled;
            let store = if is_sampled { &fine } else { &coarse };
            let seen = self.read(block, page, (store, is_sampled))?;
            Ok(Seen { by_round, ..seen })
        };
        let seen = bench.sum_pages(pages, None, |block| block.write_and_read(write, read))?;

        let short = seen.short;
        let leaked = format!(
            "{short} cells read below their symbol after [age], so they may have leaked; \
             run without it to judge the programming alone"
        );
        let mut observations = Observations::new([match short > 0 && bench.has_age() {
            true => Observation::unsampled(SHORT, leaked),
            false => Observation::count(SHORT, short),
        }]);
        observations.histogram(self.histogram(&seen.by_symbol, self.alphabet.symbols()));
        (seen.by_round.chunks(1)).for_each(|round| observations.round(self.histogram(round, 0)));
        if pages > sampled {
            observations.note(format!(
                "every cell was checked; the first {} were also scanned finely, for the \
                 histogram and --levels (the key `sample`)",
                figure((sampled * cells) as f64)
            ));
        }
        observations.metric("symbols", self.alphabet.symbols() as f64);
        let share = 1.0 - bench.ledger().symbol_error_rate();
        observations.metric(Metric::SHARE_OF_OPTIMUM, share);
        Ok(observations)
    }
}

//! `raw-errors`: what any chip can be asked, with plain programs and reads.

#[cfg(test)]
mod tests;

use crate::schemes::kit::*;
use flashrig_driver::Chip;
use rand::RngCore;

const CHECK: &str = "raw-bit-error-rate";
const MAX_CYCLES: u32 = 100_000;

/// The default limit is this share of the rate that the chip's ECC must correct, which leaves room
/// for sectors that are worse than the mean.
const ECC_SHARE: f64 = 0.1;
const LIMIT_WITHOUT_ECC: f64 = 1e-4;

/// No array works faster: a shorter busy time means that R/B# is not seen.
const LEAST_BUSY_US: f64 = 1.0;

/// The check and the key of each busy time.
const BUSY_TIMES: [(&str, &str); 3] = [
    ("read-time-us", "read_us"),
    ("program-time-us", "program_us"),
    ("erase-time-us", "erase_us"),
];

pub(super) const LIMIT: Key = Key::new(
    "limit",
    Number,
    "the highest bit error rate that passes; by default a tenth of what the chip's ECC must correct",
)
.scenario_only();

const KEYS: &[Key] = &[
    Key::new(
        "cycles",
        Integer,
        "how often each block is programmed, read and erased",
    )
    .default("2")
    .scenario_only(),
    LIMIT,
    Key::new(
        "read_us",
        Number,
        "the longest page read; by default the chip's own tR",
    )
    .scenario_only(),
    Key::new(
        "program_us",
        Number,
        "the longest page program; by default the chip's own tPROG",
    )
    .scenario_only(),
    Key::new(
        "erase_us",
        Number,
        "the longest block erase; by default the chip's own tBERS",
    )
    .scenario_only(),
];

pub(super) struct RawErrors;

impl Scheme for RawErrors {
    fn kind(&self) -> &'static str {
        "raw-errors"
    }

    fn about(&self) -> &'static str {
        "The raw bit error rate and busy times of any chip, over cycling (needs a device)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        let [read, program, erase] =
            BUSY_TIMES.map(|(_, key)| params.within_if_given(key, LEAST_BUSY_US..=1e7));
        Ok(judged(RawErrorsPlan {
            cycles: params.within("cycles", 1..=MAX_CYCLES)?,
            limit: params.within_if_given("limit", 0.0..=0.5)?,
            busy_limits: [read?, program?, erase?],
        }))
    }

    fn settings(&self, _: &Brief) -> Result<Vec<Setting>, String> {
        let keys = serde_json::json!({"cycles": 1});
        Ok(vec![Setting::new("plain programs", keys)])
    }
}

/// A bit error rate of at most `limit`, or else of what the chip's ECC allows.
pub(super) fn error_limit(name: &str, limit: Option<f64>) -> Expect {
    Expect::stated(name, move |chip| {
        let by_ecc = (chip.ecc().filter(|&(bits, _)| bits > 0))
            .map(|(bits, bytes)| ECC_SHARE * f64::from(bits) / f64::from(8 * bytes));
        Some((0.0, (0.0, limit.or(by_ecc).unwrap_or(LIMIT_WITHOUT_ECC))))
    })
}

/// The bits that differ, among the cells of `mask` or else among all.
pub(super) fn wrong_bits(written: &BitPlane, read: &BitPlane, mask: Option<&BitPlane>) -> u64 {
    let mask = mask.iter().flat_map(|mask| mask.as_bytes());
    let bytes = written.as_bytes().iter().zip(read.as_bytes());
    (bytes.zip(mask.chain(std::iter::repeat(&0xFF))))
        .map(|((a, b), mask)| u64::from(((a ^ b) & mask).count_ones()))
        .sum()
}

#[derive(Clone, Copy)]
struct RawErrorsPlan {
    cycles: u32,
    limit: Option<f64>,
    busy_limits: [Option<f64>; 3],
}

/// Where the ledger's wrong bits lay, and how long the chip was busy.
#[derive(Default, AddAssign)]
struct Breakdown {
    by_cycle: Bins,
    by_page: Bins,
    /// In the last cycle.
    by_preset: Bins,
    /// The most wrong bits in one read, with its block and page.
    worst_read: Most<(u64, u32, u32)>,
    /// The controller's cycles, in the order of [`BUSY_TIMES`].
    longest_busy: Bins<Most>,
}

/// Programs every page once and in order, as every chip allows; then reads them and erases.
fn cycle(block: &mut Block<'_>, presets: Option<&Program>) -> Result<Breakdown, RunError> {
    let layout = Layout::per_cell(2, block.compiler().chip().cells_per_page());
    let symbols = |plane| Symbols::from_digits(layout, vec![plane]);
    let write = |block: &mut Block<'_>, page| {
        let mut bytes = vec![0; layout.capacity()];
        block.rng().fill_bytes(&mut bytes);
        let program = |it: &mut Block<'_>, data: &Symbols| it.program_timed(page, data);
        Ok(block
            .write_with(page, symbols(BitPlane::from_bytes(bytes)), program)?
            .busy)
    };
    let mut found = block.write_and_read(write, |block, page, program_busy| {
        let (timed, read) = block.read_with(page, |block| {
            let (timed, read) = block.read_timed(page)?;
            Ok((symbols(read.clone()), (timed, read)))
        })?;
        let retried = presets.map(|it| block.probe(it, page)).transpose()?;
        let written = &block.written(page).expect("it has been written").digits()[0];
        let wrong = |read: &BitPlane| wrong_bits(written, read, None);
        Ok(Breakdown {
            by_cycle: Bins::default(),
            by_page: (0..page).map(|_| 0).chain([wrong(&read)]).collect(),
            by_preset: retried.iter().flatten().map(wrong).collect(),
            worst_read: Most((wrong(&read), block.address(), page)),
            longest_busy: Bins(vec![Most(timed.busy), Most(program_busy)]),
        })
    })?;
    found.longest_busy.push(Most(block.erase_timed()?.busy));
    Ok(found)
}

impl RawErrorsPlan {
    fn busy_limit(&self, index: usize, chip: &Chip) -> Option<f64> {
        let stated = [chip.read_us, chip.program_us, chip.erase_us][index];
        Some(self.busy_limits[index].unwrap_or(stated.into())).filter(|&us| us >= LEAST_BUSY_US)
    }
}

impl Experiment for RawErrorsPlan {
    fn assumed_die(&self) -> DieConfig {
        DieConfig::default()
    }

    fn forecast(&self) -> Forecast {
        let busy = BUSY_TIMES.iter().enumerate().map(|(index, (name, _))| {
            let (plan, band) = (*self, |limit| (limit, (LEAST_BUSY_US, limit)));
            Expect::stated(name, move |chip| plan.busy_limit(index, chip).map(band))
                .if_low("the chip was never seen to be busy; check R/B#")
                .if_high("the chip was busy for longer than its datasheet allows")
        });
        Forecast::new([error_limit(CHECK, self.limit)].into_iter().chain(busy))
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let chip = bench.chip().clone();
        let whole_blocks = chip.needs_whole_blocks().then_some(chip.pages_per_block);
        let pages = (bench.pages()).next_multiple_of(whole_blocks.unwrap_or(1).into());
        let presets = bench.compiler().read_presets().ok();
        let found = bench.sum_pages(pages, None, |block| {
            let mut found = Breakdown::default();
            for left in (0..self.cycles).rev() {
                let more = cycle(block, presets.as_ref().filter(|_| left == 0))?;
                found.by_cycle.push(more.by_page.total());
                found += more;
            }
            Ok(found)
        })?;

        let rate = |errors: u64| errors as f64 / (pages as f64 * chip.cells_per_page() as f64);
        let worst = found.by_cycle.iter().copied().zip(1..).max();
        let ((errors, cycle), (wrong, block, page)) = (worst.unwrap_or((0, 1)), found.worst_read.0);
        let mut seen = Observations::new([Observation::new(CHECK, rate(errors)).because(|| {
            format!("cycle {cycle} had {errors} wrong bits; the worst read had {wrong}, in page {page} of block {block}")
        })]);
        for (index, (name, key)) in BUSY_TIMES.into_iter().enumerate() {
            let longest = bench.microseconds(found.longest_busy[index].0);
            seen.add(Observation::new(name, longest));
            if self.busy_limit(index, &chip).is_none() {
                seen.metric(name, longest);
                seen.note(format!(
                    "the chip states no limit for {name}; give `{key}` to check it"
                ));
            }
        }
        for (which, cycle) in [("first", 0), ("last", found.by_cycle.len() - 1)] {
            let name = format!("{which}-cycle-error-rate");
            seen.metric(&name, rate(found.by_cycle[cycle]));
        }
        if let Some(pairing) = chip.pairing() {
            let lines = &pairing.word_lines;
            let reads = lines.len() as f64 * f64::from(self.cycles) / found.by_page.len() as f64;
            for (k, name) in pairing.page_types().iter().enumerate() {
                let wrong = lines.iter().map(|line| found.by_page[line[k] as usize]);
                let name = format!("{name}-page-error-rate");
                seen.metric(&name, rate(wrong.sum()) / reads);
            }
            if pairing.assumed {
                seen.note(
                    "the page types are the usual ones; a chip profile's [pairing] gives others",
                );
            }
        }
        for (preset, &wrong) in found.by_preset.iter().enumerate() {
            seen.metric(&format!("preset-{preset}-error-rate"), rate(wrong));
        }
        if chip.on_die_ecc {
            seen.note("this chip's on-die ECC cannot be switched off, so these are the errors that it leaves");
        }
        chip.notes.iter().for_each(|note| seen.note(note));
        Ok(seen)
    }
}

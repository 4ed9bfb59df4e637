//! `rank-retry`: rank modulation on a commodity chip, beside plain reads of the same cells.

#[cfg(test)]
mod tests;

use super::raw_errors::{LIMIT, error_limit, wrong_bits};
use crate::schemes::kit::*;
use flashrig_model::die::{Chip, Geometry, Preset};
use flashrig_storage::rank_retry::RankRetry as Ranks;

const CHECK: &str = "data-bit-error-rate";

/// As in the paper.
const ASSUMED_PRESETS: u8 = 8;

const KEYS: &[Key] = &[
    Key::new(
        "group",
        Integer,
        "the cells of a group, which its ranks share equally",
    )
    .default("256")
    .scenario_only(),
    LIMIT,
];

pub(super) struct RankRetry;

impl Scheme for RankRetry {
    fn kind(&self) -> &'static str {
        "rank-retry"
    }

    fn about(&self) -> &'static str {
        "Rank modulation on a commodity MLC chip, read by read retry (needs a device)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        Ok(judged(RankRetryPlan {
            group: params.within("group", 4..=65_536)?,
            limit: params.within_if_given("limit", 0.0..=0.5)?,
        }))
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        match brief.die() {
            Ok(_) => Err("it needs a commodity chip with read retry".into()),
            Err(_) => Ok(vec![Setting::new("groups of 256", serde_json::json!({}))]),
        }
    }
}

struct RankRetryPlan {
    group: usize,
    limit: Option<f64>,
}

/// What the same reads show without the ranks.
#[derive(Default, AddAssign)]
struct PlainReads {
    bits: u64,
    wrong_by_preset: Bins,
    wavering: u64,
    skipping: u64,
}

fn fill(store: &Ranks, block: &mut Block<'_>) -> Result<PlainReads, RunError> {
    let ranked = store.ranked_cells();
    let write = |block: &mut Block<'_>, line| block.write(store, line);
    block.write_and_read(write, |block, line, _| {
        let reads = block.read(store, line)?;
        let written = store.encode(block.written(line).expect("it has been written"));
        let mut wrong_by_preset = Bins::default();
        for (written, presets) in written.iter().zip(&reads.pages) {
            let wrong = |read: &BitPlane| wrong_bits(written, read, Some(&ranked));
            wrong_by_preset += presets.iter().map(wrong).collect();
        }
        Ok(PlainReads {
            bits: store.layout().symbols() as u64,
            wrong_by_preset,
            wavering: reads.wavering,
            skipping: reads.skipping,
        })
    })
}

impl Experiment for RankRetryPlan {
    fn assumed_die(&self) -> DieConfig {
        let mut die = Preset::Mlc.config();
        let chip = Chip::generic(Geometry::default(), 2, ASSUMED_PRESETS);
        (die.chip, die.analog_cells) = (Some(chip.expect("the default size suits a chip")), true);
        die
    }

    fn forecast(&self) -> Forecast {
        Forecast::new([error_limit(CHECK, self.limit).left_to_ecc()])
    }

    fn stores_data(&self) -> bool {
        true
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let store = Ranks::new(&bench.compiler(), self.group)?;
        let lines = bench.pages_for(store.layout())?;
        let lines = lines.next_multiple_of(store.word_lines().into());
        let plain = bench.sum_pages(lines, Some(store.word_lines()), |it| fill(&store, it))?;

        let ledger = bench.ledger();
        let errors = Observation::new(CHECK, ledger.bit_error_rate());
        let mut seen = Observations::new([errors.because(|| ledger.first_faults())]);
        let rate = |wrong: u64| wrong as f64 / plain.bits as f64;
        let presets = plain.wrong_by_preset.iter().copied().zip(0u8..=u8::MAX);
        let (fewest, best) = presets.min().expect("there are presets");
        seen.metric("plain-bit-error-rate", rate(plain.wrong_by_preset[0]));
        seen.metric("best-preset-bit-error-rate", rate(fewest));
        seen.metric("best-preset", best.into());
        // With the right pairing next to none do, and with a wrong one about a sixth.
        if plain.skipping >= 10 && 50 * plain.skipping > plain.wavering {
            seen.note(format!(
                "{} of the {} cells that differ between presets skip a state, so the pages seem to share cells in another way; give the datasheet's in a chip profile's [pairing]",
                plain.skipping, plain.wavering
            ));
        } else if plain.wavering == 0 && plain.wrong_by_preset[0] > 0 {
            seen.note("no cell differs between the presets, so they seem to move no threshold");
        }
        if bench.data().is_some() && !bench.has_ecc() && ledger.wrong_bits > 0 {
            seen.note("some bits came back wrong; add [ecc] to get the file back whole");
        }
        Ok(seen)
    }
}

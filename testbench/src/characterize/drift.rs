//! Measuring what storage does to levels: the same cells are scanned before and after it.

use crate::brief::tidy;
use crate::{Bench, Block, Findings, KnownDie, Plan, RunError};
use flashrig_driver::{BitPlane, Schedule};
use flashrig_model::die::DieConfig;
use flashrig_storage::Scan;
use serde_json::{Value, json};

const CELLS: u64 = 32_768;
const STEPS: u32 = 254;
/// Cells take these shares of the maximum level in turn.
const HEIGHTS: [f64; 4] = [0.15, 0.35, 0.55, 0.75];

/// The measurement as a plan. Its metrics are `scale`, `shift` and `scatter`.
pub(crate) struct DriftProbe(pub KnownDie);

/// The slope and the intercept of `y` on `x`, and the variance that is left.
fn regression(x: &[f64], y: &[f64]) -> (f64, f64, f64) {
    let count = x.len() as f64;
    let [mean_x, mean_y] = [x, y].map(|values| values.iter().sum::<f64>() / count);
    let pairs = || x.iter().zip(y).map(|(x, y)| (x - mean_x, y - mean_y));
    let slope =
        pairs().map(|(x, y)| x * y).sum::<f64>() / pairs().map(|it| it.0 * it.0).sum::<f64>();
    let left = pairs().map(|(x, y)| (y - slope * x).powi(2)).sum::<f64>() / count;
    (slope, mean_y - slope * mean_x, left)
}

impl Plan for DriftProbe {
    fn assumed_die(&self) -> DieConfig {
        self.0.config.clone()
    }

    fn run(&self, bench: &mut Bench<'_>) -> Result<Findings, RunError> {
        let (die, cells) = (&self.0, bench.chip().cells_per_page());
        let mut write = Schedule::new();
        let digits = write.inputs(2);
        for (class, height) in HEIGHTS.into_iter().enumerate() {
            let chosen = write.equals(&digits, class);
            let amplitude = (height * die.max_level + die.offset) / die.hardness;
            write.pulse((amplitude * 1e6) as i32, chosen);
        }
        let scan = Scan::new(&[(0, (die.max_level * 1e6) as i64, STEPS)]);
        let (write, read) = (bench.compile(&write)?, bench.compile(&scan.schedule())?);
        let classes = BitPlane::pack(&(0..cells).map(|it| it as u16 % 4).collect::<Vec<_>>(), 2);

        // Twice before, so that the scan's own noise is known.
        let work = |block: &mut Block<'_>| {
            let mut scans = [(); 3].map(|()| Vec::new());
            for (turn, steps) in scans.iter_mut().enumerate() {
                if turn == 2 {
                    block.age();
                }
                for page in block.pages() {
                    if turn == 0 {
                        block.run(&write, page, &classes)?;
                    }
                    steps.extend(scan.steps(&block.run(&read, page, &[])?.planes));
                }
            }
            Ok(scans)
        };
        let (middles, mut levels) = (scan.middles(), [(); 3].map(|()| Vec::new()));
        bench.for_pages(CELLS.div_ceil(cells as u64), work, |scans| {
            let is_inside = |step: u16| (1..=STEPS).contains(&step.into());
            for cell in (0..scans[0].len()).filter(|&it| scans.iter().all(|s| is_inside(s[it]))) {
                for (levels, steps) in levels.iter_mut().zip(&scans) {
                    levels.push(middles[usize::from(steps[cell])]);
                }
            }
        })?;

        let [before, again, after] = &levels;
        let ((steady, _, noise), (slope, _, left)) =
            (regression(before, again), regression(before, after));
        // Noise in `before` flattens both slopes alike.
        let scale = slope / steady;
        let mean = |levels: &[f64]| levels.iter().sum::<f64>() / levels.len() as f64;
        let rounding = (die.max_level / f64::from(STEPS)).powi(2) / 6.0;
        let mut findings = Findings::default();
        findings.metric("scale", scale);
        findings.metric("shift", mean(after) - scale * mean(before));
        findings.metric("scatter", (left - noise.max(rounding)).max(0.0).sqrt());
        Ok(findings)
    }
}

/// The keys of `[assume]` under which `seconds` of storage drift as was measured.
pub(crate) fn as_keys(measured: &Findings, seconds: f64, die: &KnownDie) -> Option<Value> {
    let onset = die.config.retention_onset;
    let seconds = if seconds > 0.0 { seconds } else { onset };
    let exposure = (seconds / onset).ln_1p();
    let scale = measured.figure("scale")?.clamp(0.01, 0.9999);
    let level = (measured.figure("shift")? / (1.0 - scale)).clamp(-2000.0, 0.999 * die.max_level);
    Some(json!({
        "retention": seconds,
        "retention_loss": tidy(-scale.ln() / exposure),
        "retention_level": tidy(level),
        "retention_spread": tidy(measured.figure("scatter")? / exposure.sqrt()),
    }))
}

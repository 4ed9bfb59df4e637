//! What `open-loop` and `feedback` share: a window to hit, and the share of cells that hit it.

use super::{Survey, rounded, usual_target};
use crate::schemes::kit::*;
use flashrig_theory::ParameterError;
use flashrig_theory::open_loop::Window;

const CHECK: &str = "success-rate";

pub const TARGET: Key = Key::new("target", Number, "θ, the level to reach").required();
pub const TOLERANCE: Key = Key::new(
    "tolerance",
    Number,
    "Δ, how far from the target a level is still correct",
)
.required();
pub const HARDNESS: Key = Key::new(
    "hardness",
    Number,
    "α, the rise for each unit of voltage, before noise",
)
.default("1");
pub const ROUNDS: Key = Key::new("rounds", Integer, "t, the most pulses that a cell may get")
    .required_unless("probability");
pub const PROBABILITY: Key = Key::new(
    "probability",
    Number,
    "a wanted probability of success: finds the least rounds, and uses them if rounds is not given",
);

pub fn read(params: &Params) -> Result<Window, InputError> {
    let (target, tolerance) = (params.get("target")?, params.get("tolerance")?);
    Ok(Window::new(target, tolerance)?)
}

/// The rounds to plan for, and the least that give the wanted probability, if there is one.
pub struct Rounds {
    pub planned: u32,
    least: Option<(u32, f64)>,
}

impl Rounds {
    pub fn read(
        params: &Params,
        least_for: impl FnOnce(f64) -> Result<u32, ParameterError>,
    ) -> Result<Self, InputError> {
        let wanted = params.optional("probability")?;
        let least = wanted.map(least_for).transpose()?.zip(wanted);
        let planned = match least {
            Some((rounds, _)) if !params.has("rounds") => rounds,
            _ => params.get("rounds")?,
        };
        Ok(Self { planned, least })
    }

    /// Puts the `probability` of success before a `theory` command's text, and these after it.
    pub fn answer(&self, probability: f64, mut theory: Theory) -> Theory {
        let (rounds, shown) = (self.planned, figure(probability));
        let text = format!("The probability of success by round {rounds}: {shown}\n");
        theory.text.insert_str(0, &text);
        theory.json["rounds"] = rounds.into();
        if let Some((least, wanted)) = self.least {
            let text = format!("The least rounds for a probability of {wanted}: {least}\n");
            theory.add(json!({"least_rounds": least}), &text);
        }
        theory
    }
}

/// A window of one pulse either side of the middle of the die's range.
pub fn setting(brief: &Brief) -> Result<Setting, String> {
    let (target, hardness) = (usual_target(brief)?, brief.die()?.safe("hardness"));
    let keys = json!({
        "target": target, "tolerance": brief.step, "rounds": brief.rounds,
        "hardness": hardness.unwrap_or(1.0),
    });
    let summary = format!("level {} ± {}", figure(target), brief.step);
    Ok(Setting::new(summary, keys).in_role(Role::Aims))
}

/// Only the window's ends are judged. The other thresholds, out to `range`, are for the histogram.
pub fn scan(window: Window, range: Option<[i64; 2]>) -> Scan {
    let [bottom, top] = window.in_ticks(GRID);
    let past = top + 1;
    let [lowest, highest] = range.unwrap_or([0, past + past / 2]);
    Scan::new(&[
        (lowest.min(bottom), bottom, 20),
        (bottom, past, 8),
        (past, highest.max(past), 12),
    ])
}

/// The sums of `by_step` below the window, inside it and above it.
pub fn split<T: Copy + std::iter::Sum>(window: Window, scan: &Scan, by_step: &[T]) -> [T; 3] {
    let [bottom, top] = window.in_ticks(GRID);
    let (first, past) = (scan.step_from(bottom), scan.step_from(top + 1));
    [0..first, first..past, past..by_step.len()].map(|steps| by_step[steps].iter().copied().sum())
}

/// Pulses that aim every cell at one window.
pub struct WindowPlan {
    pub die: DieConfig,
    pub window: Window,
    pub survey: Survey,
    /// The best probability of success.
    pub optimum: f64,
    /// That of the pulses as sent, and bounds on it.
    pub probability: f64,
    pub bounds: [f64; 2],
    /// Why it is not the best: the subject of a sentence.
    pub departure: String,
}

impl WindowPlan {
    fn loss(&self) -> f64 {
        1.0 - self.probability / self.optimum
    }
}

impl Experiment for WindowPlan {
    fn assumed_die(&self) -> DieConfig {
        self.die.clone()
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        let bounds = (self.bounds[0].max(0.0), self.bounds[1].min(1.0));
        let (departure, percent) = (&self.departure, 100.0 * self.loss().abs());
        let verb = match self.loss() > 0.0 {
            true => "lowers",
            false => "raises",
        };
        let note = format!(
            "{departure} {verb} the probability of success by {percent:.2}% against the optimum"
        );
        Forecast::new([Expect::proportion_between(CHECK, self.probability, bounds)])
            .notes((percent >= 0.01).then_some(note))
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let (counts, mut observations) = self.survey.run(bench, &|_| 1.0)?;
        let [below, inside, above] = split(self.window, &self.survey.scan, &counts.by_step);
        let cells = below + inside + above;
        let rate = inside as f64 / cells as f64;
        observations.add(Observation::share(CHECK, inside, cells).because(|| {
            let [below, above] = [below, above].map(|cells| figure(cells as f64));
            let misses = format!("{below} cells ended below the window and {above} above it");
            match rate > self.probability {
                true => format!("too good for the noise that was planned for: {misses}"),
                false => misses,
            }
        }));
        observations.metric("optimum", self.optimum);
        observations.metric("loss", rounded(self.loss()));
        // These pages hold no data, so the ledger has no errors to count.
        observations.metric(Metric::RAW_ERROR_RATE, 1.0 - rate);
        observations.metric(Metric::SHARE_OF_OPTIMUM, rate / self.optimum);
        Ok(observations)
    }
}

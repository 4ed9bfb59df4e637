//! How each scheme is set for a measured die.
//!
//! A recipe lists settings from the boldest to the safest, and the device decides among them. All
//! share the die's range and the finest pulse, and spread their levels as far as those allow.

use super::show::short;
use super::{Die, Terms};
use crate::report::figure;
use crate::{Findings, Metric};
use flashrig_theory::ispp::{MAX_ROUNDS, MAX_STATES};
use serde_json::{Value, json};

/// By default, this many of the finest pulse span the die's range.
const STEPS_IN_RANGE: f64 = 32.0;
/// Where levels follow the amplitude with little noise, up to twice as many do.
const MOST_STEPS_IN_RANGE: f64 = 64.0;
/// Erased cells, and cells' offsets, are taken to lie within this many standard deviations.
const POPULATION_REACH: f64 = 4.0;
/// Schemes that verify every pulse take normal pulse noise to lie within this many.
const NOISE_REACH: f64 = 3.0;
/// Sweep steps in the finest pulse, for the schemes that read by sweeping.
const READINGS_IN_STEP: f64 = 4.0;
/// The factor from one safety gap to the next.
const GAP_GROWTH: f64 = 1.12;
/// Large enough for 97% of the capacity, and small enough that one bad cell spoils little.
const VLC_GROUP: u32 = 256;
const MAX_RANK_GROUP: u32 = 16;
/// The cells of a counter or a flash code.
const REWRITE_GROUP: u32 = 4;
const MAX_CODE_LEVELS: u32 = 32;

/// A row of the table, before it is run.
#[derive(Clone, Copy)]
pub(super) struct Contender {
    pub name: &'static str,
    pub kind: &'static str,
    pub role: Role,
    recipe: Recipe,
    /// The share of the stored data that lies in symbols which were read back wrong.
    pub error_rate: fn(&Findings) -> Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Stores data once between erases.
    Stores,
    /// Stores data many times between erases.
    Rewrites,
    /// Shows what the best reader could do, so it cannot be chosen.
    Bound,
    /// Aims a page at one level, and stores nothing.
    Aims,
}

/// The `[scheme]` keys of one scenario.
#[derive(Debug, Clone)]
pub(super) struct Setting {
    /// A few words for the table.
    pub summary: String,
    pub keys: Value,
}

/// At least one setting, or why the scheme cannot run on the die.
type Settings = Result<Vec<Setting>, String>;
type Recipe = fn(&Cells<'_>) -> Settings;

/// The contenders among `kinds`. Only storage moves levels, so only then are reads re-centred.
pub(super) fn contenders(kinds: impl Iterator<Item = &'static str>, ages: bool) -> Vec<Contender> {
    let plain = |kind, role, recipe: Recipe| Contender {
        name: kind,
        kind,
        role,
        recipe,
        error_rate: |findings| metric(findings, Metric::RAW_ERROR_RATE),
    };
    let mut all = vec![
        plain("raw-errors", Role::Stores, |_| Ok(vec![plain_programs()])),
        plain("zero-error", Role::Stores, zero_error),
        plain("ispp", Role::Stores, ispp),
        Contender {
            name: "ispp, best reads",
            error_rate: |findings| metric(findings, "best-read-error-rate"),
            ..plain("ispp", Role::Bound, ispp)
        },
        Contender {
            error_rate: vlc_lost_share,
            ..plain("vlc", Role::Stores, vlc)
        },
        plain("rank-rewrite", Role::Stores, rank_rewrite),
        plain("rank-gray", Role::Rewrites, rank_gray),
        plain("flash-code", Role::Rewrites, flash_code),
        plain("expected-cost", Role::Aims, expected_cost),
        plain("feedback", Role::Aims, feedback),
        plain("open-loop", Role::Aims, open_loop),
        plain("parallel", Role::Aims, |_| {
            Err("it plans for one known page and noiseless pulses; \
                 `characterize --cells-file` writes its table"
                .into())
        }),
    ];
    let kinds: Vec<_> = kinds.collect();
    all.retain(|it| kinds.contains(&it.kind) && (ages || it.role != Role::Bound));
    for kind in kinds {
        if all.iter().all(|it| it.kind != kind) {
            let unknown = |_: &Cells<'_>| Err("`compare` does not know how to set it".into());
            all.push(plain(kind, Role::Aims, unknown));
        }
    }
    all
}

impl Contender {
    pub(super) fn settings(&self, die: &Die, terms: &Terms) -> Settings {
        // These need no pulse law.
        match (self.kind, die) {
            ("raw-errors", _) => return Ok(vec![plain_programs()]),
            ("flash-code", Die::Binary(_)) => return Ok(vec![two_bit_code(2, json!({}))]),
            _ => {}
        }
        let settings = (self.recipe)(&Cells::new(die, terms)?)?;
        match settings.is_empty() {
            true => Err("no setting fits between the erased cells and the maximum level".into()),
            false => Ok(settings),
        }
    }
}

pub(super) fn metric(findings: &Findings, name: &str) -> Option<f64> {
    let found = findings.metrics.iter().find(|metric| metric.name == name);
    found.map(|metric| metric.value).filter(|it| it.is_finite())
}

/// A symbol of `vlc` is a whole level of a group, which one wrong cell spoils. Its own
/// `raw-error-rate` counts cells, and would flatter it.
fn vlc_lost_share(findings: &Findings) -> Option<f64> {
    let mut checks = findings.checks.iter();
    let kept = checks.find(|check| check.name == "bits-per-cell")?.measured;
    let stored = metric(findings, Metric::BITS_PER_CELL).filter(|&bits| bits > 0.0)?;
    Some(1.0 - kept / stored)
}

/// Keeps four digits, for scenarios that people read.
pub(super) fn tidy(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

fn setting(summary: String, mut keys: Value, more: Value) -> Setting {
    if let (Some(keys), Value::Object(more)) = (keys.as_object_mut(), more) {
        keys.extend(more);
    }
    Setting { summary, keys }
}

/// The die in the terms that recipes share.
struct Cells<'a> {
    die: &'a Die,
    law: &'static str,
    max_level: f64,
    step: f64,
    rounds: u32,
}

impl<'a> Cells<'a> {
    fn new(die: &'a Die, terms: &Terms) -> Result<Self, String> {
        let (law, _) = die.law()?;
        let max_level = die.planned("max_level").filter(|&level| level > 0.0);
        let max_level = max_level.ok_or("the die's maximum level is not above 0")?;
        let (finest, usual) = (max_level / MOST_STEPS_IN_RANGE, max_level / STEPS_IN_RANGE);
        let default_step = match law {
            "follow" => (NOISE_REACH * die.estimate("sigma")).clamp(finest, usual),
            _ => usual,
        };
        let default_step = format!("{default_step:.1e}").parse();
        Ok(Self {
            die,
            law,
            max_level,
            step: terms.step.or(default_step.ok()).unwrap_or(max_level),
            rounds: terms.rounds,
        })
    }

    fn follows(&self) -> bool {
        self.law == "follow"
    }

    /// The two keys that bound a pulse, for the schemes that rely on such bounds.
    fn bounds(&self, [less, more]: [&str; 2]) -> Result<Value, String> {
        match (self.die.planned(less), self.die.planned(more), self.law) {
            (Some(under), Some(over), _) => Ok(json!({less: under, more: over})),
            (.., "follow") => Err(NOT_ADDITIVE.into()),
            (.., "gaussian") => Err("it needs bounded pulse noise, and the die's is normal".into()),
            _ => Err("it needs a least rise for each pulse, and some cells may not rise".into()),
        }
    }

    /// ε and δ for the schemes that verify every pulse, and so survive one beyond them.
    fn usual_bounds(&self) -> (f64, f64) {
        let estimate = |key| self.die.estimate(key);
        let spread = NOISE_REACH * estimate("sigma").hypot(estimate("hardness_sigma"));
        let epsilon = 1.0 - estimate("hardness") + estimate("under") + spread;
        let delta = estimate("hardness") - 1.0 + estimate("over") + spread;
        let bound = |key, usual: f64| self.die.planned(key).unwrap_or(tidy(usual.max(0.001)));
        (bound("epsilon", epsilon).min(0.9), bound("delta", delta))
    }

    /// How far past their verify levels so many cells may end, in all.
    fn overshoot(&self, cells: f64) -> f64 {
        match self.follows() {
            true => cells * self.step + NOISE_REACH * self.die.estimate("sigma") * cells.sqrt(),
            false => cells * self.step * (1.0 + self.usual_bounds().1),
        }
    }

    /// The level this many standard deviations up among the erased cells. Schemes read from 0.
    fn erased_top(&self, reach: f64) -> f64 {
        let spread = reach * self.die.estimate("erased_sigma");
        (self.die.estimate("erased_level") + spread).max(0.0)
    }

    /// How far a level that follows the amplitude stays under it.
    fn lag(&self, level: f64) -> f64 {
        (level + self.die.estimate("offset")) / self.die.estimate("hardness") - level
    }

    /// The sweep steps in a gap.
    fn resolution(&self, gap: f64) -> u32 {
        ((gap / self.step * READINGS_IN_STEP) as u32).clamp(2, 8)
    }

    /// The widest gap with which `raises` cells fit one above another over the erased ones.
    fn widest_gap(&self, raises: u32) -> f64 {
        let raises = f64::from(raises);
        let room =
            self.max_level - self.erased_top(POPULATION_REACH) - self.overshoot(raises - 1.0);
        // Each raise, and the sweep's last step, also lose a reading to rounding.
        let at = |resolution: u32| room / (raises + (raises + 1.0) / f64::from(resolution));
        let mut finest_first = (2..=8).rev().map(|resolution| (resolution, at(resolution)));
        let fitting = finest_first.find(|&(resolution, gap)| self.resolution(gap) >= resolution);
        fitting.map_or(at(2), |(_, gap)| gap)
    }

    fn least_gap(&self) -> f64 {
        self.step / READINGS_IN_STEP
    }

    /// Rising gaps, up to the widest that leaves room for `raises`.
    fn gaps(&self, raises: u32) -> impl Iterator<Item = f64> {
        let widest = self.widest_gap(raises);
        let gaps = std::iter::successors(Some(self.least_gap()), |gap| Some(gap * GAP_GROWTH));
        gaps.take_while(move |&gap| gap > 0.0 && gap <= widest)
    }

    /// The keys of the schemes that put cells a gap above others.
    fn adaptive(&self, group: u32, gap: f64, keys: Value) -> Setting {
        let mut shared = json!({
            "group": group, "max_level": self.max_level, "step": self.step,
            "gap": tidy(gap), "resolution": self.resolution(gap),
        });
        if self.follows() {
            shared["law"] = "follow".into();
            shared["offset"] = tidy(self.lag(self.max_level / 2.0)).into();
        } else {
            let (epsilon, delta) = self.usual_bounds();
            (shared["epsilon"], shared["delta"]) = (epsilon.into(), delta.into());
        }
        setting(format!("{group} cells, gap {}", short(gap)), keys, shared)
    }

    /// The level and the window of the schemes that only aim.
    fn window(&self) -> (String, Value) {
        let target = tidy(self.max_level / 2.0);
        let keys = json!({
            "target": target, "tolerance": self.step, "rounds": self.rounds,
            "hardness": self.die.planned("hardness").unwrap_or(1.0),
        });
        (format!("level {} ± {}", figure(target), self.step), keys)
    }
}

const NOT_ADDITIVE: &str = "it needs pulses that add up, and the die's levels follow the amplitude";

fn plain_programs() -> Setting {
    setting("plain programs".into(), json!({"cycles": 1}), Value::Null)
}

/// It has no margin to widen: a coarser pulse only makes its symbols fewer.
fn zero_error(cells: &Cells<'_>) -> Settings {
    let bounds = cells.bounds(["epsilon", "delta"])?;
    let at = |factor: f64| {
        let step = tidy(cells.step * factor);
        let keys = json!({"max_level": cells.max_level, "step": step, "rounds": cells.rounds});
        let summary = format!("step {step}, {} rounds", cells.rounds);
        setting(summary, keys, bounds.clone())
    };
    Ok([1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0].map(at).into())
}

fn ispp(cells: &Cells<'_>) -> Settings {
    let top = cells.max_level - cells.overshoot(1.0);
    let at = |states: usize| {
        // The first read level is half way from 0. It clears the erased cells by as many
        // standard deviations as the other read levels clear their states.
        let spreads = cells.die.estimate("erased_sigma")
            + (states - 1) as f64 * cells.overshoot(1.0) / NOISE_REACH;
        let reach = (top / 2.0 - cells.die.estimate("erased_level")) / spreads;
        let clear = 2.0 * cells.erased_top(reach.min(POPULATION_REACH)) - cells.step / 2.0;
        let first = clear.max(top / states as f64).min(top);
        let spacing = (top - first) / (states - 1).max(1) as f64;
        // Under the cost of `staircase`, an adding die's targets are centres, not verify levels.
        let centre = if cells.follows() {
            0.0
        } else {
            cells.step / 2.0
        };
        let targets: Vec<_> = (0..states)
            .map(|state| tidy(first + centre + spacing * state as f64))
            .collect();
        let keys = json!({"target": targets, "step": cells.step});
        let fits = top > 0.0 && (states == 1 || spacing > cells.step);
        let summary = format!("{} levels", states + 1);
        fits.then(|| setting(summary, keys, staircase(cells, first, top)))
    };
    Ok((1..=MAX_STATES).rev().filter_map(at).collect())
}

/// The pulses that take every cell to its verify level, from `first` to `top`.
fn staircase(cells: &Cells<'_>, first: f64, top: f64) -> Value {
    let rounds = |count: f64| (count.ceil() as u32).clamp(1, MAX_ROUNDS);
    if !cells.follows() {
        let (epsilon, delta) = cells.usual_bounds();
        let rounds = rounds((top + cells.step / 2.0) / (cells.step * (1.0 - epsilon)));
        // The mean square error grows whichever way a level drifts; the mean overshoot would not.
        return json!({
            "cost": "mlc", "power": 2, "rounds": rounds, "epsilon": epsilon, "delta": delta,
        });
    }
    let estimate = |key| cells.die.estimate(key);
    let offset_sigma = tidy(estimate("offset_sigma"));
    let spread = offset_sigma.hypot(estimate("hardness_sigma") * top);
    let reach = POPULATION_REACH * spread.hypot(estimate("sigma"));
    // The staircase must suit both the die and the scheme's theory, which knows one offset.
    let offset = tidy(cells.lag(first));
    let start = (first + offset - reach).max(offset.max(0.0) + cells.least_gap());
    let end = top + offset.max(cells.lag(top)) + 1.5 * reach;
    json!({
        "law": "follow", "start": tidy(start), "rounds": rounds((end - start) / cells.step + 1.0),
        // The theory needs some noise.
        "sigma": tidy(estimate("sigma").max(offset_sigma.max(cells.step) / 50.0)),
        "offset": offset, "offset_sigma": offset_sigma,
    })
}

fn vlc(cells: &Cells<'_>) -> Settings {
    let at = |gap| cells.adaptive(VLC_GROUP, gap, json!({}));
    Ok(cells.gaps(1).map(at).collect())
}

/// Rank modulation at its densest: every order of a group is a symbol, written once.
fn rank_rewrite(cells: &Cells<'_>) -> Settings {
    let at = |group: u32| {
        let (gap, symbols) = (cells.widest_gap(group - 1), 1..=u64::from(group));
        let keys = json!({"symbols": symbols.product::<u64>(), "writes": 1});
        (gap >= cells.least_gap()).then(|| cells.adaptive(group, gap, keys))
    };
    Ok((2..=MAX_RANK_GROUP).rev().filter_map(at).collect())
}

fn rank_gray(cells: &Cells<'_>) -> Settings {
    let at = |gap: f64| {
        // Enough for the page to fill, so that its writes per erase are counted, not projected.
        let writes = (cells.max_level / (gap + cells.step / 2.0)).ceil() as u32;
        cells.adaptive(REWRITE_GROUP, gap, json!({"writes": writes}))
    };
    Ok(cells.gaps(REWRITE_GROUP).step_by(3).map(at).collect())
}

fn two_bit_code(levels: u32, pulses: Value) -> Setting {
    let keys = json!({"code": "two-bit", "group": REWRITE_GROUP, "levels": levels, "erases": 1});
    setting(
        format!("{REWRITE_GROUP} cells, {levels} levels"),
        keys,
        pulses,
    )
}

fn flash_code(cells: &Cells<'_>) -> Settings {
    let mut pulses = cells.bounds(["epsilon", "delta"])?;
    pulses["max_level"] = cells.max_level.into();
    pulses["rounds"] = cells.rounds.into();
    pulses["step"] = cells.step.into();
    let at = |levels| two_bit_code(levels, pulses.clone());
    Ok((2..=MAX_CODE_LEVELS).rev().map(at).collect())
}

fn expected_cost(cells: &Cells<'_>) -> Settings {
    let bounds = cells.bounds(["epsilon", "delta"])?;
    let target = tidy(cells.max_level / 2.0);
    let keys = json!({
        "cost": "mlc", "power": 2, "target": target, "step": cells.step, "rounds": cells.rounds,
    });
    let summary = format!("level {}", figure(target));
    Ok(vec![setting(summary, keys, bounds)])
}

fn feedback(cells: &Cells<'_>) -> Settings {
    let (summary, keys) = cells.window();
    Ok(vec![setting(
        summary,
        keys,
        cells.bounds(["under", "over"])?,
    )])
}

fn open_loop(cells: &Cells<'_>) -> Settings {
    let (summary, keys) = cells.window();
    let noise = json!({"sigma": cells.die.planned("sigma")});
    match cells.law {
        "gaussian" => Ok(vec![setting(summary, keys, noise)]),
        "follow" => Err(NOT_ADDITIVE.into()),
        _ => Err("it needs normal pulse noise, and the die's is uniform".into()),
    }
}

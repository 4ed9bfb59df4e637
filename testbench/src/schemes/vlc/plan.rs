//! A scenario's plan, and what it expects: of the reach that it imposes, or that its pulses give.

use super::given_reach;
use crate::schemes::adaptive::{self, RISK};
use crate::schemes::kit::*;
use flashrig_driver::Chip;
use flashrig_theory::stack::{FixedLevels, Outlook, Stack};
use flashrig_theory::vlc::{LevelCode, Reach, RewriteCode};

const DEFAULT_GROUP: usize = 4096;
/// In a smaller group, the headers of the rewriting code leave nothing for data.
const LEAST_REWRITTEN_GROUP: usize = 64;
const MAX_FILE_BYTES: u64 = 1 << 28;
/// Two ways of summing the same rate differ by less than this, and any stored bit adds more.
const ROUNDING: f64 = 1e-12;
pub(super) const SIZES_FIT: &str = "the group's size and the writes were checked";

#[derive(Clone)]
pub(super) struct Channel {
    pub stack: Stack,
    group: Option<usize>,
    /// The reach that the bench imposes, as rewriting always does.
    pub imposed: Option<Reach>,
    pub writes: usize,
    /// Whether `[assume]` describes the die.
    pub is_known: bool,
}

pub(super) struct VlcPlan {
    pub channel: Channel,
    /// The places of the levels, if they are rewritten.
    pub fixed: FixedLevels,
    pub first_file: Vec<u8>,
    /// The sum rates of Theorems 6 and 7.
    pub bounds: [f64; 2],
    pub reports_bounds: bool,
    note: Option<String>,
}

impl VlcPlan {
    pub(super) fn new(params: &Params, die: Option<&KnownDie>) -> Result<Self, InputError> {
        let method = adaptive::method_of(params, 1, 1)?;
        let stack = |spread| match die {
            Some(die) => Stack::on(method.clone(), adaptive::noise_of(die)),
            None => Stack::new(method.clone(), spread),
        };
        let writes = (params.within_if_given("writes", 1..=Reach::MAX_WRITES)?).unwrap_or(1);
        let least = [LevelCode::MIN_CELLS, LEAST_REWRITTEN_GROUP][usize::from(writes > 1)];
        let given = params.has("reach").then(|| given_reach(params));
        let mut channel = Channel {
            stack: stack(params.within("hardness_sigma", 0.0..=0.2)?),
            group: params.within_if_given("group", least..=LevelCode::MAX_CELLS)?,
            imposed: given.transpose()?,
            writes,
            is_known: die.is_some(),
        };
        let group = channel.group.unwrap_or(DEFAULT_GROUP);
        let count = |reach: &Reach, least: f64| {
            (reach.chances().iter().take_while(|&&it| it >= least)).count()
        };
        let wanted = (channel.imposed.as_ref()).map(|it| count(it, f64::MIN_POSITIVE));
        let mut fixed = channel.stack.fixed_levels(RISK);
        if fixed.count() <= wanted.unwrap_or(1) {
            fixed = stack(0.0).fixed_levels(RISK);
        }
        let sure = match writes {
            1 => count(&stack(0.0).reach(group, Outlook::Worst), 1.0),
            _ => fixed.count() - 1,
        };
        if wanted == Some(0) {
            return Err(params.error("reach", "must start above 0, or no level ever fits"));
        } else if let Some(wanted) = wanted.or((writes > 1).then_some(1)).filter(|&it| it > sure) {
            let problem = format!(
                "needs {wanted} levels, but only {sure} are sure to fit; raise `max_level`, or \
                 lower `gap` and `step`"
            );
            let key = match params.has("reach") {
                true => "reach",
                false => "writes",
            };
            return Err(params.error(key, problem));
        }
        if writes > 1 {
            fixed = fixed.lowest(1 + wanted.unwrap_or(sure));
            (channel.imposed).get_or_insert_with(|| Reach::observed(&[sure as u8]));
        } else {
            params.forbid(&["first_file"], "needs `writes` of 2 or more")?;
        }
        let first_file =
            (params.has("first_file")).then(|| params.file("first_file", MAX_FILE_BYTES));
        let usual = || channel.stack.reach(group, Outlook::Usual);
        let reach = channel.imposed.clone().unwrap_or_else(usual);
        let inner = reach.inner_rates(writes)?.iter().sum();
        Ok(Self {
            bounds: [inner, reach.outer_sum_rate(writes)?],
            reports_bounds: params.has("writes"),
            first_file: first_file.transpose()?.unwrap_or_default(),
            note: adaptive::gap_note(&method, die),
            channel,
            fixed,
        })
    }

    pub(super) fn expectations(&self) -> Forecast {
        let rate = |name: &str, expected: f64, writes: usize| {
            let channel = self.channel.clone();
            Expect::sampled(name, expected, move |sample| channel.band(writes, sample))
                .if_low("fewer levels fitted than planned: the cells overshoot more, start higher or saturate sooner")
                .if_high("more levels fitted than the plan's pulses can give")
        };
        let (channel, inner) = (&self.channel, self.bounds[0]);
        let mut checks = match (&channel.imposed, channel.writes) {
            (Some(reach), writes @ 2..) => {
                let code = RewriteCode::new(reach, channel.group.unwrap_or(DEFAULT_GROUP), writes);
                let first = code.expect(SIZES_FIT).rates()[0];
                let sum = rate("sum-rate", inner, writes);
                vec![rate("bits-per-cell", first, 1), sum]
            }
            _ => vec![rate("bits-per-cell", inner, 1)],
        };
        checks.push(Expect::exact("lost-bits", 0).left_to_ecc());
        Forecast::new(checks).notes(self.note.clone())
    }
}

impl Channel {
    pub(super) fn group(&self, chip: &Chip) -> usize {
        (self.group).unwrap_or(DEFAULT_GROUP.min(chip.cells_per_page()))
    }

    /// The reach that the code is sized for, unless that is left to a trial on the die.
    pub(super) fn planned(&self, group: usize) -> Option<Reach> {
        let usual = || self.stack.reach(group, Outlook::Usual);
        (self.imposed.clone()).or_else(|| self.is_known.then(usual))
    }

    /// The band of the first `writes` writes' rate. An imposed reach sorts the sample's groups by
    /// the highest level that the bench let them have.
    fn band(&self, writes: usize, sample: &Sample<'_>) -> (f64, f64) {
        let group = self.group(sample.chip);
        let Some(reach) = &self.imposed else {
            return self.natural_band(group, sample);
        };
        if self.writes > 1 {
            let code = RewriteCode::new(reach, group, self.writes).expect(SIZES_FIT);
            return code.sum_rate_bounds(writes, sample.sizes, sample.false_alarm);
        }
        let code = LevelCode::new(reach, group).expect(SIZES_FIT);
        let reached = |level: u8| sample.sizes.iter().skip(level.into()).sum::<u64>() as f64;
        let bits = (1..=code.highest_level()).map(|it| code.bits(it) as f64 * reached(it));
        let rate = bits.sum::<f64>() / (sample.size() * group as u64) as f64;
        (rate - ROUNDING, rate + ROUNDING)
    }

    /// Chernoff's bound on the share of groups that each level fits in, under the worst outlook
    /// and the best. If a trial sizes the code, the low end is that of the poorest code that it can
    /// give, and the high end is log₂ of a group's levels, which no code beats.
    fn natural_band(&self, group: usize, sample: &Sample<'_>) -> (f64, f64) {
        let [worst, best] = [Outlook::Worst, Outlook::Best].map(|outlook| {
            let mut fits = self.stack.reach(group, outlook).chances().to_vec();
            (1..fits.len()).for_each(|level| fits[level] *= fits[level - 1]);
            fits
        });
        let risk = sample.false_alarm / (best.len() + 1) as f64;
        let share = |&fits: &f64| bands::proportion(fits, sample.size(), risk);
        if let Some(reach) = self.planned(group) {
            let code = LevelCode::new(&reach, group).expect(SIZES_FIT);
            let bits = || (1..=code.highest_level()).map(|it| code.bits(it) as f64 / group as f64);
            let low: f64 = bits().zip(&worst).map(|it| it.0 * share(it.1).0).sum();
            let high: f64 = bits().zip(&best).map(|it| it.0 * share(it.1).1).sum();
            return (low * (1.0 - ROUNDING), high + ROUNDING);
        }
        let gain = |(level, fits): (u32, _)| share(fits).1 * (1.0 + 1.0 / f64::from(level)).log2();
        let high = (1..).zip(&best).map(gain).sum::<f64>();

        let tried = (sample.chip.cells_per_page() / group) as i32;
        let fewest = worst.partition_point(|fits| (1.0 - fits).powi(tried) <= risk);
        let shares: Vec<f64> = worst.iter().map(|fits| share(fits).0).collect();
        let rate = |levels: usize| {
            let code = LevelCode::new(&Reach::observed(&[levels as u8]), group).expect(SIZES_FIT);
            // A code between two of these may round each level down by a bit.
            let bits = (1..=code.highest_level()).map(|level| code.bits(level) as f64 - 1.0);
            let stored = bits.zip(&shares).map(|(bits, share)| bits * share);
            stored.sum::<f64>() / group as f64
        };
        let designs = fewest.clamp(1, group - 2)..=(worst.len() + 2).min(Reach::MAX_LEVELS);
        let low = designs.map(rate).fold(high, f64::min);
        (low.max(ROUNDING * shares[0]), high + ROUNDING)
    }
}

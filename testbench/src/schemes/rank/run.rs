//! Rewriting every group of a page again and again, and what both rank kinds expect of that.

use super::{gray, rewrite};
use crate::schemes::adaptive::{self, RISK};
use crate::schemes::kit::*;
use flashrig_storage::adaptive::{Climber, highest};
use flashrig_storage::rank::{Pushes, RankCode, Ranks};
use flashrig_theory::stack::{Method, Outlook, Stack};

/// The writes of the first page after which its levels are drawn.
const DRAWN_WRITES: usize = 32;

pub(super) struct RankPlan {
    code: RankCode,
    method: Method,
    writes: u32,
    /// If `[assume]` describes the die.
    stack: Option<Stack>,
    note: Option<String>,
}

/// What some pages showed, beside what the ledger counts.
#[derive(Default, AddAssign)]
pub(super) struct Seen {
    /// The pushes that random symbols took: in a page's first write, after an erase, and in rewrites.
    pub costs: Bins<Mean>,
    pub most_pushes: Most,
    pub longest_jump: Most,
    pub strays: u64,
    /// In readings, of the pushes that are far enough from saturation to show it.
    overshoot: Mean,
    readings: Bins,
    rounds: Listed<Histogram>,
}

/// The setting with a safe gap, if `raises` pushes are sure to fit in an erased group with it.
pub(super) fn safe_setting(brief: &Brief, group: usize, raises: usize) -> Result<Setting, String> {
    let (setting, method) = adaptive::setting(brief, group, adaptive::safe_gap(brief)?)?;
    let stack = Stack::on(method.clone(), adaptive::noise_of(brief.die()?));
    (stack.sure_raises(group, RISK).min(method.sure_raises()) >= raises)
        .then_some(setting)
        .ok_or("too few pushes fit on the die with a gap that its noise cannot cross".into())
}

impl RankPlan {
    pub(super) fn new(code: RankCode, method: Method, writes: u32, die: Option<&KnownDie>) -> Self {
        Self {
            stack: die.map(|die| Stack::on(method.clone(), adaptive::noise_of(die))),
            note: adaptive::gap_note(&method, die),
            code,
            method,
            writes,
        }
    }

    /// The fewest writes between erases, if each takes the most pushes that it can.
    fn sure_writes(&self) -> u64 {
        let known = |stack: &Stack| stack.sure_raises(self.code.cells(), RISK);
        let raises = self.stack.as_ref().map_or(self.method.sure_raises(), known);
        let writes = match &self.code {
            RankCode::Gray(code) => (raises + 2).saturating_sub(code.cells()),
            RankCode::Rewriting(code) => raises / code.worst_pushes(),
        };
        // Even a write that finds no room comes before the next erase.
        writes.clamp(1, self.writes as usize) as u64
    }

    /// Does every write on the first page of `block`, and reads it after each.
    fn wear(&self, ranks: &Ranks, block: &mut Block<'_>, headroom: u16) -> Result<Seen, RunError> {
        let (layout, method, group) = (ranks.layout(), &self.method, self.code.cells());
        let (mut seen, mut values, mut readings) = (Seen::default(), Vec::new(), Vec::new());
        seen.costs.resize(3, Mean::default());
        let mut jumps = gray::Jumps::new(layout.symbols(), method.gap / 2);
        for write in 1..=self.writes {
            let is_file = write == self.writes && !block.file_share(0, layout).is_empty();
            let data = match &self.code {
                _ if is_file => block.with_file(0, Symbols::zeros(layout)),
                RankCode::Gray(code) => gray::counts(code, &values, layout, block.rng()),
                RankCode::Rewriting(code) => rewrite::symbols(code, layout, block.rng()),
            };
            values = data.wide_values();
            let done = block.write_with(0, data, |block, data| match write {
                1 => Ok(ranks.write(block, 0, data)?),
                _ => Ok(ranks.rewrite(block, 0, data, readings)?),
            })?;
            let cost = self.count_pushes(&done, &values, &mut seen);
            if !is_file {
                seen.costs[usize::from(write > 1) + usize::from(!done.was_erased)] += cost;
            }
            if let RankCode::Gray(code) = &self.code {
                seen.longest_jump += Most(jumps.longest(code, &done, &values));
            }
            let landings = done.landings.iter().filter(|it| it.0 <= headroom);
            (seen.overshoot)
                .extend(landings.map(|&(target, end)| end.saturating_sub(target).into()));

            readings = done.after;
            if write < self.writes {
                // The scan that ended the last push is this write's read.
                block.read_with(0, |_| Ok((ranks.decode(&readings), ())))?;
            } else {
                block.age();
                readings = block.read(ranks, 0)?;
            }
            seen.readings = adaptive::count_readings(method, &readings[..layout.cells()]);
            if block.index() == 0 && seen.rounds.len() < DRAWN_WRITES {
                (seen.rounds).push(adaptive::histogram(method, &seen.readings));
            }
        }
        let cell = |at: usize| (values[at / group] + 1, method.level(readings[at]));
        block.record_levels(0, (0..layout.cells()).map(cell));
        Ok(seen)
    }

    /// A push, as sensed, is a cell that ended well above its group's old top.
    fn count_pushes(&self, done: &Pushes, values: &[u64], seen: &mut Seen) -> Mean {
        let (group, mut cost) = (self.code.cells(), Mean::default());
        let groups = done.before.chunks(group).zip(done.after.chunks(group));
        for ((before, after), (&asked, &symbol)) in groups.zip(done.counts.iter().zip(values)) {
            let cleared = highest(before) + self.method.gap / 2;
            let risen = after.iter().filter(|&&reading| reading > cleared).count();
            // The cells under a short codeword only give an erased group an order.
            let filler = match &self.code {
                RankCode::Rewriting(code) if done.was_erased => asked - code.codeword(symbol).len(),
                _ => 0,
            };
            let pushes = risen.saturating_sub(filler) as u64;
            seen.strays += u64::from(risen != asked);
            seen.most_pushes += Most(pushes);
            cost.extend([pushes]);
        }
        cost
    }
}

/// Half the width of Hoeffding's band for the mean of `count` values that span `range`.
pub(super) fn deviation(range: f64, count: u64, false_alarm: f64) -> f64 {
    range * ((2.0 / false_alarm).ln() / (2.0 * count as f64)).sqrt()
}

impl Experiment for RankPlan {
    fn assumed_die(&self) -> DieConfig {
        adaptive::assumed_die(&self.method)
    }

    fn default_cells(&self) -> u64 {
        50_000
    }

    fn stores_data(&self) -> bool {
        matches!(self.code, RankCode::Rewriting(_))
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        let (life, unit) = (self.sure_writes(), self.method.unit());
        let mut checks = match &self.code {
            RankCode::Gray(code) => vec![gray::expectation(code, life)],
            RankCode::Rewriting(code) => rewrite::expectations(code, self.writes),
        };
        let life = life as f64;
        checks.extend([
            Expect::no_wrong_symbols("symbol-errors"),
            Expect::within("writes-before-erase", life, (life, self.writes.into()))
                .if_low("pushes rise further than the plan allows, or the cells start higher"),
            (Expect::exact("stray-pushes", 0).left_to_ecc())
                .if_high("in these writes, other cells rose above the top than were pushed"),
        ]);
        checks.extend(self.stack.iter().map(|stack| {
            let [best, usual, worst] =
                [Outlook::Best, Outlook::Usual, Outlook::Worst].map(|it| stack.overshoot(it));
            Expect::sampled("overshoot", usual.0 * unit, move |sample| {
                let slack = deviation(worst.1 as f64, sample.size(), sample.false_alarm);
                ((best.0 - slack).max(0.0) * unit, (worst.0 + slack) * unit)
            })
            .if_low("the die's pulses are finer or quieter than assumed")
            .if_high("the die's pulses are coarser or noisier than assumed")
        }));
        Forecast::new(checks).notes(self.note.clone())
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let (method, full_scale) = (&self.method, self.method.full_scale());
        let ranks = Ranks::new(Climber::new(method, &bench.compiler())?, self.code.clone())?;
        let widest = |stack: &Stack| stack.overshoot(Outlook::Best).1 as u16;
        let headroom = full_scale.saturating_sub(self.stack.as_ref().map_or(0, widest));
        let pages = bench.pages_for(ranks.layout())?;
        let seen = bench.sum_pages(pages, Some(1), |block| self.wear(&ranks, block, headroom))?;

        let (ledger, Mean { count, sum }) = (bench.ledger(), seen.overshoot);
        let life = ledger.shortest_life.unwrap_or(self.writes.into());
        let overshoot = Observation::new("overshoot", sum as f64 * method.unit() / count as f64);
        let mut found = Observations::new([
            Observation::count("writes-before-erase", life),
            Observation::count("stray-pushes", seen.strays),
            (overshoot.among([count])).or_unsampled("every push ended near saturation"),
        ]);
        let thrift = match &self.code {
            RankCode::Gray(code) => gray::report(code, &seen, &mut found),
            RankCode::Rewriting(code) => rewrite::report(code, self.writes, &seen, &mut found),
        };
        let right = 1.0 - ledger.symbol_error_rate();
        found.metric(Metric::SHARE_OF_OPTIMUM, thrift.min(1.0) * right);
        found.metric("erases-per-page", ledger.lives as f64 / pages as f64);
        // Reads between writes share a write's scan, so the ledger sees no senses in them.
        found.metric(Metric::SENSES_PER_READ, full_scale.into());
        found.histogram(adaptive::histogram(method, &seen.readings));
        seen.rounds.0.into_iter().for_each(|it| found.round(it));
        Ok(found)
    }
}

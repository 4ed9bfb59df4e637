//! `rank-gray`: a counter in each group, one push a step.

use super::run::{RankPlan, Seen, safe_setting};
use super::{MAX_PRINTED, MAX_WRITES, from_one, spelt};
use crate::schemes::adaptive;
use crate::schemes::kit::*;
use flashrig_storage::adaptive::highest;
use flashrig_storage::rank::{Pushes, RankCode};
use flashrig_theory::rank::GrayCode;
use rand::Rng;

/// The cells of a counter that is set for a die.
const USUAL_GROUP: usize = 4;
/// The largest group whose code `theory` lists.
const MAX_LISTED_CELLS: usize = 8;
/// The most steps of a run that does not give `writes`.
const MAX_DEFAULT_WRITES: u64 = 200;

const KEYS: &[Key] = &[
    Key::new("group", Integer, "n, the cells of a group, from 2 to 20").required(),
    Key::new("code", Choice(&["balanced", "basic"]), "the Gray code").default("balanced"),
    Key::new(
        "rank",
        Integer,
        "look up the permutation at this place, from 1",
    )
    .theory_only(),
    Key::new(
        "permutation",
        Integers,
        "look up the place of these cells, highest first",
    )
    .theory_only(),
    Key::new(
        "steps",
        Integer,
        "trace the cells' levels over this many steps",
    )
    .theory_only(),
    Key::new(
        "writes",
        Integer,
        "the steps that each counter takes; by default, enough to meet the longest jump",
    )
    .scenario_only(),
    adaptive::MAX_LEVEL,
    super::GAP,
    adaptive::STEP,
    adaptive::EPSILON,
    adaptive::DELTA,
    adaptive::LAW,
    adaptive::OFFSET,
    super::RESOLUTION,
];

pub(in crate::schemes) struct RankGray;

fn code_for(params: &Params) -> Result<GrayCode, InputError> {
    let build = match params.get::<String>("code")?.as_str() {
        "basic" => GrayCode::basic,
        _ => GrayCode::balanced,
    };
    Ok(build(params.get("group")?)?)
}

/// The count, from 0, that `rank` or `permutation` asks about.
fn looked_up(params: &Params, code: &GrayCode) -> Result<Option<u64>, InputError> {
    match (params.has("rank"), params.has("permutation")) {
        (false, false) => Ok(None),
        (true, true) => Err(params.error("rank", "cannot be given together with `permutation`")),
        (true, false) => Ok(Some(params.within("rank", 1..=code.period())? - 1)),
        (false, true) => {
            let cells = params.list::<usize>("permutation")?;
            let order: Vec<usize> = cells.iter().map(|cell| cell.wrapping_sub(1)).collect();
            let problem = format!("must list each cell from 1 to {} once", code.cells());
            let count = code.rank(&order).map(Some);
            count.ok_or_else(|| params.error("permutation", problem))
        }
    }
}

impl Scheme for RankGray {
    fn kind(&self) -> &'static str {
        "rank-gray"
    }

    fn about(&self) -> &'static str {
        "A counter through every order of a group, one push a step (Jiang et al., II and III)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let code = code_for(params)?;
        let (period, jump_cost) = (code.period(), code.jump_cost());
        let mut json = json!({"period": period, "jump_cost": jump_cost});
        let mut shown = 0..period.min(MAX_PRINTED as u64);
        if let Some(count) = looked_up(params, &code)? {
            json["rank"] = json!(count + 1);
            json["permutation"] = json!(from_one(&code.unrank(count)));
            json["successor"] = json!(from_one(&code.unrank(count + 1)));
            shown = count..count + 2;
        } else if code.cells() <= MAX_LISTED_CELLS {
            json["permutations"] = (0..period).map(|at| from_one(&code.unrank(at))).collect();
        }

        let is_cut = shown.end - shown.start < period && shown.end - shown.start > 2;
        let rows = shown.map(|count| {
            let (rank, order, next) = (
                count % period + 1,
                code.unrank(count),
                code.unrank(count + 1),
            );
            [rank.to_string(), spelt(&order), spelt(&next[..1])]
        });
        let rows = table(["rank", "highest first", "then push"], rows);
        let mut text = format!("{period} permutations, with a jump cost of {jump_cost}\n\n{rows}");
        text.extend(is_cut.then_some("  ... and so on; --rank N shows any other\n"));
        if let Some(steps) = params.within_if_given("steps", 1..=MAX_WRITES as usize)? {
            let trace: Vec<_> = code.level_trace().take(1 + steps).collect();
            let row = |levels: &Vec<u64>| levels.iter().map(u64::to_string).collect();
            let rows: Vec<Vec<_>> = trace.iter().take(MAX_PRINTED).map(row).collect();
            text += &format!("\nEach cell's level, step by step\n{}", columns(&rows));
            json["levels"] = json!(trace);
        }
        Ok(Theory::new(json, text))
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        plan(params, None)
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        plan(params, Some(die))
    }

    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let at = |gap: f64| {
            // Enough for the page to fill, so that it shows its writes per erase.
            let writes = (brief.max_level()? / (gap + brief.step / 2.0)).ceil() as u32;
            let (setting, _) = adaptive::setting(brief, USUAL_GROUP, gap)?;
            let setting = setting.and(json!({"writes": writes}));
            Ok(setting.in_role(Role::Rewrites))
        };
        let gaps = adaptive::gaps(brief, USUAL_GROUP)?;
        gaps.step_by(3).map(at).collect()
    }

    /// The largest group up to the scenario's that is sure of a step after its first write.
    fn adapt(&self, scenario: &Params, brief: &Brief) -> Result<Setting, String> {
        let group = scenario.get("group").unwrap_or(USUAL_GROUP);
        let largest = ((3..=group).rev()).find_map(|it| safe_setting(brief, it, it).ok());
        let setting = largest.map_or_else(|| safe_setting(brief, 2, 2), Ok)?;
        Ok(setting.and(json!({"code": scenario.get::<String>("code").ok()})))
    }
}

fn plan(params: &Params, die: Option<&KnownDie>) -> Result<Box<dyn Plan>, InputError> {
    let code = code_for(params)?;
    let usual = code.jump_cost().min(MAX_DEFAULT_WRITES) as u32;
    let steps = (params.within_if_given("writes", 1..=MAX_WRITES)?).unwrap_or(usual);
    let wanted = code.cells() as u64 - 1 + u64::from(steps);
    let method = adaptive::method_of(params, code.cells(), wanted)?;
    let code = RankCode::Gray(code);
    Ok(judged(RankPlan::new(code, method, 1 + steps, die)))
}

/// One more than the `last` counts. Counters start at random, so together they try the whole code.
pub(super) fn counts(code: &GrayCode, last: &[u64], layout: Layout, rng: &mut impl Rng) -> Symbols {
    let count = |group: usize| match last.get(group) {
        Some(count) => Some((count + 1) % code.period()),
        None => Some(rng.random_range(0..code.period())),
    };
    Symbols::from_wide(layout, (0..layout.symbols()).map(count))
}

/// Any step passes the top cell. In the balanced code, one start in n meets the longest jump at
/// its second step, if a page's `life` is sure to be that long.
pub(super) fn expectation(code: &GrayCode, life: u64) -> Expect {
    let (cells, cost) = (code.cells() as f64, code.jump_cost() as f64);
    let can_meet = life >= 3 && code.cells() >= 3 && code.is_balanced();
    Expect::sampled("jump-cost", cost, move |sample| {
        let missed = (1.0 - 1.0 / cells).powf(sample.size() as f64);
        match can_meet && missed < sample.false_alarm {
            true => (cost, cost),
            false => (if life >= 2 { 2.0 } else { 0.0 }, cost),
        }
    })
}

/// Returns the least jump cost of any code, over this one's.
pub(super) fn report(code: &GrayCode, seen: &Seen, found: &mut Observations) -> f64 {
    let (cost, jump) = (code.jump_cost(), seen.longest_jump.0);
    found.add(Observation::count("jump-cost", jump).among([seen.costs[0].count]));
    if (2..cost).contains(&jump) {
        found.note(format!(
            "the longest jump in these steps is {jump}, not the code's {cost}; more `writes` under \
             a higher `max_level` would meet longer ones"
        ));
    }
    let least = GrayCode::balanced(code.cells()).map_or(cost, |best| best.jump_cost());
    least as f64 / cost.max(jump) as f64
}

/// Real pushes differ in height, so a jump is measured in the pushes whose level it passes.
pub(super) struct Jumps {
    /// For each group, the reading at which each push since the erase ended.
    tops: Vec<Vec<u16>>,
    slack: u16,
}

impl Jumps {
    pub(super) fn new(groups: usize, slack: u16) -> Self {
        let tops = vec![Vec::new(); groups];
        Self { tops, slack }
    }

    /// The longest of one write, which brought the groups to these `counts`.
    pub(super) fn longest(&mut self, code: &GrayCode, done: &Pushes, counts: &[u64]) -> u64 {
        let groups = done
            .before
            .chunks(code.cells())
            .zip(done.after.chunks(code.cells()));
        let mut longest = 0;
        for ((tops, &count), (before, after)) in self.tops.iter_mut().zip(counts).zip(groups) {
            if done.was_erased {
                *tops = after.to_vec();
                tops.sort_unstable();
                continue;
            }
            tops.push(highest(after));
            let pushed = code.unrank(count)[0];
            let above = (tops.iter().rev()).take_while(|&&top| top > before[pushed] + self.slack);
            let passed = above.filter(|&&top| top <= after[pushed] + self.slack);
            longest = longest.max(passed.count());
        }
        longest as u64
    }
}

//! `rank-rewrite`: any symbol in a few pushes.

use super::run::{RankPlan, Seen, deviation, safe_setting};
use super::{MAX_PRINTED, MAX_WRITES, from_one, spelt};
use crate::schemes::adaptive;
use crate::schemes::kit::*;
use flashrig_storage::rank::RankCode;
use flashrig_theory::rank::{RewritingCode, ball_size, sphere_size};
use rand::Rng;

/// The largest group that is set for a die.
const MAX_SET_GROUP: usize = 16;
/// The most codewords that `theory` lists.
const MAX_LISTED: u64 = 1 << 16;

const KEYS: &[Key] = &[
    Key::new("group", Integer, "n, the cells of a group").required(),
    Key::new(
        "symbols",
        Integer,
        "q, the size of the alphabet, for the code with the cheapest worst write",
    ),
    Key::new(
        "probabilities",
        Numbers,
        "the probability of each symbol, for the prefix code of least average length",
    ),
    Key::new("writes", Integer, "how often each group is written")
        .default("6")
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

pub(in crate::schemes) struct RankRewrite;

fn code_for(params: &Params) -> Result<RewritingCode, InputError> {
    let group = params.get("group")?;
    if params.has("probabilities") {
        params.forbid(
            &["symbols"],
            "cannot be given together with `probabilities`",
        )?;
        let probabilities = params.list("probabilities")?;
        return Ok(RewritingCode::optimal_prefix(group, &probabilities)?);
    }
    let problem = "is missing; give it, or `probabilities`";
    params.require(params.has("symbols"), "symbols", problem)?;
    let symbols = params.get("symbols")?;
    Ok(RewritingCode::worst_case_optimal(group, symbols)?)
}

impl Scheme for RankRewrite {
    fn kind(&self) -> &'static str {
        "rank-rewrite"
    }

    fn about(&self) -> &'static str {
        "Symbols in the order of a group, rewritten in the fewest pushes (Jiang et al., IV)"
    }

    fn keys(&self) -> &'static [Key] {
        KEYS
    }

    fn theory(&self, params: &Params) -> Result<Theory, InputError> {
        let code = code_for(params)?;
        let (symbols, worst) = (code.symbols(), code.worst_pushes());
        let text = format!("{symbols} symbols; the most pushes that a write takes is {worst}\n");
        let mut theory = Theory::new(json!({"symbols": symbols, "worst_pushes": worst}), text);
        let (cost, cells, length) = (code.cost(), code.cells(), code.average_length());
        if params.has("probabilities") {
            let text = format!("The average codeword has {} cells\n", figure(length));
            theory.add(json!({"average_length": length}), &text);
        }
        let sizes = [ball_size, sphere_size];
        let [balls, spheres] =
            sizes.map(|size| Vec::from_iter((0..=worst).map(|it| size(cells, it))));
        let json = json!({
            "expected_pushes": cost.expected, "lower_bound": cost.lower_bound,
            "balls": balls, "spheres": spheres,
        });
        let [mean, least] = [cost.expected, cost.lower_bound].map(figure);
        let text = format!(
            "A rewrite takes {mean} pushes on average, and with any code at least {least}\n"
        );
        theory.add(json, &text);
        if let Some((factor, theorem)) = cost.factor.map(|it| (it, 20 - it)) {
            let text = format!("Theorem {theorem} keeps it within {factor} times that\n");
            theory.add(json!({"factor": factor}), &text);
        }
        if symbols <= MAX_LISTED {
            theory.json["codewords"] = (0..symbols).map(|s| from_one(&code.codeword(s))).collect();
        }
        let row = |symbol: u64| [(symbol + 1).to_string(), spelt(&code.codeword(symbol))];
        let rows = (0..symbols).take(MAX_PRINTED).map(row);
        theory.text += &format!("\n{}", table(["symbol", "top cells"], rows));
        (theory.text).extend((symbols > MAX_PRINTED as u64).then_some("  ... and so on\n"));
        Ok(theory)
    }

    fn plan(&self, params: &Params) -> Result<Box<dyn Plan>, InputError> {
        plan(params, None)
    }

    fn plan_on(&self, params: &Params, die: &KnownDie) -> Result<Box<dyn Plan>, InputError> {
        plan(params, Some(die))
    }

    /// Rank modulation at its densest: every order of a group is a symbol, written once.
    fn settings(&self, brief: &Brief) -> Result<Vec<Setting>, String> {
        let mut settings = Vec::new();
        for group in (2..=MAX_SET_GROUP).rev() {
            if let Some(gap) = adaptive::widest_gap(brief, group - 1)? {
                let keys = json!({"symbols": ball_size(group, group), "writes": 1});
                settings.push(adaptive::setting(brief, group, gap)?.0.and(keys));
            }
        }
        Ok(settings)
    }

    /// The scenario's alphabet, or if its longest write may not fit, one that takes a single push.
    fn adapt(&self, scenario: &Params, brief: &Brief) -> Result<Setting, String> {
        let code = code_for(scenario).map_err(|error| error.to_string())?;
        let (group, writes) = (code.cells(), scenario.get::<u32>("writes").ok());
        let with = |symbols: u64, pushes: usize| {
            let keys = json!({"symbols": symbols, "writes": writes});
            safe_setting(brief, group, pushes).map(|setting| setting.and(keys))
        };
        with(code.symbols(), code.worst_pushes()).or_else(|_| with(group as u64, 1))
    }
}

fn plan(params: &Params, die: Option<&KnownDie>) -> Result<Box<dyn Plan>, InputError> {
    let (code, writes) = (code_for(params)?, params.within("writes", 1..=MAX_WRITES)?);
    let worst = code.worst_pushes();
    let method = adaptive::method_of(params, worst, u64::from(writes) * worst as u64)?;
    let code = RankCode::Rewriting(code);
    Ok(judged(RankPlan::new(code, method, writes, die)))
}

/// Random symbols, as likely as the code takes them to be.
pub(super) fn symbols(code: &RewritingCode, layout: Layout, rng: &mut impl Rng) -> Symbols {
    let mut sums = code.probabilities().unwrap_or_default().to_vec();
    (1..sums.len()).for_each(|at| sums[at] += sums[at - 1]);
    let symbol = |_| match sums.split_last() {
        Some((total, bounds)) => {
            let draw = rng.random::<f64>() * total;
            Some(bounds.partition_point(|&bound| bound <= draw) as u64)
        }
        None => Some(rng.random_range(0..code.symbols())),
    };
    Symbols::from_wide(layout, (0..layout.symbols()).map(symbol))
}

/// A write's pushes depend on the symbol before it, which doubles the variance that the bands
/// allow for. A write that forces an erase tends to be a long one, so it may cost the most.
pub(super) fn expectations(code: &RewritingCode, writes: u32) -> Vec<Expect> {
    let (cost, length) = (code.cost(), code.average_length());
    let (worst, bound, (least, most)) = (code.worst_pushes() as f64, cost.lower_bound, cost.range);
    let slack = move |it: &Sample<'_>| deviation(worst * 2f64.sqrt(), it.size(), it.false_alarm);
    let mean = (length + f64::from(writes - 1) * cost.expected) / f64::from(writes);
    let pushes = Expect::sampled("pushes-per-write", mean, move |sample| {
        let mean = |costs: [f64; 3]| {
            let each = costs.iter().zip(sample.sizes);
            each.map(|(it, &size)| it * size as f64).sum::<f64>() / sample.size() as f64
        };
        let low = (mean([length, least, least]) - slack(sample)).max(0.0);
        let high = mean([length, worst, most]) + slack(sample);
        (low, high.min(worst))
    });
    let longest = Expect::within("worst-pushes", worst, (1.0, worst));
    let mut checks = vec![pushes.left_to_ecc(), longest.left_to_ecc()];
    if let Some(factor) = cost.factor.filter(|_| bound > 0.0 && writes > 1) {
        let band = move |sample: &Sample<'_>| {
            let afresh = sample.sizes[0] as f64 / sample.size() as f64;
            let most = (1.0 - afresh) * f64::from(factor) + afresh * worst / bound;
            let slack = slack(sample) / bound;
            ((1.0 - slack).max(0.0), most + slack)
        };
        let theorem = format!("the rewrites cost more than Theorem {} allows", 20 - factor);
        let ratio = Expect::sampled("approximation-ratio", cost.expected / bound, band)
            .if_low("the rewrites cost less than any code's can, so pushes went missing");
        checks.push(ratio.if_high(theorem));
    }
    checks
}

/// Returns the fewest pushes that any code could take for these writes, over those measured.
pub(super) fn report(
    code: &RewritingCode,
    writes: u32,
    seen: &Seen,
    found: &mut Observations,
) -> f64 {
    let cost = code.cost();
    let mut observe = |name: &str, costs: &[Mean], unit: f64| {
        let sizes = costs.iter().map(|it| it.count);
        let pushes = costs.iter().map(|it| it.sum).sum::<u64>() as f64;
        let mean = pushes / sizes.clone().sum::<u64>().max(1) as f64;
        let observation = Observation::new(name, mean / unit).among(sizes);
        found.add(observation.or_unsampled("no such write had random symbols"));
        mean
    };
    let measured = f64::from(writes) * observe("pushes-per-write", &seen.costs, 1.0);
    // A write after an erase costs at least what the rewrite that forced it would have.
    observe("approximation-ratio", &seen.costs[1..], cost.lower_bound);
    found.add(Observation::count("worst-pushes", seen.most_pushes.0));
    found.metric("average-length", code.average_length());

    let later = f64::from(writes - 1);
    let planned = code.average_length() + later * cost.expected;
    // Pushes that go missing on a faulty die are no saving.
    let is_sound = seen.strays == 0 && measured > 0.0;
    let spent = measured.max(if is_sound { 0.0 } else { planned });
    (cost.least_length + later * cost.lower_bound) / spent
}

//! A plan's pieces and policy, for people, for programs and for firmware.

use crate::schemes::kit::*;
use crate::schemes::survey::follow::Following;
use flashrig_theory::expected_cost::{Piece, Plan, Rule};

/// Each round in the order that it runs: the rounds then left, and its rules.
fn policies(plan: &Plan) -> impl Iterator<Item = (u32, Vec<Rule>)> {
    let lefts = (1..=plan.rounds()).rev();
    lefts.filter_map(|left| Some((left, plan.policy(left)?)))
}

/// The answer for the best policy. In the JSON, an end that is infinite becomes `null`.
pub(super) fn best(plan: &Plan, aim: Option<u32>) -> Theory {
    let (rounds, costs, least) = (plan.rounds(), plan.costs_by_rounds(), plan.expected_cost());
    let (by_rounds, (json, pieces)) = (by_rounds("cost", &costs), describe(plan.pieces(rounds)));
    let text = format!(
        "The least expected cost: {}\n\n{by_rounds}\nA(x; {rounds}), where x is the level less the target\n{pieces}",
        figure(least),
    );
    let json = json!({"expected_cost": least, "costs_by_rounds": costs, "pieces": json});
    let (mut theory, mut policy, mut steps) = (Theory::new(json, text), Vec::new(), String::new());
    for (round, (left, rules)) in (1..).zip(policies(plan)) {
        let rule = |rule: &Rule| json!({"from": rule.from, "to": rule.to, "steps": rule.aim});
        policy.push(json!({"rounds_left": left, "rules": Vec::from_iter(rules.iter().map(rule))}));
        let row = |rule: &Rule| vec![range(rule.from, rule.to), rule.aim.to_string()];
        let rows = columns(&Vec::from_iter(rules.iter().map(row)));
        steps += &format!("\nSteps to aim at in round {round}, by x\n{rows}");
    }
    theory.json["policy"] = policy.into();
    if let Some(aim) = aim {
        let (json, pieces) = describe(plan.pieces_with_aim(rounds, aim));
        let text = format!("\nα(x; {rounds}; {aim})\n{pieces}");
        theory.add(json!({"aim_pieces": json}), &text);
    }
    theory.text += &steps;
    theory
}

fn by_rounds(name: &str, figures: &[f64]) -> String {
    let row = |(rounds, &value): (u32, _)| [rounds.to_string(), figure(value)];
    table(["rounds", name], (1..).zip(figures).map(row))
}

/// The answer for a user's policy table.
pub(super) fn scored(cost: f64, optimum: Option<f64>) -> Theory {
    let mut text = format!("The table's expected cost: {}\n", figure(cost));
    text.extend(optimum.map(|it| format!("The least in as many rounds: {}\n", figure(it))));
    Theory::new(json!({"expected_cost": cost, "optimum": optimum}), text)
}

/// The answer under the law `follow`.
pub(super) fn following(following: &Following) -> Theory {
    let (cost, bound, bounds) = (
        following.levels.cost(),
        following.bound(),
        &following.bounds,
    );
    let json = json!({"expected_cost": cost, "bound": bound, "bounds_by_rounds": bounds});
    let [cost, bound] = [cost, bound].map(figure);
    let text = format!(
        "The policy's expected cost: {cost}\nThe least if each cell's offset were known: {bound}\n"
    );
    let mut theory = Theory::new(json, text);
    following.describe(&mut theory);
    theory.text += &format!("\n{}", by_rounds("bound", &bounds[..bounds.len().min(32)]));
    theory
}

/// The last row of a round has no upper end, and leaves that field empty.
pub(super) fn csv(plan: &Plan, target: f64, step: f64) -> String {
    // Twelve digits of the target's size, so that a boundary of 0.6 is not 0.5999999999999996.
    let decimals = (11.0 - target.log10().floor()).max(0.0) as usize;
    let level = |level: f64| match format!("{level:.decimals$}").parse::<f64>() {
        Ok(level) if level.is_finite() => (level + 0.0).to_string(),
        _ => String::new(),
    };
    let mut csv = "round,rounds_left,level_from,level_below,steps,amplitude\n".to_owned();
    for (round, (left, rules)) in (1..).zip(policies(plan)) {
        for Rule { from, to, aim, .. } in rules {
            let [from, to, amplitude] =
                [target + from, target + to, step * f64::from(aim)].map(level);
            csv += &format!("{round},{left},{from},{to},{aim},{amplitude}\n");
        }
    }
    csv
}

fn describe(pieces: Option<Vec<Piece>>) -> (Value, String) {
    let (pieces, mut json, mut text) = (pieces.unwrap_or_default(), Vec::new(), String::new());
    let ranges = pieces.iter().map(|it| range(it.from, it.to));
    let width = ranges
        .clone()
        .map(|it| it.chars().count())
        .max()
        .unwrap_or(0);
    for (range, piece) in ranges.zip(&pieces) {
        text += &format!("  {range:width$}  {}\n", polynomial(&piece.expanded));
        json.push(json!({
            "from": piece.from, "to": piece.to, "coefficients": piece.expanded,
            "centre": piece.centre, "centred_coefficients": piece.coefficients,
        }));
    }
    (json.into(), text)
}

fn range(from: f64, to: f64) -> String {
    let to = to.is_finite().then(|| figure(to));
    format!("[{}, {})", figure(from), to.as_deref().unwrap_or("∞"))
}

fn polynomial(coefficients: &[f64]) -> String {
    let mut text = String::new();
    for (power, &coefficient) in coefficients.iter().enumerate() {
        text += match (text.is_empty(), coefficient < 0.0) {
            _ if coefficient == 0.0 => continue,
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        let size = figure(coefficient.abs());
        let factor = if size == "1" { "" } else { &size };
        text += &match power {
            0 => size.clone(),
            1 => format!("{factor}x"),
            _ => format!("{factor}x^{power}"),
        };
    }
    text
}

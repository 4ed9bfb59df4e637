//! `flashrig theory flash-code`.

use super::sequence::own_flips;
use crate::schemes::kit::*;
use flashrig_theory::flash_code::{FlashCode, Outcome, shortest_erase, upper_bound};

/// The most levels that a trace prints, over all its writes.
const MAX_TRACED_LEVELS: usize = 4_000_000;

pub(super) fn describe(params: &Params) -> Result<Theory, InputError> {
    if params.has("alphabet") {
        return bound_alone(params);
    }
    let code = super::code_for(params, params.get("levels")?)?;
    let flips = own_flips(params, code.bits())?;
    let row = |name: &str, count: u64| vec![name.to_owned(), figure(count as f64)];
    let rows = columns(&[
        row("guaranteed writes", code.guaranteed_writes()),
        row("upper bound for any code", code.upper_bound()),
        row("deficiency", code.deficiency()),
    ]);
    let (runs, k, n, q) = (
        code.worst_case_runs(),
        code.bits(),
        code.group(),
        code.levels(),
    );
    let shown = runs.iter().map(|&(bit, flips)| match flips {
        1 => format!("{}", bit + 1),
        _ => format!("{}×{flips}", bit + 1),
    });
    let text = format!(
        "k = {k} bits in n = {n} cells of q = {q} levels\n\n{rows}\nWorst case, as bit×times; the last write needs an erase\n  {}\n",
        joined(shown, " "),
    );
    let run = |&(bit, times): &(usize, u64)| json!({"bit": bit + 1, "times": times});
    let json = json!({
        "guaranteed_writes": code.guaranteed_writes(),
        "upper_bound": code.upper_bound(),
        "deficiency": code.deficiency(),
        "worst_case": runs.iter().map(run).collect::<Vec<_>>(),
    });
    let mut theory = Theory::new(json, text);
    if let Some(writes) = code.paper_writes() {
        let text = format!("\nThe paper's formula gives {writes} writes\n");
        theory.add(json!({"paper_writes": writes}), &text);
    }
    if params.get("adversary")? {
        let shortest: Vec<_> = shortest_erase(&code)?.iter().map(|bit| bit + 1).collect();
        let (write, bits) = (shortest.len(), joined(&shortest, " "));
        let text =
            format!("\nThe exhaustive adversary forces an erase at write {write}\n  {bits}\n");
        theory.add(json!({"shortest_erase": shortest}), &text);
    }
    if let Some(flips) = flips {
        add_trace(params, &code, &flips, &mut theory)?;
    }
    Ok(theory)
}

/// Theorem 1, for variables of any alphabet.
fn bound_alone(params: &Params) -> Result<Theory, InputError> {
    let problem = "is for the bound alone, as every code stores bits; leave out `code`";
    params.require(!params.has("code"), "alphabet", problem)?;
    let (variables, alphabet) = (params.get("bits")?, params.get("alphabet")?);
    let (group, levels) = (params.get("group")?, params.get("levels")?);
    let bound = upper_bound(variables, alphabet, group, levels)?;
    let text = format!("No code guarantees more than {bound} writes\n");
    Ok(Theory::new(json!({"upper_bound": bound}), text))
}

/// Adds the group after each write, up to the first that needs an erase.
fn add_trace(
    params: &Params,
    code: &FlashCode,
    flips: &[usize],
    theory: &mut Theory,
) -> Result<(), InputError> {
    let most = MAX_TRACED_LEVELS / (code.group() + code.bits());
    let too_long = format!("gives a trace too long to print; give at most {most} flips");
    let (mut levels, mut rows, mut trace) = (vec![0; code.group()], Vec::new(), Vec::new());
    let mut ending = String::new();
    for (write, &flipped) in (1..).zip(flips) {
        if code.flip(&mut levels, flipped)? == Outcome::NeedsErase {
            ending = format!("Write {write} needs an erase\n");
            break;
        } else if write > most {
            params.forbid(&["flips", "flips_file"], &too_long)?;
        }
        let bits: Vec<_> = code.decode(&levels)?.into_iter().map(u8::from).collect();
        let [write, flipped] = [write, flipped + 1].map(|it| it.to_string());
        rows.push([write, flipped, joined(&bits, ""), joined(&levels, " ")]);
        trace.push(json!({"levels": levels, "bits": bits}));
    }
    let rows = table(["write", "flips", "bits", "levels"], rows);
    theory.add(json!({"trace": trace}), &format!("\n{rows}{ending}"));
    Ok(())
}

//! The report for people.

use super::{columns, figure};
use crate::results::{Fault, Results, ScenarioResult};
use crate::{Check, Histogram, Verdict};

const HISTOGRAM_COLUMNS: usize = 72;
const HISTOGRAM_ROWS: usize = 3;

/// Users' text must not steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|character| {
            if character.is_control() && character != '\n' {
                '\u{FFFD}'
            } else {
                character
            }
        })
        .collect()
}

pub(super) fn label(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "PASS",
        Verdict::Fail => "FAIL",
        Verdict::Skip => "SKIP",
        Verdict::Error => "ERROR",
    }
}

pub(super) fn outcome(result: &ScenarioResult) -> &'static str {
    if result.expected_failure && result.verdict == Verdict::Pass {
        "XFAIL"
    } else {
        label(result.verdict)
    }
}

/// How to look into a failure.
pub(super) fn leads(result: &ScenarioResult) -> impl Iterator<Item = String> {
    let waves = result
        .waves
        .iter()
        .map(|path| format!("waveform: {}", path.display()));
    waves.chain(
        result
            .reproduce
            .iter()
            .map(|command| format!("reproduce: {command}")),
    )
}

/// What a scenario that did not pass has to say beside the JSON.
pub(super) fn brief(result: &ScenarioResult) -> Option<String> {
    let reason = (result.reason.clone()).or_else(|| {
        result
            .is_failure()
            .then(|| format!("failed {}", super::headline(result)))
    })?;
    let leads: String = leads(result).map(|lead| format!("\n  {lead}")).collect();
    Some(format!("{}: {reason}{leads}", result.name))
}

pub(super) fn scenario(result: &ScenarioResult) -> String {
    let mut text = format!("{} {}", outcome(result), result.name);
    if result.cells > 0 {
        text += &format!(
            ": {} cells, {} cycles",
            figure(result.cells as f64),
            figure(result.cycles as f64)
        );
    }
    if !result.elapsed.is_zero() {
        text += &format!(" ({:.2} s)", result.elapsed.as_secs_f64());
    }
    text += "\n";
    // The sweep's table has its figures.
    if result.sweep.is_some() && result.verdict == Verdict::Pass {
        return printable(&text);
    }
    let findings = &result.findings;
    let mut rows: Vec<_> = findings.checks.iter().map(check_row).collect();
    if !rows.is_empty() {
        rows.insert(
            0,
            ["check", "theory", "measured", "band", ""]
                .map(String::from)
                .to_vec(),
        );
    }
    rows.extend(
        findings
            .metrics
            .iter()
            .map(|metric| vec![metric.name.clone(), String::new(), figure(metric.value)]),
    );
    text += &columns(&rows);

    text.extend(remarks(result).map(|remark| format!("  {}\n", remark.replace('\n', "\n    "))));
    text.extend(findings.histogram.as_ref().and_then(histogram));
    text.extend(leads(result).map(|lead| format!("  {lead}\n")));
    printable(&text) + "\n"
}

/// The sentences that go with a scenario's figures.
pub(super) fn remarks(result: &ScenarioResult) -> impl Iterator<Item = String> {
    let findings = &result.findings;
    let reasons = findings
        .checks
        .iter()
        .filter_map(|check| Some(format!("{}: {}", check.name, check.reason.as_ref()?)));
    let link = (result.retries + result.discarded_bytes > 0).then(|| {
        format!(
            "link: {} retries, {} bytes discarded",
            result.retries, result.discarded_bytes
        )
    });
    result
        .reason
        .iter()
        .cloned()
        .chain(reasons)
        .chain(findings.notes.iter().cloned())
        .chain(link)
}

fn check_row(check: &Check) -> Vec<String> {
    let band = format!("[{}, {}]", figure(check.low), figure(check.high));
    vec![
        check.name.clone(),
        figure(check.expected),
        figure(check.measured),
        band,
        label(check.verdict).to_lowercase(),
    ]
}

/// Bars over an axis of levels, on which the marks are ticks.
fn histogram(histogram: &Histogram) -> Option<String> {
    let (&low, &high) = (histogram.edges.first()?, histogram.edges.last()?);
    let position = |level: f64| (level - low) / (high - low) * HISTOGRAM_COLUMNS as f64;
    let mut cells = [0.0; HISTOGRAM_COLUMNS];
    for (edges, &count) in histogram.edges.windows(2).zip(&histogram.counts) {
        // A sweep step is no whole number of columns, so its cells are shared out by overlap.
        let start = position(edges[0]);
        let end = position(edges[1]).max(start + 1e-9);
        for (column, cells) in cells.iter_mut().enumerate() {
            let overlap = end.min(column as f64 + 1.0) - start.max(column as f64);
            *cells += count as f64 * overlap.max(0.0) / (end - start);
        }
    }
    // Square roots, or the peak of the erased cells would flatten all the rest.
    let tallest = cells.iter().copied().fold(1.0, f64::max);
    let eighths =
        cells.map(|cells| ((cells / tallest).sqrt() * (8 * HISTOGRAM_ROWS) as f64).ceil() as usize);
    let bars = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let mut text = String::new();
    for row in (0..HISTOGRAM_ROWS).rev() {
        let line: String = eighths
            .iter()
            .map(|height| bars[height.saturating_sub(8 * row).min(8)])
            .collect();
        text += &format!("  {}\n", line.trim_end());
    }
    let marked = |column| {
        histogram
            .marks
            .iter()
            .any(|&mark| position(mark).floor() == column as f64)
    };
    let axis: String = (0..HISTOGRAM_COLUMNS)
        .map(|column| if marked(column) { '┴' } else { '─' })
        .collect();
    let (low, high) = (figure(low), figure(high));
    let middle = HISTOGRAM_COLUMNS.saturating_sub(low.len() + high.len());
    Some(format!(
        "{text}  {axis}\n  {low}{:^middle$}{high}\n",
        "levels read back (height: √cells)"
    ))
}

pub(super) fn summary(results: &Results) -> String {
    let mut text = super::sweep::tables(results);
    if results.scenarios.len() > 1 {
        let failures = results
            .scenarios
            .iter()
            .filter(|result| result.is_failure());
        text.extend(failures.map(|result| format!("{} {}\n", outcome(result), result.name)));
    }
    printable(&text) + &totals(results) + "\n"
}

/// The line that counts the verdicts.
pub(super) fn totals(results: &Results) -> String {
    let count = |test: fn(&ScenarioResult) -> bool| {
        results
            .scenarios
            .iter()
            .filter(|result| test(result))
            .count()
    };
    let mut text = format!("{} passed", results.count(Verdict::Pass));
    if let expected @ 1.. = count(|result| result.expected_failure && !result.is_failure()) {
        text += &format!(" ({expected} by failing as expected)");
    }
    text += &format!(", {} failed", results.count(Verdict::Fail));
    let interrupted = count(|result| result.fault == Some(Fault::Interrupted));
    for (count, word) in [
        (results.count(Verdict::Skip), "skipped"),
        (
            count(|result| result.is_failure() && result.verdict == Verdict::Error),
            "ended in an error",
        ),
        (interrupted, "interrupted"),
    ] {
        if count > 0 {
            text += &format!(", {count} {word}");
        }
    }
    text += &format!(" (seed {}", results.seed);
    text.extend(
        results
            .repeats
            .map(|repeats| format!(", the last of {repeats}")),
    );
    text.extend(
        results
            .shard
            .as_ref()
            .map(|shard| format!(", shard {}/{}", shard.index, shard.count)),
    );
    text + ")"
}

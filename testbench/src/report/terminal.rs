//! The report for people.

use super::{columns, figure};
use crate::results::{Results, ScenarioResult};
use crate::{Check, Histogram, Verdict};

const HISTOGRAM_COLUMNS: usize = 72;
const HISTOGRAM_ROWS: usize = 3;

/// Users' text must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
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

fn label(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "PASS",
        Verdict::Fail => "FAIL",
        Verdict::Skip => "SKIP",
        Verdict::Error => "ERROR",
    }
}

pub(super) fn scenario(result: &ScenarioResult) -> String {
    let mut text = format!("{} {}", label(result.verdict), result.name);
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
    for sentence in result
        .reason
        .iter()
        .cloned()
        .chain(reasons)
        .chain(findings.notes.iter().cloned())
        .chain(link)
    {
        text += &format!("  {}\n", sentence.replace('\n', "\n    "));
    }
    text.extend(findings.histogram.as_ref().and_then(histogram));
    printable(&text) + "\n"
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
    let mut text = format!(
        "{} passed, {} failed",
        results.count(Verdict::Pass),
        results.count(Verdict::Fail)
    );
    for (verdict, word) in [
        (Verdict::Skip, "skipped"),
        (Verdict::Error, "ended in an error"),
    ] {
        if let count @ 1.. = results.count(verdict) {
            text += &format!(", {count} {word}");
        }
    }
    format!("{text} (seed {})\n", results.seed)
}

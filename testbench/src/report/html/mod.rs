//! The HTML report: one file, with no script and nothing to fetch.

mod charts;

use super::{figure, headline, terminal};
use crate::results::{Results, ScenarioResult};
use crate::{Check, Verdict};

/// Even a slip in the escaping could then run and load nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// Any text, as the content of an element or of a quoted attribute.
fn escape(text: &str) -> String {
    terminal::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn class(verdict: Verdict) -> String {
    terminal::label(verdict).to_lowercase()
}

fn badge(verdict: Verdict, label: &str) -> String {
    format!(r#"<span class="verdict {}">{label}</span>"#, class(verdict))
}

pub(crate) fn render(results: &Results) -> String {
    // What needs attention comes first.
    let mut scenarios: Vec<_> = results.scenarios.iter().enumerate().collect();
    scenarios.sort_by_key(|(_, scenario)| match scenario.verdict {
        Verdict::Error => 0,
        Verdict::Fail => 1,
        Verdict::Pass => 2,
        Verdict::Skip => 3,
    });
    let summary = escape(&terminal::totals(results));
    let overview: String = scenarios
        .iter()
        .map(|&(index, scenario)| overview_row(index, scenario))
        .collect();
    let sections: String = scenarios
        .iter()
        .map(|&(index, scenario)| section(index, scenario))
        .collect();
    format!(
        r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>flashrig: {summary}</title>
<style>{style}</style></head>
<body><main><h1>flashrig: {summary}</h1>
<section id="verdicts" class="scroll"><table>
<tr><th>verdict</th><th>scenario</th><th>result</th><th class="number">cells</th><th class="number">cycles</th></tr>
{overview}</table></section>
{sweeps}{sections}</main></body></html>
"#,
        sweeps = sweeps(results),
        style = include_str!("style.css"),
    )
}

fn sweeps(results: &Results) -> String {
    let figures: String = super::sweep::plots(results)
        .iter()
        .map(|plot| format!("<figure>{}</figure>", plot.svg))
        .collect();
    if figures.is_empty() {
        return figures;
    }
    format!(
        "<section id=\"sweeps\"><h2>Sweeps</h2><div class=\"figures\">{figures}</div></section>\n"
    )
}

fn number_cell(value: f64) -> String {
    format!(r#"<td class="number">{}</td>"#, figure(value))
}

fn overview_row(index: usize, scenario: &ScenarioResult) -> String {
    format!(
        "<tr><td>{}</td><td><a href=\"#scenario-{index}\">{}</a></td><td>{}</td>{}{}</tr>\n",
        badge(scenario.verdict, terminal::outcome(scenario)),
        escape(&scenario.name),
        escape(&headline(scenario)),
        number_cell(scenario.cells as f64),
        number_cell(scenario.cycles as f64),
    )
}

fn check_row(check: &Check) -> String {
    format!(
        r#"<tr><td>{}</td><td>{}</td>{}{}<td class="number">{} to {}</td><td class="{}">{}</td></tr>"#,
        escape(&check.name),
        badge(check.verdict, terminal::label(check.verdict)),
        number_cell(check.expected),
        number_cell(check.measured),
        figure(check.low),
        figure(check.high),
        class(check.verdict),
        charts::band(check).unwrap_or_default(),
    )
}

fn captioned(chart: Option<String>, caption: &str) -> String {
    chart.map_or(String::new(), |chart| {
        format!(
            "<figure><figcaption>{}</figcaption>{chart}</figure>",
            escape(caption)
        )
    })
}

fn section(index: usize, scenario: &ScenarioResult) -> String {
    let findings = &scenario.findings;
    let mut html = format!(
        "<section id=\"scenario-{index}\"><h2>{} {}</h2>\n<p class=\"faint\">kind {}, digest {}</p>\n",
        badge(scenario.verdict, terminal::outcome(scenario)),
        escape(&scenario.name),
        escape(&scenario.kind),
        escape(&scenario.digest),
    );
    if !findings.checks.is_empty() {
        html += r#"<div class="scroll"><table><tr><th>check</th><th>verdict</th><th class="number">theory</th>"#;
        html += r#"<th class="number">measured</th><th class="number">band</th><th>measured (point) in the band</th></tr>"#;
        html.extend(findings.checks.iter().map(check_row));
        html += "</table></div>\n";
    }
    html.extend(
        terminal::remarks(scenario)
            .chain(terminal::leads(scenario))
            .map(|remark| format!("<pre>{}</pre>\n", escape(&remark))),
    );
    html += "<dl>";
    html.extend(findings.metrics.iter().map(|metric| {
        format!(
            "<div><dt>{}</dt><dd>{}</dd></div>",
            escape(&metric.name),
            figure(metric.value)
        )
    }));
    html += "</dl>\n<div class=\"figures\">";
    html += &captioned(
        findings.histogram.as_ref().and_then(charts::levels),
        "Levels read back, over the planned boundaries (dashed)",
    );
    html += &captioned(
        charts::rounds(&findings.rounds),
        "Levels of a sample of the cells, rising round by round",
    );
    html += &captioned(
        charts::writes(&findings.metrics),
        "Writes per erase, against the bounds",
    );
    html + "</div></section>\n"
}

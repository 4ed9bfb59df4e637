//! The report's charts, as inline SVG that the page's style sheet colours.

use super::escape;
use crate::report::figure;
use crate::{Check, Histogram, Metric};

const WIDTH: f64 = 500.0;
const LEFT: f64 = 56.0;
const RIGHT: f64 = 16.0;
const PLOT_HEIGHT: f64 = 160.0;
const AXIS_HEIGHT: f64 = 22.0;

/// More marks than this would hide the bars.
const MAX_MARKS: usize = 64;

/// The most rounds that get a row. Past that, evenly spaced ones and the last are drawn.
const MAX_ROUNDS: usize = 8;

/// Maps `low..high` onto `start..end`.
#[derive(Clone, Copy)]
struct Scale {
    low: f64,
    high: f64,
    start: f64,
    end: f64,
}

impl Scale {
    fn at(self, value: f64) -> f64 {
        self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)
    }

    /// About six round values.
    fn ticks(self) -> impl Iterator<Item = f64> {
        let rough = (self.high - self.low) / 7.0;
        let decade = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|factor| factor * decade >= rough)
            .unwrap_or(10.0)
            * decade;
        let first = (self.low / step).ceil();
        (0..10)
            .map(move |index| (first + f64::from(index)) * step)
            .take_while(move |&tick| tick <= self.high)
    }
}

fn svg(width: f64, height: f64, label: &str, body: &str) -> String {
    format!(
        r#"<svg class="chart" role="img" aria-label="{}" width="{width}" height="{height}" viewBox="0 0 {width} {height}">{body}</svg>"#,
        escape(label)
    )
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
        escape(content)
    )
}

fn line(class: &str, (x1, y1): (f64, f64), (x2, y2): (f64, f64)) -> String {
    format!(r#"<line class="{class}" x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#)
}

fn rectangle(class: &str, x: f64, y: f64, width: f64, height: f64, tip: &str) -> String {
    format!(
        r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"><title>{}</title></rect>"#,
        escape(tip)
    )
}

/// Histograms in rows over one axis of levels, with the first one's marks. `label` names a row.
fn stacked(
    histograms: &[(usize, &Histogram)],
    title: &str,
    label: impl Fn(usize) -> String,
) -> Option<String> {
    let edges = || {
        histograms
            .iter()
            .flat_map(|(_, histogram)| histogram.edges.iter().copied())
    };
    let levels = Scale {
        low: edges().reduce(f64::min)?,
        high: edges().reduce(f64::max)?,
        start: LEFT,
        end: WIDTH - RIGHT,
    };
    if levels.low >= levels.high {
        return None;
    }
    let row_height = PLOT_HEIGHT / histograms.len() as f64;
    let mut body = String::new();
    for (row, (index, histogram)) in histograms.iter().enumerate() {
        let base = row_height * (row + 1) as f64;
        body += &bars(histogram, levels, base, row_height - 4.0);
        body += &line("axis", (levels.start, base), (levels.end, base));
        body += &text(
            LEFT - 6.0,
            base - row_height / 2.0 + 4.0,
            "end",
            &label(*index),
        );
    }
    let marks = &histograms[0].1.marks;
    for &mark in marks.iter().filter(|_| marks.len() <= MAX_MARKS) {
        body += &line(
            "mark",
            (levels.at(mark), 0.0),
            (levels.at(mark), PLOT_HEIGHT),
        );
    }
    body.extend(
        levels
            .ticks()
            .map(|tick| text(levels.at(tick), PLOT_HEIGHT + 15.0, "middle", &figure(tick))),
    );
    Some(svg(WIDTH, PLOT_HEIGHT + AXIS_HEIGHT, title, &body))
}

/// Heights are square roots of the density: steps differ in width, and erased cells tower.
fn bars(histogram: &Histogram, levels: Scale, base: f64, height: f64) -> String {
    let bins = || {
        histogram
            .edges
            .windows(2)
            .zip(&histogram.counts)
            .filter(|&(_, &count)| count > 0)
    };
    let width = |edges: &[f64]| (levels.at(edges[1]) - levels.at(edges[0])).max(0.8);
    let size = |edges: &[f64], count: u64| (count as f64 / width(edges)).sqrt();
    let tallest = bins()
        .map(|(edges, &count)| size(edges, count))
        .fold(0.0, f64::max);
    let bar = |(edges, &count): (&[f64], &u64)| {
        let height = (height * size(edges, count) / tallest).max(1.0);
        let tip = format!(
            "{} cells from {} to {}",
            figure(count as f64),
            figure(edges[0]),
            figure(edges[1])
        );
        rectangle(
            "data",
            levels.at(edges[0]),
            base - height,
            width(edges),
            height,
            &tip,
        )
    };
    bins().map(bar).collect()
}

pub(super) fn levels(histogram: &Histogram) -> Option<String> {
    stacked(&[(0, histogram)], "Levels read back", |_| {
        "√cells".to_owned()
    })
}

pub(super) fn rounds(rounds: &[Histogram]) -> Option<String> {
    let stride = rounds.len().div_ceil(MAX_ROUNDS).max(1);
    let shown: Vec<_> = rounds
        .iter()
        .enumerate()
        .rev()
        .step_by(stride)
        .rev()
        .collect();
    stacked(&shown, "Levels after each round", |index| {
        format!("round {}", index + 1)
    })
}

/// The band, theory's value in it, and the measured value as a point.
pub(super) fn band(check: &Check) -> Option<String> {
    const SIZE: (f64, f64) = (180.0, 18.0);
    let values = [check.low, check.high, check.expected, check.measured];
    let finite = || values.into_iter().filter(|value| value.is_finite());
    let (low, high) = (finite().reduce(f64::min)?, finite().reduce(f64::max)?);
    let margin = if high > low { (high - low) / 8.0 } else { 1.0 };
    let scale = Scale {
        low: low - margin,
        high: high + margin,
        start: 0.0,
        end: SIZE.0,
    };
    let x = |value: f64, open_end: f64| {
        if value.is_finite() {
            scale.at(value)
        } else {
            open_end
        }
    };
    let (start, end) = (x(check.low, 0.0), x(check.high, SIZE.0));

    let mut body = rectangle(
        "band",
        start - 2.0,
        2.0,
        end - start + 4.0,
        SIZE.1 - 4.0,
        "the band that passes",
    );
    if check.expected.is_finite() {
        body += &line(
            "axis",
            (scale.at(check.expected), 0.0),
            (scale.at(check.expected), SIZE.1),
        );
    }
    if check.measured.is_finite() {
        body += &format!(
            r#"<circle class="point" cx="{:.1}" cy="{}" r="4"/>"#,
            scale.at(check.measured),
            SIZE.1 / 2.0
        );
    }
    Some(svg(
        SIZE.0,
        SIZE.1,
        "Measured value against its band",
        &body,
    ))
}

/// The writes between erases that were measured, beside the bounds on them.
pub(super) fn writes(metrics: &[Metric]) -> Option<String> {
    const ROW: f64 = 28.0;
    const BARS: [(&str, &str); 5] = [
        ("uncoded-writes-per-erase", "uncoded"),
        ("partitioned-writes-per-erase", "cells split among bits"),
        ("guaranteed-writes", "guaranteed"),
        ("upper-bound", "bound on any guarantee"),
        (Metric::WRITES_PER_ERASE, "measured"),
    ];
    let value = |name| {
        metrics
            .iter()
            .find(|metric| metric.name == name && metric.value.is_finite())
    };
    value("guaranteed-writes")?;
    let writes: Vec<_> = BARS
        .iter()
        .filter_map(|&(name, label)| Some((value(name)?, label)))
        .collect();
    let high = writes
        .iter()
        .map(|(metric, _)| metric.value)
        .fold(1.0, f64::max);
    let scale = Scale {
        low: 0.0,
        high,
        start: 150.0,
        end: WIDTH - 64.0,
    };
    let mut body = String::new();
    for (row, (metric, label)) in writes.iter().enumerate() {
        let (top, end, measured) = (
            ROW * row as f64,
            scale.at(metric.value),
            metric.name == Metric::WRITES_PER_ERASE,
        );
        body += &text(scale.start - 6.0, top + 18.0, "end", label);
        body += &rectangle(
            if measured { "data" } else { "reference" },
            scale.start,
            top + 5.0,
            end - scale.start,
            ROW - 10.0,
            &metric.name,
        );
        body += &text(end + 6.0, top + 18.0, "start", &figure(metric.value));
    }
    Some(svg(
        WIDTH,
        ROW * writes.len() as f64,
        "Writes per erase",
        &body,
    ))
}

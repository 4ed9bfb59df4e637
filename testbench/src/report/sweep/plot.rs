//! A line plot in SVG: theory as curves, measurements as points.

use super::axis::Axis;
use crate::report::{figure, xml_text};

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub(super) const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
];

const WIDTH: f64 = 640.0;
const LEFT: f64 = 84.0;
const RIGHT: f64 = WIDTH - 28.0;
const TOP: f64 = 44.0;
const BOTTOM: f64 = 330.0;
/// Between the frame and the ends of the scales, so that no point sits on the frame.
const INSET: f64 = 10.0;
const LEGEND_TOP: f64 = BOTTOM + 64.0;
const LEGEND_ROW: f64 = 18.0;
/// A generous width of one character of the legend.
const CHARACTER: f64 = 6.8;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub measured: f64,
    pub theory: Option<f64>,
    pub band: Option<(f64, f64)>,
    /// Whether any check of its scenario failed.
    pub failed: bool,
}

pub(super) struct Curve {
    /// Empty if it is the only one.
    pub label: String,
    /// From left to right.
    pub points: Vec<Point>,
}

pub(super) struct Chart<'a> {
    pub title: &'a str,
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// The names along the x axis, if its values are not numbers.
    pub categories: &'a [String],
    /// At most one for each of [`COLOURS`].
    pub curves: &'a [Curve],
}

struct Frame {
    x: Axis,
    y: Axis,
}

impl Frame {
    fn x(&self, value: f64) -> f64 {
        LEFT + INSET + self.x.share(value) * (RIGHT - LEFT - 2.0 * INSET)
    }

    fn y(&self, value: f64) -> f64 {
        BOTTOM - INSET - self.y.share(value) * (BOTTOM - TOP - 2.0 * INSET)
    }

    fn grid(&self) -> String {
        let mut svg = String::new();
        for (value, label) in &self.x.ticks {
            let x = self.x(*value);
            svg += &line((x, TOP), (x, BOTTOM), "#e5e5e5", "");
            svg += &text(
                (x, BOTTOM + 17.0),
                "middle",
                "",
                &label.chars().take(16).collect::<String>(),
            );
        }
        for (value, label) in &self.y.ticks {
            let y = self.y(*value);
            svg += &line((LEFT, y), (RIGHT, y), "#e5e5e5", "");
            svg += &text((LEFT - 7.0, y + 4.0), "end", "", label);
        }
        svg + &format!(
            "<path d=\"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}\" fill=\"none\" stroke=\"#555\"/>\n"
        )
    }

    fn curve(&self, curve: &Curve, colour: &str) -> String {
        let has_theory = curve.points.iter().any(|point| point.theory.is_some());
        let vertex = |point: &Point| {
            let y = if has_theory {
                point.theory?
            } else {
                point.measured
            };
            Some(format!("{:.1},{:.1}", self.x(point.x), self.y(y)))
        };
        let vertices: Vec<_> = curve.points.iter().filter_map(vertex).collect();
        let style = if has_theory { THEORY } else { GUIDE };
        let mut svg = format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\"{style}/>\n",
            vertices.join(" ")
        );
        for point in &curve.points {
            let x = self.x(point.x);
            // A band's end that is not finite comes back from JSON as NaN.
            if let Some((low, high)) = point.band.filter(|(low, high)| low != high) {
                svg += &line(
                    (x, self.y(low.max(f64::MIN))),
                    (x, self.y(high.min(f64::MAX))),
                    colour,
                    BAND,
                );
            }
            let theory = point
                .theory
                .map(|theory| format!(", theory {}", figure(theory)));
            let tip = format!("{}{}", figure(point.measured), theory.unwrap_or_default());
            svg += &format!(
                "<g><title>{tip}</title>{}</g>\n",
                marker((x, self.y(point.measured)), colour, point.failed)
            );
        }
        svg
    }
}

const THEORY: &str = " stroke-width=\"1.8\"";
const GUIDE: &str = " stroke-dasharray=\"4 3\"";
const BAND: &str = " stroke-width=\"9\" opacity=\"0.25\"";

impl Chart<'_> {
    fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flat_map(|curve| &curve.points)
    }

    pub(super) fn svg(&self) -> String {
        let frame = Frame {
            x: match self.categories {
                [] => Axis::holding(self.points().map(|point| point.x).collect()),
                names => Axis::of_names(names),
            },
            y: Axis::holding(
                self.points()
                    .flat_map(|point| point.theory.into_iter().chain([point.measured]))
                    .collect(),
            ),
        };
        let (legend, height) = self.legend();
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\" role=\"img\" \
             font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n<title>{}</title>\n<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"#fff\"/>\n",
            escape(self.title)
        );
        svg += &text(
            (LEFT, TOP - 16.0),
            "start",
            " font-size=\"15\" font-weight=\"bold\"",
            self.title,
        );
        svg += &text(
            (LEFT.midpoint(RIGHT), BOTTOM + 38.0),
            "middle",
            "",
            self.x_label,
        );
        svg += &text(
            (-TOP.midpoint(BOTTOM), 18.0),
            "middle",
            " transform=\"rotate(-90)\"",
            self.y_label,
        );
        svg += &frame.grid();
        svg.extend(
            self.curves
                .iter()
                .zip(COLOURS)
                .map(|(curve, colour)| frame.curve(curve, colour)),
        );
        svg + &legend + "</svg>\n"
    }

    /// The legend, and the height of the picture with it.
    fn legend(&self) -> (String, f64) {
        let ink = if self.curves.len() == 1 {
            COLOURS[0]
        } else {
            "#555"
        };
        let stroke = |colour, style| line((0.0, 0.0), (18.0, 0.0), colour, style);
        let keys = [
            (
                self.points().any(|point| point.theory.is_some()),
                stroke(ink, THEORY),
                "theory",
            ),
            (
                self.points()
                    .any(|point| point.band.is_some_and(|(low, high)| low != high)),
                stroke(ink, BAND),
                "acceptance band",
            ),
            (
                self.points().any(|point| !point.failed),
                marker((9.0, 0.0), ink, false),
                "run passed",
            ),
            (
                self.points().any(|point| point.failed),
                marker((9.0, 0.0), ink, true),
                "run failed a check",
            ),
        ];
        let keys: Vec<_> = keys
            .into_iter()
            .filter(|key| key.0)
            .map(|(_, sample, label)| (sample, label))
            .collect();
        let named = self
            .curves
            .iter()
            .zip(COLOURS)
            .filter(|(curve, _)| !curve.label.is_empty());
        let curves: Vec<_> = named
            .map(|(curve, colour)| (stroke(colour, " stroke-width=\"3\""), curve.label.as_str()))
            .collect();

        let (mut svg, mut y) = (String::new(), LEGEND_TOP - LEGEND_ROW);
        for group in [keys, curves] {
            let mut x = f64::INFINITY;
            for (sample, label) in group {
                let width = 24.0 + CHARACTER * label.chars().count() as f64;
                if x + width > RIGHT {
                    (x, y) = (LEFT, y + LEGEND_ROW);
                }
                svg += &format!(
                    "<g transform=\"translate({x:.1} {y})\">{sample}{}</g>\n",
                    text((24.0, 4.0), "start", "", label)
                );
                x += width + 12.0;
            }
        }
        (svg, y + LEGEND_ROW)
    }
}

fn line((x1, y1): (f64, f64), (x2, y2): (f64, f64), colour: &str, style: &str) -> String {
    format!("<path d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\" stroke=\"{colour}\"{style}/>")
}

fn marker((x, y): (f64, f64), colour: &str, failed: bool) -> String {
    if failed {
        format!(
            "<path d=\"M{x:.1} {y:.1}m-4 -4l8 8m0 -8l-8 8\" stroke=\"{colour}\" stroke-width=\"2\"/>"
        )
    } else {
        format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3.5\" fill=\"{colour}\"/>")
    }
}

fn text((x, y): (f64, f64), anchor: &str, style: &str, content: &str) -> String {
    format!(
        "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{style}>{}</text>\n",
        escape(content)
    )
}

/// For an element's content.
fn escape(text: &str) -> String {
    xml_text(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

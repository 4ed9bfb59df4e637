//! From A(x; i-1) to A(x; i), with lengths counted in steps.
//!
//! α(x; i; j) is the mean of A(·; i-1) over the window that aim `j` can land in, so it is a
//! difference of two values of one antiderivative. A(x; i) is the lower envelope of those.
//!
//! Aim 0 stands here for stopping, at cost C(x). Waiting a round to pulse later is never better
//! than pulsing now, and leaving it out spares the envelope its commonest tie.

use super::polynomial::Polynomial;

/// Breakpoints closer than this many steps are one breakpoint, split by rounding.
const SLIVER: f64 = 1e-9;
/// Costs within this fraction of each other tie.
const TIE: f64 = 1e-11;
/// The rounding error of a difference, as a fraction of its terms.
const ROUNDING: f64 = 1e-14;
/// Past this many pieces, neighbours need only agree where they are used to be joined.
const MANY_SPANS: usize = 500;
/// The envelope is built in strips of at most this many steps, each with its own few candidates.
const STRIP: f64 = 0.25;

/// A polynomial on `[from, to)`.
#[derive(Debug, Clone)]
pub(super) struct Span {
    pub from: f64,
    pub to: f64,
    pub polynomial: Polynomial,
    /// About the rounding error of its values. At a high power that can dwarf the values.
    pub doubt: f64,
}

/// Which polynomial a candidate is: its aim, and the pieces that its window's ends fall in.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Source {
    aim: u32,
    pieces: [usize; 2],
}

type Candidate = (Source, Span);

/// The least and the most that one step of aim adds to a level.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gain {
    pub least: f64,
    pub most: f64,
}

/// A(x; i) and the aims that reach it.
#[derive(Debug, Clone)]
pub(super) struct Stage {
    /// Ascending and gapless. The cost is infinite below the first; the last is `[0, ∞)`.
    pub spans: Vec<Span>,
    /// Where each aim starts to be the best, ascending.
    pub aims: Vec<(f64, u32)>,
}

impl Stage {
    pub fn value(&self, x: f64) -> f64 {
        self.spans[locate(&self.spans, x)].polynomial.value(x)
    }
}

/// The index of the span that holds `x`, or of the nearest.
fn locate(spans: &[Span], x: f64) -> usize {
    spans[1..].partition_point(|span| span.from <= x)
}

/// Averages one function over the windows of any aim.
pub(super) struct Averager {
    /// Zero at the target, so that the large costs far below it do not swamp the small ones near.
    antiderivative: Vec<Span>,
    gain: Gain,
}

impl Averager {
    pub fn new(spans: &[Span], gain: Gain) -> Self {
        let mut antiderivative = spans.to_vec();
        let (mut x, mut value) = (0.0, 0.0);
        for span in antiderivative.iter_mut().rev() {
            span.polynomial = span.polynomial.integral(x, value);
            (x, value) = (span.from, span.polynomial.value(span.from));
        }
        Self {
            antiderivative,
            gain,
        }
    }

    /// α(x; i; aim) on `[from, to)`, for an aim of at least 1.
    pub fn average(&self, aim: u32, from: f64, to: f64) -> Vec<Span> {
        let candidates = self.candidates(aim, from, to).into_iter();
        merge_equal(candidates.map(|(_, span)| span), 1.0)
    }

    /// The best of stopping and every useful aim, on `[start, ∞)`.
    ///
    /// `final_cost` is C(x). A tie goes to stopping, and then to the largest aim.
    pub fn best(&self, start: f64, final_cost: &[Span]) -> Stage {
        let (above, below) = final_cost.split_last().expect("C(x) has a piece");
        let strips = (-start / STRIP).ceil() as u32;
        let edge = |index: u32| start * (f64::from(strips - index) / f64::from(strips));
        let mut winners: Vec<Candidate> = Vec::new();
        for strip in 0..strips {
            for winner in self.best_in_strip(edge(strip), edge(strip + 1), below.first()) {
                extend(&mut winners, winner);
            }
        }
        let mut aims: Vec<_> = winners.iter().map(|(by, on)| (on.from, by.aim)).collect();
        aims.push((0.0, 0));
        aims.dedup_by_key(|&mut (_, aim)| aim);

        let recentred = winners.into_iter().map(|(source, span)| match source.aim {
            0 => span,
            _ => self.span(source, span.from, span.to),
        });
        let mut spans = merge_equal(recentred, 1.0);
        if spans.len() > MANY_SPANS {
            // Each round smooths the old breakpoints, until most no longer show in the values.
            spans = merge_equal(spans.into_iter(), 0.0);
        }
        spans.push(above.clone());
        Stage { spans, aims }
    }

    fn best_in_strip(&self, from: f64, to: f64, stop: Option<&Span>) -> Vec<Candidate> {
        // An aim past the first that surely reaches the target only overshoots further.
        let aims = 1..=(-from / self.gain.least).ceil().max(1.0) as u32;
        let bounds: Vec<_> = aims.map(|aim| (aim, self.bounds(aim, from, to))).collect();
        let uppers = bounds.iter().map(|(_, [_, upper])| *upper);
        let ceiling = uppers.fold(f64::INFINITY, f64::min);

        let mut best = Vec::from_iter(stop.map(|stop| {
            let source = Source {
                aim: 0,
                pieces: [0; 2],
            };
            let span = Span {
                from,
                to,
                ..stop.clone()
            };
            (source, span)
        }));
        for &(aim, [lower, _]) in bounds.iter().rev() {
            if lower <= ceiling {
                let challenger = self.candidates(aim, from, to);
                best = match best.is_empty() {
                    true => challenger,
                    false => lower_envelope(&best, &challenger),
                };
            }
        }
        best
    }

    /// Bounds α on a strip by the part common to all its windows, and by their union.
    fn bounds(&self, aim: u32, from: f64, to: f64) -> [f64; 2] {
        let [near, far] = self.window(aim);
        let integral = |x| {
            let span = &self.antiderivative[locate(&self.antiderivative, x)];
            span.polynomial.value(x)
        };
        [
            integral(from + far) - integral(to + near),
            integral(to + far) - integral(from + near),
        ]
        .map(|area| area / (far - near))
    }

    fn window(&self, aim: u32) -> [f64; 2] {
        [self.gain.least, self.gain.most].map(|gain| gain * f64::from(aim))
    }

    /// The paper's Theorem 17: α changes form wherever an end of the window meets a breakpoint.
    fn candidates(&self, aim: u32, from: f64, to: f64) -> Vec<Candidate> {
        let (window, spans) = (self.window(aim), &self.antiderivative);
        let mut edges = vec![from];
        for end in window {
            let later = spans[locate(spans, from + end) + 1..].iter();
            let cuts = later.map(|span| span.from - end);
            edges.extend(cuts.take_while(|&cut| cut < to - SLIVER));
        }
        edges[1..].sort_by(f64::total_cmp);
        edges.dedup_by(|later, earlier| *later - *earlier < SLIVER);
        edges.push(to);
        let stretches = edges.windows(2).map(|pair| {
            let inside = centre(pair[0], pair[1]);
            let pieces = window.map(|end| locate(spans, inside + end));
            let source = Source { aim, pieces };
            (source, self.span(source, pair[0], pair[1]))
        });
        stretches.collect()
    }

    fn span(&self, source: Source, from: f64, to: f64) -> Span {
        let (centre, window) = (centre(from, to), self.window(source.aim));
        let [near, far] = [0, 1].map(|end| {
            let piece = &self.antiderivative[source.pieces[end]];
            piece.polynomial.about(centre + window[end])
        });
        let doubt = ROUNDING * near.coefficients[0].abs() / (window[1] - window[0]);
        let polynomial = Polynomial {
            centre,
            ..far.minus(&near, 1.0 / (window[1] - window[0]))
        };
        Span {
            from,
            to,
            polynomial,
            doubt,
        }
    }
}

fn centre(from: f64, to: f64) -> f64 {
    if to.is_finite() {
        from.midpoint(to)
    } else {
        from + SLIVER
    }
}

/// Appends `next`, or lengthens the last candidate if it is the same polynomial.
fn extend(candidates: &mut Vec<Candidate>, next: Candidate) {
    match candidates.last_mut() {
        Some((source, span)) if *source == next.0 => span.to = next.1.to,
        _ => candidates.push(next),
    }
}

/// The lower of two functions that cover the same stretch. `holder` keeps ties.
fn lower_envelope(holder: &[Candidate], challenger: &[Candidate]) -> Vec<Candidate> {
    let mut envelope: Vec<Candidate> = Vec::with_capacity(holder.len());
    let mut from = holder[0].1.from;
    let (mut held, mut challenging) = (0, 0);
    while let (Some(old), Some(new)) = (holder.get(held), challenger.get(challenging)) {
        let end = old.1.to.min(new.1.to);
        for (to, new_wins) in contest(&old.1, &new.1, from, end) {
            let (source, span) = if new_wins { new } else { old };
            match envelope.last_mut() {
                Some((last, span)) if last == source => span.to = to,
                _ => envelope.push((
                    *source,
                    Span {
                        from,
                        to,
                        ..span.clone()
                    },
                )),
            }
            from = to;
        }
        held += usize::from(old.1.to < end + SLIVER);
        challenging += usize::from(new.1.to < end + SLIVER);
    }
    if let (Some((_, last)), Some((_, whole))) = (envelope.last_mut(), holder.last()) {
        last.to = whole.to;
    }
    envelope
}

/// Splits `[from, to)` where the two cross: each part's end, and whether `new` is lower on it.
fn contest(old: &Span, new: &Span, from: f64, to: f64) -> Vec<(f64, bool)> {
    let doubt = old.doubt + new.doubt;
    let (old, new) = (&old.polynomial, &new.polynomial);
    let middle = from.midpoint(to);
    let gap = new.about(middle).minus(&old.about(middle), 1.0);
    let mut ends = gap.crossings(middle - from);
    ends.retain(|&end| from + SLIVER < end && end < to - SLIVER);
    ends.dedup_by(|later, earlier| *later - *earlier < SLIVER);
    ends.push(to);

    // Curves that touch seem to cross just beside the contact. Such a tied part joins a neighbour.
    let mut parts: Vec<(f64, bool)> = Vec::new();
    let mut start = from;
    for end in ends {
        let probes = [0.25, 0.75].map(|share| start + share * (end - start));
        let decisive = |&x: &f64| gap.value(x).abs() > TIE * old.value(x).abs() + doubt;
        match (probes.into_iter().find(decisive), parts.last_mut()) {
            (Some(x), _) => parts.push((end, gap.value(x) < 0.0)),
            (None, Some(last)) => last.0 = end,
            (None, None) => {}
        }
        start = end;
    }
    if parts.is_empty() {
        parts.push((to, false));
    }
    parts
}

/// Joins each span to the one before if they tie on it, and within `reach` of its centre.
fn merge_equal(spans: impl Iterator<Item = Span>, reach: f64) -> Vec<Span> {
    let mut merged: Vec<Span> = Vec::new();
    for span in spans {
        match merged.last_mut() {
            Some(last) if continues(last, &span, reach) => last.to = span.to,
            _ => merged.push(span),
        }
    }
    merged
}

fn continues(last: &Span, next: &Span, reach: f64) -> bool {
    let centre = next.polynomial.centre;
    let gap = last.polynomial.about(centre).minus(&next.polynomial, 1.0);
    let radius = (centre - next.from).max(reach);
    gap.coefficients[0].abs() + gap.swing(radius)
        <= TIE * next.polynomial.coefficients[0].abs() + next.doubt
}

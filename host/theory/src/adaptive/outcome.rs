//! The distribution of a cell's level, carried through a program round by round.

use super::{Grid, Program};

/// A rung's cells are moved in slices this many times narrower than the noise they are about to
/// gain. The error falls with the square of it.
const SLICES_PER_WINDOW: f64 = 256.0;
const SLICES_PER_RUNG: [f64; 2] = [32.0, 4096.0];

/// `mass` spread evenly over `[from, to)`, in ticks.
#[derive(Debug, Clone, Copy)]
struct Part {
    from: f64,
    to: f64,
    mass: f64,
}

impl Part {
    fn within(self, from: f64, to: f64) -> Self {
        let (from, to) = (self.from.max(from), self.to.min(to));
        let mass = self.mass * (to - from) / (self.to - self.from);
        Self { from, to, mass }
    }
}

/// The distribution of the level that a [`Program`] leaves, in the papers' unit.
#[derive(Debug, Clone)]
pub struct Outcome {
    /// Ascending and disjoint.
    parts: Vec<Part>,
    grid: Grid,
}

impl Outcome {
    /// A bound on the numerical error of [`probability`](Self::probability), which tests hold it to.
    pub const ACCURACY: f64 = 2e-5;

    pub(super) fn of(program: &Program) -> Self {
        let erased = Part {
            from: 0.0,
            to: 1e-3,
            mass: 1.0,
        };
        let mut parts = vec![erased];
        for rungs in &program.rounds {
            let mut moved = Vec::new();
            for (index, rung) in rungs.iter().enumerate() {
                let from = [f64::NEG_INFINITY, rung.from as f64][index.min(1)];
                let next = rungs.get(index + 1);
                let to = next.map_or(f64::INFINITY, |next| next.from as f64);
                let on_rung: Vec<_> = clip(&parts, from, to).collect();
                match rung.amplitude {
                    0 => moved.extend(on_rung),
                    amplitude => {
                        let window = program.gain.map(|gain| gain * amplitude as f64);
                        pulse(&on_rung, window, &mut moved);
                    }
                }
            }
            parts = overlay(&moved);
        }
        Self {
            parts,
            grid: program.grid,
        }
    }

    /// The probability of ending in `[from, to)`.
    pub fn probability(&self, from: f64, to: f64) -> f64 {
        let inside = clip(&self.parts, self.grid.ticks(from), self.grid.ticks(to));
        inside.fold(0.0, |sum, part| sum + part.mass).min(1.0)
    }

    /// The mean of `|level - centre|` to the `power`.
    pub fn moment(&self, centre: f64, power: u32) -> f64 {
        let centre = self.grid.ticks(centre);
        let below = clip(&self.parts, f64::NEG_INFINITY, centre);
        let parts = below.chain(clip(&self.parts, centre, f64::INFINITY));
        let moments = parts.map(|part| {
            let [a, b] = [part.from, part.to].map(|end| self.grid.level(end - centre).abs());
            // (b^(p+1) - a^(p+1)) / (b - a), without the subtractions.
            let quotient = (1..=power as i32).fold(1.0, |sum, k| sum * a + b.powi(k));
            part.mass * quotient / f64::from(power + 1)
        });
        moments.sum()
    }

    /// The mean level.
    pub fn mean(&self) -> f64 {
        self.moment(0.0, 1)
    }
}

fn clip(parts: &[Part], from: f64, to: f64) -> impl Iterator<Item = Part> {
    let first = parts.partition_point(|part| part.to <= from);
    let touched = parts[first..].iter();
    touched
        .take_while(move |part| part.from < to && from < to)
        .map(move |part| part.within(from, to))
}

/// Moves `parts` up by an amount uniform on `[near, far)`, each slice from its centre of mass.
fn pulse(parts: &[Part], [near, far]: [f64; 2], moved: &mut Vec<Part>) {
    let (Some(first), Some(last)) = (parts.first(), parts.last()) else {
        return;
    };
    let (width, window) = (last.to - first.from, (far - near).max(1.0));
    let [fewest, most] = SLICES_PER_RUNG;
    let slices = (width / window * SLICES_PER_WINDOW).clamp(fewest, most) as u32;
    let edge = |index: u32| first.from + width * f64::from(index) / f64::from(slices);
    for slice in 0..slices {
        let (mut mass, mut moment) = (0.0, 0.0);
        for part in clip(parts, edge(slice), edge(slice + 1)) {
            mass += part.mass;
            moment += part.mass * part.from.midpoint(part.to);
        }
        if mass > 1e-30 {
            let from = moment / mass + near;
            let to = from + window;
            moved.push(Part { from, to, mass });
        }
    }
}

/// Adds overlapping parts into disjoint ones.
fn overlay(parts: &[Part]) -> Vec<Part> {
    let mut edges = Vec::with_capacity(2 * parts.len());
    for part in parts.iter().filter(|part| part.from < part.to) {
        let density = part.mass / (part.to - part.from);
        edges.extend([(part.from, density, 1), (part.to, -density, -1)]);
    }
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut density, mut open) = (0.0, 0);
    let mut sum = Vec::with_capacity(edges.len());
    for pair in edges.windows(2) {
        let ((from, change, opened), to) = (pair[0], pair[1].0);
        open += opened;
        // Rounding must not leave mass in a gap.
        density = if open == 0 { 0.0 } else { density + change };
        if from < to && density > 0.0 {
            let mass = density * (to - from);
            sum.push(Part { from, to, mass });
        }
    }
    sum
}

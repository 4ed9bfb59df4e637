//! Polynomials kept about a nearby centre, where `f64` loses least.

/// A coefficient this small beside the terms that made it is rounding error.
const CANCELLED: f64 = 1e-12;

/// The sum of `coefficients[k] * (x - centre)^k`.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Polynomial {
    pub centre: f64,
    pub coefficients: Vec<f64>,
}

impl Polynomial {
    /// `factor * x^power`.
    pub fn monomial(factor: f64, power: u32) -> Self {
        let mut coefficients = vec![0.0; power as usize];
        coefficients.push(factor);
        Self {
            centre: 0.0,
            coefficients,
        }
    }

    pub fn value(&self, x: f64) -> f64 {
        let offset = x - self.centre;
        let terms = self.coefficients.iter().rev();
        terms.fold(0.0, |sum, term| sum * offset + term)
    }

    /// The same polynomial about another centre.
    pub fn about(&self, centre: f64) -> Self {
        let offset = centre - self.centre;
        let mut coefficients = self.coefficients.clone();
        // Horner's rule by diagonals, so that no product waits for the one before it.
        for first in (0..coefficients.len()).rev() {
            let terms = &mut coefficients[first..];
            for next in 1..terms.len() {
                terms[next - 1] += terms[next] * offset;
            }
        }
        Self {
            centre,
            coefficients,
        }
    }

    /// The coefficients of the powers of `x` itself, with cancelled terms made zero.
    pub fn expanded(&self) -> Vec<f64> {
        let magnitudes = Self {
            centre: -self.centre.abs(),
            coefficients: self.coefficients.iter().map(|term| term.abs()).collect(),
        };
        let terms = self.about(0.0).coefficients.into_iter();
        terms
            .zip(magnitudes.about(0.0).coefficients)
            .map(|(term, magnitude)| unless_cancelled(term, magnitude))
            .collect()
    }

    /// `(self - other) * factor`, taking both to be about `self`'s centre.
    pub fn minus(mut self, other: &Self, factor: f64) -> Self {
        let terms = &mut self.coefficients;
        terms.resize(terms.len().max(other.coefficients.len()), 0.0);
        for (index, term) in terms.iter_mut().enumerate() {
            let taken = other.coefficients.get(index).copied().unwrap_or(0.0);
            *term = unless_cancelled(*term - taken, term.abs()) * factor;
        }
        while terms.len() > 1 && terms.last() == Some(&0.0) {
            terms.pop();
        }
        self
    }

    /// The antiderivative that is `value` at `x`.
    pub fn integral(&self, x: f64, value: f64) -> Self {
        let raised = self.coefficients.iter().zip(1..);
        let raised = raised.map(|(term, power)| term / f64::from(power));
        let mut integral = Self {
            centre: self.centre,
            coefficients: std::iter::once(0.0).chain(raised).collect(),
        };
        integral.coefficients[0] = value - integral.value(x);
        integral
    }

    /// A bound on how far the value moves within `radius` of the centre.
    pub fn swing(&self, radius: f64) -> f64 {
        let terms = self.coefficients[1..].iter().rev();
        terms.fold(0.0, |sum, term| (sum + term.abs()) * radius)
    }

    /// Where the sign changes within `radius` of the centre, in ascending order.
    pub fn crossings(&self, radius: f64) -> Vec<f64> {
        if self.coefficients[0].abs() >= self.swing(radius) {
            return Vec::new();
        }
        let slopes = self.coefficients[1..].iter().zip(1..);
        let derivative = Self {
            centre: self.centre,
            coefficients: slopes.map(|(term, k)| term * f64::from(k)).collect(),
        };
        // Between two turning points there is at most one crossing.
        let mut edges = vec![self.centre - radius];
        edges.extend(derivative.crossings(radius));
        edges.push(self.centre + radius);
        let stretches = edges.windows(2);
        stretches
            .filter_map(|pair| self.bisect(pair[0], pair[1]))
            .collect()
    }

    fn bisect(&self, mut low: f64, mut high: f64) -> Option<f64> {
        let starts_negative = self.value(low) < 0.0;
        if starts_negative == (self.value(high) < 0.0) {
            return None;
        }
        for _ in 0..52 {
            let middle = low.midpoint(high);
            if (self.value(middle) < 0.0) == starts_negative {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(high)
    }
}

fn unless_cancelled(term: f64, magnitude: f64) -> f64 {
    if term.abs() <= CANCELLED * magnitude {
        0.0
    } else {
        term
    }
}

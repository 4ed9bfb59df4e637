//! What a run saw.

use crate::{Findings, Histogram};

/// One measurement, for the [`Expect`](super::Expect) of the same name.
#[derive(Debug, Clone, PartialEq)]
pub struct Observation {
    pub(super) name: String,
    pub(super) value: Option<f64>,
    pub(super) sizes: Vec<u64>,
    pub(super) reason: Option<String>,
}

impl Observation {
    /// A figure.
    pub fn new(name: &str, value: f64) -> Self {
        Self {
            name: name.to_owned(),
            value: Some(value),
            sizes: Vec::new(),
            reason: None,
        }
    }

    /// A count.
    pub fn count(name: &str, count: u64) -> Self {
        Self::new(name, count as f64)
    }

    /// The share of `trials` that were `successes`.
    pub fn share(name: &str, successes: u64, trials: u64) -> Self {
        Self::new(name, successes as f64 / trials as f64).among([trials])
    }

    /// The run gave no sample for this check, which is skipped with `reason`.
    pub fn unsampled(name: &str, reason: impl Into<String>) -> Self {
        Self {
            value: None,
            reason: Some(reason.into()),
            ..Self::new(name, 0.0)
        }
    }

    /// The same, or if its sample is empty, [`unsampled`](Self::unsampled) with `reason`.
    pub(crate) fn or_unsampled(self, reason: &str) -> Self {
        match self.sizes.iter().sum() {
            0u64 => Self::unsampled(&self.name, reason),
            _ => self,
        }
    }

    /// The same, resting on samples of these sizes.
    pub fn among(self, sizes: impl IntoIterator<Item = u64>) -> Self {
        let sizes = sizes.into_iter().collect();
        Self { sizes, ..self }
    }

    /// The same, with what to say if its check fails. An empty text says nothing.
    pub fn because(self, reason: impl FnOnce() -> String) -> Self {
        let reason = Some(reason()).filter(|text| !text.is_empty());
        Self { reason, ..self }
    }
}

/// All that a run saw, beside what the ledger counts.
#[derive(Debug, Clone, Default)]
pub struct Observations {
    pub(super) seen: Vec<Observation>,
    /// All but the checks.
    pub(super) findings: Findings,
}

impl Observations {
    /// These measurements.
    pub fn new(seen: impl IntoIterator<Item = Observation>) -> Self {
        Self {
            seen: seen.into_iter().collect(),
            findings: Findings::default(),
        }
    }

    /// Adds a measurement.
    pub fn add(&mut self, observation: Observation) {
        self.seen.push(observation);
    }

    /// Adds a figure that is reported but not judged.
    pub fn metric(&mut self, name: &str, value: f64) {
        self.findings.metric(name, value);
    }

    /// Adds those of the figures that have a value.
    pub(crate) fn metrics<'a>(
        &mut self,
        metrics: impl IntoIterator<Item = (&'a str, impl Into<Option<f64>>)>,
    ) {
        for (name, value) in metrics {
            (value.into().into_iter()).for_each(|value| self.metric(name, value));
        }
    }

    /// Adds a sentence for the reader.
    pub fn note(&mut self, note: impl Into<String>) {
        self.findings.notes.push(note.into());
    }

    /// Gives the levels that were read back.
    pub fn histogram(&mut self, histogram: Histogram) {
        self.findings.histogram = Some(histogram);
    }

    /// Adds the levels of a sample of the cells after one more round.
    pub fn round(&mut self, histogram: Histogram) {
        self.findings.rounds.push(histogram);
    }
}

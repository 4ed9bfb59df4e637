//! What a plan reports: checks, figures and histograms.

use crate::bands;
use crate::bench::sums::Bins;
use serde::{Deserialize, Serialize};

/// How a check or a scenario ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The device did as theory says.
    Pass,
    /// It did worse, or too well.
    Fail,
    /// It could not be tried on this device.
    Skip,
    /// The link or the device failed, so nothing is known of the cells.
    Error,
}

/// A measured value against theory's, with the band in which it passes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// Such as `symbol-errors`.
    pub name: String,
    /// Whether `measured` is from `low` to `high`.
    pub verdict: Verdict,
    /// Theory's value.
    #[serde(with = "number")]
    pub expected: f64,
    /// The device's value.
    #[serde(with = "number")]
    pub measured: f64,
    /// The least that passes.
    #[serde(with = "number")]
    pub low: f64,
    /// The most that passes.
    #[serde(with = "number")]
    pub high: f64,
    /// What went wrong, such as the first bad cells.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Whether it counts errors in the data, which `[ecc]` would answer for.
    #[serde(skip)]
    pub(crate) is_left_to_ecc: bool,
}

impl Check {
    /// Passes if `measured` is in `band`, ends included.
    pub fn within(name: &str, expected: f64, measured: f64, (low, high): (f64, f64)) -> Self {
        let verdict = if (low..=high).contains(&measured) {
            Verdict::Pass
        } else {
            Verdict::Fail
        };
        Self {
            name: name.to_owned(),
            verdict,
            expected,
            measured,
            low,
            high,
            reason: None,
            is_left_to_ecc: false,
        }
    }

    /// A guarantee: passes only if the count is exactly as expected.
    pub fn exact(name: &str, expected: u64, measured: u64) -> Self {
        let expected = expected as f64;
        Self::within(name, expected, measured as f64, (expected, expected))
    }

    /// The share of successes in independent trials, each with probability `expected`. A correct
    /// device fails with probability at most `false_alarm`: see [`Bench::false_alarm`](crate::Bench::false_alarm).
    pub fn proportion(
        name: &str,
        expected: f64,
        successes: u64,
        trials: u64,
        false_alarm: f64,
    ) -> Self {
        Self::within(
            name,
            expected,
            successes as f64 / trials as f64,
            bands::proportion(expected, trials, false_alarm),
        )
    }

    /// A failure becomes a skip, with this reason.
    pub(crate) fn waived(mut self, reason: &str) -> Self {
        if self.verdict == Verdict::Fail {
            (self.verdict, self.reason) = (Verdict::Skip, Some(reason.to_owned()));
        }
        self
    }

    /// Adds a reason, if the check failed.
    pub fn because(mut self, reason: impl FnOnce() -> String) -> Self {
        if self.verdict == Verdict::Fail {
            self.reason = Some(reason());
        }
        self
    }
}

/// A figure that is reported but not judged.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metric {
    /// Such as [`Metric::BITS_PER_CELL`].
    pub name: String,
    /// The figure.
    #[serde(with = "number")]
    pub value: f64,
}

/// The names that schemes share, so that they can be compared.
impl Metric {
    /// The data that a cell holds after one write.
    pub const BITS_PER_CELL: &str = "bits-per-cell";
    /// The user's bits that a cell holds after one write, less ECC and all other overhead.
    pub const NET_BITS_PER_CELL: &str = "net-bits-per-cell";
    /// The share of the data bits that were read wrongly or lost, before ECC, over every read.
    pub const BIT_ERROR_RATE: &str = "bit-error-rate";
    /// The data bits that this rate is counted among.
    pub const BITS_READ: &str = "bits-read";
    /// The data bits that rest on one cell, and so can go wrong together.
    pub const BURST_REACH: &str = "burst-reach-bits";
    /// The most that did.
    pub const LONGEST_BURST: &str = "longest-burst-bits";
    /// The pulses or plain programs in one write of one page.
    pub const PULSES_PER_PAGE: &str = "pulses-per-page";
    /// The senses or plain reads in that write.
    pub const SENSES_PER_PAGE: &str = "senses-per-page";
    /// The senses or plain reads in one read of one page.
    pub const SENSES_PER_READ: &str = "senses-per-read";
    /// The array's microseconds for one write of one page, without the bus.
    pub const ARRAY_TIME: &str = "array-time-us";
    /// The share of the stored symbols that were read back wrong.
    pub const RAW_ERROR_RATE: &str = "raw-error-rate";
    /// The device's microseconds for one write of one page, without the read-back.
    pub const PROGRAMMING_TIME: &str = "programming-time-us";
    /// The writes that a block takes between erases.
    pub const WRITES_PER_ERASE: &str = "writes-per-erase";
    /// What was achieved, as a share of the scheme's own optimum or bound: 1 is the best.
    pub const SHARE_OF_OPTIMUM: &str = "share-of-optimum";
}

/// How many cells were sensed between each two neighbouring levels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Histogram {
    /// Rising levels, one more than there are counts.
    pub edges: Vec<f64>,
    /// The cells from each edge up to the next.
    pub counts: Vec<u64>,
    /// The planned boundaries or targets, to draw over it.
    pub marks: Vec<f64>,
    /// The same cells by the state that they were written to, lowest first, if the kind has states.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub states: Vec<StateCounts>,
    /// The cells that theory expects in each step, if it says.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub forecast: Vec<f64>,
}

/// One state's part of a [`Histogram`], without the empty steps below and above it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StateCounts {
    /// The step of the first count, from 0.
    pub first: usize,
    /// Its cells in that step and those that follow.
    pub counts: Vec<u64>,
}

impl Histogram {
    /// Gathers the fields.
    pub fn new(edges: Vec<f64>, counts: Vec<u64>, marks: Vec<f64>) -> Self {
        Self {
            edges,
            counts,
            marks,
            states: Vec::new(),
            forecast: Vec::new(),
        }
    }

    /// Of the cells in all the `rows`, whose first ones are those of so many `states`.
    pub(crate) fn of_rows(edges: Vec<f64>, marks: Vec<f64>, rows: &[Bins], states: usize) -> Self {
        let mut counts = Bins(vec![0; edges.len() - 1]);
        rows.iter().for_each(|row| counts += row.clone());
        let states = (0..states).map(|state| rows.get(state).map_or(&[][..], |row| row));
        Self::new(edges, counts.0, marks).with_states(states)
    }

    /// Adds each state's count in every step.
    pub fn with_states(mut self, states: impl IntoIterator<Item = impl AsRef<[u64]>>) -> Self {
        let trimmed = |counts: &[u64]| {
            let end = counts.iter().rposition(|&count| count > 0);
            let first = counts.iter().position(|&count| count > 0).unwrap_or(0);
            let counts = counts[first..end.map_or(0, |last| last + 1)].to_vec();
            StateCounts { first, counts }
        };
        self.states = (states.into_iter().map(|counts| trimmed(counts.as_ref()))).collect();
        self
    }

    /// Adds the share of all the cells that theory expects in each step.
    pub fn with_forecast(mut self, shares: impl IntoIterator<Item = f64>) -> Self {
        let cells = self.counts.iter().sum::<u64>() as f64;
        // Thousandths of a cell are enough to draw, and are the same on every platform.
        let expected = |share: f64| ((share * cells * 1e3).round() / 1e3).max(0.0);
        self.forecast = shares.into_iter().map(expected).collect();
        self
    }
}

/// All that a plan found. Start from `Findings::default()`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Findings {
    /// The scenario passes if none of these fails. The main one comes first.
    pub checks: Vec<Check>,
    /// Figures beside the checks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub metrics: Vec<Metric>,
    /// Sentences for the reader.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The levels read back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub histogram: Option<Histogram>,
    /// The levels of a sample of the cells after each round.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rounds: Vec<Histogram>,
    /// The bytes of [`Bench::data`](crate::Bench::data), as decoded from the device.
    #[serde(skip)]
    pub read_back: Option<Vec<u8>>,
}

impl Findings {
    /// The metric of this name, if it is a number.
    pub(crate) fn figure(&self, name: &str) -> Option<f64> {
        let found = self.metrics.iter().find(|metric| metric.name == name);
        found.map(|metric| metric.value).filter(|it| it.is_finite())
    }

    /// Adds a figure.
    pub fn metric(&mut self, name: &str, value: f64) {
        self.metrics.push(Metric {
            name: name.to_owned(),
            value,
        });
    }
}

/// Counts appear in JSON as whole numbers, and what is not finite as `null`.
mod number {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(&value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        if value.fract() == 0.0 && value.abs() < 2f64.powi(53) {
            serializer.serialize_i64(value as i64)
        } else {
            serializer.serialize_f64(value)
        }
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
    }
}

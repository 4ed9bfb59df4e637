//! Where the page's numbers come from: a kind's `theory`, and runs on the built-in model.

use crate::input::{Folder, Text};
use crate::params::{Entry, Value};
use crate::report::html::charts;
use crate::report::plot::Plot;
use crate::results::ScenarioResult;
use crate::runner::run_on_model;
use crate::scenario::{Document, Scenario};
use crate::{Check, InputError, Params, Registry, RunError, Verdict};
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};

/// A kind and its keys, written as `kind key=value ...`. A file is one of the built-in suite's.
#[derive(Clone)]
pub(super) struct Query(String);

impl Query {
    pub fn new(words: impl Into<String>) -> Self {
        Self(words.into())
    }

    /// The same, with more keys.
    pub fn and(&self, keys: impl AsRef<str>) -> Self {
        Self(format!("{} {}", self.0, keys.as_ref()))
    }

    fn kind(&self) -> &str {
        self.0.split(' ').next().unwrap_or_default()
    }

    fn keys(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.split(' ').filter_map(|word| word.split_once('='))
    }

    /// As a user would type it.
    pub fn command(&self) -> String {
        let flag = |(key, value): (&str, &str)| format!(" --{} {value}", key.replace('_', "-"));
        let flags: String = self.keys().map(flag).collect();
        format!("flashrig theory {}{flags}", self.kind())
    }
}

/// Answers queries, and remembers how its runs ended.
pub(crate) struct Lab<'a> {
    pub(super) seed: u64,
    pub(super) cells: u64,
    jobs: usize,
    registry: &'a Registry,
    interrupted: &'a AtomicBool,
    runs: Cell<usize>,
    failures: RefCell<Vec<String>>,
}

impl<'a> Lab<'a> {
    /// Each run programs at least `cells`.
    pub(crate) fn new(
        registry: &'a Registry,
        (seed, cells, jobs): (u64, u64, usize),
        interrupted: &'a AtomicBool,
    ) -> Self {
        Self {
            seed,
            cells,
            jobs,
            registry,
            interrupted,
            runs: Cell::new(0),
            failures: RefCell::default(),
        }
    }

    /// A sentence for each run that did not pass.
    pub(crate) fn failures(&self) -> Vec<String> {
        self.failures.borrow().clone()
    }

    /// A sentence on all the runs.
    pub(crate) fn verdict(&self) -> String {
        match (self.runs.get(), self.failures.borrow().len()) {
            (runs, 0) => format!("All {runs} runs on the simulated device agree with theory."),
            (runs, failed) => format!("{failed} of {runs} runs on the simulated device failed."),
        }
    }

    pub(super) fn theory(&self, query: &Query) -> Result<Answer, RunError> {
        let unknown = || InputError::new(format!("there is no kind `{}`", query.kind()));
        let scheme = self.registry.get(query.kind()).ok_or_else(unknown)?;
        let mut params = Params::default();
        for (key, value) in query.keys() {
            let mut entry = Entry::argument(Value::One(value.into()), query.command());
            entry.folder = Folder::BuiltIn;
            params.entries.insert(key.into(), entry);
        }
        Ok(Answer(crate::Theory::of(scheme, params)?.json))
    }

    /// Runs the query on the die that it assumes.
    pub(super) fn run(&self, query: &Query) -> Result<Measured, RunError> {
        if self.interrupted.load(Ordering::Relaxed) {
            return Err(RunError::Interrupted);
        }
        let (kind, cells) = (query.kind(), self.cells);
        let mut toml = format!("run.cells = {cells}\nscheme.kind = '{kind}'\n");
        for (key, value) in query.keys() {
            let table = if key.contains('.') { "" } else { "scheme." };
            toml += &format!("{table}{key} = '{value}'\n");
        }
        let text = Text::decode(query.0.clone(), toml.as_bytes())?;
        let document = Document::parse(kind, text, &Folder::BuiltIn)?;
        let scenario = Scenario::prepare(&document, self.registry)?;
        let result = run_on_model(&scenario, self.seed, self.jobs);
        self.runs.set(self.runs.get() + 1);
        if result.verdict != Verdict::Pass {
            let checks = result.findings.checks.iter();
            let failed = checks.filter(|check| check.verdict == Verdict::Fail);
            let causes = failed.map(|check| format!("it fails `{}`", check.name));
            let causes: Vec<String> = causes.chain(result.reason.clone()).collect();
            let failure = format!(
                "The run of {} did not pass: {}.",
                query.0,
                causes.join("; ")
            );
            self.failures.borrow_mut().push(failure);
        }
        Ok(Measured(result))
    }
}

/// The JSON of `theory`, or a part of it. What is absent reads as NaN or as empty, which the page
/// shows as a gap.
pub(super) struct Answer(serde_json::Value);

impl Answer {
    pub fn number(&self, field: &str) -> f64 {
        self.0[field].as_f64().unwrap_or(f64::NAN)
    }

    pub fn numbers(&self, field: &str) -> Vec<f64> {
        self.part(field).values()
    }

    pub fn part(&self, field: &str) -> Self {
        Self(self.0[field].clone())
    }

    /// The items of this list.
    pub fn items(&self) -> Vec<Self> {
        let items = self.0.as_array().into_iter().flatten();
        items.cloned().map(Self).collect()
    }

    /// The numbers of this list.
    pub fn values(&self) -> Vec<f64> {
        let number = |item: Self| item.0.as_f64().unwrap_or(f64::NAN);
        self.items().into_iter().map(number).collect()
    }

    pub fn text(&self) -> &str {
        self.0.as_str().unwrap_or_default()
    }
}

/// What a run showed. What it did not measure is NaN.
pub(super) struct Measured(pub ScenarioResult);

impl Measured {
    /// The measured value of a check.
    pub fn check(&self, name: &str) -> f64 {
        let named = |check: &&Check| check.name == name;
        (self.0.findings.checks.iter().find(named)).map_or(f64::NAN, |check| check.measured)
    }

    pub fn metric(&self, name: &str) -> f64 {
        let mut metrics = self.0.findings.metrics.iter();
        (metrics.find(|metric| metric.name == name)).map_or(f64::NAN, |metric| metric.value)
    }

    /// The levels read back.
    pub fn levels(&self) -> Option<Plot> {
        charts::levels(self.0.findings.histogram.as_ref()?)
    }

    /// The levels after each round or write.
    pub fn rounds(&self) -> Option<Plot> {
        charts::rounds(&self.0.findings.rounds)
    }
}

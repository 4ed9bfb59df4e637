//! What is known of the die: the document that `flashrig characterize` writes.

use super::Condition;
use super::search::ended;
use crate::bench::Permits;
use crate::characterize::{DEFAULT_MARGIN, Measurement};
use crate::input::{Folder, Text, read_file};
use crate::runner::Runner;
use crate::scenario::{Document, Scenario};
use crate::{InputError, Registry, RunError, Verdict};
use serde_json::{Value, json};
use std::path::Path;

const FORMAT: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// The keys of `[model]` that are measured, whatever the law.
const TRAITS: [&str; 8] = [
    "max_level",
    "hardness",
    "hardness_sigma",
    "coupling",
    "erased_level",
    "erased_sigma",
    "read_noise",
    "stuck",
];

/// The laws, each with its own keys of `[model]`.
const LAWS: [(&str, &[&str]); 4] = [
    ("uniform", &["epsilon", "delta"]),
    ("feedback", &["under", "over"]),
    ("gaussian", &["sigma"]),
    ("follow", &["sigma", "offset", "offset_sigma"]),
];

#[derive(Debug, Clone)]
pub(crate) enum Die {
    Measured(Value),
    /// The chip gives no access to levels, as this says.
    Binary(String),
}

impl Die {
    pub(crate) fn read(path: &Path) -> Result<Self, InputError> {
        let (name, bytes) = read_file(path, MAX_BYTES)?;
        let text = Text::decode(name, &bytes)?;
        let refuse = |problem: String| {
            InputError::new(format!(
                "{} is not a file from `flashrig characterize --output`: {problem}",
                text.name
            ))
        };
        let json: Value =
            serde_json::from_str(&text.body).map_err(|error| refuse(error.to_string()))?;
        if json["format"] != FORMAT || !json["law"].is_string() {
            return Err(refuse(format!("it needs a `law`, and `format` {FORMAT}")));
        }
        let die = Self::Measured(json);
        let own_keys = die.law().map_or(&[][..], |(_, keys)| keys);
        let mut needed = TRAITS.iter().chain(own_keys).filter(|_| die.law().is_ok());
        match needed.find(|key| die.field(key).is_none()) {
            Some(key) => Err(refuse(format!("it has no number for `{key}`"))),
            None => Ok(die),
        }
    }

    /// Characterizes the die through the protocol, as an outside one must be.
    pub(super) fn measure(
        runner: &Runner<'_>,
        permits: &Permits,
        registry: &Registry,
        condition: &Condition,
    ) -> Result<Self, RunError> {
        let any = Document::read(&Folder::BuiltIn, "zero-error.toml")?;
        let mut scenario = Scenario::prepare(&any, registry)?;
        let measurement = Measurement::new(None);
        condition.impose_on(&mut scenario);
        measurement.replace_plan_of(&mut scenario);
        let result = match ended(runner.run(&scenario, permits))? {
            Ok(result) => result,
            Err(reason) => return Ok(Self::Binary(reason)),
        };
        match measurement
            .fit()
            .filter(|_| result.verdict == Verdict::Pass)
        {
            Some(fit) => Ok(Self::Measured(fit.to_json(DEFAULT_MARGIN))),
            None => {
                let mut checks = result.findings.checks.into_iter();
                let reason = checks.find_map(|check| check.reason).unwrap_or_default();
                Err(RunError::Model(format!(
                    "the measurement is void: {reason}"
                )))
            }
        }
    }

    /// The pulse law and its keys, or why there is none to plan for.
    pub(super) fn law(&self) -> Result<(&'static str, &'static [&'static str]), String> {
        match self {
            Self::Binary(reason) => Err(reason.clone()),
            Self::Measured(json) => {
                let law = LAWS.into_iter().find(|(name, _)| json["law"] == *name);
                law.ok_or_else(|| match json["reason"].as_str() {
                    Some(reason) => format!("no pulse law fits the die: {}", reason.escape_debug()),
                    None => "no pulse law fits the die".to_owned(),
                })
            }
        }
    }

    fn field(&self, key: &str) -> Option<f64> {
        match self {
            Self::Measured(json) => json[key].as_f64(),
            Self::Binary(_) => None,
        }
    }

    /// The best estimate of a key of `[model]`; 0 if the die's law has no such key.
    pub(super) fn estimate(&self, key: &str) -> f64 {
        self.field(key).unwrap_or(0.0)
    }

    /// The value that is safe to plan for, if there is one.
    pub(super) fn planned(&self, key: &str) -> Option<f64> {
        match self {
            Self::Measured(json) => json["plan"][key].as_f64(),
            Self::Binary(_) => None,
        }
    }

    /// The estimates that are not 0, as the keys of `[model]`.
    pub(crate) fn as_model(&self) -> Result<Value, String> {
        let (law, own_keys) = self.law()?;
        let mut model = json!({"law": law});
        for &key in own_keys.iter().chain(&TRAITS) {
            let estimate = super::recipes::tidy(self.estimate(key));
            if estimate != 0.0 {
                model[key] = estimate.into();
            }
        }
        Ok(model)
    }

    /// A scenario without a scheme, whose `[model]` is a likeness of the die.
    pub(crate) fn likeness(&self, name: &str) -> Result<Document, InputError> {
        let model = (self.as_model())
            .map_err(|reason| InputError::new(format!("{name} cannot be simulated: {reason}")))?;
        let toml = super::export::toml_table("model", &model);
        let text = Text::decode(format!("the die of {name}"), toml.as_bytes())?;
        Document::parse(name, text, &Folder::current())
    }
}

//! Keys and their values, whether from a scenario's table or from flags.

use crate::input::table::{self, Table};
use crate::input::{Folder, InputError, Place, Text, excerpt, normalise_word, suggest};
use flashrig_theory::ParameterError;
use flashrig_theory::exact::{self, Rational};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// A key of a scenario's table. A scheme's keys are also the flags of its `theory` command.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Key {
    /// As in a scenario, such as `max_level`.
    pub name: &'static str,
    /// What it takes.
    pub value: KeyType,
    /// One line for `--help` and editors.
    pub help: &'static str,
    /// The value if none is given.
    pub default: Option<&'static str>,
    /// Whether `theory` takes it.
    pub in_theory: bool,
    /// Whether a scenario takes it.
    pub in_scenario: bool,
    need: Need,
}

/// When a kind is sure to ask for a key.
#[derive(Debug, Clone, Copy)]
enum Need {
    Unknown,
    Always,
    /// If this other key has this value.
    With(&'static str, &'static str),
    /// If this other key is not given.
    Unless(&'static str),
}

/// What a [`Key`] takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyType {
    /// A decimal or a fraction.
    Number,
    /// A whole number.
    Integer,
    /// A list of numbers.
    Numbers,
    /// A list of whole numbers.
    Integers,
    /// `true` or `false`.
    Switch,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// A file's path.
    Path,
    /// Any text.
    Text,
    /// A list of words.
    Words,
}

impl Key {
    /// A key with no default, for both `theory` and scenarios.
    pub const fn new(name: &'static str, value: KeyType, help: &'static str) -> Self {
        Self {
            name,
            value,
            help,
            default: None,
            in_theory: true,
            in_scenario: true,
            need: Need::Unknown,
        }
    }

    /// The same key with a default, written as in a flag.
    pub const fn default(self, value: &'static str) -> Self {
        Self {
            default: Some(value),
            ..self
        }
    }

    /// The same key, which must be given. An error then names all that are missing at once.
    pub const fn required(self) -> Self {
        Self {
            need: Need::Always,
            ..self
        }
    }

    /// As [`required`](Self::required), where the choice `key` is `choice`, or one of `a|b`.
    pub const fn required_with(self, key: &'static str, choice: &'static str) -> Self {
        Self {
            need: Need::With(key, choice),
            ..self
        }
    }

    /// As [`required`](Self::required), unless `key` is given in its place.
    pub const fn required_unless(self, key: &'static str) -> Self {
        Self {
            need: Need::Unless(key),
            ..self
        }
    }

    /// The same key, for `theory` alone.
    pub const fn theory_only(self) -> Self {
        Self {
            in_scenario: false,
            ..self
        }
    }

    /// The same key, for scenarios alone.
    pub const fn scenario_only(self) -> Self {
        Self {
            in_theory: false,
            ..self
        }
    }
}

/// A type that a key's value can be read as.
pub trait FromText: Sized {
    /// Ends the sentence "it must be ...".
    const EXPECTED: &'static str;

    /// The value, if `text` spells one.
    fn from_text(text: &str) -> Option<Self>;
}

impl FromText for Rational {
    const EXPECTED: &'static str = "a number, such as 0.5";

    fn from_text(text: &str) -> Option<Self> {
        exact::parse(&text.replace('_', ""))
    }
}

impl FromText for f64 {
    const EXPECTED: &'static str = Rational::EXPECTED;

    fn from_text(text: &str) -> Option<Self> {
        Rational::from_text(text).as_ref().map(exact::to_f64)
    }
}

macro_rules! whole_numbers {
    ($($type:ty => $expected:literal),*) => {$(
        impl FromText for $type {
            const EXPECTED: &'static str = $expected;

            fn from_text(text: &str) -> Option<Self> {
                Rational::from_text(text).filter(Rational::is_integer)?.to_integer().try_into().ok()
            }
        }
    )*};
}

whole_numbers!(
    u8 => "a whole number from 0 to 255",
    u16 => "a whole number from 0 to 65535",
    u32 => "a whole number from 0 to 4294967295",
    u64 => "a whole number, not negative, of at most 19 digits",
    usize => "a whole number, not negative, of at most 19 digits"
);

/// Whether `T` takes whole numbers and no others.
pub(crate) fn is_whole_type<T: FromText>() -> bool {
    T::from_text("1").is_some() && T::from_text("0.5").is_none()
}

impl FromText for bool {
    const EXPECTED: &'static str = "true or false";

    fn from_text(text: &str) -> Option<Self> {
        text.trim().to_lowercase().parse().ok()
    }
}

impl FromText for String {
    const EXPECTED: &'static str = "text";

    fn from_text(text: &str) -> Option<Self> {
        Some(text.to_owned())
    }
}

/// A value as it was written. Numbers stay text until a type is asked for, so none is rounded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Value {
    One(String),
    List(Vec<String>),
}

/// A value with its origin.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub value: Value,
    pub key_place: Place,
    pub value_place: Place,
    pub folder: Folder,
}

impl Entry {
    /// A value from the command line, where `argument` is how it was given.
    pub(crate) fn argument(value: Value, argument: String) -> Self {
        let place = Place::Argument(argument);
        Self {
            value,
            key_place: place.clone(),
            value_place: place,
            folder: Folder::current(),
        }
    }
}

/// The values of one table of a scenario, or of the flags of `theory`.
#[derive(Debug, Clone, Default)]
pub struct Params {
    pub(crate) entries: BTreeMap<String, Entry>,
    /// The table's header, or `None` for flags.
    pub(crate) place: Option<Place>,
    keys: Vec<Key>,
}

impl Params {
    /// Refuses any key outside `keys`, whose defaults and choices then apply.
    pub(crate) fn with_keys(
        mut self,
        keys: impl IntoIterator<Item = Key>,
    ) -> Result<Self, InputError> {
        self.keys = keys.into_iter().collect();
        for (name, entry) in &mut self.entries {
            let Some(key) = self.keys.iter().find(|key| key.name == name) else {
                let hint = suggest(name, self.keys.iter().map(|key| key.name));
                return Err(InputError::at(
                    Some(&entry.key_place),
                    format!("unknown key `{name}`; {hint}"),
                ));
            };
            if let (KeyType::Choice(choices), Value::One(word)) = (key.value, &mut entry.value) {
                *word = normalise_word(word);
                if !choices.contains(&word.as_str()) {
                    let hint = suggest(word, choices.iter().copied());
                    return Err(InputError::at(
                        Some(&entry.value_place),
                        format!("`{name}` cannot be `{word}`; {hint}"),
                    ));
                }
            }
        }
        Ok(self)
    }

    /// Whether the user gave this key.
    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    /// The value of a key that is given or has a default.
    pub fn get<T: FromText>(&self, key: &str) -> Result<T, InputError> {
        self.optional(key)?.ok_or_else(|| self.missing(key))
    }

    /// The value of a key, if it is given or has a default.
    pub fn optional<T: FromText>(&self, key: &str) -> Result<Option<T>, InputError> {
        match self.value(key) {
            None => Ok(None),
            Some(Value::One(text)) => self.convert(key, &text).map(Some),
            Some(Value::List(_)) => {
                Err(self.error(key, format!("must be {}, not a list", T::EXPECTED)))
            }
        }
    }

    /// The value of a key, which must lie in `range`.
    pub fn within<T: FromText + PartialOrd + Display>(
        &self,
        key: &str,
        range: RangeInclusive<T>,
    ) -> Result<T, InputError> {
        let value = self.get(key)?;
        if range.contains(&value) {
            return Ok(value);
        }
        Err(self.error(
            key,
            format!("must be from {} to {}", range.start(), range.end()),
        ))
    }

    /// As [`within`](Self::within), for a key that may be left out.
    pub(crate) fn within_if_given<T: FromText + PartialOrd + Display>(
        &self,
        key: &str,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>, InputError> {
        self.has(key).then(|| self.within(key, range)).transpose()
    }

    /// The values of a list that is given or has a default. As a flag, commas separate them.
    pub fn list<T: FromText>(&self, key: &str) -> Result<Vec<T>, InputError> {
        match self.value(key).ok_or_else(|| self.missing(key))? {
            Value::One(text) if text.trim().is_empty() => Ok(Vec::new()),
            Value::One(text) => text
                .split(',')
                .map(|item| self.convert(key, item.trim()))
                .collect(),
            Value::List(items) => items.iter().map(|item| self.convert(key, item)).collect(),
        }
    }

    /// The bytes of the file that a key names, which is relative to the scenario.
    pub fn file(&self, key: &str, max_bytes: u64) -> Result<Vec<u8>, InputError> {
        Ok(self.read(key, max_bytes)?.1)
    }

    /// The text of the file that a key names.
    pub(crate) fn text(&self, key: &str, max_bytes: u64) -> Result<Text, InputError> {
        let (name, bytes) = self.read(key, max_bytes)?;
        Text::decode(name, &bytes)
    }

    /// The table in the file that a key names, which must have the columns of `required`.
    pub(crate) fn table(&self, key: &str, required: &[&str]) -> Result<Table, InputError> {
        Table::parse(self.text(key, table::MAX_BYTES)?, required)
    }

    /// The file that a key names, as a table with the column `name` or as bare numbers.
    pub(crate) fn number_list(&self, key: &str, name: &str) -> Result<Table, InputError> {
        Table::parse_list(self.text(key, table::MAX_BYTES)?, name)
    }

    /// Writes the file that a key names, atomically, if the key is given.
    pub(crate) fn write_file(
        &self,
        key: &str,
        contents: impl FnOnce() -> String,
    ) -> Result<(), InputError> {
        let Some(path) = self.optional::<String>(key)?.map(PathBuf::from) else {
            return Ok(());
        };
        let (flag, contents) = (format!("--{}", key.replace('_', "-")), contents());
        crate::atomic_file::check_alike(&flag, &path, contents.as_bytes())?;
        crate::atomic_file::write(&path, contents.as_bytes())
    }

    /// An error that points at a key's value. `problem` continues "`key` ...".
    pub fn error(&self, key: &str, problem: impl Display) -> InputError {
        InputError::at(self.place_of(key), format!("`{key}` {problem}"))
    }

    /// Fails with [`error`](Self::error) unless the value of `key` is sound.
    pub(crate) fn require(
        &self,
        is_sound: bool,
        key: &str,
        problem: impl Display,
    ) -> Result<(), InputError> {
        match is_sound {
            true => Ok(()),
            false => Err(self.error(key, problem)),
        }
    }

    /// Fails with [`error`](Self::error) for the first of `keys` that is given.
    pub(crate) fn forbid(&self, keys: &[&str], problem: impl Display) -> Result<(), InputError> {
        (keys.iter()).try_for_each(|key| self.require(!self.has(key), key, &problem))
    }

    /// Points a planner's refusal, which a scheme has passed on, at its key.
    pub(crate) fn place(&self, mut error: InputError) -> InputError {
        if let Some(key) = error.key.take() {
            error.place = self.place_of(key).cloned();
        }
        error
    }

    fn place_of(&self, key: &str) -> Option<&Place> {
        let own = self.entries.get(key).map(|entry| &entry.value_place);
        own.or(self.place.as_ref())
    }

    /// A planner's refusal, pointed at the key of the same name.
    pub fn blame(&self, error: ParameterError) -> InputError {
        self.place(error.into())
    }

    fn key(&self, name: &str) -> Option<&Key> {
        self.keys.iter().find(|key| key.name == name)
    }

    fn value(&self, key: &str) -> Option<Value> {
        let default = || Some(Value::One(self.key(key)?.default?.to_owned()));
        self.entries
            .get(key)
            .map(|entry| entry.value.clone())
            .or_else(default)
    }

    fn convert<T: FromText>(&self, key: &str, text: &str) -> Result<T, InputError> {
        let shown = excerpt(text);
        let is_whole = |key: &Key| matches!(key.value, KeyType::Integer | KeyType::Integers);
        if table::point_may_group(text)
            && (self.key(key).is_some_and(is_whole) || is_whole_type::<T>())
        {
            return Err(self.error(
                key,
                format!(
                    "is unclear: {}",
                    table::two_readings(text, text.trim_end_matches(".000"))
                ),
            ));
        }
        T::from_text(text)
            .ok_or_else(|| self.error(key, format!("must be {}, not `{shown}`", T::EXPECTED)))
    }

    fn read(&self, key: &str, max_bytes: u64) -> Result<(String, Vec<u8>), InputError> {
        let name: String = self.get(key)?;
        let entry = self.entries.get(key);
        let folder = entry.map_or(&Folder::BuiltIn, |entry| &entry.folder);
        folder
            .read(&name, max_bytes)
            .map_err(|problem| InputError::at(entry.map(|entry| &entry.value_place), problem))
    }

    fn lacks(&self, key: &Key) -> bool {
        let needed = match key.need {
            Need::Unknown => false,
            Need::Always => true,
            Need::Unless(other) => !self.has(other),
            Need::With(other, choices) => (choices.split('|'))
                .any(|choice| self.value(other) == Some(Value::One(choice.into()))),
        };
        needed && self.value(key.name).is_none()
    }

    /// Names `key`, and every other that is known to be needed and is not given.
    fn missing(&self, key: &str) -> InputError {
        let fix = |name: &str| {
            let help = self.key(name).map(|key| format!(" ({})", key.help));
            let help = help.unwrap_or_default();
            match self.place {
                Some(_) => format!("`{name} = ...`{help}"),
                None => format!("--{}{help}", name.replace('_', "-")),
            }
        };
        let mut problem = format!("is missing; add {}", fix(key));
        let others = (self.keys.iter()).filter(|other| other.name != key && self.lacks(other));
        problem.extend(others.map(|other| format!("\n  and {}", fix(other.name))));
        self.error(key, problem)
    }
}

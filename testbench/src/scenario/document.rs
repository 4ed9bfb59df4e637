//! A scenario's TOML as tables of keys, each value with its place.

use super::TABLES;
use crate::input::{Folder, Place, Text, suggest, typed_toml};
use crate::params::{Entry, Value};
use crate::{InputError, Params};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use toml::de::{DeTable, DeValue};

/// The largest scenario file.
const MAX_BYTES: u64 = 1 << 20;

/// A scenario as written, before its keys are checked.
#[derive(Debug, Clone)]
pub(crate) struct Document {
    /// The file's stem.
    pub name: String,
    text: Arc<Text>,
    top: Params,
    tables: BTreeMap<String, Params>,
}

/// One `--set table.key=value`.
#[derive(Debug, Clone)]
pub(crate) struct Override {
    table: String,
    key: String,
    entry: Entry,
}

/// Keys match whatever their letter case, and with a hyphen for an underscore.
fn normalise(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "_")
}

fn check_table(name: &str, place: &Place) -> Result<(), InputError> {
    if TABLES.contains(&name) {
        return Ok(());
    }
    Err(InputError::at(
        Some(place),
        format!(
            "unknown table `{name}`; {}",
            suggest(name, TABLES.iter().copied())
        ),
    ))
}

/// `None` for what no key takes: tables, dates and nested lists.
fn value_of(value: &DeValue<'_>) -> Option<Value> {
    let scalar = |value: &DeValue<'_>| match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(whole) if whole.radix() == 10 => Some(whole.as_str().to_owned()),
        DeValue::Integer(whole) => Some(
            u64::from_str_radix(whole.as_str(), whole.radix())
                .ok()?
                .to_string(),
        ),
        DeValue::Float(decimal) => Some(decimal.as_str().to_owned()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        _ => None,
    };
    match value {
        DeValue::Array(items) => items
            .iter()
            .map(|item| scalar(item.get_ref()))
            .collect::<Option<_>>()
            .map(Value::List),
        _ => scalar(value).map(Value::One),
    }
}

impl Document {
    /// Reads the scenario `file` of `folder`.
    pub(crate) fn read(folder: &Folder, file: &str) -> Result<Self, InputError> {
        let (shown, bytes) = folder.read(file, MAX_BYTES).map_err(InputError::new)?;
        let name = Path::new(file)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        Self::parse(&name, Text::decode(shown, &bytes)?, folder)
    }

    /// Parses a scenario whose paths are relative to `folder`.
    pub(crate) fn parse(name: &str, text: Text, folder: &Folder) -> Result<Self, InputError> {
        let text = Arc::new(text);
        let place = |span: Range<usize>| Place::File(text.clone(), span);
        let mended = typed_toml::mend(&text)?;
        let root = DeTable::parse(&mended).map_err(|error| {
            InputError::at(
                Some(&place(error.span().unwrap_or(0..0))),
                format!("this is not valid TOML: {}", error.message()),
            )
        })?;
        let insert = |params: &mut Params,
                      key: &toml::Spanned<_>,
                      value: &toml::Spanned<DeValue<'_>>| {
            let name = normalise(std::borrow::Cow::as_ref(key.get_ref()));
            let (key_place, value_place) = (place(key.span()), place(value.span()));
            if params.has(&name) {
                return Err(InputError::at(
                    Some(&key_place),
                    format!("`{name}` is given twice; remove one"),
                ));
            }
            if value.get_ref().is_array() && typed_toml::has_decimal_commas(&mended[value.span()]) {
                return Err(InputError::at(
                    Some(&value_place),
                    "these commas could be decimal ones; use decimal points, and a space after every comma",
                ));
            }
            let Some(value) = value_of(value.get_ref()) else {
                return Err(InputError::at(
                    Some(&value_place),
                    format!("`{name}` must be a number, a string or a flat list of those"),
                ));
            };
            params.entries.insert(
                name,
                Entry {
                    value,
                    key_place,
                    value_place,
                    folder: folder.clone(),
                },
            );
            Ok(())
        };

        let (mut top, mut tables) = (Params::default(), BTreeMap::<String, Params>::new());
        for (key, value) in root.get_ref() {
            let Some(entries) = value.get_ref().as_table() else {
                insert(&mut top, key, value)?;
                continue;
            };
            let name = normalise(key.get_ref());
            check_table(&name, &place(key.span()))?;
            let table = tables.entry(name).or_default();
            table.place = Some(place(key.span()));
            entries
                .iter()
                .try_for_each(|(key, value)| insert(table, key, value))?;
        }
        Ok(Self {
            name: name.to_owned(),
            text: text.clone(),
            top,
            tables,
        })
    }

    /// The keys above the first table.
    pub(crate) fn top(&self) -> Params {
        self.top.clone()
    }

    /// A table, which is empty if the scenario lacks it.
    pub(crate) fn table(&self, name: &str) -> Params {
        let mut table = self.tables.get(name).cloned().unwrap_or_default();
        table
            .place
            .get_or_insert_with(|| Place::File(self.text.clone(), 0..0));
        table
    }

    pub(crate) fn apply(&mut self, change: &Override) {
        let table = self.tables.entry(change.table.clone()).or_default();
        table
            .entries
            .insert(change.key.clone(), change.entry.clone());
    }
}

impl Override {
    /// Parses `table.key=value`, where the value is TOML or bare text.
    pub(crate) fn parse(text: &str) -> Result<Self, InputError> {
        let argument = format!("--set {text}");
        let parts = text
            .split_once('=')
            .and_then(|(path, value)| Some((path.split_once('.')?, value.trim())));
        let Some(((table, key), value)) = parts else {
            return Err(InputError::new(format!(
                "{argument} must have the form table.key=value, as in run.cells=1000"
            )));
        };
        let parsed = DeValue::parse(value)
            .ok()
            .and_then(|value| value_of(value.get_ref()));
        let entry = Entry::argument(
            parsed.unwrap_or_else(|| Value::One(value.to_owned())),
            argument,
        );
        let table = normalise(table);
        check_table(&table, &entry.key_place)?;
        Ok(Self {
            table,
            key: normalise(key),
            entry,
        })
    }
}

//! Tables of numbers with named columns.

use super::{InputError, Place, Text};
use crate::FromText;
use std::ops::Range;
use std::sync::Arc;

/// The largest table file.
pub(crate) const MAX_BYTES: u64 = 64 << 20;

/// A table whose header has been found.
pub(crate) struct Table {
    text: Arc<Text>,
    columns: Vec<String>,
    rows: Vec<Row>,
}

struct Row {
    span: Range<usize>,
    fields: Vec<String>,
}

impl Table {
    /// Reads the table whose header names every column of `required`.
    pub(crate) fn parse(text: Text, required: &[&str]) -> Result<Self, InputError> {
        let text = Arc::new(text);
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.body.as_bytes());
        let mut rows = reader.records().flatten().map(|record| {
            let start = record
                .position()
                .map_or(0, |position| position.byte() as usize);
            Row {
                span: start..text.body.len(),
                fields: record.iter().map(str::to_owned).collect(),
            }
        });
        let columns: Vec<_> = rows
            .next()
            .iter()
            .flat_map(|header| &header.fields)
            .map(|name| name.to_lowercase())
            .collect();
        if let Some(missing) = required
            .iter()
            .find(|name| !columns.iter().any(|column| column == *name))
        {
            return Err(InputError::new(format!(
                "{} has no column `{missing}`; its header must name {}",
                text.name,
                required.join(", ")
            )));
        }
        let rows = rows.collect();
        Ok(Self {
            text,
            columns,
            rows,
        })
    }

    /// The values of a column that was required.
    pub(crate) fn column<T: FromText>(&self, name: &str) -> Result<Vec<T>, InputError> {
        self.optional_column(name)?
            .ok_or_else(|| InputError::new(format!("{} has no column `{name}`", self.text.name)))
    }

    /// The values of a column, if the table has it.
    pub(crate) fn optional_column<T: FromText>(
        &self,
        name: &str,
    ) -> Result<Option<Vec<T>>, InputError> {
        let Some(index) = self.columns.iter().position(|column| column == name) else {
            return Ok(None);
        };
        let value = |row: usize| {
            let field = self.rows[row].fields.get(index).map_or("", String::as_str);
            T::from_text(field).ok_or_else(|| {
                self.error(
                    row,
                    format!("`{name}` must be {}, not `{field}`", T::EXPECTED),
                )
            })
        };
        (0..self.rows.len())
            .map(value)
            .collect::<Result<_, _>>()
            .map(Some)
    }

    /// An error that points at a row, from 0.
    pub(crate) fn error(&self, row: usize, message: impl Into<String>) -> InputError {
        InputError::at(
            Some(&Place::File(self.text.clone(), self.rows[row].span.clone())),
            message,
        )
    }
}

//! Text into rows of fields.

use std::ops::Range;

/// What stands between the fields of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Delimiter(u8),
    Spaces,
}

/// A row that is not empty.
pub(super) struct Row {
    /// Its bytes in the text.
    pub span: Range<usize>,
    pub fields: Vec<String>,
}

impl Row {
    pub(super) fn is_comment(&self) -> bool {
        self.fields[0].starts_with('#') && !is_formula_error(&self.fields[0])
    }
}

/// What a spreadsheet saves for a formula that failed, such as `#DIV/0!`, `#WERT!` or `#N/A`.
/// Taken for a comment, it would drop its row unseen.
fn is_formula_error(field: &str) -> bool {
    field.strip_prefix('#').is_some_and(|code| {
        let is_code = !code.contains(|c: char| c.is_lowercase() || c.is_whitespace());
        let is_not_available = ["N/A", "N/B", "N/D", "NV", "Н/Д"].contains(&code);
        is_not_available || (is_code && code.ends_with(['!', '?']))
    })
}

/// Without the spaces around it, or the quotes that a space or a spreadsheet left in.
fn clean(field: &str) -> String {
    field
        .trim()
        .trim_start_matches('=')
        .trim_matches(['"', '\''])
        .trim()
        .to_owned()
}

/// Each line, with where it starts.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split('\n').scan(0, |next, line| {
        Some((std::mem::replace(next, *next + line.len() + 1), line))
    })
}

impl Separator {
    /// Semicolons first: a table of one column may then have decimal commas.
    pub(super) const DELIMITERS: [Self; 4] = [
        Self::Delimiter(b';'),
        Self::Delimiter(b'\t'),
        Self::Delimiter(b','),
        Self::Delimiter(b'|'),
    ];

    pub(super) fn rows(self, text: &str) -> impl Iterator<Item = Row> {
        let rows: Box<dyn Iterator<Item = Row>> = match self {
            Self::Spaces => Box::new(lines(text).map(|(start, line)| Row {
                span: start..start + line.len(),
                fields: line.split_whitespace().map(clean).collect(),
            })),
            Self::Delimiter(delimiter) => {
                let mut builder = csv::ReaderBuilder::new();
                builder
                    .delimiter(delimiter)
                    .has_headers(false)
                    .flexible(true);
                // The text is in memory and is UTF-8, so no record can fail.
                Box::new(
                    builder
                        .from_reader(text.as_bytes())
                        .into_records()
                        .flatten()
                        .map(|record| {
                            let start = record
                                .position()
                                .map_or(0, |position| position.byte() as usize);
                            let blank_lines = text[start..]
                                .bytes()
                                .take_while(|&byte| byte == b'\n')
                                .count();
                            Row {
                                span: start + blank_lines..text.len(),
                                fields: record.iter().map(clean).collect(),
                            }
                        }),
                )
            }
        };
        let is_blank = |field: &String| field.trim_matches([',', ';']).is_empty();
        rows.filter(move |row| !row.fields.iter().all(is_blank))
    }
}

const BETWEEN_WORDS: [char; 5] = [',', ';', '\t', ' ', '|'];

/// Every word as a row of its own, from the first line that starts with a number. `#` starts a comment.
pub(super) fn words(text: &str) -> Vec<Row> {
    let mut rows = Vec::new();
    for (start, line) in lines(text) {
        let starts_comment = |&at: &usize| {
            let word = line[at..].split(BETWEEN_WORDS).next().unwrap_or_default();
            !is_formula_error(&clean(word))
        };
        let mut hashes = line.match_indices('#').map(|(at, _)| at);
        let line = &line[..hashes.find(starts_comment).unwrap_or(line.len())];
        let words: Vec<_> = line
            .split(BETWEEN_WORDS)
            .map(clean)
            .filter(|word| !word.is_empty())
            .collect();
        // A title starts with a word. A first row with a slip in it starts with a number, and is kept.
        let is_title = rows.is_empty()
            && words
                .first()
                .is_none_or(|word| word.parse::<f64>().is_err() && !is_formula_error(word));
        if !is_title {
            rows.extend(words.into_iter().map(|word| Row {
                span: start..start + line.len(),
                fields: vec![word],
            }));
        }
    }
    rows
}

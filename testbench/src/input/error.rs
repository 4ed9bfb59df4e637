use super::Text;
use crate::display::{is_unprintable, one_line};
use flashrig_theory::ParameterError;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The most of a line that an error shows on each side of the place.
const CONTEXT_CHARS: usize = 60;

/// Bad input: what is wrong, where, and the fix.
#[derive(Debug, Clone)]
pub struct InputError {
    message: String,
    pub(crate) place: Option<Place>,
    /// The key that a planner refused, until [`Params::place`](crate::Params::place) finds it.
    pub(crate) key: Option<&'static str>,
}

/// Where a value came from.
#[derive(Debug, Clone)]
pub(crate) enum Place {
    /// These bytes of a file.
    File(Arc<Text>, Range<usize>),
    /// This argument of the command line.
    Argument(String),
}

impl InputError {
    /// An error with no place. [`Params::error`](crate::Params::error) makes one with a place.
    pub fn new(message: impl Into<String>) -> Self {
        Self::at(None, message)
    }

    pub(crate) fn at(place: Option<&Place>, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            place: place.cloned(),
            key: None,
        }
    }

    /// What is wrong, in one line and without the place.
    pub(crate) fn problem(&self) -> &str {
        self.message.lines().next().unwrap_or_default()
    }
}

/// Returned by a [`Scheme`](crate::Scheme), it points at the key of the parameter's name.
impl From<ParameterError> for InputError {
    fn from(error: ParameterError) -> Self {
        Self {
            key: Some(error.parameter),
            ..Self::new(format!("`{}` {}", error.parameter, error.problem))
        }
    }
}

impl std::error::Error for InputError {}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        match &self.place {
            None => Ok(()),
            Some(Place::Argument(argument)) => write!(f, "\n  --> {argument}"),
            Some(Place::File(text, span)) => point_into(f, text, span),
        }
    }
}

fn point_into(f: &mut fmt::Formatter<'_>, text: &Text, span: &Range<usize>) -> fmt::Result {
    let (before, after) = text
        .body
        .split_at(text.body.floor_char_boundary(span.start));
    let line = before.matches('\n').count() + 1;
    let lead = before.rsplit('\n').next().unwrap_or_default();
    let rest = after.lines().next().unwrap_or_default();
    let column = lead.chars().count();
    let marked = rest[..rest.floor_char_boundary(span.len())]
        .chars()
        .count()
        .clamp(1, CONTEXT_CHARS);
    let shown: String = (lead.chars().skip(column.saturating_sub(CONTEXT_CHARS)))
        .chain(rest.chars().take(CONTEXT_CHARS))
        .map(|character| {
            if is_unprintable(character) {
                ' '
            } else {
                character
            }
        })
        .collect();
    let (gutter, indent) = (
        " ".repeat(line.to_string().len()),
        " ".repeat(column.min(CONTEXT_CHARS)),
    );
    write!(f, "\n  --> {}:{line}:{}", text.name, column + 1)?;
    write!(
        f,
        "\n {line} | {shown}\n {gutter} | {indent}{}",
        "^".repeat(marked)
    )
}

/// "did you mean `x`?" if one of `known` is near `word`, or else the list of them all.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let word: String = word.chars().take(CONTEXT_CHARS).collect();
    let nearest = known
        .iter()
        .map(|name| (strsim::damerau_levenshtein(&word, name), name))
        .min();
    match nearest {
        Some((distance, name)) if distance <= name.len().div_ceil(3) => {
            one_line(&format!("did you mean `{name}`?"))
        }
        _ => one_line(&format!("use one of: {}", known.join(", "))),
    }
}

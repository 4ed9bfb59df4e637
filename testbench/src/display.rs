//! Numbers and tables as text for people.

use unicode_width::UnicodeWidthStr;

/// The characters of a line that fits any terminal.
pub(crate) const WIDTH: usize = 80;

/// A number for people: counts whole and grouped, the rest to six significant digits.
pub(crate) fn figure(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        let digits = format!("{:.0}", value.abs());
        let groups: Vec<_> = digits
            .as_bytes()
            .rchunks(3)
            .rev()
            .map(String::from_utf8_lossy)
            .collect();
        return format!("{}{}", if value < 0.0 { "-" } else { "" }, groups.join(","));
    }
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if (1e-4..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Whether a character could steer a terminal, or reorder or break the text around it.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn escaped(text: &str, kept: &[char]) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match is_unprintable(character) && !kept.contains(&character) {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown
}

/// Lines of users' text, with escapes such as `\u{202e}` for what is unprintable.
pub(crate) fn printable(text: &str) -> String {
    escaped(text, &['\n', '\t'])
}

/// As [`printable`], for a name or another text that must not begin a line of its own.
pub(crate) fn one_line(text: &str) -> String {
    escaped(text, &[])
}

/// Rows as aligned columns, each line indented by two spaces. The first column is to the left.
pub(crate) fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| Some(one_line(row.get(column)?).width()))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0))
        .map(width)
        .collect();
    let line = |row: &Vec<String>| {
        let cell = |(column, (text, &width)): (usize, (&String, &usize))| {
            let text = one_line(text);
            let padding = " ".repeat(width - text.width());
            match column {
                0 => format!("  {text}{padding}"),
                _ => format!("  {padding}{text}"),
            }
        };
        row.iter()
            .zip(&widths)
            .enumerate()
            .map(cell)
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

/// [`columns`] under a `header`.
pub(crate) fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows = [header.map(String::from)].into_iter().chain(rows);
    columns(&rows.map(Vec::from).collect::<Vec<_>>())
}

/// Breaks a paragraph into lines, all but the first with this `indent`.
pub(crate) fn wrapped(text: &str, indent: &str) -> String {
    let (mut lines, mut line) = (String::new(), String::new());
    for word in text.split_inclusive(' ') {
        if line.chars().count() + word.trim_end().chars().count() > WIDTH {
            lines += &format!("{}\n", line.trim_end());
            line = indent.to_owned();
        }
        line += word;
    }
    format!("{lines}{line}\n")
}

/// Some items with a `separator` between them.
pub(crate) fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(separator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short_and_keep_six_digits() {
        let shown = [0.0, -1234567.0, 0.35, 2.0 / 3.0, 1.23456789e-7].map(figure);
        assert_eq!(shown, ["0", "-1,234,567", "0.35", "0.666667", "1.23457e-7"]);
    }
}

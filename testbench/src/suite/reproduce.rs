//! The one command that runs a scenario again, alone.

use super::Case;
use std::path::Path;

pub(crate) struct Reproducer {
    /// As this process was started.
    pub program: String,
    /// The flags, without their dashes, and their values, that a result depends on.
    pub flags: Vec<(String, Option<String>)>,
}

impl Reproducer {
    /// A line for a POSIX shell, in the folder of this run.
    pub(crate) fn command(&self, case: &Case, seed: u64) -> String {
        let mut words = Vec::new();
        if case.file.namesakes.len() != 1 || case.name != case.file.name {
            words.extend(flag("name", Some(&case.name)));
        }
        words.extend(flag("seed", Some(&seed.to_string())));
        words.extend(
            self.flags
                .iter()
                .flat_map(|(name, value)| flag(name, value.as_deref())),
        );
        let mut line = vec![quote(&self.program), "run".to_owned()];
        line.extend(case.file.namesakes.iter().map(|path| quote_path(path)));
        line.extend(words.iter().map(|word| quote(word)));
        line.join(" ")
    }
}

/// A path as one word of a command, which cannot be taken for a flag.
pub(crate) fn quote_path(path: &Path) -> String {
    let path = path.to_string_lossy();
    quote(&if path.starts_with('-') {
        format!("./{path}")
    } else {
        path.into_owned()
    })
}

fn flag(name: &str, value: Option<&str>) -> Vec<String> {
    match value {
        None => vec![format!("--{name}")],
        Some(value) if value.starts_with('-') => vec![format!("--{name}={value}")],
        Some(value) => vec![format!("--{name}"), value.to_owned()],
    }
}

fn quote(word: &str) -> String {
    let plain =
        |character: char| character.is_ascii_alphanumeric() || "-_./,:+@=".contains(character);
    // zsh expands a word that starts with `=`.
    if !word.is_empty() && word.chars().all(plain) && !word.starts_with('=') {
        return word.to_owned();
    }
    let escape = |character: char| match character {
        '\'' => r"'\''".to_owned(),
        // Printed as it is, it would steer the terminal or break the line.
        _ if character.is_control() => {
            let bytes: String = character
                .to_string()
                .bytes()
                .map(|byte| format!("\\{byte:03o}"))
                .collect();
            format!("'$'{bytes}''")
        }
        _ => character.to_string(),
    };
    format!("'{}'", word.chars().map(escape).collect::<String>())
}

#[cfg(all(test, unix))]
mod tests {
    use super::quote;

    #[test]
    fn the_shell_reads_back_each_word() {
        let words = [
            "plain.toml",
            "",
            "a b",
            "<b>&\"=1+1",
            "it's",
            "$HOME `x` !",
            "x[a=1]*",
            "~",
            "é\n\u{1b}\\",
        ];
        let line = format!("printf '%s|' {}", words.map(quote).join(" "));
        assert!(!line.contains(char::is_control));
        let output = std::process::Command::new("bash")
            .args(["-c", &line])
            .output()
            .unwrap();
        assert_eq!(
            String::from_utf8(output.stdout).unwrap(),
            words.join("|") + "|"
        );
    }
}

//! Choosing scenarios by name and tag.

use super::Case;
use crate::InputError;
use crate::input::suggest;
use std::collections::BTreeSet;

/// A scenario is taken if it passes each kind of flag; a repeated flag offers alternatives.
#[derive(clap::Args, Default)]
pub(crate) struct Filter {
    /// Only those whose name contains this; * stands for any text
    #[arg(long, short = 'k', value_name = "TEXT", help_heading = "Selection")]
    filter: Vec<String>,
    /// Only the scenario or sweep of exactly this name
    #[arg(long, help_heading = "Selection")]
    name: Vec<String>,
    /// Only those with this tag
    #[arg(long, value_delimiter = ',', help_heading = "Selection")]
    tag: Vec<String>,
    /// Leave out those whose name contains this; * stands for any text
    #[arg(long, value_name = "TEXT", help_heading = "Selection")]
    skip: Vec<String>,
    /// Leave out those with this tag
    #[arg(
        long,
        value_name = "TAG",
        value_delimiter = ',',
        help_heading = "Selection"
    )]
    skip_tag: Vec<String>,
}

impl Filter {
    /// The cases that are taken. It is an error if there is none, or if a name or tag matches none.
    pub(crate) fn apply(&self, mut cases: Vec<Case>) -> Result<Vec<Case>, InputError> {
        if cases.is_empty() {
            return Err(InputError::new(
                "no scenario was found; a scenario is a .toml file with a [scheme] table",
            ));
        }
        if let Some(name) = self
            .name
            .iter()
            .find(|name| !cases.iter().any(|case| is_named(case, name)))
        {
            let files: BTreeSet<_> = cases.iter().map(|case| case.file.name.as_str()).collect();
            return Err(InputError::new(format!(
                "no scenario has the name `{name}`; {}",
                suggest(name, files)
            )));
        }
        if let Some(tag) = self
            .tag
            .iter()
            .find(|tag| !cases.iter().any(|case| has_tag(case, tag)))
        {
            let tags: BTreeSet<_> = cases
                .iter()
                .flat_map(|case| &case.file.tags)
                .map(String::as_str)
                .collect();
            let hint = if tags.is_empty() {
                "tags go above a scenario's first table, as in tags = [\"smoke\"]".to_owned()
            } else {
                suggest(tag, tags)
            };
            return Err(InputError::new(format!(
                "no scenario has the tag `{tag}`; {hint}"
            )));
        }
        let found = cases.len();
        cases.retain(|case| self.takes(case));
        if cases.is_empty() {
            return Err(InputError::new(format!(
                "the filters match no scenario, of {found} found; `flashrig list` shows their names and tags"
            )));
        }
        Ok(cases)
    }

    fn takes(&self, case: &Case) -> bool {
        let any = |wanted: &[String], test: fn(&Case, &str) -> bool| {
            wanted.iter().any(|text| test(case, text))
        };
        let allows = |wanted: &[String], test| wanted.is_empty() || any(wanted, test);
        allows(&self.filter, contains)
            && allows(&self.name, is_named)
            && allows(&self.tag, has_tag)
            && !any(&self.skip, contains)
            && !any(&self.skip_tag, has_tag)
    }
}

fn is_named(case: &Case, name: &str) -> bool {
    case.name == name || case.file.name == name
}

fn has_tag(case: &Case, tag: &str) -> bool {
    case.file
        .tags
        .iter()
        .any(|own| own.trim().eq_ignore_ascii_case(tag.trim()))
}

fn contains(case: &Case, pattern: &str) -> bool {
    pattern
        .split('*')
        .try_fold(case.name.as_str(), |rest, part| {
            Some(rest.split_once(part)?.1)
        })
        .is_some()
}

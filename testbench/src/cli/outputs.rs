//! Keeping a command's output files off its inputs, and off each other.

use crate::InputError;
use crate::atomic_file::{is_special, resolve};
use clap::ArgMatches;
use std::path::{Path, PathBuf};

/// The flags, of any command, that name one file to write.
const OUTPUTS: &[&str] = &[
    "junit",
    "html",
    "csv",
    "levels",
    "read_back",
    "waves",
    "record",
    "resume",
    "output",
    "cells_file",
    "save_page",
];

/// The arguments that name files to read.
const INPUTS: &[&str] = &[
    "paths",
    "scenario",
    "baseline",
    "replay",
    "chip_profile",
    "chip",
    "bad_blocks",
    "measured",
];

fn given<'a>(matches: &'a ArgMatches, ids: &'a [&str]) -> impl Iterator<Item = (String, &'a Path)> {
    ids.iter().flat_map(|id| {
        let paths = matches.try_get_many::<PathBuf>(id).ok().flatten();
        let with_flag = move |path: &'a PathBuf| (format!("--{}", id.replace('_', "-")), &**path);
        paths.into_iter().flatten().map(with_flag)
    })
}

/// Refuses flags that would overwrite the command's own files, or spoil its JSON.
pub(super) fn check_flags(matches: &ArgMatches) -> Result<(), InputError> {
    let Some((_, command)) = matches.subcommand() else {
        return Ok(());
    };
    let json = matches!(command.try_get_one("json"), Ok(Some(&true)));
    let mut taken = Vec::<(String, PathBuf)>::new();
    for (flag, path) in given(command, OUTPUTS) {
        let shown = path.display();
        if json && ["/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path) {
            return Err(InputError::new(format!(
                "with --json, standard output holds only the JSON; give {flag} a file"
            )));
        }
        if is_special(path) {
            continue;
        }
        let file = resolve(path);
        if let Some((other, _)) = taken.iter().find(|(_, earlier)| *earlier == file) {
            return Err(InputError::new(format!(
                "{other} and {flag} would both write {shown}; give each a file of its own"
            )));
        }
        taken.push((flag, file));
    }
    spare(matches, given(command, INPUTS).map(|(_, path)| path))
}

/// Refuses an output flag that names one of `inputs`.
pub(super) fn spare(
    matches: &ArgMatches,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), InputError> {
    let at_risk: Vec<_> = (matches.subcommand().into_iter())
        .flat_map(|(_, command)| given(command, OUTPUTS))
        .filter(|(_, path)| path.is_file())
        .map(|(flag, path)| (flag, resolve(path)))
        .collect();
    if at_risk.is_empty() {
        return Ok(());
    }
    for input in inputs {
        let file = resolve(input.as_ref());
        if let Some((flag, _)) = at_risk.iter().find(|(_, output)| *output == file) {
            return Err(InputError::new(format!(
                "{flag} would overwrite {}, which this command reads; give another name",
                input.as_ref().display()
            )));
        }
    }
    Ok(())
}

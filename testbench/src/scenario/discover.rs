//! Finding the scenarios that a command names.

use super::Document;
use crate::InputError;
use crate::input::{BUILT_IN, Folder};
use crate::report::{printable, warn};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Also ends a walk that follows a link back into itself.
const MAX_DEPTH: usize = 16;

fn is_scenario(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// The scenarios in these files and folders, in order and each once. With no path, the built-in suite.
pub(crate) fn discover(paths: &[PathBuf]) -> Result<Vec<Document>, InputError> {
    if paths.is_empty() {
        let scenarios = BUILT_IN
            .iter()
            .filter(|(file, _)| is_scenario(Path::new(file)));
        return scenarios
            .map(|(file, _)| Document::read(&Folder::BuiltIn, file))
            .collect();
    }
    let (mut documents, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let mut files = Vec::new();
        collect(path, 0, &mut files)?;
        for file in files {
            if file.file_name().is_some_and(|name| name.to_str().is_none()) {
                let problem = format!("the name of {} is not UTF-8; rename it", file.display());
                return Err(InputError::new(printable(&problem)));
            }
            let folder = file.parent().unwrap_or(&file);
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            // A link to a file is a scenario of its own: it has its own name and folder.
            let place = Path::new(".")
                .join(folder)
                .canonicalize()
                .unwrap_or_else(|_| folder.to_owned());
            if !seen.insert(place.join(&*name)) {
                continue;
            }
            let folder = Folder::Disk(folder.to_owned());
            if file == *path {
                documents.push(Document::read(&folder, &name)?);
            } else if let Some(document) = Document::read_if_scenario(&folder, &name)? {
                documents.push(document);
            } else {
                warn(&printable(&format!(
                    "note: {} has no [scheme] table, so it is not a scenario",
                    file.display()
                )));
            }
        }
    }
    Ok(documents)
}

fn collect(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), InputError> {
    if !path.is_dir() {
        files.extend((depth == 0 || is_scenario(path)).then(|| path.to_owned()));
        return Ok(());
    }
    if depth > MAX_DEPTH {
        return Err(InputError::new(format!(
            "{} lies more than {MAX_DEPTH} folders deep",
            path.display()
        )));
    }
    let list = || {
        std::fs::read_dir(path)?
            .map(|entry| Ok(entry?.path()))
            .collect::<std::io::Result<Vec<_>>>()
    };
    let mut entries = list()
        .map_err(|error| InputError::new(format!("cannot read {}: {error}", path.display())))?;
    entries.retain(|entry| {
        !entry
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    entries.sort();
    entries
        .iter()
        .try_for_each(|entry| collect(entry, depth + 1, files))
}

//! `flashrig init`: a starter suite with a CI workflow.

use super::describe::schema_text;
use crate::report::{print, printable};
use crate::results::Exit;
use crate::{InputError, Registry, RunError, atomic_file};
use std::path::PathBuf;

const STARTER: [(&str, &str); 4] = [
    (
        "scenarios/zero-error.toml",
        include_str!("../../starter/zero-error.toml"),
    ),
    (
        "scenarios/overshooting-die.toml",
        include_str!("../../starter/overshooting-die.toml"),
    ),
    (
        "scenarios/symbols.toml",
        include_str!("../../starter/symbols.toml"),
    ),
    (
        ".github/workflows/flashrig.yml",
        include_str!("../../starter/workflow.yml"),
    ),
];

const SCHEMA: &str = "scenarios/scenario.schema.json";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The root of your repository [default: the current folder]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<Exit, RunError> {
    let (folder, schema) = (
        args.folder.clone().unwrap_or_default(),
        schema_text(registry),
    );
    let files: Vec<_> = STARTER
        .into_iter()
        .chain([(SCHEMA, schema.as_str())])
        .map(|(name, text)| (folder.join(name), text))
        .collect();
    if let Some((path, _)) = files
        .iter()
        .find(|(path, _)| path.symlink_metadata().is_ok())
    {
        let problem = format!(
            "{} exists already, so nothing was written; move it away, or name another folder",
            path.display()
        );
        return Err(InputError::new(problem).into());
    }
    files
        .iter()
        .try_for_each(|(path, _)| atomic_file::check_writable(path))?;
    for (path, text) in &files {
        atomic_file::write(path, text.as_bytes())?;
        print(&printable(&format!("wrote {}\n", path.display())));
    }
    let scenarios = crate::suite::quote_path(&folder.join("scenarios"));
    print(&format!(
        "\nRun it:  flashrig run {scenarios}\nFor the workflow, set the repository variable FLASHRIG_GIT to flashrig's git URL.\n"
    ));
    Ok(Exit::Passed)
}

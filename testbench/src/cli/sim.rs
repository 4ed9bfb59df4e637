//! `flashrig sim`.

use super::target_args::BoardArgs;
use crate::input::Folder;
use crate::results::Exit;
use crate::scenario::{Document, Override, Scenario, discover};
use crate::sim::Model;
use crate::{InputError, Registry, RunError};
use std::path::PathBuf;

/// The built-in scenario whose die is served by default.
const DEFAULT_SCENARIO: &str = "zero-error.toml";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The scenario whose die is served [default: the built-in zero-error]
    scenario: Option<PathBuf>,
    /// Seeds the die
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Changes a key of the scenario, as in model.delta=0.6
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
    /// Serve on a pseudo-terminal, whose path is the first line of output
    #[arg(long, required = true)]
    pty: bool,
    #[command(flatten)]
    board: BoardArgs,
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<Exit, RunError> {
    let mut document = match &args.scenario {
        None => Document::read(&Folder::BuiltIn, DEFAULT_SCENARIO)?,
        Some(path) if path.is_dir() => {
            return Err(InputError::new(format!(
                "{} is a folder; name one scenario",
                path.display()
            ))
            .into());
        }
        Some(path) => discover(std::slice::from_ref(path))?.remove(0),
    };
    for text in &args.set {
        document.apply(&Override::parse(text)?);
    }
    let scenario = Scenario::prepare(&document, registry)?;
    serve_pty(Model::build(
        &scenario.model,
        &args.board.config()?,
        args.seed,
    )?)
}

#[cfg(unix)]
fn serve_pty(model: Model) -> Result<Exit, RunError> {
    use std::sync::atomic::Ordering;
    let failed = |error: &dyn std::error::Error| RunError::Model(error.to_string());
    let interrupted = super::catch_interrupts();
    let mut server = crate::sim::PtyServer::start(model.clone()).map_err(|error| failed(&error))?;
    crate::report::print(&format!("{}\n", server.path()));
    crate::report::warn("Serving a simulated board; Ctrl-C stops it.");
    while server.is_running() && !interrupted.load(Ordering::Relaxed) {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    let stopped = server.stop();
    model.finish()?;
    stopped.map_err(|error| failed(&error))?;
    Ok(Exit::Interrupted)
}

#[cfg(not(unix))]
fn serve_pty(_: Model) -> Result<Exit, RunError> {
    Err(InputError::new("this system has no pseudo-terminals").into())
}

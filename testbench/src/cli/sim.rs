//! `flashrig sim`.

use super::die_args::DieArgs;
use super::target_args::BoardArgs;
use crate::results::Exit;
use crate::scenario::Scenario;
use crate::sim::Model;
use crate::{Registry, RunError};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    die: DieArgs,
    /// Serve on a pseudo-terminal, whose path is the first line of output
    #[arg(long, required = true)]
    pty: bool,
    #[command(flatten)]
    board: BoardArgs,
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<Exit, RunError> {
    let scenario = Scenario::prepare(&args.die.document()?, registry)?;
    serve_pty(Model::build(
        &scenario.model,
        &args.board.config()?,
        args.die.seed,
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
    Err(crate::InputError::new("this system has no pseudo-terminals").into())
}

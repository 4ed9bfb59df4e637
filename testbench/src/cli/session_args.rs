//! The flags of `run` that rehearse, record or replay its session.

use super::target_args::TargetArgs;
use crate::InputError;
use crate::target::{Recorder, Recording, Source, Target};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
#[command(next_help_heading = "Outside device")]
pub(super) struct SessionArgs {
    /// Only say what would be sent, the erases it costs and how long it takes
    #[arg(long, conflicts_with_all = ["record", "replay", "resume", "repeat", "levels", "read_back", "waves"])]
    pub dry_run: bool,
    /// Save every request and its reply
    #[arg(long, value_name = "FILE", conflicts_with = "resume")]
    record: Option<PathBuf>,
    /// Take the replies from a recording, with no device
    #[arg(long, value_name = "FILE", conflicts_with_all = ["port", "record", "link", "BoardArgs"])]
    replay: Option<PathBuf>,
}

impl SessionArgs {
    pub(super) fn target(&self, args: &TargetArgs) -> Result<Target, InputError> {
        let mut target = match &self.replay {
            Some(path) => {
                let recording = Recording::read(path, args.blocks.clone())?;
                args.line.target(Source::Replay(Arc::new(recording)))?
            }
            None => args.target()?,
        };
        let recorder = self.record.as_deref().map(Recorder::create).transpose()?;
        target.recorder = recorder.map(Arc::new);
        Ok(target)
    }
}

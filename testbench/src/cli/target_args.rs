//! The flags that choose a device.

use crate::InputError;
use crate::target::{DEFAULT_BAUD, Link, Target};
use flashrig_model::board::{BoardConfig, Engine};
use std::ops::Range;

/// How the controller is simulated.
#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Controller {
    /// Whole steps at a time, with exact cycle counts
    Fast,
    /// Every clock edge and every pin
    Tick,
    /// The Verilog twin, under Verilator
    Rtl,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Simulated board")]
pub(super) struct BoardArgs {
    /// How the controller is simulated [default: fast]
    #[arg(long, value_name = "ENGINE")]
    controller: Option<Controller>,
}

impl BoardArgs {
    pub(super) fn config(&self) -> BoardConfig {
        let mut config = BoardConfig::default();
        config.engine = match self.controller {
            None | Some(Controller::Fast) => Engine::Fast,
            Some(Controller::Tick) => Engine::Tick,
            Some(Controller::Rtl) => Engine::Rtl,
        };
        config
    }
}

#[derive(clap::Args)]
pub(super) struct TargetArgs {
    #[command(flatten)]
    board: BoardArgs,
    /// How the host reaches the model [default: memory]
    #[arg(long)]
    link: Option<Link>,
    /// An outside device's serial port
    #[arg(long, help_heading = "Outside device", conflicts_with_all = ["BoardArgs", "link"])]
    port: Option<String>,
    /// The blocks that may be erased and programmed; B is excluded
    #[arg(long, value_name = "A..B", help_heading = "Outside device", requires = "port", value_parser = block_range)]
    blocks: Option<Range<u32>>,
}

fn block_range(text: &str) -> Result<Range<u32>, &'static str> {
    let bounds = text
        .split_once("..")
        .and_then(|(start, end)| Some(start.trim().parse().ok()?..end.trim().parse().ok()?));
    bounds
        .filter(|range: &Range<u32>| !range.is_empty())
        .ok_or("write A..B with A below B, as in 0..64")
}

impl TargetArgs {
    pub(super) fn target(&self) -> Result<Target, InputError> {
        match (&self.port, &self.blocks) {
            (None, _) => Ok(Target::Model {
                board: self.board.config(),
                link: self.link.unwrap_or_default(),
            }),
            (Some(port), Some(blocks)) => Ok(Target::Port {
                port: port.clone(),
                baud: DEFAULT_BAUD,
                blocks: blocks.clone(),
            }),
            (Some(_), None) => Err(InputError::new(
                "a run erases blocks, so --port needs --blocks A..B: the range that may be overwritten",
            )),
        }
    }
}

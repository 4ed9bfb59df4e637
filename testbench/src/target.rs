//! What a scenario runs on, and the connection to it.

use crate::RunError;
use crate::scenario::Scenario;
use crate::sim::Model;
use flashrig_driver::transport::{MemoryLink, Transport, open_serial};
use flashrig_driver::{Device, DeviceOptions, DriverError};
use flashrig_model::board::BoardConfig;
use std::ops::Range;
use tokio::runtime::Runtime;

pub(crate) const DEFAULT_BAUD: u32 = 3_000_000;

#[derive(Debug, Clone)]
pub(crate) enum Target {
    /// A fresh model for each scenario.
    Model { board: BoardConfig, link: Link },
    /// An outside device, of which only `blocks` may be written.
    Port {
        port: String,
        baud: u32,
        blocks: Range<u32>,
    },
}

/// How the host reaches a model.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Link {
    /// In this process
    #[default]
    Memory,
    /// Through a pseudo-terminal and the serial driver
    Pty,
}

impl Target {
    /// Whether several connections, each to a board of its own, can share a scenario's blocks.
    pub(crate) fn is_replicable(&self) -> bool {
        matches!(self, Self::Model { board, .. } if board.waves.is_none())
    }

    /// Refuses, once and before the run, what would fail in every scenario.
    pub(crate) fn check(&self, scenarios: &[Scenario]) -> Result<(), RunError> {
        let Self::Model { board, .. } = self else {
            return Ok(());
        };
        if board.waves.is_some() && scenarios.len() > 1 {
            let message = format!(
                "--waves takes one scenario, not {}; name one",
                scenarios.len()
            );
            return Err(crate::InputError::new(message).into());
        }
        let first = scenarios.first();
        first.map_or(Ok(()), |first| {
            Model::build(&first.model, board, 0).map(drop)
        })
    }

    pub(crate) fn connect(&self, scenario: &Scenario, seed: u64) -> Result<Connection, RunError> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(DriverError::from)?;
        let _inside = runtime.enter();
        let mut options = DeviceOptions::default();
        options.timing_mode = scenario.timing_mode;
        let (transport, model, server) = match self {
            Self::Model { board, link } => {
                options.writable_blocks = 0..u32::MAX;
                let model = Model::build(&scenario.model, board, seed)?;
                let (transport, server) = link.to(model.clone())?;
                (transport, Some(model), server)
            }
            Self::Port { port, baud, blocks } => {
                (options.baud, options.writable_blocks) = (Some(*baud), blocks.clone());
                (open_serial(port, *baud)?, None, None)
            }
        };
        let opened = runtime.block_on(Device::open(transport, &options));
        let device = opened.map_err(|error| explain(error.into(), model.as_ref()))?;
        let blocks = options.writable_blocks;
        let on_chip = device.compiler().chip().blocks();
        if model.is_none() && blocks.end > on_chip {
            return Err(crate::InputError::new(format!(
                "--blocks ends at {}, but the chip has only {on_chip} blocks",
                blocks.end
            ))
            .into());
        }
        let blocks = (blocks.start..blocks.end.min(on_chip)).collect();
        Ok(Connection {
            device,
            blocks,
            model,
            _server: server,
            runtime,
        })
    }
}

/// Whatever must live as long as the link.
type Server = Option<Box<dyn Send>>;

impl Link {
    fn to(self, model: Model) -> Result<(Box<dyn Transport>, Server), RunError> {
        match self {
            Self::Memory => Ok((Box::new(MemoryLink::new(model)), None)),
            #[cfg(unix)]
            Self::Pty => {
                let server = crate::sim::PtyServer::start(model).map_err(DriverError::from)?;
                Ok((
                    open_serial(server.path(), DEFAULT_BAUD)?,
                    Some(Box::new(server)),
                ))
            }
            #[cfg(not(unix))]
            Self::Pty => Err(crate::InputError::new(
                "this system has no pseudo-terminals; use --link memory",
            )
            .into()),
        }
    }
}

/// A model's own account of an error, where it has one: the link shows only the symptom.
fn explain(error: RunError, model: Option<&Model>) -> RunError {
    match model.map(Model::finish) {
        Some(Err(failure)) if failure.is_device_fault() => failure.into(),
        _ => error,
    }
}

/// An open device, with the runtime that drives it.
pub(crate) struct Connection {
    pub device: Device,
    /// The blocks that a scenario may use, in order.
    pub blocks: Vec<u32>,
    /// The board itself, if it is simulated in this process.
    pub model: Option<Model>,
    _server: Server,
    /// Last, so that it outlives the transport.
    pub runtime: Runtime,
}

impl Connection {
    /// Ends a model's simulation, and says why if it had already stopped.
    pub(crate) fn close(self) -> Result<(), RunError> {
        Ok(self.model.as_ref().map_or(Ok(()), Model::finish)?)
    }
}

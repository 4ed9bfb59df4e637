//! The flags that every command with a device shares.

use crate::InputError;
use crate::input::{Place, Text, read_file};
use crate::target::{DEFAULT_BAUD, Port, Source, Target};
use flashrig_driver::ChipProfile;
use flashrig_driver::transport::Faults;
use std::path::PathBuf;
use std::sync::Arc;

const MAX_PROFILE_BYTES: u64 = 1 << 20;

pub(super) const PORT_HELP: &str =
    "An outside device: a path, COM10, usb:SERIAL or tcp://HOST:PORT";

#[derive(clap::Args)]
#[command(next_help_heading = "Outside device")]
pub(super) struct LineArgs {
    /// The serial line's rate [default: 3000000]
    #[arg(long, value_name = "RATE", requires = "port", value_parser = clap::value_parser!(u32).range(1200..=100_000_000))]
    baud: Option<u32>,
    /// The chip's geometry, or how it spells a pulse and a sense
    #[arg(long, value_name = "FILE.toml")]
    chip_profile: Option<PathBuf>,
    /// Make the link misbehave, as in damage=1e-4,boot-noise=200,latency-ms=16
    #[arg(long, value_name = "FAULTS")]
    inject: Option<Faults>,
}

impl LineArgs {
    pub(super) fn port(&self, name: &str) -> Port {
        Port {
            name: name.to_owned(),
            baud: self.baud.unwrap_or(DEFAULT_BAUD),
        }
    }

    pub(super) fn faults(&self) -> Faults {
        self.inject.clone().unwrap_or_default()
    }

    pub(super) fn profile(&self) -> Result<ChipProfile, InputError> {
        let Some(path) = &self.chip_profile else {
            return Ok(ChipProfile::default());
        };
        let (name, bytes) = read_file(path, MAX_PROFILE_BYTES)?;
        let text = Arc::new(Text::decode(name, &bytes)?);
        text.warn_of_garbled_values();
        ChipProfile::parse(&text.body).map_err(|error| {
            InputError::at(Some(&Place::File(text.clone(), error.span)), error.problem)
        })
    }

    pub(super) fn target(&self, source: Source) -> Result<Target, InputError> {
        let mut target = Target::new(source);
        (target.faults, target.profile) = (self.faults(), self.profile()?);
        Ok(target)
    }
}

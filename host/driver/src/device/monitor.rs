//! The simulated die's watch over the bus timing.

use super::Device;
use crate::DriverError;
use flashrig_protocol::onfi::{Timing, feature};
use std::fmt;

/// A broken timing rule, as the die saw it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub timing: Timing,
    /// The die's timing mode at the time.
    pub mode: u8,
    /// What the die measured.
    pub seen_ns: u16,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            timing,
            mode,
            seen_ns,
        } = self;
        write!(f, "{} ({}) was violated", timing.name(), timing.span())?;
        match timing.nanoseconds(*mode) {
            0 => Ok(()),
            needed => write!(
                f,
                ": {seen_ns} ns, where timing mode {mode} needs {needed} ns"
            ),
        }
    }
}

impl Device {
    /// Whether the chip watches the bus for broken timing rules, as the simulated die does.
    pub fn has_timing_monitor(&self) -> bool {
        self.compiler.chip.level_features
    }

    /// The first timing violation since the last call, if the chip has a monitor.
    pub async fn take_violation(&mut self) -> Result<Option<Violation>, DriverError> {
        if !self.has_timing_monitor() {
            return Ok(None);
        }
        let [id, mode, low, high] = self.controller.get_feature(feature::TIMING_MONITOR).await?;
        self.controller
            .set_feature(feature::TIMING_MONITOR, 0)
            .await?;
        Ok(Timing::from_id(id).map(|timing| Violation {
            timing,
            mode,
            seen_ns: u16::from_le_bytes([low, high]),
        }))
    }
}

//! A pin-level ONFI target whose cells are analog.
//!
//! From the pins inwards: `wires` takes a simulator's four states, `bus` turns edges into cycles
//! and checks their timing, `target` is the ONFI state machine, `array` keeps the blocks' history,
//! `analog`, `commodity` or `multilevel` is what the cells do, and `kernel` holds the vectorised
//! loops. Each reports to the `log`.
//!
//! Cell `i` of a page is bit `i % 8` of byte `i / 8`. `docs/die.md` describes the physics, and
//! `docs/onfi.md` the commands, the rules and the faults.

mod analog;
mod array;
mod bus;
mod chip;
mod commodity;
mod config;
mod fault;
mod inspect;
mod kernel;
mod log;
mod multilevel;
mod pairing;
mod pins;
mod preset;
mod quirks;
mod rule;
mod target;
#[cfg(test)]
mod tests;
mod transaction;
mod wires;

use std::ops::Range;

pub use array::Ageing;
pub use bus::Slack;
pub use chip::Chip;
pub use config::{CellTraits, ConfigError, DieConfig, Geometry, Law};
pub use fault::Fault;
pub use kernel::InstructionSet;
pub use log::{Breach, Log};
pub use pairing::Pairing;
pub use pins::{Pins, Strobe, Violation};
pub use preset::Preset;
pub use quirks::{Lock, OnDieEcc};
pub use rule::Rule;
pub use transaction::{Operation, Transaction};
pub use wires::{Dq, Response, Wires};

use bus::Bus;
use target::Decoder;
use wires::Port;

/// A NAND die, as its pins show it.
///
/// Call [`drive`](Self::drive) whenever the controller's outputs change, with times in picoseconds
/// that never fall, and sample [`data`](Self::data) and [`ready`](Self::ready) at will; or, from an
/// event-driven simulator, call [`handle_wires`](Self::handle_wires). The other methods are out of
/// band: what one does to a chip with an oven or a logic analyser.
///
/// ```
/// use flashrig_model::die::{Die, DieConfig, Pins, Strobe};
///
/// let mut die = Die::new(&DieConfig::default(), 7)?;
/// let selected = Pins { ce_n: false, ..Pins::IDLE };
/// let strobe = Strobe { low_ps: 100_000, high_ps: 100_000 };
///
/// die.drive(0, Pins { cle: true, ..selected });
/// die.write_burst(0, strobe, &[0x90]);
/// die.drive(200_000, Pins { ale: true, ..selected });
/// die.write_burst(200_000, strobe, &[0x20]);
/// die.drive(400_000, selected);
///
/// let mut id = [0; 4];
/// die.read_burst(500_000, strobe, &mut id);
/// assert_eq!((&id, die.violation()), (b"ONFI", None));
/// # Ok::<(), flashrig_model::die::ConfigError>(())
/// ```
pub struct Die {
    bus: Bus,
    target: Decoder,
    port: Port,
}

impl Die {
    /// A die just powered up, which waits for a reset.
    pub fn new(config: &DieConfig, seed: u64) -> Result<Self, ConfigError> {
        config.validate()?;
        let chip = match &config.chip {
            Some(chip) => chip.clone(),
            None => Chip::with_level_access(config),
        };
        let mut target = Decoder::new(config, chip.clone(), seed);
        let mut die = Self {
            bus: Bus::new(config, &chip, &mut target),
            target,
            port: Port::new(),
        };
        config.waive.iter().for_each(|&rule| die.waive(rule));
        Ok(die)
    }

    /// Sets the controller's outputs. An edge of WE# latches the other pins as they were before.
    #[inline(always)]
    pub fn drive(&mut self, time_ps: u64, pins: Pins) {
        self.bus.drive(time_ps, pins, &mut self.target);
    }

    /// What DQ reads as: the byte from tREA after RE# falls until its hold time ends, both ends
    /// included, and its complement at other times.
    #[inline]
    pub fn data(&self, time_ps: u64) -> u8 {
        self.bus.data(time_ps, &self.target)
    }

    /// Whether R/B# is high.
    #[inline]
    pub fn ready(&self, time_ps: u64) -> bool {
        !self.bus.busy_span().contains(&time_ps)
    }

    /// When R/B# is low for the latest operation: from a full tWB after the edge that started it.
    #[inline]
    pub fn busy_span(&self) -> Range<u64> {
        self.bus.busy_span()
    }

    /// One write cycle for each byte, with the same result as edge by edge.
    ///
    /// WE# first falls at `start_ps`, and DQ changes as it falls. The other pins stay as they are.
    /// The last edge driven is the last rise of WE#.
    pub fn write_burst(&mut self, start_ps: u64, strobe: Strobe, bytes: &[u8]) {
        self.bus
            .write_burst(start_ps, strobe, bytes, &mut self.target);
    }

    /// One or more write cycles with the latches of the second `pins`, and then the first ones again.
    #[inline(always)]
    pub(crate) fn write_cycles(
        &mut self,
        start_ps: u64,
        strobe: Strobe,
        pins: [Pins; 2],
        bytes: impl IntoIterator<Item = u8>,
    ) {
        (self.bus).write_cycles(start_ps, strobe, pins, bytes, &mut self.target);
    }

    /// One read cycle for each byte, with the same result as edge by edge.
    ///
    /// RE# first falls at `start_ps`, and DQ is sampled as it rises. The other pins stay as they
    /// are. The last edge driven is the last rise of RE#.
    pub fn read_burst(&mut self, start_ps: u64, strobe: Strobe, bytes: &mut [u8]) {
        self.bus
            .read_burst(start_ps, strobe, bytes, &mut self.target);
    }

    /// The first timing violation since the monitor feature was last set. [`log`](Self::log) has
    /// every rule.
    pub fn violation(&self) -> Option<Violation> {
        self.log().monitor
    }

    /// Ages a block, in a time that does not depend on the amount.
    pub fn age(&mut self, block: u32, ageing: Ageing) {
        self.target.array.age(block, ageing);
    }

    /// Frees the memory of a block whose data nobody will read again. It keeps its erase count.
    pub fn release_block(&mut self, block: u32) {
        self.target.array.release(block);
    }

    /// How many pulses the die has applied. A plain program is not a pulse.
    pub fn pulses(&self) -> u64 {
        self.target.array.pulses()
    }

    /// How often a block has been erased over the pins. Blocks count on through the LUNs.
    pub fn erases(&self, block: u32) -> u64 {
        self.target.array.erases(block)
    }

    /// Whether the factory marked this block bad.
    pub fn is_bad(&self, block: u32) -> bool {
        self.target.array.is_bad(block)
    }

    /// How many programs have broken a commodity chip's programs-per-page or page-order rule.
    pub fn broken_rules(&self) -> u64 {
        self.target.array.broken_rules()
    }
}

impl std::fmt::Debug for Die {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Die")
            .field("pulses", &self.pulses())
            .field("violation", &self.violation())
            .finish_non_exhaustive()
    }
}

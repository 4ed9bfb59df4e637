//! A new controller checked against `docs/protocol.md`, step by step. Nothing is erased or
//! programmed.

mod chip;
mod link;
mod probe;
mod sequencer;

use crate::device::Controller;
use crate::transport::Transport;
use crate::{Device, DeviceOptions, Session};
use probe::Probe;

/// The steps, in their order. Each relies only on those before it.
pub const STEPS: &[&str] = &[
    "greeting",
    "memory",
    "damaged-frames",
    "sequence-numbers",
    "steps",
    "repeated-run",
    "heartbeat",
    "receive-buffer",
    "ready-busy",
    "identify",
    "write-protect",
    "bus-timing",
];

/// What a step saw, or what is wrong.
type Finding = Result<String, Trouble>;

/// What is wrong, in words.
struct Trouble(String);

impl<E: std::error::Error> From<E> for Trouble {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

fn require(holds: bool, trouble: impl FnOnce() -> String) -> Result<(), Trouble> {
    if holds {
        Ok(())
    } else {
        Err(Trouble(trouble()))
    }
}

/// Takes the [`STEPS`] up to the first that fails, and gives `report` each one's name with what
/// it saw or what is wrong. Returns whether all passed.
pub async fn examine(
    transport: Box<dyn Transport>,
    options: &DeviceOptions,
    mut report: impl FnMut(&'static str, Result<String, String>),
) -> bool {
    let mut names = STEPS.iter();
    let mut name = || *names.next().expect("every step has a name");
    let passed = &mut |seen| report(name(), Ok(seen));
    let ended = take_steps(transport, options, passed).await;
    ended
        .map_err(|Trouble(trouble)| report(name(), Err(trouble)))
        .is_ok()
}

async fn take_steps(
    transport: Box<dyn Transport>,
    options: &DeviceOptions,
    passed: &mut impl FnMut(String),
) -> Result<(), Trouble> {
    let controller = Controller::new(Session::open(transport, options.baud).await?)?;
    let mut probe = Probe::new(controller).await?;
    let greeting = probe.greeting;
    passed(format!(
        "protocol {}, {} MHz, {} bytes of memory, a receive buffer of {}",
        greeting.version,
        f64::from(greeting.clock_hz) / 1e6,
        greeting.memory_bytes,
        greeting.receive_buffer
    ));
    passed(link::memory(&mut probe).await?);
    passed(link::damaged_frames(&mut probe).await?);
    passed(link::sequence_numbers(&mut probe).await?);
    passed(sequencer::steps(&mut probe).await?);
    passed(sequencer::repeated_run(&mut probe).await?);
    passed(sequencer::heartbeat(&mut probe).await?);
    passed(link::receive_buffer(&mut probe).await?);

    let mut controller = Controller::new(Session::over(probe.wire).await?)?;
    passed(chip::ready_busy(&mut controller).await?);
    let mut device = Device::attach(controller.session, options).await?;
    let chip = device.chip();
    passed(format!(
        "{} {} (ID {})",
        chip.maker,
        chip.model,
        chip.id_text()
    ));
    passed(chip::write_protect(&mut device.controller).await?);
    passed(chip::bus_timing(&mut device).await?);
    Ok(())
}

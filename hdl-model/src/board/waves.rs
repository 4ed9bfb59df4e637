//! Waveforms, as value change dumps with the states by name.

use super::{BoardError, Clock};
use crate::controller::{Inputs, Outputs, Probe};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;
use vcd::{IdCode, TimescaleUnit, Value, VarType};

/// Where to write a waveform, and of which cycles.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Waves {
    /// The VCD file. It appears when the board finishes.
    pub path: PathBuf,
    /// Clock cycles since power-up; at most 50 million of them.
    pub window: Range<u64>,
}

impl Waves {
    const LONGEST_WINDOW: u64 = 50_000_000;

    /// A waveform of the first two million cycles.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            window: 0..2_000_000,
        }
    }
}

/// One cycle of a controller: what the edge at its start gave, and what the next edge will take.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub outputs: Outputs,
    pub probe: Probe,
    pub inputs: Inputs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Bit(bool),
    /// A width and a value, or `None` while nothing drives it.
    Bus(u32, Option<u16>),
    /// A state's name. A user's Verilog may have states that have none.
    Name(&'static [&'static str], u8),
}

const SIGNALS: usize = 15;

impl Sample {
    fn signals(&self) -> [(&'static str, Level); SIGNALS] {
        let Self {
            outputs,
            probe,
            inputs,
        } = *self;
        let [tx, ce, cle, ale, we, re, wp, oe, _, busy] =
            Outputs::PORTS.map(|(name, pin)| (name, Level::Bit(outputs.high(pin))));
        let pins = outputs.onfi();
        let dq = pins.dq.or((!pins.re_n).then_some(inputs.dq));
        [
            ("uart_rx", Level::Bit(inputs.uart_rx)),
            tx,
            busy,
            ce,
            cle,
            ale,
            we,
            re,
            wp,
            oe,
            ("nand_dq", Level::Bus(8, dq.map(u16::from))),
            ("nand_rb_n", Level::Bit(inputs.ready)),
            (
                "link_state",
                Level::Name(&Probe::LINK_STATES, probe.link_state),
            ),
            (
                "run_state",
                Level::Name(&Probe::RUN_STATES, probe.run_state),
            ),
            (
                "run_step",
                Level::Bus(16, Some(probe.run_step).filter(|_| probe.run_state != 0)),
            ),
        ]
    }
}

/// A dump of `N` controllers side by side.
pub(super) struct Dump<W: Write, const N: usize> {
    writer: vcd::Writer<W>,
    clock: Clock,
    signals: [[(IdCode, Option<Level>); SIGNALS]; N],
}

impl<W: Write, const N: usize> Dump<W, N> {
    pub fn new(file: W, clock: Clock, scopes: [&str; N]) -> io::Result<Self> {
        let mut writer = vcd::Writer::new(file);
        writer.version(concat!("flashrig ", env!("CARGO_PKG_VERSION")))?;
        writer.comment(&format!("one clock cycle is {} ps", clock.period_ps))?;
        writer.timescale(1, TimescaleUnit::PS)?;
        let any = Sample {
            outputs: Outputs::AT_REST,
            probe: Probe::default(),
            inputs: Inputs::AT_REST,
        };
        let mut signals = [[(IdCode::FIRST, None); SIGNALS]; N];
        for (scope, signals) in scopes.iter().zip(&mut signals) {
            writer.add_module(scope)?;
            for ((name, level), (code, _)) in any.signals().into_iter().zip(signals) {
                *code = match level {
                    Level::Bit(_) => writer.add_wire(1, name),
                    Level::Bus(width, _) => writer.add_wire(width, name),
                    Level::Name(..) => writer.add_var(VarType::String, 1, name, None),
                }?;
            }
            writer.upscope()?;
        }
        writer.enddefinitions()?;
        Ok(Self {
            writer,
            clock,
            signals,
        })
    }

    pub fn record(&mut self, cycle: u64, samples: [Sample; N]) -> io::Result<()> {
        let mut unstamped = Some(self.clock.time_ps(cycle));
        for (sample, signals) in samples.iter().zip(&mut self.signals) {
            for ((_, level), (code, last)) in sample.signals().into_iter().zip(signals) {
                if last.replace(level) == Some(level) {
                    continue;
                }
                if let Some(time) = unstamped.take() {
                    self.writer.timestamp(time)?;
                }
                change(&mut self.writer, *code, level)?;
            }
        }
        Ok(())
    }

    /// Ends the dump where `cycle` would start.
    pub fn end(&mut self, cycle: u64) -> io::Result<()> {
        self.writer.timestamp(self.clock.time_ps(cycle))?;
        self.writer.flush()
    }
}

fn change(writer: &mut vcd::Writer<impl Write>, code: IdCode, level: Level) -> io::Result<()> {
    match level {
        Level::Bit(high) => writer.change_scalar(code, high),
        Level::Bus(_, None) => writer.change_vector(code, [Value::Z]),
        Level::Bus(width, Some(value)) => writer.change_vector(
            code,
            (0..width).rev().map(|bit| (value >> bit & 1 == 1).into()),
        ),
        Level::Name(names, state) => match names.get(usize::from(state)) {
            Some(name) => writer.change_string(code, name),
            None => writer.change_string(code, &state.to_string()),
        },
    }
}

/// Writes the window's cycles to a temporary file, which `finish` puts in its place.
pub(super) struct Recorder {
    waves: Waves,
    file: NamedTempFile,
    dump: Dump<BufWriter<std::fs::File>, 1>,
}

impl Recorder {
    pub fn new(waves: &Waves, clock: Clock) -> Result<Self, BoardError> {
        if !(1..=Waves::LONGEST_WINDOW)
            .contains(&waves.window.end.saturating_sub(waves.window.start))
        {
            return Err(BoardError::Setting {
                setting: "a waveform's window",
                allowed: "1 to 50,000,000 cycles long",
            });
        }
        let open = || {
            let file = temporary_beside(&waves.path)?;
            let writer = BufWriter::new(file.as_file().try_clone()?);
            let dump = Dump::new(writer, clock, ["controller"])?;
            let waves = waves.clone();
            Ok(Self { waves, file, dump })
        };
        open().map_err(failure(&waves.path))
    }

    pub fn window(&self) -> &Range<u64> {
        &self.waves.window
    }

    pub fn record(&mut self, cycle: u64, sample: Sample) -> Result<(), BoardError> {
        self.dump
            .record(cycle, [sample])
            .map_err(failure(&self.waves.path))
    }

    /// Completes the file of a board that has run for `cycles`.
    pub fn finish(mut self, cycles: u64) -> Result<(), BoardError> {
        let Waves { path, window } = &self.waves;
        if cycles <= window.start {
            let start = window.start;
            return Err(BoardError::WindowMissed { start, cycles });
        }
        self.dump
            .end(cycles.min(window.end))
            .map_err(failure(path))?;
        self.file
            .persist(path)
            .map(drop)
            .map_err(|error| failure(path)(error.error))
    }
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    // The rename would replace a device or a pipe, not write to it.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(io::Error::other("it exists and is not a regular file"));
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let directory = path.parent().unwrap_or(path);
    // The temporary's own name would only confuse.
    builder
        .tempfile_in(directory)
        .map_err(|error| error.kind().into())
}

pub(super) fn failure(path: &Path) -> impl FnOnce(io::Error) -> BoardError {
    move |reason| BoardError::Waves {
        path: path.into(),
        reason,
    }
}

//! An identified chip behind a controller.

use crate::schedule::{STAMP_WORDS, Segment};
use crate::spelling::{assemble, cycle_bound, cycles_of, spell};
use crate::transport::Transport;
use crate::{
    BitPlane, Chip, ChipProfile, Compiler, DriverError, PageAddress, Program, Session,
    parameter_page, profile,
};
use flashrig_protocol::onfi::{Timing, command, feature};
use flashrig_protocol::{
    BusTiming, Bytes, LinkStats, MAX_DATA, Reply, Request, Run, Source, Step, Stop,
};
use std::fmt;
use std::ops::Range;

/// What Linux allows a reset in timing mode 0.
const RESET_PATIENCE_US: u32 = 250_000;

/// The least memory that leaves room for the steps of one operation beside the planes.
const MIN_MEMORY_BYTES: u32 = 16 * 1024;

/// Where bare steps put what they read: past their own code.
const SCRATCH: u16 = 1024;

/// How to open a device.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// The wire's rate, if it has one.
    pub baud: Option<u32>,
    /// Paces the bus for this mode even if the chip is slower. By default, the chip's fastest.
    pub timing_mode: Option<u8>,
    /// The blocks that may be erased and programmed. By default, none.
    pub writable_blocks: Range<u32>,
}

/// What a program sent back.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// The planes of [`Schedule::output`](crate::Schedule::output), in order.
    pub planes: Vec<BitPlane>,
    /// The cycles up to each [`Schedule::stamp`](crate::Schedule::stamp).
    pub stamps: Vec<u64>,
    /// The controller's cycles for the whole program.
    pub cycles: u64,
}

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

/// A controller's memory and sequencer, before anything is known of its chip.
struct Controller {
    session: Session,
    /// The code that is known to be in memory, from word 0.
    loaded: Vec<u8>,
    slowest: BusTiming,
}

/// One run with its transfers.
struct Job<'a> {
    code: &'a [u8],
    run: Run,
    cycle_bound: u64,
    uploads: Vec<(u16, &'a [u8])>,
    /// Address and length in bytes.
    downloads: Vec<(u16, usize)>,
}

impl Controller {
    /// Returns the run's cycles and the downloads.
    async fn execute(
        &mut self,
        job: Job<'_>,
        doing: impl FnOnce() -> String,
    ) -> Result<(u64, Vec<Vec<u8>>), DriverError> {
        let chunk = usize::from(self.session.greeting().max_data).min(MAX_DATA) & !1;
        let at = |address: u16, offset: usize| address + (offset / 2) as u16;
        let mut requests = Vec::new();
        for (offset, code) in (0..).step_by(chunk).zip(job.code.chunks(chunk)) {
            if self.loaded.get(offset..offset + code.len()) != Some(code) {
                requests.push(Request::Write {
                    address: at(0, offset),
                    data: code.to_vec(),
                });
            }
        }
        self.loaded.resize(self.loaded.len().max(job.code.len()), 0);
        self.loaded[..job.code.len()].copy_from_slice(job.code);
        for (address, bytes) in job.uploads {
            let write = |(offset, data): (usize, &[u8])| Request::Write {
                address: at(address, offset),
                data: data.to_vec(),
            };
            requests.extend((0..).step_by(chunk).zip(bytes.chunks(chunk)).map(write));
        }
        requests.push(Request::Run(job.run));
        for &(address, length) in &job.downloads {
            let read = |offset| Request::Read {
                address: at(address, offset),
                length: chunk.min(length - offset) as u16,
            };
            requests.extend((0..length).step_by(chunk).map(read));
        }

        let mut replies = self
            .session
            .exchange(&requests, job.cycle_bound)
            .await?
            .into_iter();
        let outcome = replies
            .find_map(|reply| match reply {
                Reply::Ran(outcome) => Some(outcome),
                _ => None,
            })
            .expect("the link checks that each reply fits its request");
        match outcome.stop {
            Stop::Finished => {}
            Stop::NeverReady => return Err(DriverError::NeverReady { doing: doing() }),
            Stop::Unexpected => {
                return Err(DriverError::ChipFailed {
                    doing: doing(),
                    status: outcome.status,
                });
            }
            _ => {
                return Err(DriverError::BadStep {
                    doing: doing(),
                    step: outcome.step,
                });
            }
        }
        let download = |&(_, length): &(u16, usize)| {
            let mut bytes = Vec::with_capacity(length);
            for reply in replies.by_ref().take(length.div_ceil(chunk)) {
                if let Reply::Data(data) = reply {
                    bytes.extend(data);
                }
            }
            bytes
        };
        Ok((outcome.cycles, job.downloads.iter().map(download).collect()))
    }

    /// Runs bare steps at the pace of mode 0, and returns `length` bytes from [`SCRATCH`].
    async fn ask(
        &mut self,
        steps: &[Step],
        length: u16,
        doing: &str,
    ) -> Result<Vec<u8>, DriverError> {
        self.loaded.truncate(2 * usize::from(SCRATCH));
        let job = Job {
            code: &assemble(steps.iter().chain(&[Step::Return])),
            run: Run::new(0, self.slowest),
            cycle_bound: cycle_bound(steps, 0),
            uploads: Vec::new(),
            downloads: vec![(SCRATCH, length.into())],
        };
        Ok(self.execute(job, || doing.to_owned()).await?.1.remove(0))
    }

    fn wait(&self) -> Step {
        Step::WaitReady(cycles_of(
            RESET_PATIENCE_US,
            self.session.greeting().clock_hz,
        ))
    }

    async fn identify(&mut self) -> Result<Chip, DriverError> {
        let length = parameter_page::READ_BYTES;
        let steps = [
            Step::Command(command::RESET),
            self.wait(),
            Step::Command(command::PARAMETER_PAGE),
            Step::Address(Bytes::literal(0)),
            self.wait(),
            Step::DataOut {
                address: SCRATCH,
                length,
            },
        ];
        Ok(Chip::from_parameter_page(
            &self
                .ask(&steps, length, "resetting and identifying it")
                .await?,
        )?)
    }

    async fn set_feature(&mut self, address: u8, value: u32) -> Result<(), DriverError> {
        let steps = [
            Step::Command(command::SET_FEATURES),
            Step::Address(Bytes::literal(address)),
            Step::Value(Bytes::new(Source::Literal(value), 0, 4)),
            self.wait(),
        ];
        self.ask(&steps, 0, "setting a feature").await.map(drop)
    }

    async fn get_feature(&mut self, address: u8) -> Result<[u8; 4], DriverError> {
        let steps = [
            Step::Command(command::GET_FEATURES),
            Step::Address(Bytes::literal(address)),
            self.wait(),
            Step::DataOut {
                address: SCRATCH,
                length: 4,
            },
        ];
        let bytes = self.ask(&steps, 4, "reading a feature").await?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    /// Asks the chip for a timing mode, and returns the one that it is in.
    async fn enter_mode(&mut self, chip: &Chip, mode: u8) -> Result<u8, DriverError> {
        if !chip.features {
            return Ok(0);
        }
        self.set_feature(feature::TIMING_MODE, mode.into()).await?;
        // Some chips advertise features, yet ignore this one.
        let [entered, ..] = self.get_feature(feature::TIMING_MODE).await?;
        Ok(if entered == mode { mode } else { 0 })
    }
}

/// A controller with an identified chip.
pub struct Device {
    controller: Controller,
    compiler: Compiler,
    timing: BusTiming,
    writable_blocks: Range<u32>,
}

impl Device {
    /// Greets the controller, resets and identifies the chip, and sets the timing mode.
    pub async fn open(
        transport: Box<dyn Transport>,
        options: &DeviceOptions,
    ) -> Result<Self, DriverError> {
        let session = Session::open(transport, options.baud).await?;
        let greeting = session.greeting();
        if greeting.clock_hz == 0
            || greeting.max_data < 2
            || greeting.memory_bytes < MIN_MEMORY_BYTES
        {
            return Err(DriverError::UnusableController(
                "its greeting must give a clock, a data size and at least 16 KiB of memory",
            ));
        }
        let pace = |mode| {
            BusTiming::for_mode(mode, greeting.clock_hz).ok_or(DriverError::UnusableController(
                "its clock is above 640 MHz",
            ))
        };
        let mut controller = Controller {
            session,
            loaded: Vec::new(),
            slowest: pace(0)?,
        };
        let chip = controller.identify().await?;
        let wanted = options
            .timing_mode
            .unwrap_or(u8::MAX)
            .min(chip.fastest_mode);
        let entered = controller.enter_mode(&chip, wanted).await?;
        let profile = chip.level_features.then(ChipProfile::level_features);
        Ok(Self {
            controller,
            compiler: Compiler {
                greeting,
                chip,
                profile,
            },
            timing: pace(options.timing_mode.unwrap_or(entered))?,
            writable_blocks: options.writable_blocks.clone(),
        })
    }

    /// The compiler for this controller and chip, which also describes them.
    pub fn compiler(&self) -> &Compiler {
        &self.compiler
    }

    /// What the link has carried.
    pub fn link_stats(&self) -> LinkStats {
        self.controller.session.stats()
    }

    /// Erases a block. Returns the controller's cycles.
    pub async fn erase(&mut self, block: u32) -> Result<u64, DriverError> {
        let steps = spell(
            profile::ERASE,
            &self.compiler.chip,
            self.compiler.clock_hz(),
            0,
        );
        let job = Job {
            code: &assemble(steps.iter().chain(&[Step::Return])),
            run: self.request(0, PageAddress::new(block, 0), true)?,
            cycle_bound: cycle_bound(&steps, 0),
            uploads: Vec::new(),
            downloads: Vec::new(),
        };
        Ok(self
            .controller
            .execute(job, || format!("erasing block {block}"))
            .await?
            .0)
    }

    /// Runs a program on one page, with one plane for each of its inputs.
    pub async fn run(
        &mut self,
        program: &Program,
        address: PageAddress,
        inputs: &[BitPlane],
    ) -> Result<Output, DriverError> {
        let cells = self.compiler.chip.cells_per_page();
        if inputs.len() != program.inputs || inputs.iter().any(|plane| plane.cells() != cells) {
            return Err(DriverError::WrongInputs {
                planes: program.inputs,
                cells,
            });
        }
        let mut output = Output::default();
        for segment in &program.segments {
            let planes = segment
                .downloads
                .iter()
                .map(|&(address, _)| (address, cells / 8));
            let job = Job {
                code: &segment.code,
                run: self.request(segment.start, address, segment.writes_cells)?,
                cycle_bound: segment.cycle_bound,
                uploads: segment
                    .uploads
                    .iter()
                    .map(|&(input, at)| (at, inputs[input].as_bytes()))
                    .collect(),
                downloads: planes
                    .chain([(program.stamp_address, 2 * STAMP_WORDS * segment.stamps)])
                    .collect(),
            };
            let doing = || {
                format!(
                    "running a schedule on page {} of block {}",
                    address.page, address.block
                )
            };
            let (cycles, downloads) = self.controller.execute(job, doing).await?;
            output.absorb(segment, cycles, downloads);
        }
        Ok(output)
    }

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

    /// The one place where write protection is lifted.
    fn request(
        &self,
        start: u16,
        address: PageAddress,
        writable: bool,
    ) -> Result<Run, DriverError> {
        let PageAddress { block, page } = address;
        if writable && !self.writable_blocks.contains(&block) {
            return Err(DriverError::Protected(block));
        }
        let mut run = Run::new(start, self.timing);
        run.row = self
            .compiler
            .chip
            .row(address)
            .ok_or(DriverError::NoSuchPage { block, page })?;
        run.plane_words = self.compiler.plane_words() as u16;
        run.writable = writable;
        Ok(run)
    }
}

impl Output {
    /// Adds a segment's results. Its last download is the stamps.
    fn absorb(&mut self, segment: &Segment, cycles: u64, mut downloads: Vec<Vec<u8>>) {
        let stamps = downloads.pop().unwrap_or_default();
        let since_start = |&stamp| self.cycles + u64::from(u32::from_le_bytes(stamp));
        self.stamps
            .extend(stamps.as_chunks().0.iter().map(since_start));
        self.cycles += cycles;
        for (mut bytes, &(_, inverted)) in downloads.into_iter().zip(&segment.downloads) {
            if inverted {
                bytes.iter_mut().for_each(|byte| *byte = !*byte);
            }
            self.planes.push(BitPlane::from_bytes(bytes));
        }
    }
}

//! A scenario's plan, and the checks and figures of its run.

use super::block::{Job, Outcome};
use super::cells::{Cells, GridLadder};
use super::group::Tally;
use super::sequence::Sequence;
use crate::schemes::pulses;
use crate::{Bench, Block, Check, Findings, InputError, Metric, Params, Plan, RunError};
use flashrig_model::die::DieConfig;
use flashrig_theory::flash_code::FlashCode;

const DEFAULT_ERASES: u32 = 2;
/// A trace runs to its end, but must not wear out a real block unasked.
const DEFAULT_TRACE_ERASES: u32 = 1000;
const MAX_ERASES: u32 = 1_000_000;

/// Pages that share their erases. More would spare a chip, and fewer would spread over more cores.
const PAGES_PER_BLOCK: u32 = 8;

pub(super) struct FlashCodePlan {
    code: FlashCode,
    sequence: Sequence,
    erases: u32,
    lift_program_limit: bool,
    ladder: GridLadder,
    die: DieConfig,
}

impl FlashCodePlan {
    pub(super) fn new(params: &Params) -> Result<Self, InputError> {
        let code = super::code_for(params)?;
        code.restore(&vec![true; code.bits()])
            .map_err(|error| params.blame(error))?;
        let sequence = Sequence::read(params, code.bits())?;
        let erases = match (params.has("erases"), sequence.length()) {
            (true, _) => params.within("erases", 0..=MAX_ERASES)?,
            (false, Some(_)) => DEFAULT_TRACE_ERASES,
            (false, None) => DEFAULT_ERASES,
        };
        let ladder = GridLadder::new(params, code.levels())?;

        Ok(Self {
            code,
            sequence,
            erases,
            lift_program_limit: params.get("lift_program_limit")?,
            ladder,
            die: pulses::assumed_die(params)?,
        })
    }

    /// The programs that a page may take between erases, if they are limited.
    fn program_limit(&self, cells: &Cells<'_>, bench: &Bench<'_>) -> Result<Option<u64>, RunError> {
        match bench.chip().programs_per_page {
            _ if !cells.are_plain() || self.lift_program_limit => Ok(None),
            0 | 1 => Err(RunError::Skip(
                "the chip allows one program of a page between erases, so nothing can be \
                 rewritten; lift_program_limit = true tries it all the same"
                    .into(),
            )),
            limit => Ok(Some(limit.into())),
        }
    }

    /// The most writes that one life could hold: each raises a level.
    fn most_writes(&self) -> u64 {
        self.code.guaranteed_writes() + self.code.deficiency()
    }

    fn checks(&self, tally: &Tally, program_limit: Option<u64>) -> Vec<Check> {
        let limits = program_limit.into_iter().chain(self.sequence.length());
        let promised = limits.fold(self.code.guaranteed_writes(), u64::min) as f64;
        let most = match self.sequence {
            Sequence::WorstCase => promised,
            _ => program_limit.unwrap_or(u64::MAX).min(self.most_writes()) as f64,
        };
        let measured = tally.first_life.unwrap_or(0) as f64;
        vec![
            Check::within("writes-before-erase", promised, measured, (promised, most))
                .because(|| "a group's writes count until one is read back wrong".into()),
            Check::exact("early-erases", 0, tally.early_erases).because(|| {
                "these groups could take no more writes before they had had the guarantee".into()
            }),
            Check::exact("decode-errors", 0, tally.decode_errors)
                .because(|| "these groups decoded to other bits than were written".into()),
            Check::exact("level-errors", 0, tally.level_errors)
                .because(|| tally.first_faults.list("bad cells")),
        ]
    }

    fn add_metrics(&self, findings: &mut Findings, outcome: &Outcome, bench: &Bench<'_>) {
        let (code, tally) = (&self.code, &outcome.tally);
        let guarantee = code.guaranteed_writes();
        let [one_cell, shared_out] = tally.uncoded;
        let ratio = |above: f64, below: u64| (below > 0).then(|| above / below as f64);
        let kept = tally.first_life.unwrap_or(0).min(guarantee);
        let metrics = [
            (Metric::WRITES_PER_ERASE, tally.coded.writes_per_erase()),
            ("guaranteed-writes", Some(guarantee as f64)),
            ("upper-bound", Some(code.upper_bound() as f64)),
            ("uncoded-writes-per-erase", one_cell.writes_per_erase()),
            (
                "partitioned-writes-per-erase",
                shared_out.writes_per_erase(),
            ),
            ("erases", Some(outcome.erases.into())),
            (
                Metric::BITS_PER_CELL,
                ratio(code.bits() as f64, code.group() as u64),
            ),
            (
                Metric::RAW_ERROR_RATE,
                ratio(tally.decode_errors as f64, tally.decodes),
            ),
            (
                Metric::PROGRAMMING_TIME,
                ratio(
                    bench.microseconds(outcome.write_cycles),
                    outcome.page_writes,
                ),
            ),
            (
                Metric::SHARE_OF_OPTIMUM,
                ratio(kept as f64, code.upper_bound()),
            ),
        ];
        for (name, value) in metrics {
            if let Some(value) = value {
                findings.metric(name, value);
            }
        }
    }

    fn notes(&self, job: &Job<'_>, outcome: &Outcome, programs_per_page: u8) -> Vec<String> {
        let mut notes = Vec::new();
        if !job.cells.are_plain() {
            notes.extend(self.ladder.note.clone());
        } else if self.lift_program_limit {
            notes.push(format!(
                "the chip's limit of {programs_per_page} programs a page was lifted"
            ));
        } else if outcome.met_program_limit {
            notes.push(format!(
                "pages were erased at the chip's limit of {programs_per_page} programs, before \
                 the code asked; lift_program_limit = true goes past it"
            ));
        }
        if self.sequence.length().is_some() && outcome.flips_left && !outcome.tally.has_faults() {
            notes.push(format!(
                "the flips were cut short after {} erases; raise `erases` to run them all",
                self.erases
            ));
        }
        notes
    }
}

impl Plan for FlashCodePlan {
    fn assumed_die(&self) -> DieConfig {
        self.die.clone()
    }

    fn default_cells(&self) -> u64 {
        16_384
    }

    fn ages(&self) -> bool {
        true
    }

    fn run(&self, bench: &mut Bench<'_>) -> Result<Findings, RunError> {
        let cells_per_page = bench.chip().cells_per_page();
        if self.code.group() > cells_per_page {
            return Err(RunError::Skip(format!(
                "a group of {} cells does not fit in this chip's page of {cells_per_page}",
                self.code.group()
            )));
        }
        let cells = Cells::new(&self.ladder, bench.compiler())?;
        let job = Job {
            code: &self.code,
            sequence: &self.sequence,
            erases: self.erases,
            program_limit: self.program_limit(&cells, bench)?,
            cells,
            cells_per_page,
        };
        let mut outcome = Outcome::default();
        let work = |block: &mut Block<'_>| job.wear(block);
        bench.for_pages_by(bench.pages(), PAGES_PER_BLOCK, work, |block| {
            outcome.add(block)
        })?;

        let mut findings = Findings {
            checks: self.checks(&outcome.tally, job.program_limit),
            notes: self.notes(&job, &outcome, bench.chip().programs_per_page),
            histogram: outcome.histogram.take(),
            ..Findings::default()
        };
        self.add_metrics(&mut findings, &outcome, bench);
        Ok(findings)
    }
}

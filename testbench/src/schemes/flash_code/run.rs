//! A scenario's plan, what it expects, and the figures of its run.

use super::group::Lives;
use super::rungs::Levels;
use super::sequence::Sequence;
use crate::schemes::kit::*;
use flashrig_storage::flash_code::Cells;
use flashrig_theory::flash_code::FlashCode;

const DEFAULT_ERASES: u32 = 2;
/// A trace runs to its end, but must not wear out a real block unasked.
const DEFAULT_TRACE_ERASES: u32 = 1000;
const MAX_ERASES: u32 = 1_000_000;

/// Pages that share their erases. More would spare a chip, and fewer would spread over more cores.
const PAGES_PER_BLOCK: u32 = 8;

pub(super) struct FlashCodePlan {
    pub code: FlashCode,
    pub sequence: Sequence,
    pub erases: u32,
    pub levels: Levels,
    lift_program_limit: bool,
}

impl FlashCodePlan {
    pub(super) fn new(params: &Params, die: Option<&KnownDie>) -> Result<Self, InputError> {
        let levels = Levels::new(params, die)?;
        let code = super::code_for(params, levels.rungs.thresholds().len() + 1)?;
        code.restore(&vec![true; code.bits()])?;
        let sequence = Sequence::read(params, code.bits())?;
        let erases = match (params.has("erases"), sequence.length()) {
            (true, _) => params.within("erases", 0..=MAX_ERASES)?,
            (false, Some(_)) => DEFAULT_TRACE_ERASES,
            (false, None) => DEFAULT_ERASES,
        };
        Ok(Self {
            code,
            sequence,
            erases,
            levels,
            lift_program_limit: params.get("lift_program_limit")?,
        })
    }

    fn add_metrics(&self, found: &mut Observations, lives: &Lives, bench: &Bench<'_>) {
        let writes = |way: usize| lives.writes.get(way).and_then(|it| it.value());
        let (code, bound) = (&self.code, self.code.upper_bound() as f64);
        let kept = lives.first.0.unwrap_or(0).min(code.guaranteed_writes()) as f64;
        let time = (lives.programming.value()).map(|it| it * bench.microseconds(1));
        found.metrics([
            (Metric::WRITES_PER_ERASE, writes(0)),
            ("guaranteed-writes", Some(code.guaranteed_writes() as f64)),
            ("upper-bound", Some(bound)),
            ("uncoded-writes-per-erase", writes(1)),
            ("partitioned-writes-per-erase", writes(2)),
            ("erases", Some(lives.erases.0.into())),
            (Metric::PROGRAMMING_TIME, time),
            (Metric::SENSES_PER_READ, Some(code.levels() as f64 - 1.0)),
            (
                Metric::SHARE_OF_OPTIMUM,
                (bound > 0.0).then(|| kept / bound),
            ),
        ]);
    }
}

impl Experiment for FlashCodePlan {
    fn assumed_die(&self) -> DieConfig {
        self.levels.die.clone()
    }

    fn default_cells(&self) -> u64 {
        16_384
    }

    fn forecast(&self) -> Forecast {
        let guarantee = self.code.guaranteed_writes();
        let promised = guarantee.min(self.sequence.length().unwrap_or(u64::MAX));
        let most = match self.sequence {
            Sequence::WorstCase => promised,
            // Each write raises a level.
            _ => guarantee + self.code.deficiency(),
        };
        let writes = Expect::at_most_size("writes-before-erase", promised, most);
        let error = self.levels.error;
        // Each of these takes a misread cell.
        let rare = |name: &str| match error > 0.0 {
            false => Expect::exact(name, 0),
            true => Expect::sampled(name, 0.0, move |sample| {
                let share = bands::proportion(error, sample.size(), sample.false_alarm).1;
                (0.0, (share * sample.size() as f64).floor())
            }),
        };
        Forecast::new([
            writes.if_low("a group's writes count until one is read back wrong"),
            rare("early-erases").if_high(
                "these groups could take no more writes before they had had the guarantee",
            ),
            rare("decode-errors").if_high("these groups decoded to other bits than were written"),
            rare("level-errors"),
        ])
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let cells = Cells::new(&self.levels.rungs, &bench.compiler())?;
        let programs = bench.chip().programs_per_page;
        let limit = (cells.are_plain() && !self.lift_program_limit).then_some(programs.into());
        if let Some(0 | 1) = limit {
            return Err(RunError::Skip(
                "the chip allows one program of a page between erases, so nothing can be \
                 rewritten; lift_program_limit = true tries it all the same"
                    .into(),
            ));
        }
        let wear = |block: &mut Block<'_>| self.wear(&cells, limit, block);
        let lives = bench.sum_pages(bench.pages(), Some(PAGES_PER_BLOCK), wear)?;

        let count = |name, count| Observation::count(name, count).among([lives.cells_read]);
        // Where the plan allows misreads, the other checks answer for the groups that have them.
        let Least(first) = match self.levels.error > 0.0 {
            true => lives.first_unspoilt,
            false => lives.first,
        };
        let mut found = Observations::new([
            match first {
                Some(writes) => Observation::count("writes-before-erase", writes)
                    .among([limit.unwrap_or(u64::MAX)]),
                None => Observation::unsampled("writes-before-erase", "every group was misread"),
            },
            count("early-erases", lives.early_erases),
            count("decode-errors", lives.decode_errors),
            count("level-errors", lives.level_errors.count)
                .because(|| lives.level_errors.list("bad cells")),
        ]);
        self.add_metrics(&mut found, &lives, bench);
        if !cells.are_plain() {
            self.levels.note.iter().for_each(|note| found.note(note));
        } else if self.lift_program_limit {
            found.note(format!(
                "the chip's limit of {programs} programs a page was lifted"
            ));
        } else if lives.met_program_limit.0 {
            found.note(format!(
                "pages were erased at the chip's limit of {programs} programs, before the code \
                 asked; lift_program_limit = true goes past it"
            ));
        }
        if self.sequence.length().is_some() && lives.flips_left.0 && !lives.has_faults() {
            let erases = self.erases;
            found.note(format!(
                "the flips were cut short after {erases} erases; raise `erases` to run them all"
            ));
        }
        (lives.histogram.0.into_iter()).for_each(|it| found.histogram(it));
        Ok(found)
    }
}

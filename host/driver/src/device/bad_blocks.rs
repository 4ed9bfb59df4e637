//! The factory's bad-block marks, which an erase destroys for good.

use super::controller::{Activity, Controller, Job, SCRATCH};
use crate::spelling::{assemble, cycle_bound};
use crate::{Chip, DriverError, PageAddress};
use flashrig_protocol::onfi::command;
use flashrig_protocol::{Bytes, Run, Source, Step};
use std::collections::BTreeSet;
use std::ops::Range;

/// As many as fit below [`SCRATCH`], at two steps for each of three pages.
const BLOCKS_PER_RUN: usize = 40;

const UNMARKED: u8 = 0xFF;

impl Controller {
    /// The marked blocks among `blocks`. Makers differ on the page, so all their choices are read.
    pub async fn scan(
        &mut self,
        chip: &Chip,
        blocks: Range<u32>,
    ) -> Result<BTreeSet<u32>, DriverError> {
        let mut bad = BTreeSet::new();
        let Some(column) = chip.mark_column() else {
            return Ok(bad);
        };
        let last = chip.pages_per_block - 1;
        let pages = [0, last.min(1), last];
        let routine = [
            Step::Command(command::READ),
            Step::Address(Bytes::new(Source::Literal(column), 0, chip.column_cycles)),
            Step::Address(Bytes::new(Source::Argument, 0, chip.row_cycles)),
            Step::Command(command::READ_CONFIRM),
            self.wait(),
            Step::Return,
        ];
        for first in blocks.clone().step_by(BLOCKS_PER_RUN) {
            let batch = (first..blocks.end).take(BLOCKS_PER_RUN);
            let rows: Vec<u32> = batch
                .clone()
                .flat_map(|block| pages.map(|page| PageAddress::new(block, page)))
                .map(|address| chip.row(address).expect("the range lies on the chip"))
                .collect();
            let mut steps = routine.to_vec();
            for (address, &argument) in (SCRATCH..).zip(&rows) {
                steps.push(Step::Call {
                    routine: 0,
                    argument,
                });
                steps.push(Step::DataOut { address, length: 1 });
            }
            steps.push(Step::Return);
            let job = Job {
                doing: Activity::Scanning(first),
                code: &assemble(&steps),
                run: Run::new(routine.len() as u16 * Step::WORDS, self.pace),
                cycle_bound: cycle_bound(&steps, 0) + rows.len() as u64 * cycle_bound(&routine, 0),
                uploads: Vec::new(),
                downloads: vec![(SCRATCH, 2 * rows.len())],
            };
            let words = self.execute(job).await?.1.remove(0);
            for (block, marks) in batch.zip(words.chunks(2 * pages.len())) {
                if marks.iter().step_by(2).any(|&mark| mark != UNMARKED) {
                    bad.insert(block);
                }
            }
        }
        Ok(bad)
    }
}

//! Rewriting every group of a page again and again, by pushes to the top.

use crate::schemes::adaptive::{ReadingCounts, Rig};
use crate::schemes::tally::FirstFaults;
use crate::{Bench, Block, Check, Findings, Metric, RunError};

/// What is written to the groups of one page, and what is measured on them.
pub(super) trait Workload {
    /// Moves on to the values of write number `write`, from 0.
    fn advance(&mut self, block: &mut Block<'_>, write: u32);

    /// The value that each group should hold.
    fn values(&self) -> &[u64];

    /// The cells to push, in order, in a group with these `readings`, or in an erased one.
    fn pushes(&self, group: usize, readings: Option<&[u16]>) -> Vec<usize>;

    /// Measures a write from the group's readings `before` and `after` it.
    fn observe(&mut self, group: usize, erased: bool, before: &[u16], after: &[u16]);

    /// The value of a group, from its readings alone.
    fn decode(&self, readings: &[u16]) -> Option<u64>;
}

/// What some pages showed, whatever the workload.
#[derive(Default)]
pub(super) struct Tally {
    /// Groups read wrongly, over all the writes.
    errors: u64,
    /// Those of the last read, which comes after ageing.
    last_errors: u64,
    first_bad: FirstFaults,
    groups: u64,
    writes: u64,
    write_cycles: u64,
    erases: u64,
    /// The writes that were followed, at once or later, by an erase.
    writes_before_erases: u64,
    highest: u16,
    readings: ReadingCounts,
}

impl Tally {
    pub(super) fn add(&mut self, later: Self) {
        self.errors += later.errors;
        self.last_errors += later.last_errors;
        self.first_bad.add(later.first_bad);
        self.groups += later.groups;
        self.writes += later.writes;
        self.write_cycles += later.write_cycles;
        self.erases += later.erases;
        self.writes_before_erases += later.writes_before_erases;
        self.highest = self.highest.max(later.highest);
        self.readings.add(later.readings);
    }
}

/// A run's fixed choices.
pub(super) struct Session<'a> {
    pub rig: Rig<'a>,
    pub group: usize,
    pub writes: u32,
}

impl Session<'_> {
    /// Does every write on the first page of `block`, which is erased whenever a group has no
    /// room left. Returns what each group was read as at the end.
    pub(super) fn run_page(
        &self,
        block: &mut Block<'_>,
        workload: &mut impl Workload,
    ) -> Result<(Tally, Vec<Option<u64>>), RunError> {
        let mut tally = Tally {
            groups: self.rig.groups as u64,
            writes: self.writes.into(),
            ..Tally::default()
        };
        let mut readings = self.rig.read(block, 0)?;
        for write in 0..self.writes {
            workload.advance(block, write);
            let mut erased = write == 0;
            let mut before = readings.clone();
            // A page with no room even when erased keeps its wrong values, which are counted.
            while !self.write(block, workload, erased, &mut readings, &mut tally)? && !erased {
                block.erase()?;
                tally.erases += 1;
                tally.writes_before_erases = write.into();
                erased = true;
                readings = self.rig.read(block, 0)?;
                before.clone_from(&readings);
            }
            for (group, (before, after)) in
                self.groups(&before).zip(self.groups(&readings)).enumerate()
            {
                workload.observe(group, erased, before, after);
            }
            if write + 1 < self.writes {
                self.decode(block, workload, write, &readings, &mut tally);
            }
        }
        tally.highest = highest(&readings);

        block.age();
        let readings = self.rig.read(block, 0)?;
        let earlier_errors = tally.errors;
        let values = self.decode(block, workload, self.writes - 1, &readings, &mut tally);
        tally.last_errors = tally.errors - earlier_errors;
        let used = &readings[..self.rig.groups * self.group];
        tally.readings.count(self.rig.method, used);
        let target = |cell: usize| workload.values()[cell / self.group] + 1;
        let levels = used.iter().map(|&reading| self.rig.method.level(reading));
        block.record_levels(0, (0..).map(target).take(used.len()).zip(levels));
        Ok((tally, values))
    }

    /// One write to every group, or `false` if one of them runs out of room. Each pass makes one
    /// push in each group, to a gap above that group's own top, and senses where it ended.
    fn write(
        &self,
        block: &mut Block<'_>,
        workload: &impl Workload,
        erased: bool,
        readings: &mut Vec<u16>,
        tally: &mut Tally,
    ) -> Result<bool, RunError> {
        let pushes: Vec<Vec<usize>> = (self.groups(readings).enumerate())
            .map(|(group, readings)| workload.pushes(group, (!erased).then_some(readings)))
            .collect();
        for pass in 0..pushes.iter().map(Vec::len).fold(0, usize::max) {
            let mut targets = vec![0; self.rig.cells_per_page];
            let mut floor = u16::MAX;
            for (group, (readings, pushes)) in self.groups(readings).zip(&pushes).enumerate() {
                let Some(&cell) = pushes.get(pass) else {
                    continue;
                };
                let Some(target) = self.rig.method.target_above(highest(readings)) else {
                    return Ok(false);
                };
                targets[group * self.group + cell] = target;
                floor = floor.min(readings[cell]);
            }
            tally.write_cycles += self.rig.raise(block, 0, targets, floor)?;
            // A push must know the top, so this sweep is part of a write's time.
            let everything = 0..=self.rig.method.full_scale();
            let (sensed, cycles) = self.rig.read_upwards(block, 0, everything)?;
            *readings = sensed;
            tally.write_cycles += cycles;
        }
        Ok(true)
    }

    fn decode(
        &self,
        block: &Block<'_>,
        workload: &impl Workload,
        write: u32,
        readings: &[u16],
        tally: &mut Tally,
    ) -> Vec<Option<u64>> {
        let read: Vec<_> = self.groups(readings).map(|r| workload.decode(r)).collect();
        for (group, (&read, &wanted)) in read.iter().zip(workload.values()).enumerate() {
            if read == Some(wanted) {
                continue;
            }
            tally.errors += 1;
            tally.first_bad.note(|| {
                format!(
                    "group {} of block {}, write {}: wrote {}, read {}",
                    group + 1,
                    block.address(),
                    write + 1,
                    wanted + 1,
                    read.map_or("no value".into(), |value| (value + 1).to_string()),
                )
            });
        }
        read
    }

    fn groups<'r>(&self, readings: &'r [u16]) -> std::slice::ChunksExact<'r, u16> {
        readings.chunks_exact(self.group)
    }

    /// The findings that both kinds share, after the kind's own `checks`. `values` is how many a
    /// group can hold, and `thrift` is the least cost that theory allows over the cost measured.
    pub(super) fn findings(
        &self,
        bench: &Bench<'_>,
        tally: Tally,
        mut checks: Vec<Check>,
        values: u64,
        thrift: f64,
    ) -> Findings {
        checks.push(
            Check::exact("symbol-errors", 0, tally.errors)
                .because(|| tally.first_bad.list("bad groups")),
        );
        let mut findings = Findings {
            checks,
            histogram: Some(tally.readings.histogram(self.rig.method)),
            ..Findings::default()
        };
        let pages = (tally.writes / u64::from(self.writes)) as f64;
        let writes_per_erase = if tally.erases > 0 {
            tally.writes_before_erases as f64 / tally.erases as f64
        } else {
            let used = f64::from(tally.highest.max(1)) / f64::from(self.rig.method.full_scale());
            (f64::from(self.writes) / used).floor()
        };
        let error_rate = tally.last_errors as f64 / tally.groups as f64;
        let bits = (values as f64).log2();
        findings.metric(Metric::BITS_PER_CELL, bits / self.group as f64);
        findings.metric(Metric::RAW_ERROR_RATE, error_rate);
        findings.metric(
            Metric::PROGRAMMING_TIME,
            bench.microseconds(tally.write_cycles) / tally.writes as f64,
        );
        findings.metric(Metric::WRITES_PER_ERASE, writes_per_erase);
        findings.metric(
            Metric::SHARE_OF_OPTIMUM,
            thrift.min(1.0) * (1.0 - error_rate),
        );
        findings.metric("erases-per-page", tally.erases as f64 / pages);
        findings
    }
}

pub(super) fn highest(readings: &[u16]) -> u16 {
    readings.iter().copied().fold(0, u16::max)
}

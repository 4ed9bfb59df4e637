//! A run, in stages on separate pages: try the die, measure its reach, store data, and compare
//! fixed levels.

use super::fixed;
use super::plan::{SIZES_FIT, VlcPlan};
use crate::schemes::adaptive;
use crate::schemes::kit::*;
use flashrig_storage::adaptive::Climber;
use flashrig_storage::vlc::{VariableLevels, VlcCode, Written};
use flashrig_theory::vlc::{LevelCode, Reach, RewriteCode};
use rand::{Rng, RngCore};

/// The highest level of a code. One more must fit in a [`Reach`], to record room to spare.
const MAX_LEVELS: u8 = Reach::MAX_LEVELS as u8 - 1;
/// Few, so that a run of ordinary size has blocks for several cores.
const PAGES_PER_BLOCK: u32 = 8;
/// A file is given up after so many pages that took none of it, for each chance of level 1.
const BARREN_PAGES: f64 = 24.0;

/// What storing data in some pages showed, beside what the ledger counts.
#[derive(Default, AddAssign)]
struct Stored {
    pages: u64,
    /// The bits of each write.
    bits: Bins,
    /// The groups by the highest level that they were allowed.
    groups: Bins,
    readings: Bins,
}

/// Writes random bits to `pages` pages that are never read, and sums up what that showed.
fn survey(store: &VariableLevels, bench: &mut Bench<'_>, pages: u64) -> Result<Written, RunError> {
    let write = |block: &mut Block<'_>| {
        let (mut words, mut written) = (Vec::new(), Vec::new());
        let enough = store.most_bits() / 64 + store.groups() * Reach::MAX_LEVELS;
        for page in block.pages() {
            // Drawn ahead, since the block is busy while the page takes them.
            words.resize_with(enough, || block.rng().next_u64());
            let mut next = words.iter();
            written.push(store.write(block, page, &[], &mut |count| {
                let mut bits = Bits::new();
                for (done, &word) in (0..count).step_by(64).zip(&mut next) {
                    bits.push_word(word, 64.min(count - done));
                }
                bits
            })?);
            words = next.as_slice().to_vec();
        }
        Ok(written)
    };
    let mut all = Written::default();
    bench.for_pages_by(pages, PAGES_PER_BLOCK, write, |pages| {
        for page in pages {
            all.highest.extend(page.highest);
            all.erased_top = all.erased_top.max(page.erased_top);
            all.widest = all.widest.max(page.widest);
            all.ceiling = all.ceiling.or(page.ceiling);
        }
    })?;
    Ok(all)
}

impl VlcPlan {
    /// The store for this die, and what its trial page showed. A trial has more levels than should
    /// fit, and finds how many do and where the cells saturate.
    fn design(
        &self,
        climber: &Climber,
        bench: &mut Bench<'_>,
    ) -> Result<(VariableLevels, Written), RunError> {
        let (group, writes) = (self.channel.group(bench.chip()), self.channel.writes);
        let store = |code, ceiling| VariableLevels::new(climber.clone(), code, ceiling);
        let once = |reach: &Reach| VlcCode::Once(LevelCode::new(reach, group).expect(SIZES_FIT));
        if let (Some(reach), 2..) = (&self.channel.imposed, writes) {
            let code = RewriteCode::new(reach, group, writes).expect(SIZES_FIT);
            let code = VlcCode::Often(code, self.fixed.clone());
            return Ok((store(code, None)?, Written::default()));
        }
        let mut levels = (climber.method().nominal_raises() + 2).min(MAX_LEVELS.into()) as u8;
        loop {
            let trial = survey(&store(once(&Reach::observed(&[levels])), None)?, bench, 1)?;
            let most = trial.highest.iter().copied().fold(0, u8::max);
            if most > levels && levels < MAX_LEVELS {
                levels = levels.saturating_mul(2).min(MAX_LEVELS);
                continue;
            }
            // One imagined group that went further gives the code a level for lucky groups.
            let tops = (trial.highest.iter().copied()).chain([most.saturating_add(1)]);
            let found = Reach::observed(&tops.map(|top| top.min(MAX_LEVELS)).collect::<Vec<_>>());
            let code = once(&self.channel.planned(group).unwrap_or(found));
            return Ok((store(code, trial.ceiling)?, trial));
        }
    }

    /// The highest level of each group of a page under an imposed reach. The page's groups share
    /// one draw, evenly spread, so that even a short run has the reach's own proportions.
    fn limits(&self, groups: usize, block: &mut Block<'_>) -> Vec<u8> {
        let Some(reach) = &self.channel.imposed else {
            return Vec::new();
        };
        let draw: f64 = block.rng().random();
        let limit = |group: usize| {
            let mut fits = 1.0;
            let fitted = reach.chances().iter().take_while(|&chance| {
                fits *= chance;
                fits * groups as f64 > group as f64 + draw
            });
            fitted.count() as u8
        };
        (0..groups).map(limit).collect()
    }

    /// Writes a block and reads it, as often as planned, and ages it before the last read. The
    /// first write takes `first_file` from bit `next[0]` on, and the last `[data] file` from `next[1]`.
    fn store_block(
        &self,
        (store, climber): (&VariableLevels, &Climber),
        block: &mut Block<'_>,
        mut next: [Option<usize>; 2],
        earlier_pages: u64,
    ) -> Result<Stored, RunError> {
        let (method, writes, cells) = (climber.method(), self.channel.writes, store.cells());
        let limits: Vec<_> = (block.pages().map(|_| self.limits(store.groups(), block))).collect();
        let mut stored = Stored {
            pages: limits.len() as u64,
            bits: Bins(vec![0; writes]),
            groups: Bins(vec![0; Reach::MAX_LEVELS + 1]),
            ..Stored::default()
        };
        (limits.iter().flatten()).for_each(|&limit| stored.groups[usize::from(limit)] += 1);
        for write in 0..writes {
            let (is_last, mut levels) = (write + 1 == writes, Vec::new());
            for (page, limits) in block.pages().zip(&limits) {
                let written = if let (0, Some(first)) = (write, next[0]) {
                    let mut all = Bits::new();
                    let mut take = |count| {
                        let mut bits = Bits::new();
                        bits.push_from(&self.first_file, first + all.len(), count);
                        all.push_bits(&bits);
                        bits
                    };
                    let written =
                        block.timed(|it| Ok(store.write(it, page, limits, &mut take)?))?;
                    next[0] = Some(first + all.len());
                    block.write_with(page, Symbols::from_bits(&all, None, cells), |_, _| {
                        Ok(written)
                    })?
                } else {
                    block.write_stream(page, (next[1].filter(|_| is_last), cells), |it, data| {
                        Ok(store.write(it, page, limits, &mut |count| data.take(count))?)
                    })?
                };
                let bits = block.written(page).map_or(0, |it| it.layout().symbols());
                next[1] = next[1].map(|first| first + if is_last { bits } else { 0 });
                stored.bits[write] += bits as u64;
                levels.push(written.levels);
            }
            if is_last {
                block.age();
            }
            for (page, levels) in block.pages().zip(levels) {
                let readings = block.read_with(page, |block| {
                    let readings = climber.read(block, page)?;
                    Ok((store.decode(&readings), readings))
                })?;
                if is_last {
                    stored.readings += adaptive::count_readings(method, &readings[..cells]);
                    let cells = (levels.iter()).zip(readings.iter().map(|&it| method.level(it)));
                    block.record_levels_as(earlier_pages + block.page_index(page), cells);
                }
            }
        }
        Ok(stored)
    }

    /// Stores the files, and then random data up to the scenario's size. Returns the bits of the
    /// files that found no room too.
    fn store(
        &self,
        means: (&VariableLevels, &Climber),
        bench: &mut Bench<'_>,
    ) -> Result<(Stored, u64), RunError> {
        let sizes = [self.first_file.len(), bench.data().map_or(0, <[u8]>::len)].map(|it| 8 * it);
        let first_chance = (self.channel.imposed.as_ref()).map_or(1.0, |it| it.chances()[0]);
        let (mut stored, mut barren) = (Stored::default(), 0);
        // Where a block's part of a file starts is known only when the last has been written.
        let left = loop {
            let taken =
                [stored.bits.first(), stored.bits.last()].map(|it| *it.unwrap_or(&0) as usize);
            let left = [0, 1].map(|file| sizes[file].saturating_sub(taken[file]));
            if left == [0, 0] || barren as f64 > BARREN_PAGES / first_chance.max(0.01) {
                break left[0] + left[1];
            }
            let most = PAGES_PER_BLOCK.min(bench.chip().pages_per_block);
            let needed = left[0].max(left[1]).div_ceil(means.0.most_bits().max(1));
            let (pages, earlier) = (needed.min(most as usize) as u64, stored.pages);
            let next = [0, 1].map(|it| (left[it] > 0).then_some(taken[it]));
            let store = |block: &mut Block<'_>| self.store_block(means, block, next, earlier);
            let block = bench.sum_pages(pages, None, store)?;
            let bits = block.bits[if left[1] > 0 { block.bits.len() - 1 } else { 0 }];
            barren = if bits == 0 { barren + pages } else { 0 };
            stored += block;
        };
        let (earlier, pages) = (stored.pages, bench.pages().saturating_sub(stored.pages));
        let store = |block: &mut Block<'_>| self.store_block(means, block, [None; 2], earlier);
        stored += bench.sum_pages(pages, Some(PAGES_PER_BLOCK), store)?;
        Ok((stored, left as u64))
    }

    fn report(&self, bench: &Bench<'_>, stored: &Stored, no_room: u64) -> Observations {
        let (ledger, writes) = (bench.ledger(), self.channel.writes);
        let cells = ledger.cells_written as f64 / writes as f64;
        let lost = ledger.wrong_bits * u64::from(!bench.has_ecc());
        let sum_rate = (ledger.bits_read - lost) as f64 / cells;
        let sizes = match self.channel.imposed {
            Some(_) => stored.groups.to_vec(),
            None => vec![cells as u64 / self.channel.group(bench.chip()) as u64],
        };
        let reason = match (ledger.bits_read, lost) {
            (0, _) => {
                "no level fits above the erased cells; set `max_level`, `gap`, `step` and `law` \
                 to suit the die"
            }
            (_, 1..) => "only the bits that were read back count",
            _ => "",
        };
        let first = (writes > 1).then(|| stored.bits[0] as f64 / cells);
        let rates = [
            ("bits-per-cell", first.unwrap_or(sum_rate)),
            ("sum-rate", sum_rate),
        ];
        let rates = rates.map(|(name, rate)| Observation::new(name, rate).among(sizes.clone()));
        let mut found = Observations::new(rates.map(|it| it.because(|| reason.into())));
        let lost = Observation::count("lost-bits", ledger.wrong_bits + no_room);
        found.add(lost.because(|| match no_room {
            0 => ledger.first_faults(),
            _ => "no level fitted in page after page, so the file was cut short".into(),
        }));
        found.metric("sum-rate", sum_rate);
        if self.reports_bounds {
            found.metric("inner-sum-rate", self.bounds[0]);
            found.metric("outer-sum-rate", self.bounds[1]);
        }
        if writes > 1 {
            // The block is given up after its last write, so the ledger sees no erase.
            found.metric(Metric::WRITES_PER_ERASE, writes as f64);
            for (write, &bits) in (1..).zip(&*stored.bits) {
                found.metric(&format!("write-{write}-rate"), bits as f64 / cells);
            }
        }
        let right = (ledger.bits_read - ledger.wrong_bits) as f64 / cells;
        let share = right / self.bounds[0].max(f64::MIN_POSITIVE);
        found.metric(Metric::SHARE_OF_OPTIMUM, share.min(1.0));
        found
    }
}

impl Experiment for VlcPlan {
    fn assumed_die(&self) -> DieConfig {
        adaptive::assumed_die(self.channel.stack.method())
    }

    fn default_cells(&self) -> u64 {
        500_000
    }

    fn stores_data(&self) -> bool {
        true
    }

    fn records_levels(&self) -> bool {
        true
    }

    fn forecast(&self) -> Forecast {
        self.expectations()
    }

    fn observe(&self, bench: &mut Bench<'_>) -> Result<Observations, RunError> {
        let climber = Climber::new(self.channel.stack.method(), &bench.compiler())?;
        let (store, mut seen) = self.design(&climber, bench)?;
        let file_bits = 8 * bench.data().map_or(0, <[u8]>::len);
        let pages = (bench.pages()).max(file_bits.div_ceil(store.most_bits().max(1)) as u64);
        let is_natural = self.channel.imposed.is_none();
        if is_natural && !self.channel.is_known {
            seen = survey(&store, bench, pages.div_ceil(2))?;
        }
        let (stored, no_room) = self.store((&store, &climber), bench)?;
        let mut found = self.report(bench, &stored, no_room);
        found.histogram(adaptive::histogram(climber.method(), &stored.readings));
        if is_natural {
            let pages = match self.channel.is_known {
                true => 1,
                false => pages.div_ceil(4),
            };
            fixed::compare(&climber, bench, pages, &seen, &mut found)?;
            let reach = Reach::observed(&seen.highest);
            let chances = joined(reach.chances().iter().copied().map(figure), ",");
            let groups = seen.highest.len();
            found.note(format!(
                "the reach, measured on {groups} other groups, is {chances}"
            ));
        }
        Ok(found)
    }
}

//! One block's share of a scenario.

mod entries;
mod timed;

pub use entries::Stream;

use super::ledger::{Ledger, Work};
use super::{Context, RunError};
use crate::target::Connection;
use entries::PageEntry;
use flashrig_driver::{BitPlane, Compiler, Output, PageAddress, Program};
use flashrig_storage::{Bits, Medium, StoreError};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::fmt::{Display, Write};
use std::ops::{AddAssign, Range};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// A freshly erased block, which a plan has to itself.
pub struct Block<'a> {
    context: &'a Context<'a>,
    connection: &'a mut Connection,
    share: Share,
    rng: Xoshiro256PlusPlus,
    used: Vec<bool>,
    hasher: Xxh3,
    cycles: u64,
    levels: String,
    entries: Vec<PageEntry>,
    ledger: Ledger,
    /// The work of the write or the read in hand.
    meter: Work,
}

/// Which part of the work a block gets.
#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    /// Counts all the blocks of the scenario.
    pub serial: u64,
    /// Counts the blocks of one call.
    pub index: u64,
    pub address: u32,
    pub first_page: u64,
    pub pages: u32,
}

/// What the bench keeps of a finished block.
pub(super) struct Receipt {
    pub cells: u64,
    pub cycles: u64,
    pub digest: u128,
    /// Rows for `--levels`.
    pub levels: String,
    pub ledger: Ledger,
    /// Parts of the file as read back, each with the place of its first bit.
    pub read_back: Vec<(usize, Bits)>,
}

impl<'a> Block<'a> {
    /// Erases the block, lets `work` use it, and frees what a model holds for it.
    pub(super) fn lend<T>(
        context: &'a Context<'a>,
        connection: &'a mut Connection,
        share: Share,
        work: impl FnOnce(&mut Block<'_>) -> Result<T, RunError>,
    ) -> Result<(T, Receipt), RunError> {
        let cells_per_page = connection.device.compiler().chip().cells_per_page() as u64;
        let seed = xxh3_64(
            [context.seed, share.serial]
                .map(u64::to_le_bytes)
                .as_flattened(),
        );
        let mut block = Self {
            context,
            connection,
            share,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            used: vec![false; share.pages as usize],
            hasher: Xxh3::new(),
            cycles: 0,
            levels: String::new(),
            entries: vec![PageEntry::default(); share.pages as usize],
            ledger: Ledger::default(),
            meter: Work::default(),
        };
        block.erase()?;
        let value = work(&mut block)?;
        if let Some(model) = &block.connection.model {
            model.with_die(|die| die.release_block(share.address));
        }
        let cells = block.used.iter().filter(|&&used| used).count() as u64 * cells_per_page;
        Ok((
            value,
            Receipt {
                cells,
                cycles: block.cycles,
                digest: block.hasher.digest128(),
                levels: block.levels,
                ledger: block.ledger,
                read_back: (block.entries.into_iter().filter_map(|it| it.read_back)).collect(),
            },
        ))
    }

    /// Which of the blocks of this call it is, from 0.
    pub fn index(&self) -> u64 {
        self.share.index
    }

    /// Its number on the chip.
    pub fn address(&self) -> u32 {
        self.share.address
    }

    /// The pages to use.
    pub fn pages(&self) -> Range<u32> {
        0..self.share.pages
    }

    /// Which of the pages of this call `page` is, from 0.
    pub fn page_index(&self, page: u32) -> u64 {
        self.share.first_page + u64::from(page)
    }

    /// Random data, which depends only on the run's seed and on which block this is.
    pub fn rng(&mut self) -> &mut (impl RngCore + use<>) {
        &mut self.rng
    }

    /// `count` random symbols below `alphabet`, which is at most 65,536.
    pub fn random_symbols(&mut self, count: usize, alphabet: usize) -> Vec<u16> {
        // A product's high half is a symbol, and its low half is left for the next. Symbols use at
        // most 32 of a draw's 64 bits, so none is favoured by more than 2⁻³².
        fn draw<const N: usize>(rng: &mut impl RngCore, symbols: &mut [u16], alphabet: usize) {
            for symbols in symbols.as_chunks_mut::<N>().0 {
                let mut product = u128::from(rng.next_u64());
                *symbols = std::array::from_fn(|_| {
                    product = u128::from(product as u64) * alphabet as u128;
                    (product >> 64) as u16
                });
            }
        }
        let mut symbols = vec![0; count.next_multiple_of(8)];
        match alphabet {
            ..=16 => draw::<8>(&mut self.rng, &mut symbols, alphabet),
            _ => draw::<2>(&mut self.rng, &mut symbols, alphabet),
        }
        symbols.truncate(count);
        symbols
    }

    /// Runs a program on one of [`pages`](Self::pages), with one plane for each of its inputs.
    pub fn run(
        &mut self,
        program: &Program,
        page: u32,
        inputs: &[BitPlane],
    ) -> Result<Output, RunError> {
        Ok(Medium::run(self, program, page, inputs)?)
    }

    fn count(&mut self, page: u32, cycles: u64) {
        self.cycles += cycles;
        self.meter.cycles += cycles;
        if let Some(used @ false) = self.used.get_mut(page as usize) {
            *used = true;
            self.context.progress.advance();
        }
    }

    /// Erases the block again. Returns the controller's cycles.
    pub fn erase(&mut self) -> Result<u64, RunError> {
        let before = self.cycles;
        Medium::erase(self)?;
        Ok(self.cycles - before)
    }

    /// Lets the scenario's `[age]` happen to the block, if it has one.
    pub fn age(&mut self) {
        if let (Some(model), Some(ageing)) =
            (&self.connection.model, self.context.scenario.model.ageing)
        {
            model.with_die(|die| die.age(self.share.address, ageing));
        }
    }

    /// Has `write` write each of the pages, lets the block age, and has `read` read each, given
    /// what its write returned. Adds up what the reads return.
    pub(crate) fn write_and_read<W, T: Default + AddAssign>(
        &mut self,
        mut write: impl FnMut(&mut Self, u32) -> Result<W, RunError>,
        mut read: impl FnMut(&mut Self, u32, W) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        let written = self.pages().map(|page| write(self, page));
        let written = written.collect::<Result<Vec<_>, _>>()?;
        self.age();
        let mut total = T::default();
        for (page, written) in (0..).zip(written) {
            total += read(self, page, written)?;
        }
        Ok(total)
    }

    /// Adds a page's cells to the `--levels` file, as `(target, level)`. Without that flag the
    /// iterator is not run.
    pub fn record_levels<T: Display>(
        &mut self,
        page: u32,
        cells: impl IntoIterator<Item = (T, f64)>,
    ) {
        self.record_levels_as(self.page_index(page), cells);
    }

    /// As [`record_levels`](Self::record_levels), for a plan that numbers its pages itself
    /// because they come from several calls.
    pub(crate) fn record_levels_as<T: Display>(
        &mut self,
        page_index: u64,
        cells: impl IntoIterator<Item = (T, f64)>,
    ) {
        if !self.context.wants_levels {
            return;
        }
        let first = page_index * self.connection.device.compiler().chip().cells_per_page() as u64;
        for (cell, (target, level)) in (first + 1..).zip(cells) {
            // Far finer than the device's grid, but without the noise of binary fractions.
            let level = (level * 1e9).round() / 1e9;
            writeln!(self.levels, "{cell},{target},{level}").expect("a String takes any text");
        }
    }
}

impl Medium for Block<'_> {
    fn compiler(&self) -> &Compiler {
        self.connection.device.compiler()
    }

    fn run(
        &mut self,
        program: &Program,
        page: u32,
        inputs: &[BitPlane],
    ) -> Result<Output, StoreError> {
        (self.context.check_stop()).map_err(|_| StoreError::Interrupted)?;
        let Connection {
            runtime, device, ..
        } = self.connection;
        let address = PageAddress::new(self.share.address, page);
        let output = runtime.block_on(device.run(program, address, inputs))?;
        for plane in &output.planes {
            self.hasher.update(plane.as_bytes());
        }
        self.meter += Work::of(program);
        self.count(page, output.cycles);
        Ok(output)
    }

    fn erase(&mut self) -> Result<(), StoreError> {
        (self.context.check_stop()).map_err(|_| StoreError::Interrupted)?;
        let Connection {
            runtime, device, ..
        } = self.connection;
        self.cycles += runtime.block_on(device.erase(self.share.address))?;
        self.end_lives();
        Ok(())
    }
}

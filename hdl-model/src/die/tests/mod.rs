mod commodity;
mod generator;
mod onfi;
mod physics;
mod rig;
mod timing;

use flashrig_protocol::onfi::command;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use rig::Rig;

const UNIT: i32 = flashrig_protocol::GRID_PER_UNIT;
const PAGE_BYTES: usize = 2048;
const CELLS: usize = 8 * PAGE_BYTES;
const ALL: &[u8] = &[0; PAGE_BYTES];

fn config(change: impl FnOnce(&mut DieConfig)) -> DieConfig {
    let mut config = DieConfig::default();
    change(&mut config);
    config
}

fn rig(change: impl FnOnce(&mut DieConfig)) -> Rig {
    Rig::new(&config(change), 1)
}

fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    rng(seed).random_iter().take(length).collect()
}

fn bit(bytes: &[u8], cell: usize) -> bool {
    bytes[cell / 8] >> (cell % 8) & 1 == 1
}

fn differences(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

impl Rig {
    /// The data area's levels, by a back door that only these tests have.
    fn levels(&mut self, row: u32) -> Vec<i32> {
        let (cells, site) = self.die.target.array.analog(row);
        cells.levels(&site)[..8 * self.page_bytes].to_vec()
    }

    fn status(&mut self) -> u8 {
        self.command(command::STATUS);
        self.data_out(1)[0]
    }

    fn ask(&mut self, opcode: u8, address: u8, length: usize) -> Vec<u8> {
        self.command(opcode);
        self.address(&[address]);
        self.wait();
        self.data_out(length)
    }
}

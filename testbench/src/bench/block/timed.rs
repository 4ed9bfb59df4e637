//! Plain operations on a block, with the time that the chip was busy for.

use super::{Block, Connection, RunError};
use flashrig_driver::{BitPlane, PageAddress, Timed};

impl Block<'_> {
    pub(crate) fn program_timed(&mut self, page: u32, data: &BitPlane) -> Result<Timed, RunError> {
        self.context.check_stop()?;
        let Connection {
            runtime, device, ..
        } = self.connection;
        let address = PageAddress::new(self.share.address, page);
        let timed = runtime.block_on(device.program_timed(address, data))?;
        self.count(page, timed.cycles);
        Ok(timed)
    }

    pub(crate) fn read_timed(&mut self, page: u32) -> Result<(Timed, BitPlane), RunError> {
        self.context.check_stop()?;
        let Connection {
            runtime, device, ..
        } = self.connection;
        let address = PageAddress::new(self.share.address, page);
        let (timed, data) = runtime.block_on(device.read_timed(address))?;
        self.hasher.update(data.as_bytes());
        self.count(page, timed.cycles);
        Ok((timed, data))
    }

    pub(crate) fn erase_timed(&mut self) -> Result<Timed, RunError> {
        self.context.check_stop()?;
        let Connection {
            runtime, device, ..
        } = self.connection;
        let timed = runtime.block_on(device.erase_timed(self.share.address))?;
        self.cycles += timed.cycles;
        Ok(timed)
    }
}

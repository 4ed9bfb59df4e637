//! Finding out what the chip is, and bringing it to a known state.

use super::controller::{Activity, Controller, SCRATCH};
use crate::spelling::spell;
use crate::{Chip, ChipProfile, DriverError, parameter_page};
use flashrig_protocol::onfi::{command, feature};
use flashrig_protocol::{Bytes, Step};

/// The READ ID addresses of the maker's code and of the ONFI signature.
const MAKER_ID: u8 = 0x00;
const ONFI_ID: u8 = 0x20;

/// Micron's array operation mode, and its bit for the on-die ECC (Linux, `nand_micron.c`).
const MICRON_MODE_FEATURE: u8 = 0x90;
const MICRON_ECC_ON: u32 = 1 << 3;

/// The MT29F1G08ABAFA gives this name, and its ECC has no switch.
const ALWAYS_CORRECTED: &str = "MT29F1G08ABAGA";

impl Controller {
    /// Resets the chip, without which some give zeros for their parameter page. Returns its ID,
    /// and whether it claims to be ONFI.
    async fn reset_and_read_id(&mut self) -> Result<([u8; 5], bool), DriverError> {
        let read_id = |address, word, length| {
            [
                Step::Command(command::READ_ID),
                Step::Address(Bytes::literal(address)),
                Step::DataOut {
                    address: SCRATCH + word,
                    length,
                },
            ]
        };
        let steps = [
            &[Step::Command(command::RESET), self.wait()][..],
            &read_id(MAKER_ID, 0, 5),
            &read_id(ONFI_ID, 3, 4),
        ];
        let bytes = self.ask(&steps.concat(), 10, Activity::Identifying).await?;
        let (id, onfi) = (std::array::from_fn(|k| bytes[k]), bytes.ends_with(b"ONFI"));
        if !onfi && (id == [0x00; 5] || id == [0xFF; 5]) {
            return Err(DriverError::NoChip(id));
        }
        Ok((id, onfi))
    }

    /// The first three copies.
    pub async fn read_parameter_page(&mut self) -> Result<Vec<u8>, DriverError> {
        let length = parameter_page::READ_BYTES;
        let steps = [
            Step::Command(command::PARAMETER_PAGE),
            Step::Address(Bytes::literal(0)),
            self.wait(),
            Step::DataOut {
                address: SCRATCH,
                length,
            },
        ];
        self.ask(&steps, length.into(), Activity::Identifying).await
    }

    /// The chip, and its parameter page unless the profile stands in for it.
    pub async fn identify(
        &mut self,
        profile: &ChipProfile,
    ) -> Result<(Chip, Option<Vec<u8>>), DriverError> {
        let (id, onfi) = self.reset_and_read_id().await?;
        let (mut chip, page) = match &profile.geometry {
            Some(chip) => (chip.clone(), None),
            None if onfi => {
                let page = self.read_parameter_page().await?;
                (Chip::from_parameter_page(&page)?, Some(page))
            }
            None => return Err(DriverError::NotOnfi(id)),
        };
        chip.id = id;
        Ok((chip, page))
    }

    /// Switches off what would hide raw errors, and sends the profile's own steps.
    pub async fn set_up(
        &mut self,
        chip: &mut Chip,
        profile: &ChipProfile,
    ) -> Result<(), DriverError> {
        if chip.level_features {
            // It outlives a reset, so it may hold an earlier host's violation.
            self.set_feature(feature::TIMING_MONITOR, 0).await?;
        }
        if chip.is_micron_slc() && chip.features {
            chip.on_die_ecc =
                chip.model.starts_with(ALWAYS_CORRECTED) || !self.stop_micron_ecc().await?;
        }
        if !profile.setup.is_empty() {
            let steps = spell(&profile.setup, chip, self.clock_hz(), 0, 0);
            self.ask(&steps, 0, Activity::SettingUp).await?;
        }
        Ok(())
    }

    /// Returns whether the ECC is now off.
    async fn stop_micron_ecc(&mut self) -> Result<bool, DriverError> {
        let mut mode = u32::from_le_bytes(self.get_feature(MICRON_MODE_FEATURE).await?);
        if mode & MICRON_ECC_ON != 0 {
            self.set_feature(MICRON_MODE_FEATURE, mode & !MICRON_ECC_ON)
                .await?;
            mode = u32::from_le_bytes(self.get_feature(MICRON_MODE_FEATURE).await?);
        }
        Ok(mode & MICRON_ECC_ON == 0)
    }

    /// Asks the chip for a timing mode, and returns the one that it is in.
    pub async fn enter_mode(&mut self, chip: &Chip, mode: u8) -> Result<u8, DriverError> {
        if !chip.features {
            // A chip that is not ONFI has no modes to choose from: its profile gives its speed.
            return Ok(if chip.revision.is_none() { mode } else { 0 });
        }
        self.set_feature(feature::TIMING_MODE, mode.into()).await?;
        // Some chips advertise features, yet ignore this one.
        let [entered, ..] = self.get_feature(feature::TIMING_MODE).await?;
        Ok(if entered == mode { mode } else { 0 })
    }
}

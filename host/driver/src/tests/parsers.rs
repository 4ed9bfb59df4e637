//! Arbitrary bytes, for everything that parses what a device or a user gives.

use super::scripted::parameter_page;
use crate::{Chip, ChipProfile, PageAddress};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn arbitrary_bytes_are_no_parameter_page(bytes in vec(any::<u8>(), 0..1100)) {
        prop_assert!(Chip::from_parameter_page(&bytes).is_err());
    }

    /// The CRC is made right, or no case would get past it.
    #[test]
    fn a_page_that_is_accepted_describes_a_chip_that_can_be_addressed(
        changes in vec((prop_oneof![4..254usize, 80..113usize], prop_oneof![any::<u8>(), Just(0), Just(0xFF)]), 0..12),
    ) {
        let changes: Vec<_> = changes.iter().map(|(at, byte)| (*at, std::slice::from_ref(byte))).collect();
        if let Ok(chip) = Chip::from_parameter_page(&parameter_page(&changes)) {
            let last = chip.row(PageAddress::new(chip.blocks() - 1, chip.pages_per_block - 1));
            prop_assert!(last.is_some_and(|row| u64::from(row) >> (8 * chip.row_cycles) == 0));
            prop_assert!(chip.page_bytes <= 16_384 && chip.blocks() <= 1 << 20);
            prop_assert!(!(chip.maker + &chip.model).contains(char::is_control));
        }
    }

    #[test]
    fn a_profile_with_arbitrary_steps_is_read_or_refused_within_its_text(
        steps in vec(vec(prop::sample::select(&["command", "address", "level", "level-address", "delay", "row", "data-in", "0", "3", "FF", "-1", "4294967296", "é", "\""][..]), 0..4), 0..6),
    ) {
        let steps: Vec<_> = steps.iter().map(|words| format!("\"{}\"", words.join(" "))).collect();
        let table = |name, data| format!("[{name}]\nsteps = [\"row\", \"{data}\", {}]\n", steps.join(","));
        let text = format!("format = 1\n{}{}", table("pulse", "data-in"), table("sense", "data-out"));
        if let Err(error) = ChipProfile::parse(&text) {
            prop_assert!(error.span.end <= text.len());
        }
    }
}

//! The blocks that a run may write, and the file that remembers the bad ones.

use crate::input::{Place, Text, read_file};
use crate::{InputError, atomic_file};
use flashrig_driver::{ChipProfile, Device, DeviceOptions, DriverError, Session};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_LIST_BYTES: u64 = 16 << 20;

const LIST_HEADER: &str =
    "# The bad blocks of one chip, one a line. flashrig adds to it and never removes.\n";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Blocks {
    pub range: Range<u32>,
    pub bad: BTreeSet<u32>,
}

impl Blocks {
    pub(crate) fn new(range: Range<u32>) -> Self {
        let bad = BTreeSet::new();
        Self { range, bad }
    }

    /// The options of a device that writes only these.
    pub(super) fn options(&self, profile: &ChipProfile) -> DeviceOptions {
        let mut options = DeviceOptions::default();
        options.writable_blocks = self.range.clone();
        options.bad_blocks = Some(self.bad.clone());
        options.profile = profile.clone();
        options
    }

    /// Identifies the chip, and adds the blocks that bear the factory's mark.
    pub(crate) async fn scan(
        &mut self,
        session: Session,
        profile: &ChipProfile,
    ) -> Result<Device, DriverError> {
        let mut options = self.options(profile);
        options.bad_blocks = None;
        let device = Device::attach(session, &options).await?;
        self.bad.extend(device.bad_blocks());
        Ok(device)
    }

    /// Refuses a range that is not all on the chip.
    pub(crate) fn check_fit(&self, device: &Device) -> Result<(), InputError> {
        let (end, on_chip) = (self.range.end, device.chip().blocks());
        if end > on_chip {
            return Err(InputError::new(format!(
                "--blocks ends at {end}, but the chip has only {on_chip} blocks"
            )));
        }
        Ok(())
    }
}

/// Rising block numbers for people, with runs written as `--blocks` takes them.
pub(crate) fn spans(blocks: impl IntoIterator<Item = u32>) -> String {
    let blocks: Vec<u32> = blocks.into_iter().collect();
    let span = |run: &[u32]| match *run {
        [first, _, .., last] => format!("{first}..{}", u64::from(last) + 1),
        [first, second] => format!("{first}, {second}"),
        _ => run[0].to_string(),
    };
    let runs: Vec<_> = blocks.chunk_by(|a, b| a + 1 == *b).map(span).collect();
    runs.join(", ")
}

/// A `--bad-blocks` file.
pub(super) struct BadBlockList {
    path: PathBuf,
    /// Kept, so that the user's comments are.
    text: String,
    pub blocks: BTreeSet<u32>,
}

impl BadBlockList {
    /// Reads the list, which is empty if there is no such file yet.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let (name, bytes) = if path.exists() {
            read_file(path, MAX_LIST_BYTES)?
        } else {
            (path.display().to_string(), LIST_HEADER.into())
        };
        let text = Arc::new(Text::decode(name, &bytes)?);
        let (mut blocks, mut start) = (BTreeSet::new(), 0);
        for line in text.body.split_inclusive('\n') {
            let words = line.split('#').next().unwrap_or_default();
            for word in words
                .split([' ', '\t', '\n', ','])
                .filter(|word| !word.is_empty())
            {
                blocks.insert(word.parse().map_err(|_| {
                    let place = Place::File(text.clone(), start..start + words.trim_end().len());
                    InputError::at(
                        Some(&place),
                        "a list of bad blocks holds whole numbers, and comments after #",
                    )
                })?);
            }
            start += line.len();
        }
        Ok(Self {
            path: path.to_owned(),
            text: text.body.clone(),
            blocks,
        })
    }

    /// Writes the list with `found` added, unless the file has them all.
    pub fn save(&self, found: &BTreeSet<u32>) -> Result<(), InputError> {
        let added: String = found
            .difference(&self.blocks)
            .map(|block| format!("{block}\n"))
            .collect();
        if added.is_empty() && self.path.exists() {
            return Ok(());
        }
        let text = format!("{}\n{added}", self.text.trim_end());
        atomic_file::write(&self.path, text.as_bytes())
    }
}

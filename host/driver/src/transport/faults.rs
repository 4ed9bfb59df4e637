//! What can go wrong on a link, as a user asks for it.

use super::Transport;
use super::faulty::Faulty;
use std::str::FromStr;
use std::time::Duration;

const MAX_MILLISECONDS: u64 = 60_000;
const MAX_BOOT_NOISE: u64 = 1 << 20;

const KEYS: &str = "damage, flip, lose, repeat, latency-ms, boot-noise, boot-ms, reset-after, \
                    silence-after, unplug-after, seed";

/// Seeded faults for any transport. By default, none.
///
/// ```
/// let faults: flashrig_driver::transport::Faults = "flip=1e-4,latency-ms=16".parse().unwrap();
/// assert_eq!((faults.flip, faults.latency.as_millis()), (0.0001, 16));
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Faults {
    /// The share of bytes, each way, that get one bit flipped.
    pub flip: f64,
    /// The share that are lost.
    pub lose: f64,
    /// The share that arrive twice.
    pub repeat: f64,
    /// How long the device's bytes are held back, as by a USB adapter.
    pub latency: Duration,
    /// Bytes of text and noise that come before anything else.
    pub boot_noise: usize,
    /// How long the device is deaf at first.
    pub boot_time: Duration,
    /// After this many bytes from the host, the device answers as one that has been reset.
    pub reset_after: Option<u64>,
    /// After this many, nothing passes either way.
    pub silence_after: Option<u64>,
    /// After this many, the port closes.
    pub unplug_after: Option<u64>,
    /// Chooses the damaged bytes, in place of the seed given to [`wrap`](Self::wrap).
    pub seed: Option<u64>,
}

impl Faults {
    /// `transport` with these faults. Needs a tokio runtime.
    pub fn wrap(&self, transport: Box<dyn Transport>, seed: u64) -> Box<dyn Transport> {
        if *self == Self::default() {
            return transport;
        }
        Box::new(Faulty::new(transport, self, self.seed.unwrap_or(seed)))
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let share = || {
            let share = value
                .parse()
                .ok()
                .filter(|share| (0.0..=1.0).contains(share));
            share.ok_or(format!(
                "`{key}` is a share of the bytes, from 0 to 1, such as 1e-4"
            ))
        };
        let count = |most: u64| {
            let count = value
                .replace('_', "")
                .parse()
                .ok()
                .filter(|&count| count <= most);
            count.ok_or(format!("`{key}` is a whole number, up to {most}"))
        };
        let time = || count(MAX_MILLISECONDS).map(Duration::from_millis);
        match key {
            "damage" => [self.flip, self.lose, self.repeat] = [share()? / 3.0; 3],
            "flip" => self.flip = share()?,
            "lose" => self.lose = share()?,
            "repeat" => self.repeat = share()?,
            "latency-ms" => self.latency = time()?,
            "boot-noise" => self.boot_noise = count(MAX_BOOT_NOISE)? as usize,
            "boot-ms" => self.boot_time = time()?,
            "reset-after" => self.reset_after = Some(count(u64::MAX)?),
            "silence-after" => self.silence_after = Some(count(u64::MAX)?),
            "unplug-after" => self.unplug_after = Some(count(u64::MAX)?),
            "seed" => self.seed = Some(count(u64::MAX)?),
            _ => return Err(format!("`{key}` is no fault; use one of: {KEYS}")),
        }
        Ok(())
    }
}

/// Reads `key=value` pairs between commas. `damage` is flips, losses and repeats in equal parts.
impl FromStr for Faults {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut faults = Self::default();
        for pair in text.split(',') {
            let (key, value) = pair.split_once('=').ok_or(format!(
                "write key=value pairs between commas, as in damage=1e-4,boot-noise=200; the keys are: {KEYS}"
            ))?;
            faults.set(&key.trim().to_lowercase().replace('_', "-"), value.trim())?;
        }
        Ok(faults)
    }
}

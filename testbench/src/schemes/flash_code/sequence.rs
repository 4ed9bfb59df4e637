//! Which bits a run flips.

use crate::schemes::kit::*;
use flashrig_theory::flash_code::{FlashCode, binary_counter, gray_counter};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Bits count from 0 in here, and from 1 for users.
pub(super) type Flips<'a> = Box<dyn Iterator<Item = usize> + 'a>;

pub(super) enum Sequence {
    WorstCase,
    Random,
    Counter,
    GrayCounter,
    /// The user's own, which alone has an end.
    Trace(Vec<usize>),
}

impl Sequence {
    pub(super) fn read(params: &Params, bits: usize) -> Result<Self, InputError> {
        if let Some(flips) = own_flips(params, bits)? {
            let problem = "cannot be used with your own flips; remove one";
            params.forbid(&["sequence"], problem)?;
            let problem = "is empty; list at least one bit";
            params.require(!flips.is_empty(), "flips", problem)?;
            return Ok(Self::Trace(flips));
        }
        Ok(match params.get::<String>("sequence")?.as_str() {
            "random" => Self::Random,
            "counter" => Self::Counter,
            "gray-counter" => Self::GrayCounter,
            _ => Self::WorstCase,
        })
    }

    /// The flips of one group. Only random ones differ from group to group.
    pub(super) fn flips<'a>(&'a self, code: &'a FlashCode, seed: u64) -> Flips<'a> {
        let bits = code.bits();
        match self {
            Self::WorstCase => Box::new(code.worst_case().cycle()),
            Self::Random => {
                let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
                Box::new(std::iter::repeat_with(move || rng.random_range(0..bits)))
            }
            Self::Counter => Box::new(binary_counter(bits)),
            Self::GrayCounter => Box::new(gray_counter(bits)),
            Self::Trace(flips) => Box::new(flips.iter().copied()),
        }
    }

    pub(super) fn length(&self) -> Option<u64> {
        match self {
            Self::Trace(flips) => Some(flips.len() as u64),
            _ => None,
        }
    }
}

/// The flips of `flips` or `flips_file`, if either is given.
pub(super) fn own_flips(params: &Params, bits: usize) -> Result<Option<Vec<usize>>, InputError> {
    let stray = |flips: &[usize]| flips.iter().position(|bit| !(1..=bits).contains(bit));
    let flips = if params.has("flips") {
        params.forbid(&["flips_file"], "cannot be used with `flips`; remove one")?;
        let flips = params.list("flips")?;
        if let Some((item, bit)) = stray(&flips).map(|at| (at + 1, flips[at])) {
            let problem = format!("must be bits from 1 to {bits}, but item {item} is {bit}");
            return Err(params.error("flips", problem));
        }
        flips
    } else if params.has("flips_file") {
        let table = params.number_list("flips_file", "bit")?;
        let flips = table.column("bit")?;
        let problem = "holds no flips; list the bits to flip, from 1";
        params.require(!flips.is_empty(), "flips_file", problem)?;
        if let Some((row, bit)) = stray(&flips).map(|at| (at, flips[at])) {
            return Err(table.error(row, format!("`bit` must be from 1 to {bits}, not {bit}")));
        }
        flips
    } else {
        return Ok(None);
    };
    Ok(Some(flips.into_iter().map(|bit| bit - 1).collect()))
}

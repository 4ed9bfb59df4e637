//! Which bits a run flips.

use crate::{InputError, Params};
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
            return match (params.has("sequence"), flips.is_empty()) {
                (true, _) => {
                    Err(params.error("sequence", "cannot be used with your own flips; remove one"))
                }
                (_, true) => {
                    Err(params.error(flips_key(params), "is empty; list at least one bit"))
                }
                _ => Ok(Self::Trace(flips)),
            };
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
    match (params.has("flips"), params.has("flips_file")) {
        (false, false) => Ok(None),
        (true, true) => Err(params.error("flips_file", "cannot be used with `flips`; remove one")),
        (false, true) => read_file(params, bits).map(Some),
        (true, false) => {
            from_zero(params.list("flips")?, bits)
                .map(Some)
                .map_err(|(index, bit)| {
                    let problem = format!(
                        "must be bits from 1 to {bits}, but item {} is {bit}",
                        index + 1
                    );
                    params.error("flips", problem)
                })
        }
    }
}

/// The key that gave the user's own flips.
pub(super) fn flips_key(params: &Params) -> &'static str {
    if params.has("flips") {
        "flips"
    } else {
        "flips_file"
    }
}

fn read_file(params: &Params, bits: usize) -> Result<Vec<usize>, InputError> {
    let table = params.number_list("flips_file", "bit")?;
    let flips = table.column("bit")?;
    if flips.is_empty() {
        return Err(params.error(
            "flips_file",
            "holds no flips; list the bits to flip, from 1",
        ));
    }
    from_zero(flips, bits).map_err(|(row, bit)| {
        table.error(row, format!("`bit` must be from 1 to {bits}, not {bit}"))
    })
}

/// Counts the flips from 0, or returns the first that is no bit, with its index.
fn from_zero(flips: Vec<usize>, bits: usize) -> Result<Vec<usize>, (usize, usize)> {
    let shift = |(index, bit)| match (1..=bits).contains(&bit) {
        true => Ok(bit - 1),
        false => Err((index, bit)),
    };
    flips.into_iter().enumerate().map(shift).collect()
}

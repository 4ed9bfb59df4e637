//! The exhaustive adversary, which knows nothing of a code but what its writes do.

use std::collections::HashSet;
use std::rc::Rc;

use super::{FlashCode, Outcome};
use crate::ParameterError;

/// Bounds time and memory. A trial write costs the group's cells and [`WRITE_OVERHEAD`].
const BUDGET: usize = 400_000_000;
const WRITE_OVERHEAD: usize = 64;

/// The write that first led to a state, and the index of the step before it.
struct Step {
    before: u32,
    bit: u16,
}

/// A shortest sequence of flips that forces an erase, by breadth-first search of every state.
///
/// It is one longer than [`FlashCode::guaranteed_writes`]. The search gives up with an error after
/// about five million trial writes, and sooner on large groups.
pub fn shortest_erase(code: &FlashCode) -> Result<Vec<usize>, ParameterError> {
    search(code, BUDGET)
}

pub(super) fn search(code: &FlashCode, budget: usize) -> Result<Vec<usize>, ParameterError> {
    let mut trials = 0..budget / (code.group + WRITE_OVERHEAD);
    let mut steps = vec![Step { before: 0, bit: 0 }];
    let mut trial = vec![0; code.group];
    let mut frontier = vec![(Rc::<[u8]>::from(&trial[..]), 0)];
    // Every write raises a level, so the search ends without remembering earlier depths.
    loop {
        let mut seen = HashSet::<Rc<[u8]>>::new();
        for (levels, before) in std::mem::take(&mut frontier) {
            for bit in 0..code.bits {
                trials.next().ok_or_else(too_large)?;
                trial.copy_from_slice(&levels);
                if code.rules().flip(&mut trial, bit) == Outcome::NeedsErase {
                    return Ok(path(&steps, before, bit));
                }
                if !seen.contains(&trial[..]) {
                    let state = Rc::<[u8]>::from(&trial[..]);
                    seen.insert(Rc::clone(&state));
                    frontier.push((state, steps.len() as u32));
                    let bit = bit as u16;
                    steps.push(Step { before, bit });
                }
            }
        }
    }
}

fn path(steps: &[Step], mut index: u32, last: usize) -> Vec<usize> {
    let mut flips = vec![last];
    while index != 0 {
        let step = &steps[index as usize];
        flips.push(step.bit.into());
        index = step.before;
    }
    flips.reverse();
    flips
}

fn too_large() -> ParameterError {
    ParameterError::new(
        "adversary",
        "has too many states to search at this size; use fewer bits, cells or levels, or take \
         the constructed worst case, which is as short",
    )
}

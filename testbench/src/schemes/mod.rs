//! flashrig's own schemes.

mod parallel;
mod zero_error;

use crate::Scheme;

pub(crate) fn all() -> Vec<Box<dyn Scheme>> {
    vec![
        // One line for each scheme.
        Box::new(zero_error::ZeroError),
        Box::new(parallel::Parallel),
    ]
}

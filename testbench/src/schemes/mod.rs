//! flashrig's own schemes.

mod adaptive;
mod bch;
mod expected_cost;
mod feedback;
mod flash_code;
mod ispp;
mod kit;
mod open_loop;
mod parallel;
#[cfg(test)]
mod planted_faults;
mod pulses;
mod rank;
mod rank_retry;
mod raw_errors;
mod survey;
mod vlc;
mod zero_error;

use crate::Scheme;

pub(crate) fn all() -> Vec<Box<dyn Scheme>> {
    vec![
        Box::new(zero_error::ZeroError),
        Box::new(expected_cost::ExpectedCost),
        Box::new(ispp::Ispp),
        Box::new(open_loop::OpenLoop),
        Box::new(feedback::Feedback),
        Box::new(parallel::Parallel),
        Box::new(rank::RankGray),
        Box::new(rank::RankRewrite),
        Box::new(vlc::Vlc),
        Box::new(flash_code::FlashCodes),
        Box::new(rank_retry::RankRetry),
        Box::new(raw_errors::RawErrors),
        Box::new(bch::BchCode),
    ]
}

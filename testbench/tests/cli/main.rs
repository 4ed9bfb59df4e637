//! The `flashrig` binary, as users and their scripts meet it. One module for each topic.

mod support;

mod board;
mod characterize;
mod compare;
mod hardware;
mod main_job;
mod mishaps;
mod noisy_theory;
mod reports;
mod shards;
mod starter;
mod suites;
mod sweeps;

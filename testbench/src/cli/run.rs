//! `flashrig run`.

use super::target_args::TargetArgs;
use crate::report::{Console, print};
use crate::results::{Exit, Results};
use crate::runner::{self, Runner};
use crate::scenario::{Override, Scenario, discover};
use crate::{InputError, Registry, RunError, atomic_file};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Scenario files, or folders of them
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Seeds the data and the simulated die
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Changes a key of every scenario, as in run.cells=1000
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
    /// The cores to use [default: all]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Print the results as one JSON document
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write each cell's target and sensed level as CSV (one scenario)
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    levels: Option<PathBuf>,
    /// Write the bytes of [data] file, as decoded from the device (one scenario)
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    read_back: Option<PathBuf>,
    #[command(flatten)]
    target: TargetArgs,
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<Exit, RunError> {
    let target = args.target.target()?;
    let overrides = args
        .set
        .iter()
        .map(|text| Override::parse(text))
        .collect::<Result<Vec<_>, _>>()?;
    let mut scenarios = Vec::new();
    for mut document in discover(&args.paths)? {
        overrides.iter().for_each(|change| document.apply(change));
        scenarios.push(Scenario::prepare(&document, registry)?);
    }
    if scenarios.is_empty() {
        return Err(InputError::new(
            "no scenario was found; a scenario is a file whose name ends in .toml",
        )
        .into());
    }
    check_cell_outputs(args, &scenarios)?;
    target.check(&scenarios)?;

    let console = Console::new(!args.json);
    let runner = Runner {
        target,
        seed: args.seed,
        jobs: args.jobs.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        ),
        false_alarm: runner::false_alarm(scenarios.len()),
        levels: args.levels.clone(),
        interrupted: super::catch_interrupts(),
        console: &console,
    };
    let results = runner.run_all(&scenarios);
    console.run_ended(&results);
    write_outputs(args, &results)?;
    Ok(results.exit())
}

/// Refuses `--levels` and `--read-back` before the run, if they could not be written after it.
fn check_cell_outputs(args: &Args, scenarios: &[Scenario]) -> Result<(), InputError> {
    let first = &scenarios[0];
    let outputs = [
        (
            "--levels",
            &args.levels,
            first.plan.records_levels(),
            format!(
                "the kind `{}` has no target level for each cell",
                first.kind
            ),
        ),
        (
            "--read-back",
            &args.read_back,
            first.data.is_some(),
            "the scenario has no [data] file; add one".to_owned(),
        ),
    ];
    for (flag, path, possible, obstacle) in outputs {
        let Some(path) = path else { continue };
        if scenarios.len() > 1 {
            return Err(InputError::new(format!(
                "{flag} takes one scenario, not {}; name one",
                scenarios.len()
            )));
        }
        if !possible {
            return Err(InputError::new(format!(
                "{flag} cannot be used: {obstacle}"
            )));
        }
        atomic_file::check_writable(path)?;
    }
    Ok(())
}

fn write_outputs(args: &Args, results: &Results) -> Result<(), InputError> {
    if args.json {
        print(&(serde_json::to_string_pretty(results).expect("results are plain data") + "\n"));
    }
    match (&args.read_back, &results.scenarios[0].findings.read_back) {
        (Some(path), Some(bytes)) => atomic_file::write(path, bytes),
        _ => Ok(()),
    }
}

//! `flashrig compare`.

use super::characterize::number;
use super::die_args::DieArgs;
use super::target_args::TargetArgs;
use crate::compare::{self, Condition, Goal, Protection, Terms};
use crate::input::normalise_word;
use crate::measured::MeasuredDie;
use crate::report::{Console, print, printable, warn};
use crate::results::Exit;
use crate::runner::{self, Runner};
use crate::scenario::{Document, Override, document_of};
use crate::{InputError, Registry, RunError, atomic_file};
use clap::value_parser;
use std::path::PathBuf;

const TERMS: &str = "What is asked of the schemes";

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Example {
    /// The errors of fixed levels, variable levels and rank modulation as retention loss grows
    Retention,
}

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    die: DieArgs,
    /// Plan from this file of `flashrig characterize`; with no other die, simulate the one it describes
    #[arg(long, value_name = "FILE.json")]
    measured: Option<PathBuf>,
    /// Run a built-in comparison
    #[arg(long, value_name = "NAME", conflicts_with_all = ["scenario", "port", "preset", "measured"])]
    example: Option<Example>,
    /// Repeat after each of these times in storage, as in 0,1month,1year
    #[arg(
        long,
        value_name = "TIME,...",
        value_delimiter = ',',
        conflicts_with = "port"
    )]
    retention: Vec<String>,
    /// Repeat on the die worn by each of these numbers of program/erase cycles
    #[arg(
        long,
        value_name = "N,...",
        value_delimiter = ',',
        conflicts_with = "port"
    )]
    cycles: Vec<String>,
    /// The cores to use [default: all]
    #[arg(long, short, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Compare only these kinds
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', help_heading = TERMS)]
    schemes: Vec<String>,
    /// What to choose by [default: density; with --bits, reliability]
    #[arg(long, help_heading = TERMS)]
    goal: Option<Goal>,
    /// The probability with which ECC may lose a sector [default: 1e-9]
    #[arg(long, value_name = "P", value_parser = number(1e-30..=0.1), help_heading = TERMS)]
    sector_failure: Option<f64>,
    /// The data in a sector [default: 1024]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(16..=4096), help_heading = TERMS)]
    sector_bytes: Option<u16>,
    /// Tune each scheme to keep to this raw error rate, in place of the most bits after ECC
    #[arg(long, value_name = "N", value_parser = number(0.0..=1.0), help_heading = TERMS)]
    max_error_rate: Option<f64>,
    /// In place of that tuning, give each scheme its safest setting with this many bits per cell
    #[arg(long, value_name = "N", value_parser = number(0.01..=16.0), help_heading = TERMS)]
    bits: Option<f64>,
    /// The finest pulse [default: about a 32nd of the maximum level]
    #[arg(long, value_name = "N", value_parser = number(0.001..=2147.0), help_heading = TERMS)]
    step: Option<f64>,
    /// The pulses of a cell, in the schemes that limit them [default: 6]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=32), help_heading = TERMS)]
    rounds: Option<u32>,
    /// The cells that each setting is tried on [default: 65536]
    #[arg(long, value_name = "N", value_parser = number(1.0..=4e9), help_heading = TERMS)]
    cells: Option<f64>,
    /// Print the result as one JSON document
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write the tables and their plot as a page
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,
    /// Write a line for each scheme under each condition
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,
    /// Write the chosen scheme as a scenario; of several conditions, the last one's
    #[arg(long, short, value_name = "FILE.toml", help_heading = "Output")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: TargetArgs,
}

impl Args {
    fn terms(&self, defaults: Terms) -> Terms {
        let bits = self.bits.or(defaults.bits);
        let normalise = |kind: &String| normalise_word(kind);
        Terms {
            kinds: match self.schemes.is_empty() {
                true => defaults.kinds,
                false => self.schemes.iter().map(normalise).collect(),
            },
            goal: (self.goal.or(bits.map(|_| Goal::Reliability))).unwrap_or(defaults.goal),
            max_error_rate: self.max_error_rate,
            protection: Protection {
                sector_bytes: (self.sector_bytes)
                    .map_or(defaults.protection.sector_bytes, usize::from),
                sector_failure: (self.sector_failure).unwrap_or(defaults.protection.sector_failure),
            },
            bits,
            step: self.step,
            rounds: self.rounds.unwrap_or(defaults.rounds),
            cells: self.cells.map_or(defaults.cells, |cells| cells as u64),
        }
    }

    /// The simulated die, from `base` unless a scenario is named.
    fn document(&self, base: Option<Document>) -> Result<Document, InputError> {
        let mut document = self.die.document_or(base)?;
        for (key, values) in [
            ("age.retention", &self.retention),
            ("model.cycles", &self.cycles),
        ] {
            if !values.is_empty() {
                let values = toml::Value::from(values.clone());
                document.apply(&Override::parse(&format!("sweep.{key}={values}"))?);
            }
        }
        Ok(document)
    }
}

/// An outside device is what it is: keys that would change it are refused, not ignored.
fn refuse_simulation_keys(document: &Document) -> Result<(), InputError> {
    let mut document = document.clone();
    for setting in &document.grid()?[0] {
        document.set(setting);
    }
    for table in ["model", "age"].map(|name| document.table(name)) {
        if let Some(key) = table.entries.keys().next() {
            let problem = "describes a simulated die; leave it out, or leave out --port";
            return Err(table.error(key, problem));
        }
    }
    Ok(())
}

pub(super) fn run(args: &Args, registry: &Registry) -> Result<Exit, RunError> {
    let target = args.target.target()?;
    let is_outside = target.board().is_none();
    if target.board().is_some_and(|board| board.waves.is_some()) {
        let problem = "--waves takes one scenario; write one with --output, and run that";
        return Err(InputError::new(problem).into());
    }
    for path in [&args.output, &args.html, &args.csv].into_iter().flatten() {
        atomic_file::check_writable(path)?;
    }
    let measured = args
        .measured
        .as_deref()
        .map(MeasuredDie::read)
        .transpose()?;
    let has_die = is_outside || args.die.preset.is_some() || args.die.names_scenario();
    let (base, defaults) = match (args.example, args.measured.as_ref().zip(measured.as_ref())) {
        (Some(Example::Retention), _) => {
            let (document, terms) = compare::retention_example()?;
            (Some(document), terms)
        }
        (None, Some((path, die))) if !has_die => {
            let name = path.to_string_lossy();
            let refuse = |reason| InputError::new(format!("{name} cannot be simulated: {reason}"));
            let model = die.as_model().map_err(refuse)?;
            (
                Some(document_of(&name, &[("model", &model)])?),
                Terms::default(),
            )
        }
        (None, _) => (None, Terms::default()),
    };
    let (document, terms) = (args.document(base)?, args.terms(defaults));
    if is_outside {
        refuse_simulation_keys(&document)?;
    }
    let conditions = Condition::read_all(&document, registry)?;

    let runner = Runner {
        target,
        seed: args.die.seed,
        jobs: args.jobs.map_or_else(runner::all_cores, usize::from),
        false_alarm: runner::false_alarm(1),
        levels: None,
        interrupted: super::catch_interrupts(),
        console: &Console::new(false),
    };
    if args.example.is_some() && !args.json {
        print(compare::RETENTION_EXAMPLE);
    }
    let progress = |tables: &[_]| {
        if !args.json {
            runner.console.print(&compare::table(tables, &terms));
        }
    };
    let measured = measured.as_ref();
    let tables = compare::compare(&runner, registry, &conditions, measured, &terms, progress)?;
    print(&match args.json {
        true => format!("{:#}\n", compare::to_json(&tables, &terms, runner.seed)),
        false => compare::overview(&tables, &terms),
    });

    let mut has_choice = tables.iter().any(|table| table.choice(&terms).is_some());
    let mut chosen = None;
    if let (Some(path), Some(last)) = (&args.output, tables.last()) {
        let name = printable(&path.to_string_lossy());
        chosen = compare::chosen_scenario(last, &terms, !is_outside);
        match &chosen {
            Some((_, Some(check))) => warn(&format!(
                "note: {name} fails the check `{check}` on this die; if that counts errors, try \
                 --max-error-rate 0"
            )),
            Some(_) => {}
            None => warn(&format!("{name} was not written: no scheme was chosen")),
        }
        has_choice = chosen.is_some();
    }
    let outputs = [
        args.output
            .as_ref()
            .zip(chosen.map(|(scenario, _)| scenario)),
        (args.html.as_ref()).map(|path| (path, compare::to_html(&tables, &terms))),
        (args.csv.as_ref()).map(|path| (path, compare::to_csv(&tables, &terms))),
    ];
    let outputs = outputs.into_iter().flatten();
    atomic_file::write_each(outputs.map(|(path, text)| atomic_file::write(path, text.as_bytes())))?;
    Ok(match tables.iter().any(compare::Table::has_trials) {
        true if has_choice => Exit::Passed,
        true => Exit::Failed,
        false => Exit::BadInput,
    })
}

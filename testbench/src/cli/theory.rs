//! `flashrig theory KIND`: one subcommand for each scheme, with a flag for each key.

mod sweep;

use crate::params::{Entry, Value};
use crate::report::print;
use crate::results::Exit;
use crate::scheme::theory_keys;
use crate::{InputError, Key, KeyType, Params, Registry, RunError, Scheme, Theory};
use clap::{Arg, ArgAction, ArgMatches, Command};

fn flag_name(key: &Key) -> String {
    key.name.replace('_', "-")
}

fn flag(key: Key) -> Arg {
    let help = key.help.to_owned()
        + &key
            .default
            .map_or(String::new(), |default| format!(" [default: {default}]"));
    let flag = Arg::new(key.name).long(flag_name(&key)).help(help);
    match key.value {
        KeyType::Switch => flag
            .num_args(0..=1)
            .default_missing_value("true")
            .value_name("true|false"),
        KeyType::Choice(choices) => flag.value_name(choices.join("|")),
        KeyType::Path => flag.value_name("FILE"),
        KeyType::Text | KeyType::Words => flag.value_name("TEXT"),
        KeyType::Number | KeyType::Integer => flag.value_name("N").allow_negative_numbers(true),
        KeyType::Numbers | KeyType::Integers => {
            flag.value_name("N,N,...").allow_hyphen_values(true)
        }
    }
}

pub(super) fn with_kinds(theory: Command, registry: &Registry) -> Command {
    let kind = |scheme: &dyn Scheme| {
        Command::new(scheme.kind())
            .about(scheme.about())
            .args(theory_keys(scheme).map(flag))
            .args(sweep::flags(scheme))
    };
    theory
        .subcommands(registry.schemes().map(kind))
        .subcommand_required(true)
        .subcommand_value_name("KIND")
        .subcommand_help_heading("Kinds")
        .arg_required_else_help(true)
        .arg(
            Arg::new("json")
                .long("json")
                .global(true)
                .action(ArgAction::SetTrue)
                .help("Print one JSON document"),
        )
}

pub(super) fn run(matches: &ArgMatches, registry: &Registry) -> Result<Exit, RunError> {
    let chosen = matches
        .subcommand_matches("theory")
        .and_then(ArgMatches::subcommand);
    let chosen = chosen.and_then(|(kind, flags)| Some((registry.get(kind)?, flags)));
    let (scheme, flags) = chosen
        .ok_or_else(|| InputError::new("name a kind; `flashrig theory --help` lists them"))?;
    let mut params = Params::default();
    for key in theory_keys(scheme) {
        if let Some(value) = flags.get_one::<String>(key.name) {
            let entry = Entry::argument(
                Value::One(value.clone()),
                format!("--{} {value}", flag_name(&key)),
            );
            params.entries.insert(key.name.to_owned(), entry);
        }
    }
    let axes = sweep::axes(flags, &params)?;
    if !axes.is_empty() {
        sweep::run(scheme, params, &axes, flags)?;
        return Ok(Exit::Passed);
    }
    let theory = Theory::of(scheme, params)?;
    print(&if flags.get_flag("json") {
        format!("{:#}\n", theory.json)
    } else {
        theory.text
    });
    Ok(Exit::Passed)
}

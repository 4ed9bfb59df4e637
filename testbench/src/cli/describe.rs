//! `flashrig schema`, `completions` and `man`: flashrig described to editors, shells and `man`.
//!
//! All three are made from the registry, so they know a user's own schemes too.

use crate::Registry;
use crate::report::print;
use crate::results::Exit;
use clap_mangen::Man;
use std::io;

#[derive(clap::Args)]
pub(super) struct CompletionsArgs {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

pub(super) fn schema_text(registry: &Registry) -> String {
    format!("{:#}\n", crate::scenario::schema(registry))
}

pub(super) fn schema(registry: &Registry) -> Exit {
    print(&schema_text(registry));
    Exit::Passed
}

pub(super) fn completions(args: &CompletionsArgs, registry: &Registry) -> Exit {
    // Through a buffer, since the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut super::command(registry),
        "flashrig",
        &mut script,
    );
    print(&String::from_utf8_lossy(&script));
    Exit::Passed
}

/// One page for all the commands, so that there is one file to install.
pub(super) fn manual(registry: &Registry) -> Exit {
    let mut command = super::command(registry).disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    let mut page = roff(|out| {
        man.render_title(out)?;
        man.render_name_section(out)?;
        man.render_synopsis_section(out)?;
        man.render_options_section(out)
    });
    page.extend(command.get_subcommands().map(section));
    print(&format!(
        "{page}.SH \"EXIT STATUS\"\n{}\n",
        super::EXIT_CODES
    ));
    Exit::Passed
}

/// A command's section, followed by those of the commands under it.
fn section(command: &clap::Command) -> String {
    let man = Man::new(command.clone());
    let body = roff(|out| {
        man.render_description_section(out)?;
        man.render_synopsis_section(out)?;
        man.render_options_section(out)
    });
    let name = command.get_bin_name().unwrap_or(command.get_name());
    let body = body
        .replace(".SH DESCRIPTION\n", "")
        .replace(".SH ", ".SS ");
    let below: String = command.get_subcommands().map(section).collect();
    format!(".SH \"{}\"\n{body}{below}", name.replace('-', "\\-"))
}

fn roff(render: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    render(&mut bytes).expect("a Vec takes any bytes");
    // `man` does not take UTF-8 everywhere, but it does take these escapes.
    let escape = |character: char| match character {
        _ if character.is_ascii() => character.to_string(),
        _ => format!("\\[u{:04X}]", u32::from(character)),
    };
    String::from_utf8_lossy(&bytes)
        .chars()
        .map(escape)
        .collect()
}

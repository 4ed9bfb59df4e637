//! Embeds every file of `suite/`, so that an installed binary has the built-in suite.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=suite");
    let mut names = Vec::new();
    for entry in fs::read_dir("suite")? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.sort();
    let entry = |name: &String| {
        format!(
            "({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/suite/\", {name:?}))),\n"
        )
    };
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(
        Path::new(&out).join("suite.rs"),
        format!("&[{}]", names.iter().map(entry).collect::<String>()),
    )
}

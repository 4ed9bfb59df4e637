//! The `flashrig` command.

fn main() -> std::process::ExitCode {
    flashrig::main(flashrig::Registry::built_in())
}

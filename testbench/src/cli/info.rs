//! `flashrig info`.

use super::line_args::{LineArgs, PORT_HELP};
use crate::report::{figure, print};
use crate::results::Exit;
use crate::target::{Blocks, runtime, spans};
use crate::{InputError, RunError, atomic_file};
use flashrig_driver::{Device, Origin};
use serde_json::{Value, json};
use std::ops::Range;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Args {
    #[arg(long, help = PORT_HELP)]
    port: String,
    /// Also read the bad-block marks of these blocks; B is excluded
    #[arg(long, value_name = "A..B", value_parser = super::target_args::range::<u32>)]
    blocks: Option<Range<u32>>,
    /// Write the parameter page, which `sim --chip` takes
    #[arg(long, value_name = "PAGE.bin")]
    save_page: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    line: LineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit, RunError> {
    let (profile, runtime) = (args.line.profile()?, runtime()?);
    let session = runtime.block_on(args.line.port(&args.port).greet(&args.line.faults(), 0))?;
    let mut blocks = Blocks::new(args.blocks.clone().unwrap_or_default());
    let device = runtime.block_on(blocks.scan(session, &profile))?;
    blocks.check_fit(&device)?;
    if let Some(path) = &args.save_page {
        let page = device.parameter_page().ok_or_else(|| {
            InputError::new("--save-page cannot be used: the chip profile's [geometry] stands in for the parameter page")
        })?;
        atomic_file::write(path, page)?;
    }
    let scanned = args.blocks.is_some().then_some(&blocks);
    print(&if args.json {
        format!("{:#}\n", to_json(&device, scanned))
    } else {
        to_text(&device, scanned)
    });
    Ok(Exit::Passed)
}

fn to_json(device: &Device, scanned: Option<&Blocks>) -> Value {
    let (chip, greeting) = (device.chip(), device.greeting());
    let (source, copy) = match chip.origin {
        Origin::Copy(copy) => ("parameter-page", Some(copy)),
        Origin::Majority => ("majority", None),
        _ => ("profile", None),
    };
    json!({
        "format": 1,
        "maker": chip.maker,
        "model": chip.model,
        "id": chip.id,
        "source": source,
        "copy": copy,
        "onfi_revision": chip.revision,
        "page_bytes": chip.page_bytes,
        "spare_bytes": chip.spare_bytes,
        "pages_per_block": chip.pages_per_block,
        "blocks_per_lun": chip.blocks_per_lun,
        "luns": chip.luns,
        "column_cycles": chip.column_cycles,
        "row_cycles": chip.row_cycles,
        "bits_per_cell": chip.bits_per_cell,
        "programs_per_page": chip.programs_per_page,
        "any_page_order": chip.any_page_order,
        "endurance": chip.endurance,
        "ecc_bits": chip.ecc_bits,
        "on_die_ecc": chip.on_die_ecc,
        "read_us": chip.read_us,
        "program_us": chip.program_us,
        "erase_us": chip.erase_us,
        "fastest_mode": chip.fastest_mode,
        "timing_mode": device.timing_mode(),
        "level_access": device.compiler().level_access(),
        "bad_blocks": scanned.map(|blocks| &blocks.bad),
        "controller": {
            "protocol": greeting.version,
            "clock_hz": greeting.clock_hz,
            "memory_bytes": greeting.memory_bytes,
            "receive_buffer": greeting.receive_buffer,
        },
    })
}

fn to_text(device: &Device, scanned: Option<&Blocks>) -> String {
    let (chip, greeting) = (device.chip(), device.greeting());
    let onfi = format!("ONFI {} parameter page", chip.revision.unwrap_or_default());
    let source = match chip.origin {
        Origin::Copy(1) => format!("its {onfi}"),
        Origin::Copy(copy) => format!("copy {copy} of its {onfi}; those before it are damaged"),
        Origin::Majority => format!("the majority of three damaged copies of its {onfi}"),
        _ => "the chip profile".to_owned(),
    };
    let pages = f64::from(chip.pages_per_block) * f64::from(chip.blocks());
    let mebibytes = pages * f64::from(chip.page_bytes) / f64::from(1 << 20);
    let order = if chip.any_page_order {
        "any"
    } else {
        "ascending"
    };
    let levels = if device.compiler().level_access() {
        "yes: it can be pulsed and sensed"
    } else {
        "no: it gives bits, so what needs more than two levels is skipped"
    };
    let mut rows = vec![
        (
            "Chip",
            format!("{} {}", chip.maker, chip.model).trim().to_owned(),
        ),
        ("ID", chip.id_text()),
        ("Described by", source),
        (
            "Page",
            format!("{} + {} spare bytes", chip.page_bytes, chip.spare_bytes),
        ),
        ("Pages per block", chip.pages_per_block.to_string()),
        ("Blocks per LUN", chip.blocks_per_lun.to_string()),
        ("LUNs", chip.luns.to_string()),
        ("Capacity", format!("{} MiB", figure(mebibytes))),
        ("Bits per cell", chip.bits_per_cell.to_string()),
        (
            "Programs per page",
            format!("{}, with pages in {order} order", chip.programs_per_page),
        ),
        (
            "Busy at most",
            format!(
                "{} µs to read, {} µs to program, {} µs to erase",
                chip.read_us, chip.program_us, chip.erase_us
            ),
        ),
        (
            "Timing mode",
            format!("{}, of at most {}", device.timing_mode(), chip.fastest_mode),
        ),
    ];
    rows.extend(
        (chip.endurance).map(|cycles| ("Endurance", format!("{} cycles", figure(cycles as f64)))),
    );
    rows.extend((chip.ecc_bits).map(|bits| ("ECC needed", format!("{bits} bits in 512 bytes"))));
    rows.extend(
        (chip.on_die_ecc).then(|| ("On-die ECC", "always on, so no read is raw".to_owned())),
    );
    rows.push(("Level access", levels.to_owned()));
    rows.extend(scanned.map(|blocks| {
        let bad = if blocks.bad.is_empty() {
            "none".to_owned()
        } else {
            spans(blocks.bad.iter().copied())
        };
        ("Bad blocks", format!("{bad} (of {:?})", blocks.range))
    }));
    rows.push((
        "Controller",
        format!(
            "protocol {}, {} MHz, {} KiB of memory",
            greeting.version,
            figure(f64::from(greeting.clock_hz) / 1e6),
            greeting.memory_bytes / 1024
        ),
    ));
    rows.iter()
        .map(|(name, value)| format!("{name:<19}{value}\n"))
        .collect()
}

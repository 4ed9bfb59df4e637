//! `flashrig ports`.

use crate::RunError;
use crate::report::{print, printable, warn};
use crate::results::Exit;
use flashrig_driver::transport::{PortInfo, list_ports};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Print the ports as one JSON document
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<Exit, RunError> {
    let ports = list_ports()
        .map_err(|error| RunError::Model(format!("cannot list the serial ports: {error}")))?;
    if args.json {
        let ports: Vec<_> = ports.iter().map(to_json).collect();
        print(&format!("{:#}\n", json!({"format": 1, "ports": ports})));
    } else if ports.is_empty() {
        warn(
            "No serial port was found. One that is not listed can still be given to --port by its path.",
        );
    } else {
        print(&printable(&ports.iter().map(line).collect::<String>()));
    }
    Ok(Exit::Passed)
}

fn to_json(port: &PortInfo) -> Value {
    let usb = port.usb.as_ref().map(|usb| {
        json!({
            "name": port.usb_name(),
            "vid": usb.vid,
            "pid": usb.pid,
            "serial_number": usb.serial_number,
            "interface": usb.interface,
            "manufacturer": usb.manufacturer,
            "product": usb.product,
        })
    });
    json!({"path": port.path, "usb": usb})
}

fn line(port: &PortInfo) -> String {
    let mut words = vec![port.path.clone()];
    if let Some(usb) = &port.usb {
        words.push(format!("{:04x}:{:04x}", usb.vid, usb.pid));
        words.extend(
            [
                port.usb_name(),
                usb.manufacturer.clone(),
                usb.product.clone(),
            ]
            .into_iter()
            .flatten(),
        );
    }
    words.join("  ") + "\n"
}

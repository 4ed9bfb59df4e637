//! The serial ports of this machine, and their names by USB serial number.

use super::OpenError;
use serialport::{SerialPortInfo, SerialPortType};
use std::io;
use std::path::Path;

const USB_PREFIX: &str = "usb:";

/// A serial port.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortInfo {
    /// Its path, or a name such as `COM10`.
    pub path: String,
    /// What its USB adapter says of itself, if it has one.
    pub usb: Option<UsbIdentity>,
}

/// What a USB adapter says of itself.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UsbIdentity {
    /// The vendor ID.
    pub vid: u16,
    /// The product ID.
    pub pid: u16,
    /// The serial number, which all ports of one adapter share.
    pub serial_number: Option<String>,
    /// Which of the adapter's ports it is.
    pub interface: Option<u8>,
    /// The maker's name.
    pub manufacturer: Option<String>,
    /// The product's name.
    pub product: Option<String>,
}

impl PortInfo {
    /// The name for [`open_port`](super::open_port) that stays the same in any USB socket.
    pub fn usb_name(&self) -> Option<String> {
        let usb = self.usb.as_ref()?;
        let interface = usb.interface.map(|interface| format!("/{interface}"));
        let serial = usb.serial_number.as_ref()?;
        Some(format!(
            "{USB_PREFIX}{serial}{}",
            interface.unwrap_or_default()
        ))
    }
}

/// The serial ports, USB adapters first. Pseudo-terminals are not among them.
pub fn list_ports() -> io::Result<Vec<PortInfo>> {
    // serialport panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && std::fs::read_dir("/sys/class/tty").is_err() {
        return Ok(Vec::new());
    }
    let ports = serialport::available_ports()?;
    Ok(tidy(ports.into_iter().map(convert).collect()))
}

fn convert(port: SerialPortInfo) -> PortInfo {
    let usb = match port.port_type {
        SerialPortType::UsbPort(usb) => Some(UsbIdentity {
            vid: usb.vid,
            pid: usb.pid,
            serial_number: usb.serial_number,
            interface: usb.interface,
            manufacturer: usb.manufacturer,
            product: usb.product,
        }),
        _ => None,
    };
    PortInfo {
        path: port.port_name,
        usb,
    }
}

/// macOS has each port as `cu.*` and as `tty.*`, of which the second waits for a carrier.
fn tidy(mut ports: Vec<PortInfo>) -> Vec<PortInfo> {
    let twins: Vec<String> = ports
        .iter()
        .filter_map(|port| Some(format!("/dev/tty.{}", port.path.strip_prefix("/dev/cu.")?)))
        .collect();
    ports.retain(|port| !twins.contains(&port.path));
    ports.sort_by_key(|port| (port.usb.is_none(), port.path.len(), port.path.clone()));
    ports
}

/// The path to open. One that is given is opened as it is, listed or not.
pub(super) fn resolve(name: &str) -> Result<String, OpenError> {
    if let Some(serial) = name.strip_prefix(USB_PREFIX) {
        return by_serial(&list_ports().map_err(OpenError::System)?, serial);
    }
    if name.starts_with(['/', '\\']) || Path::new(name).exists() {
        return Ok(name.to_owned());
    }
    // It may be a bare serial number. `COM10` is no file, so failing that it is still tried.
    match by_serial(&list_ports().unwrap_or_default(), name) {
        Err(OpenError::Absent) => Ok(name.to_owned()),
        found => found,
    }
}

fn by_serial(ports: &[PortInfo], wanted: &str) -> Result<String, OpenError> {
    let full_name = format!("{USB_PREFIX}{wanted}");
    let matches = |port: &&PortInfo| {
        let serial = port
            .usb
            .as_ref()
            .and_then(|usb| usb.serial_number.as_deref());
        serial == Some(wanted) || port.usb_name().as_ref() == Some(&full_name)
    };
    match &ports.iter().filter(matches).collect::<Vec<_>>()[..] {
        [] => Err(OpenError::Absent),
        [port] => Ok(port.path.clone()),
        several => {
            let name = |port: &&PortInfo| {
                format!("{} ({})", port.path, port.usb_name().unwrap_or_default())
            };
            Err(OpenError::Ambiguous(several.iter().map(name).collect()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn port(path: &str, usb: Option<(&str, u8)>) -> PortInfo {
        PortInfo {
            path: path.to_owned(),
            usb: usb.map(|(serial, interface)| UsbIdentity {
                serial_number: Some(serial.to_owned()),
                interface: Some(interface),
                ..UsbIdentity::default()
            }),
        }
    }

    #[test]
    fn a_mac_lists_each_board_once_and_first() {
        let usb = Some(("A1", 0));
        let listed = tidy(vec![
            port("/dev/tty.alone", None),
            port("/dev/tty.usbserial-A1", usb),
            port("/dev/cu.usbserial-A1", usb),
        ]);
        let paths: Vec<_> = listed.iter().map(|port| &port.path).collect();
        assert_eq!(paths, ["/dev/cu.usbserial-A1", "/dev/tty.alone"]);
    }

    #[test]
    fn a_serial_number_picks_its_port_or_names_the_choices() {
        let ports = [
            port("/dev/ttyUSB0", Some(("dual", 0))),
            port("/dev/ttyUSB1", Some(("dual", 1))),
            port("COM10", Some(("single", 0))),
        ];
        assert_eq!(by_serial(&ports, "single").unwrap(), "COM10");
        assert_eq!(by_serial(&ports, "dual/1").unwrap(), "/dev/ttyUSB1");
        let both = by_serial(&ports, "dual").unwrap_err().to_string();
        assert!(both.ends_with("/dev/ttyUSB0 (usb:dual/0), /dev/ttyUSB1 (usb:dual/1)"));
        assert!(matches!(by_serial(&ports, "du"), Err(OpenError::Absent)));
    }

    #[test]
    fn a_name_that_is_neither_a_file_nor_listed_is_still_tried() {
        assert_eq!(resolve("COM10").unwrap(), "COM10");
    }
}

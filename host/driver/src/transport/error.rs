use std::io;

/// Why a port would not open, and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// Nothing has that name.
    #[error("no such port exists; check the cable, and see `flashrig ports`")]
    Absent,
    /// The user may not open it.
    #[error("permission denied; {}", permission_fix(.group.as_deref()))]
    Denied {
        /// The group whose members may, if there is one to join.
        group: Option<String>,
    },
    /// Another program has it.
    #[error("the port is busy; close the terminal program or other flashrig that has it open")]
    Busy,
    /// It is a file or a folder.
    #[error("it is not a serial port; see `flashrig ports`")]
    NotSerial,
    /// Several ports have that USB serial number.
    #[error("several ports have that serial number; choose one of {}", .0.join(", "))]
    Ambiguous(Vec<String>),
    /// The adapter cannot run at the rate.
    #[error(
        "{asked} baud was asked for, but the port runs at {actual}; choose a rate that both the adapter and the board have"
    )]
    WrongBaud {
        /// The rate asked for.
        asked: u32,
        /// The rate read back.
        actual: u32,
    },
    /// A TCP name without a host or a port.
    #[error("write tcp://HOST:PORT, as in tcp://localhost:4000")]
    BadAddress,
    /// The serial server cannot be reached.
    #[error("{0}; check the address, and that the serial server is running")]
    Unreachable(io::Error),
    /// What else the system said.
    #[error(transparent)]
    System(io::Error),
}

fn permission_fix(group: Option<&str>) -> String {
    match group {
        Some(group) => format!(
            "it belongs to the group `{group}`: run `sudo usermod -aG {group} $USER` and log in again"
        ),
        None => {
            "no group may use it, so run as its owner or grant access with a udev rule".to_owned()
        }
    }
}

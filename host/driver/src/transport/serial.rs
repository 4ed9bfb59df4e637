//! Serial ports.

use super::Transport;
use crate::DriverError;
use tokio_serial::{ClearBuffer, SerialPort, SerialStream};

/// Opens a serial port or pseudo-terminal as 8N1 without flow control. Needs a tokio runtime.
pub fn open_serial(port: &str, baud: u32) -> Result<Box<dyn Transport>, DriverError> {
    let refused = |error: tokio_serial::Error| DriverError::Open {
        port: port.to_owned(),
        cause: error.to_string(),
    };
    let stream = SerialStream::open(&tokio_serial::new(port, baud)).map_err(refused)?;
    // Bytes from before this open answer somebody else's requests.
    stream.clear(ClearBuffer::Input).map_err(refused)?;
    Ok(Box::new(stream))
}

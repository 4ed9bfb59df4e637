//! A raw serial server, such as ser2net's.

use super::{OpenError, Transport};
use std::io;
use std::time::Duration;
use tokio::net::TcpStream;

const CONNECT_PATIENCE: Duration = Duration::from_secs(5);

pub(super) async fn connect(address: &str) -> Result<Box<dyn Transport>, OpenError> {
    let address = address.trim_end_matches('/');
    address
        .rsplit_once(':')
        .filter(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        .ok_or(OpenError::BadAddress)?;
    let stream = tokio::time::timeout(CONNECT_PATIENCE, TcpStream::connect(address))
        .await
        .unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))
        .map_err(OpenError::Unreachable)?;
    // Every request waits for its reply, so Nagle's algorithm would stall each round trip.
    stream.set_nodelay(true).map_err(OpenError::System)?;
    Ok(Box::new(stream))
}

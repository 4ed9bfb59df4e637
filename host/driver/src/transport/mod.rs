//! Byte streams to a controller.

mod memory;
mod serial;

pub use memory::{MemoryLink, Simulated};
pub use serial::open_serial;

use tokio::io::{AsyncRead, AsyncWrite};

/// A byte stream to a controller. A read of no bytes means that the link is gone.
pub trait Transport: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Transport for T {}

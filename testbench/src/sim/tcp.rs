//! A simulated board behind a raw serial server: bytes both ways, one client at a time.

use flashrig_driver::transport::Simulated;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// How often an idle server looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(20);

/// How long a new client waits for the last one's end to be seen.
const HANDOVER: Duration = Duration::from_millis(500);

/// A client that takes no bytes for this long is dropped.
const WRITE_PATIENCE: Duration = Duration::from_secs(5);

enum Event {
    Connected(TcpStream),
    Bytes(Vec<u8>),
}

/// Serves until `stop` is set or the board fails. The board keeps its state from client to client.
pub(crate) fn serve_tcp(
    listener: TcpListener,
    mut board: impl Simulated,
    stop: &AtomicBool,
) -> io::Result<()> {
    let (sender, events) = sync_channel(4);
    thread::spawn(move || admit_clients(&listener, &sender));
    let (mut client, mut busy, mut sent) = (None, false, Vec::new());
    while !stop.load(Ordering::Relaxed) {
        // A busy board is given nothing, so that a flood waits in the client's socket.
        match (!busy).then(|| events.recv_timeout(POLL)) {
            Some(Ok(Event::Connected(stream))) => client = Some(stream),
            Some(Ok(Event::Bytes(bytes))) => board.receive(&bytes),
            Some(Err(_)) => continue,
            None => {}
        }
        busy = board.advance(&mut sent)?;
        if let Some(gone) = client.take_if(|stream| stream.write_all(&sent).is_err()) {
            // This ends its reader; it fails only if the client has hung up itself.
            let _ = gone.shutdown(Shutdown::Both);
        }
        sent.clear();
    }
    Ok(())
}

/// Hangs up on a client while another is connected. The lock thus ends with the connection.
fn admit_clients(listener: &TcpListener, events: &SyncSender<Event>) {
    let mut reader: Option<JoinHandle<io::Result<()>>> = None;
    loop {
        let Ok((stream, _)) = listener.accept() else {
            thread::sleep(POLL);
            continue;
        };
        let is_taken = || reader.as_ref().is_some_and(|reader| !reader.is_finished());
        let deadline = Instant::now() + HANDOVER;
        while is_taken() && Instant::now() < deadline {
            thread::sleep(POLL);
        }
        if !is_taken() {
            let events = events.clone();
            reader = Some(thread::spawn(move || read_client(stream, &events)));
        }
    }
}

fn read_client(mut stream: TcpStream, events: &SyncSender<Event>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(WRITE_PATIENCE))?;
    let mut event = Event::Connected(stream.try_clone()?);
    let mut chunk = [0; 16 * 1024];
    while events.send(event).is_ok() {
        match stream.read(&mut chunk)? {
            0 => break,
            length => event = Event::Bytes(chunk[..length].to_vec()),
        }
    }
    Ok(())
}

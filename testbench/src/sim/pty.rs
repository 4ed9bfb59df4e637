//! A simulated board behind a pseudo-terminal, which a host opens as a serial port.

use flashrig_driver::transport::Simulated;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::thread::JoinHandle;

/// Past this many unsent bytes the board is held still, as nobody is reading.
const MAX_BACKLOG: usize = 1 << 20;

/// Serves a board on a thread of its own, until it is dropped or the board fails.
pub(crate) struct PtyServer {
    path: String,
    /// Closing it wakes the thread, which then ends.
    stop: Option<UnixStream>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl PtyServer {
    pub(crate) fn start(mut board: impl Simulated + 'static) -> io::Result<Self> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = pty::ptsname(&master, Vec::new())?
            .to_string_lossy()
            .into_owned();

        // Held open, or the master would read EIO between hosts. Raw at once, or bytes would echo.
        let slave = rustix::fs::open(
            &path,
            OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC,
            Mode::empty(),
        )?;
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;

        let (stop, stopped) = UnixStream::pair()?;
        let thread = std::thread::spawn(move || {
            let _slave = slave;
            serve(&mut board, &master, &stopped)
        });
        Ok(Self {
            path,
            stop: Some(stop),
            thread: Some(thread),
        })
    }

    /// The port's path.
    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    pub(crate) fn is_running(&self) -> bool {
        self.thread
            .as_ref()
            .is_some_and(|thread| !thread.is_finished())
    }

    /// Stops serving, and says why if the server had already stopped.
    pub(crate) fn stop(&mut self) -> io::Result<()> {
        self.stop = None;
        let ended = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|_| Err(io::Error::other("the simulator crashed")))
    }
}

impl Drop for PtyServer {
    fn drop(&mut self) {
        // The host has already seen any failure, as a lost link.
        let _ = self.stop();
    }
}

fn serve(board: &mut impl Simulated, port: &OwnedFd, stopped: &UnixStream) -> io::Result<()> {
    let none_if_blocked = |result| match result {
        Err(Errno::AGAIN | Errno::INTR) => Ok(0),
        other => other,
    };
    let (mut incoming, mut outgoing) = (vec![0; 16 * 1024], Vec::new());
    loop {
        let mut wanted = PollFlags::empty();
        let mut busy = false;
        if outgoing.len() < MAX_BACKLOG {
            let length = none_if_blocked(rustix::io::read(port, &mut incoming))?;
            board.receive(&incoming[..length]);
            busy = board.advance(&mut outgoing)?;
            wanted |= PollFlags::IN;
        }
        if !outgoing.is_empty() {
            let written = none_if_blocked(rustix::io::write(port, &outgoing))?;
            outgoing.drain(..written);
            wanted.set(PollFlags::OUT, written > 0 || !outgoing.is_empty());
        }
        let mut watched = [
            PollFd::new(port, wanted),
            PollFd::new(stopped, PollFlags::IN),
        ];
        none_if_blocked(poll(
            &mut watched,
            busy.then_some(&Timespec {
                tv_sec: 0,
                tv_nsec: 0,
            }),
        ))?;
        if !watched[1].revents().is_empty() {
            return Ok(());
        }
    }
}

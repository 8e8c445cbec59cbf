//! A client's byte stream, plain or TLS, on which every read and write ends by one deadline.

use std::io::{self, IoSlice, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustls::{ServerConfig, ServerConnection};

/// How far a wait may overrun its deadline, so that the kernel's time-out is seldom set again.
const SLACK: Duration = Duration::from_millis(20);

pub struct Socket<'a> {
    tcp: Timed<'a>,
    tls: Option<Box<ServerConnection>>,
}

impl<'a> Socket<'a> {
    /// The TLS handshake happens within the first read.
    pub fn new(stream: &'a TcpStream, tls: Option<Arc<ServerConfig>>) -> io::Result<Socket<'a>> {
        // The BSDs pass the listening socket's non-blocking mode on.
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        let tls = tls.map(ServerConnection::new).transpose();
        Ok(Socket {
            tls: tls.map_err(io::Error::other)?.map(Box::new),
            tcp: Timed {
                stream,
                since: Instant::now(),
                allowed: Duration::ZERO,
                armed: None,
            },
        })
    }

    /// Starts a new deadline.
    pub fn allow(&mut self, time: Duration) {
        self.tcp.since = Instant::now();
        self.tcp.allowed = time;
    }

    pub fn is_tls(&self) -> bool {
        self.tls.is_some()
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(tls) = &mut self.tls else {
            return self.tcp.write_all(bytes);
        };
        let mut stream = rustls::Stream::new(tls.as_mut(), &mut self.tcp);
        stream.write_all(bytes)?;
        stream.flush()
    }

    /// Tells the client that nothing more will come.
    pub fn finish(&mut self) -> io::Result<()> {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
            while tls.wants_write() && tls.write_tls(&mut self.tcp)? > 0 {}
        }
        self.tcp.stream.shutdown(Shutdown::Write)
    }

    /// Throws away what the client sends, until it closes.
    pub fn discard_input(&mut self) -> io::Result<()> {
        io::copy(&mut self.tcp, &mut io::sink()).map(drop)
    }
}

impl Read for Socket<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.tls {
            Some(tls) => rustls::Stream::new(tls.as_mut(), &mut self.tcp).read(buffer),
            None => self.tcp.read(buffer),
        }
    }
}

struct Timed<'a> {
    stream: &'a TcpStream,
    since: Instant,
    allowed: Duration,
    /// The time-out that the kernel holds. It is left alone while it cannot overrun the deadline,
    /// so a request on a kept connection costs one read, one write and no other system call.
    armed: Option<Duration>,
}

impl Timed<'_> {
    fn by_deadline(
        &mut self,
        mut transfer: impl FnMut(&TcpStream) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            let left = self.allowed.saturating_sub(self.since.elapsed());
            if left.is_zero() {
                return Err(io::ErrorKind::TimedOut.into());
            }
            let longest = left.saturating_add(SLACK);
            if self.armed.is_none_or(|armed| armed > longest) {
                self.stream.set_read_timeout(Some(left))?;
                self.stream.set_write_timeout(Some(left))?;
                self.armed = Some(left);
            }
            match transfer(self.stream) {
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => self.armed = None,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.by_deadline(|mut stream| stream.read(buffer))
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.by_deadline(|mut stream| stream.write(bytes))
    }

    fn write_vectored(&mut self, records: &[IoSlice<'_>]) -> io::Result<usize> {
        self.by_deadline(|mut stream| stream.write_vectored(records))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

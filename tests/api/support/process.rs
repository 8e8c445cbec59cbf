//! The real binary, for what only a process can show: its output, its signals and its exit.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use super::Agent;

/// The binary, to be run in `folder` with cheap hashes and no other variable. `WARDKEY_BIN` names
/// another than the one that was built with the tests.
pub fn wardkey(folder: &Path) -> Command {
    let binary = std::env::var_os("WARDKEY_BIN").unwrap_or(env!("CARGO_BIN_EXE_wardkey").into());
    let mut command = Command::new(std::path::absolute(binary).unwrap());
    command.current_dir(folder).env_clear();
    command
        .env("BOX_WEB_PORT", "0")
        .env("WARDKEY_SCRYPT_COST", "4,8,1");
    command
}

/// A server process. Dropping it kills it.
pub struct Process {
    pub child: Child,
    pub address: SocketAddr,
    pub base_url: String,
    /// Its standard output up to the line that says that it listens.
    pub banner: String,
    log: PathBuf,
}

impl Process {
    /// Starts a command made by [`wardkey`] and waits until it listens.
    pub fn start(command: &mut Command) -> Process {
        let log = command.get_current_dir().unwrap().join("server.log");
        let file = File::options()
            .create(true)
            .append(true)
            .open(&log)
            .unwrap();
        let mut child = command.stdout(Stdio::piped()).stderr(file).spawn().unwrap();
        let mut banner = String::new();
        for line in BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap)
        {
            banner += &format!("{line}\n");
            if let Some(rest) = line.strip_prefix("Wardkey is listening on ") {
                let (address, base_url) = rest.split_once(" at ").unwrap();
                let (address, base_url) = (address.parse().unwrap(), base_url.into());
                return Process {
                    child,
                    address,
                    base_url,
                    banner,
                    log,
                };
            }
        }
        let status = child.wait().unwrap();
        panic!("{status}: {}", fs::read_to_string(log).unwrap());
    }

    pub fn anonymous(&self) -> Agent {
        Agent::new(self.address, &self.base_url)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Sends SIGKILL and waits. The server must not have ended by itself.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        assert_eq!(self.child.wait().unwrap().signal(), Some(9));
    }

    /// Sends SIGTERM and waits.
    pub fn stop(&mut self) -> ExitStatus {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
        self.child.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

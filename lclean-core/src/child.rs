//! A helper process that answers requests, and that can crash or be killed without harm to the run.

use std::io::{self, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

pub struct Child {
    process: std::process::Child,
    input: ChildStdin,
    output: BufReader<Timed>,
}

impl Child {
    pub fn spawn(command: &mut Command, memory_mib: Option<u64>) -> io::Result<Child> {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let (Some(input), Some(pipe)) = (process.stdin.take(), process.stdout.take()) else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        let child = Child { process, input, output: BufReader::new(Timed { pipe, deadline: None }) };
        #[cfg(target_os = "linux")]
        if let Some(mib) = memory_mib {
            use rustix::process::{Pid, Resource, Rlimit, prlimit};
            let bytes = Some(mib.saturating_mul(1 << 20));
            // This fails only if the limit is lower already.
            let _ = prlimit(
                Some(Pid::from_child(&child.process)),
                Resource::Data,
                Rlimit { current: bytes, maximum: bytes },
            );
        }
        Ok(child)
    }

    /// Sends a request. Reading the answer fails once the time is up.
    pub fn ask(&mut self, request: &[u8], time: Duration) -> io::Result<&mut BufReader<Timed>> {
        self.output.get_mut().deadline = Instant::now().checked_add(time);
        self.input.write_all(request)?;
        Ok(&mut self.output)
    }

    /// For the helper itself to call, so that it cannot outlive a killed run.
    pub fn die_with_parent() {
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub struct Timed {
    pipe: ChildStdout,
    deadline: Option<Instant>,
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.deadline.and_then(|end| Timespec::try_from(end.saturating_duration_since(Instant::now())).ok());
        match poll(&mut [PollFd::new(&self.pipe, PollFlags::IN)], left.as_ref())? {
            0 => Err(io::ErrorKind::TimedOut.into()),
            _ => self.pipe.read(buffer),
        }
    }
}

//! Runs a command whose output may hold the dumps of a target, as that of an emulator or a serial terminal does.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::dumps::{Dumps, Log};

/// A server that the command leaves running keeps its output open for ever.
const WAIT_FOR_OUTPUT: Duration = Duration::from_secs(2);

/// The rest of the command's output goes on to standard error.
pub fn run(command: &mut Command) -> io::Result<(ExitStatus, Dumps)> {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (running, ended) = mpsc::channel();
    let logs =
        [child.stdout.take().map(|out| watch(out, &running)), child.stderr.take().map(|out| watch(out, &running))];
    drop(running);
    let status = child.wait()?;
    // Nothing is sent: this returns once both readers have ended.
    let _ = ended.recv_timeout(WAIT_FOR_OUTPUT);
    let mut all = Dumps::default();
    for log in logs.into_iter().flatten() {
        let dumps = std::mem::take(&mut *log.lock().unwrap_or_else(PoisonError::into_inner)).finish();
        all.whole.extend(dumps.whole);
        all.faults.extend(dumps.faults);
    }
    Ok((status, all))
}

fn watch(stream: impl Read + Send + 'static, running: &Sender<()>) -> Arc<Mutex<Log>> {
    let shared = Arc::new(Mutex::new(Log::default()));
    let (log, running) = (shared.clone(), running.clone());
    std::thread::spawn(move || {
        for line in BufReader::new(stream).split(b'\n').map_while(Result::ok) {
            let is_of_dump = log.lock().unwrap_or_else(PoisonError::into_inner).add_line(&line);
            if !is_of_dump {
                // A closed standard error is no reason to stop.
                let _ = io::stderr().write_all(&[&line[..], b"\n"].concat());
            }
        }
        drop(running);
    });
    shared
}

//! Progress and messages on standard error, in the style of cargo.

use std::fmt::Display;
use std::io::Write;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const NOTE: Style = AnsiColor::Cyan.on_default().bold();
pub const GUTTER: Style = AnsiColor::Blue.on_default().bold();
pub const BOLD: Style = Style::new().bold();
const LOG_PAUSE: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub static VERBOSITY: OnceLock<Verbosity> = OnceLock::new();

pub fn is(verbosity: Verbosity) -> bool {
    VERBOSITY.get() == Some(&verbosity)
}

pub fn status(verb: &str, message: impl Display) {
    if !is(Verbosity::Quiet) {
        say(format_args!("{GOOD}{verb:>12}{GOOD:#} {message}"));
    }
}

pub fn warning(message: impl Display) {
    if !is(Verbosity::Quiet) {
        say(format_args!("{WARNING}warning{WARNING:#}: {message}"));
    }
}

pub fn error(message: impl Display) {
    say(format_args!("{ERROR}error{ERROR:#}: {message}"));
}

/// A closed standard error is no reason to stop.
fn say(line: std::fmt::Arguments) {
    let _ = writeln!(anstream::stderr(), "{line}");
}

/// On a terminal a bar that leaves no trace, and in a log a line now and then.
pub struct Progress {
    verb: &'static str,
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl Progress {
    pub fn new(verb: &'static str, total: usize) -> Progress {
        let style = ProgressStyle::with_template("{prefix:>12.cyan.bold} [{bar:30}] {pos}/{len} {wide_msg}");
        let style = style.unwrap_or(ProgressStyle::default_bar()).progress_chars("=> ");
        let bar = if is(Verbosity::Quiet) { ProgressBar::hidden() } else { ProgressBar::new(total as u64) };
        let bar = bar.with_style(style).with_prefix(verb).with_finish(ProgressFinish::AndClear);
        Progress { verb, bar, last_line: Mutex::new(Instant::now()) }
    }

    pub fn advance(&self, steps: usize, subject: &str) {
        self.bar.inc(steps as u64);
        self.bar.set_message(printable(subject));
        let mut last_line = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if self.bar.is_hidden() && last_line.elapsed() > LOG_PAUSE {
            let (done, total) = (self.bar.position(), self.bar.length().unwrap_or(0));
            status(self.verb, format_args!("{done}/{total} {}", printable(subject)));
            *last_line = Instant::now();
        }
    }
}

/// "1 file", "2 files".
pub fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}

pub fn cached(number: usize) -> String {
    if number == 0 { String::new() } else { format!(" ({number} cached)") }
}

/// Text from users' files must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|each| if each.is_control() { ' ' } else { each }).collect()
}

/// One printable line that fits a terminal or two.
pub fn shortened(text: &str) -> String {
    printable(text).chars().take(200).collect()
}

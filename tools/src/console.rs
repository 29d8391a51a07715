//! Standard output and standard error. The reader of either may close it before the end.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use unicode_width::UnicodeWidthStr;

use crate::failure::Failure;
use crate::host::Host;
use crate::signals;

/// The host of a command that was started from a shell.
pub(crate) struct Console;

impl Host for Console {
    fn starting(&self) {
        if let Err(cause) = signals::install() {
            warn(format_args!("Ctrl-C will end the process with no results: {cause}"));
        }
    }

    fn stop_requested(&self) -> bool {
        signals::stop_requested()
    }

    fn warn(&self, warning: &str) {
        warn(warning);
    }

    fn note(&self, message: &str) {
        note(message);
    }

    fn is_console(&self) -> bool {
        true
    }
}

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// Lets `write` stream to standard output. A reader that closes it early, as `head` does, is no
/// failure.
pub(crate) fn print_with(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error.
pub(crate) fn note(message: impl Display) {
    // If this fails, there is nowhere left to say so.
    let _ = io::stderr().write_all(format!("{message}\n").as_bytes());
}

pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// The rows as indented lines, with their cells lined up.
pub(crate) fn columns(rows: &[Vec<String>]) -> String {
    let widths = column_widths(rows);
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths);
        let padded =
            cells.map(|(cell, width)| format!("  {cell}{}", " ".repeat(width - cell.width())));
        format!("{}\n", padded.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

pub(crate) fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let width = |column| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.width()).max()
    };
    (0..).map_while(width).collect()
}

//! Decoding of text files in the common encodings, and errors that quote the place of a mistake.
//!
//! Every file reader of this crate takes a [`Source`] and fails with an [`InputError`].
//!
//! ```
//! use warpline_models::text::{Source, suggest};
//!
//! let source = Source::new("adder.bench", "INPUT(a)\r\nb = NAMD(a, a)\r\n");
//! let error = source.error(13..17, "unknown gate `NAMD`");
//! assert!(error.to_string().starts_with("adder.bench:2:5: unknown gate `NAMD`"));
//! assert_eq!(suggest("NAMD", ["NAND", "NOR"]), Some("NAND"));
//! ```

mod decode;
mod error;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

pub use error::{InputError, printable};

/// The size of the largest file that [`read`] accepts: 256 MiB.
///
/// That holds a netlist of several million gates, and still fits a small machine once parsed.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Words less alike than this, on a scale from 0 to 1, are not taken for typing mistakes.
const MIN_SIMILARITY: f64 = 0.6;

/// Longer words get no suggestion, because comparing two words takes quadratic time.
const MAX_SUGGESTED_BYTES: usize = 200;

/// The text of an input file, with the file name to show in errors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
    warning: Option<String>,
}

impl Source {
    /// Wraps `text`, dropping a byte-order mark and turning every line ending into `\n`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: decode::normalize(text.into()), warning: None }
    }

    /// Decodes the bytes of a file: UTF-8, UTF-16, UTF-32 or the encoding that an XML declaration
    /// names. Anything else is read as Windows-1252, with a [`warning`](Self::warning).
    ///
    /// # Errors
    /// If the bytes are not text.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self, InputError> {
        let name = name.into();
        let decoded = decode::decode(bytes).map_err(|cause| InputError::new(&name, cause))?;
        let mut source = Self::new(name, decoded.text);
        if let Some(guess) = decoded.guess {
            let first = source.text.find(|c: char| !c.is_ascii()).unwrap_or(0);
            let line = source.line_of(first);
            source.warning = Some(printable(&format!("{}:{line}: {guess}", source.name)));
        }
        Ok(source)
    }

    /// The file's name, as errors show it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text. Spans are ranges of bytes in this string.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What to tell the user if the file's encoding had to be guessed.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// The line, counted from 1, that holds the byte at `offset`.
    pub fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// The span of `part`, which must be a slice of [`text`](Self::text).
    pub fn span_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        debug_assert!(start <= self.text.len(), "`part` is not a slice of this source");
        start..start.saturating_add(part.len())
    }

    /// An error that points at `span`. A span past the end points at the end.
    pub fn error(&self, span: Range<usize>, message: impl Into<String>) -> InputError {
        InputError::new(&self.name, message).pointing_at(self, span)
    }

    /// An error that points at `part`, which must be a slice of the text.
    pub(crate) fn error_at(&self, part: &str, message: impl Into<String>) -> InputError {
        self.error(self.span_of(part), message)
    }
}

/// Reads and decodes the file at `path`, as [`Source::from_bytes`] describes.
///
/// # Errors
/// If the file cannot be read, is larger than [`MAX_FILE_BYTES`], or is not text.
pub fn read(path: impl AsRef<Path>) -> Result<Source, InputError> {
    let path = path.as_ref();
    let name = path.display().to_string();
    match read_within_limit(path) {
        Ok(Some(bytes)) => Source::from_bytes(name, &bytes),
        Ok(None) => {
            let limit = MAX_FILE_BYTES >> 20;
            Err(InputError::new(name, format!("the file is larger than the limit of {limit} MiB")))
        }
        Err(cause) => Err(InputError::new(name, format!("cannot read the file: {cause}"))),
    }
}

fn read_within_limit(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > MAX_FILE_BYTES {
        return Ok(None);
    }
    // A pipe or a device reports no size, so the read is bounded too.
    let mut bytes = Vec::new();
    let length = file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    Ok((length as u64 <= MAX_FILE_BYTES).then_some(bytes))
}

/// `line` up to its `#` comment. A spreadsheet's error code, such as `#DIV/0!`, is not a comment.
/// It marks a missing value, so it is kept, and the caller refuses it as a bad value.
pub(crate) fn uncommented(line: &str) -> &str {
    let Some((data, comment)) = line.split_once('#') else { return line };
    let cell = comment.split([',', ';', '\t', '"']).next().unwrap_or(comment).trim_end();
    // The codes differ by language. All are capitals ending in `!` or `?`, except for the ones
    // that mean "not available".
    let is_code =
        cell.ends_with(['!', '?']) && !cell.contains(|c: char| c == ' ' || c.is_lowercase());
    if is_code || ["N/A", "N/B", "N/D", "NV"].contains(&cell) { line } else { data }
}

/// The candidate that `word` is most likely a mistyping of, if any is close. Case is ignored.
pub fn suggest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if word.len() > MAX_SUGGESTED_BYTES {
        return None;
    }
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len() <= MAX_SUGGESTED_BYTES)
        .map(|candidate| {
            let spelling = candidate.as_ref().to_lowercase();
            (strsim::normalized_damerau_levenshtein(&word, &spelling), candidate)
        })
        .filter(|(similarity, _)| *similarity >= MIN_SIMILARITY)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, candidate)| candidate)
}

//! Decodes a file's bytes into text with `\n` line endings.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Ctrl-Z, which DOS editors and the `copy` command append to a file.
const END_OF_FILE_MARK: char = '\u{1a}';

/// How much of a file is searched for the end of an XML declaration.
const MAX_DECLARATION_BYTES: usize = 1024;

pub(super) struct Decoded {
    pub(super) text: String,
    /// If the encoding had to be guessed, a sentence that tells the user which one and why.
    pub(super) guess: Option<String>,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded, &'static str> {
    // Without a byte-order mark, UTF-16 and UTF-32 are recognised by the zero bytes in the first
    // character, which is ASCII in every format that we read.
    let wide = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [(1..), 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, (1..), ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [(1..), 0, ..] => strictly(UTF_16LE, bytes),
        [0xfe, 0xff, ..] | [0, (1..), ..] => strictly(UTF_16BE, bytes),
        _ => None,
    };
    let decoded = wide.map_or_else(|| decode_narrow(bytes), |text| Decoded { text, guess: None });
    if !decoded.text.contains('\0') {
        Ok(decoded)
    } else if bytes.starts_with(b"\x1f\x8b") || bytes.starts_with(b"PK\x03\x04") {
        Err("this is a compressed file, not text; unpack it first")
    } else {
        Err("this is a binary or damaged file, not text")
    }
}

/// Decodes a file in which an ASCII character takes one byte.
fn decode_narrow(bytes: &[u8]) -> Decoded {
    // A byte-order mark hides the declaration from this search, and so takes precedence.
    let label = declared_encoding(bytes);
    let declared = label.and_then(encoding_named).filter(|&encoding| encoding != UTF_8);
    let label = label.unwrap_or_default();
    let as_declared = declared.and_then(|encoding| strictly(encoding, bytes));
    let (text, guess) = match (str::from_utf8(bytes), as_declared) {
        // Editors convert a file to UTF-8 and leave its declaration as it was. That is far more
        // likely than text in another encoding whose bytes happen to be valid UTF-8.
        (Ok(text), Some(_)) if !text.is_ascii() => {
            let guess = format!(
                "the file declares the encoding {label} but looks like UTF-8, so it was read as \
                 UTF-8; correct the declaration"
            );
            (text.to_owned(), Some(guess))
        }
        (_, Some(text)) => (text, None),
        (Ok(text), None) => (text.to_owned(), None),
        (Err(_), None) => {
            let cause = match declared {
                Some(_) => format!("the file declares the encoding {label} but is not in it"),
                None if label.is_empty() || encoding_named(label).is_some() => {
                    "the file is not UTF-8".to_owned()
                }
                None => format!("the file declares the unknown encoding {label}"),
            };
            let guess = format!(
                "{cause}, so it was read as Windows-1252; save it as UTF-8 if names look wrong"
            );
            let unmarked = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            (WINDOWS_1252.decode_without_bom_handling(unmarked).0.into_owned(), Some(guess))
        }
    };
    Decoded { text, guess }
}

/// The `NAME` in a leading `<?xml version="1.0" encoding="NAME"?>`.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let start = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let length = start.iter().take(MAX_DECLARATION_BYTES).position(|&byte| byte == b'>')?;
    let (_, rest) = str::from_utf8(&start[..length]).ok()?.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1)
}

/// The encoding with this label. UTF-16 counts as UTF-8: its label could not have been read as
/// ASCII if it were true.
fn encoding_named(label: &str) -> Option<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    // Java writes labels such as `ISO8859_2`.
    let encoding = find(label).or_else(|| find(&label.replace('_', "-")))?;
    Some(encoding.output_encoding())
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Option<String> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).map(Into::into)
}

fn utf32(bytes: &[u8], code_point: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().map(|&unit| char::from_u32(code_point(unit))).collect()
}

pub(super) fn normalize(mut text: String) -> String {
    text.truncate(text.trim_end_matches(END_OF_FILE_MARK).len());
    // A file made by concatenating others has byte-order marks in the middle too.
    if text.contains(BYTE_ORDER_MARK) {
        text = text.replace(BYTE_ORDER_MARK, "");
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

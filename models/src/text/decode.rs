//! From a file's bytes to text with `\n` line endings.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

const BYTE_ORDER_MARK: char = '\u{feff}';

/// What DOS editors and `copy` leave at the end of a file.
const END_OF_FILE_MARK: char = '\u{1a}';

pub(super) struct Decoded {
    pub(super) text: String,
    /// Nothing in the file says that this is its encoding.
    pub(super) guessed: bool,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded, &'static str> {
    // Without a mark, wide encodings show in the zero bytes of the first, ASCII, characters.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [(1..), 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, (1..), ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [(1..), 0, ..] => strictly(UTF_16LE, bytes),
        [0xfe, 0xff, ..] | [0, (1..), ..] => strictly(UTF_16BE, bytes),
        _ => str::from_utf8(bytes).ok().map(str::to_owned),
    };
    let guessed = text.is_none();
    let text = text.unwrap_or_else(|| {
        let unmarked = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
        WINDOWS_1252.decode_without_bom_handling(unmarked).0.into_owned()
    });
    if !text.contains('\0') {
        Ok(Decoded { text, guessed })
    } else if bytes.starts_with(b"\x1f\x8b") || bytes.starts_with(b"PK\x03\x04") {
        Err("this is a compressed file, not text; unpack it first")
    } else {
        Err("this is a binary or damaged file, not text")
    }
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
    // Files that were joined together have marks in the middle.
    if text.contains(BYTE_ORDER_MARK) {
        text = text.replace(BYTE_ORDER_MARK, "");
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

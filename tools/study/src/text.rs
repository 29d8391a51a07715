//! Text that users typed or saved, and lists for messages.

/// Names less alike than this, on a scale from 0 to 1, are not taken for typing mistakes.
const MIN_SIMILARITY: f64 = 0.6;

/// Comparing two names takes quadratic time, so longer ones than this get no suggestion.
const MAX_COMPARED_BYTES: usize = 200;

/// The one of the `known` names that `typed` is most like, if any is close. Case is ignored.
pub(crate) fn closest<'a>(typed: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let mut best = (MIN_SIMILARITY.next_down(), None);
    for name in known.filter(|name| name.len().max(typed.len()) <= MAX_COMPARED_BYTES) {
        let similarity = strsim::normalized_damerau_levenshtein(&typed, &name.to_lowercase());
        if similarity > best.0 {
            best = (similarity, Some(name));
        }
    }
    best.1
}

/// The first `most` of the `items` with commas, and how many more there are.
pub(crate) fn abridged(mut items: Vec<String>, most: usize) -> String {
    if items.len() > most {
        let rest = items.split_off(most).len();
        items.push(format!("and {rest} more"));
    }
    items.join(", ")
}

/// The text of a JSON file that an editor may have saved in another encoding.
pub(crate) fn decode_json(bytes: &[u8]) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| -> String {
        let units = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
        units.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&bytes| unit(bytes)).collect();
        String::from_utf16_lossy(&units)
    };
    let latin1 = |_| bytes.iter().copied().map(char::from).collect();
    // JSON starts with an ASCII character, so without a byte-order mark the zero bytes around that
    // character show a wide encoding.
    let text = match bytes {
        [_, _, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => str::from_utf8(bytes).map_or_else(latin1, str::to_owned),
    };
    // DOS programs end a file with Ctrl-Z.
    text.trim_matches(['\u{feff}', '\u{1a}']).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_reads_the_same_in_every_encoding_with_or_without_a_mark() {
        let json = r#"{"é": 1}"#;
        for text in [json.to_owned(), format!("\u{feff}{json}\u{1a}")] {
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            encodings.iter().for_each(|bytes| assert_eq!(decode_json(bytes), json));
        }
        assert_eq!(decode_json(b"{\"\xe9\": 1}"), json);
    }
}

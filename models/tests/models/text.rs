use warpline_models::text::{self, MAX_FILE_BYTES, Source, suggest};

#[test]
fn every_unicode_encoding_and_line_ending_gives_the_same_text() {
    let plain = "a = Zürich\nb\n";
    for mark in ["", "\u{feff}"] {
        for ending in ["\n", "\r\n", "\r"] {
            let saved = format!("{mark}{}", plain.replace('\n', ending));
            let files: [Vec<u8>; 5] = [
                saved.bytes().collect(),
                saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                saved.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                saved.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in files {
                let source = Source::from_bytes("f", &bytes).unwrap();
                assert_eq!((source.text(), source.warning()), (plain, None));
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_read_with_a_warning() {
    let source = Source::from_bytes("f", b"a\nZ\xfcrich").unwrap();
    assert_eq!(source.text(), "a\nZürich");
    assert!(source.warning().unwrap().starts_with("f:2: the file is not UTF-8"));
}

#[test]
fn binary_missing_and_oversized_files_are_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    let refusal = || text::read(&path).unwrap_err().to_string();
    assert!(refusal().contains("input: cannot read the file"));
    std::fs::write(&path, b"\x7fELF\x02\x01\x01\0\0\0").unwrap();
    assert!(refusal().contains("input: this is a binary"));
    std::fs::File::create(&path).unwrap().set_len(MAX_FILE_BYTES + 1).unwrap();
    assert!(refusal().contains("input: the file is larger than the limit of 256 MiB"));
}

#[test]
fn an_error_points_at_its_spot() {
    let source = Source::new("f", "one\n\té two three\n");
    let error = source.error(source.span_of(&source.text()[8..11]), "bad").hint("mend it");
    assert_eq!(error.to_string(), "f:2:4: bad\n 2 |  é two three\n   |    ^^^\nhint: mend it");
}

#[test]
fn any_span_is_safe_to_report() {
    let source = Source::new("f", "é\n漢\n");
    for start in 0..10 {
        for end in 0..10 {
            let line = if start <= 2 { 1 } else { 2 };
            assert_eq!(source.error(start..end, "bad").line(), Some(line));
        }
    }
}

#[test]
fn long_lines_and_control_characters_do_not_reach_the_terminal() {
    let line = "\u{1b}[2J\u{7}x".repeat(100_000);
    let source = Source::new("f", line.as_str());
    let shown = source.error(200_000..400_000, format!("`{line}` is unknown")).to_string();
    assert!(shown.chars().count() < 700, "{shown}");
    assert!(shown.contains("is unknown"));
    assert!(!shown.contains(|c: char| c.is_control() && c != '\n'));
}

#[test]
fn only_a_close_word_is_suggested() {
    assert_eq!(suggest("Sevrers", ["service", "servers"]), Some("servers"));
    assert_eq!(suggest("colour", ["service", "servers"]), None);
}

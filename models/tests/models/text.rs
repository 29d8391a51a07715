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

fn xml(encoding: &str, body: &[u8]) -> Source {
    let declaration = format!("<?xml version='1.0' encoding = \"{encoding}\"?>\n");
    Source::from_bytes("f", &[declaration.as_bytes(), body].concat()).unwrap()
}

#[test]
fn an_xml_file_is_read_in_the_encoding_that_it_declares() {
    for (encoding, body, name) in [
        ("ISO-8859-1", &b"Z\xfcrich"[..], "Zürich"),
        ("ISO8859_2", b"\xa3\xf3d\xbc", "Łódź"),
        ("windows-1251", b"\xc4\xe8\xf1\xea", "Диск"),
        ("Shift_JIS", b"\x93\x8c\x8b\x9e", "東京"),
        ("UTF-16", "Zürich".as_bytes(), "Zürich"),
    ] {
        let source = xml(encoding, body);
        assert_eq!((source.text().lines().last(), source.warning()), (Some(name), None));
    }
}

#[test]
fn a_declared_encoding_that_is_wrong_or_unknown_gets_a_warning() {
    for (encoding, body, words) in [
        ("ISO-8859-1", "Zürich".as_bytes(), "f:2: the file declares the encoding ISO-8859-1 but"),
        ("UTF-8", b"Z\xfcrich", "f:2: the file is not UTF-8"),
        ("EUC-JP", b"Z\xfcrich", "EUC-JP but is not in it"),
        ("Klingon", b"Z\xfcrich", "the unknown encoding Klingon"),
    ] {
        let source = xml(encoding, body);
        assert_eq!(source.text().lines().last(), Some("Zürich"));
        assert!(source.warning().unwrap().contains(words), "{:?}", source.warning());
    }
}

#[test]
fn an_empty_file_or_line_can_be_pointed_at() {
    for text in ["", "\n", "\n\n"] {
        assert!(Source::new("f", text).error(0..0, "bad").to_string().starts_with("f:1:1: bad"));
    }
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
    assert_eq!(error.to_string(), "f:2:4: bad\n  |\n2 |  é two three\n  |    ^^^\nhint: mend it");
}

#[test]
fn any_span_is_safe_to_report() {
    let source = Source::new("f", "é\n漢\n");
    for start in 0..10 {
        for end in 0..10 {
            let line = if start <= 2 { 1 } else { 2 };
            let error = source.error(start..end, "bad");
            assert_eq!(error.line(), Some(line));
            assert!(error.to_string().contains('^'), "{error}");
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

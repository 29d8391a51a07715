//! The spellings of TOML, and mistakes in its syntax.

use super::{QUEUE, assert_refused, model, run};

#[test]
fn a_decimal_comma_is_named_as_the_cause() {
    for (right, wrong, words) in [
        ("mean = 1", "mean = 0,5", "net:9:42: the number `0,5` has a comma"),
        ("mean = 1", "mean=1,5e-3", "the number `1,5e-3` has a comma"),
        ("\"sink\"", "{ q = 0,25, sink = 0,75 }", "net:10:12: the number `0,25` has a comma"),
        ("\"sink\"", "\"sink\"\ncapacity = 1,000", "the number `1,000` has a comma"),
        ("mean = 1", "mean = '0,5'", "with a decimal point"),
        (
            "\"exponential\", mean = 1",
            "'hyperexponential', means = [1,5, 2,5], probabilities = [0,5, 0,5]",
            "with a decimal point",
        ),
    ] {
        assert_refused(&QUEUE.replace(right, wrong), &[], words);
    }
    assert_refused(QUEUE, &["q.service.mean=0,5"], "with a decimal point");
    assert_refused(QUEUE, &["q.to={q=0,5, sink=0,5}"], "the number `0,5` has a comma");
}

#[test]
fn a_comma_before_a_numeric_key_or_in_a_name_is_not_blamed_for_another_mistake() {
    let text = QUEUE.replace("\"sink\"", "{ 'a = 1,5' = 0,2 = 1, ? }");
    assert_refused(&text, &[], "not valid TOML");
}

#[test]
fn a_markdown_fence_and_a_number_in_quotes_are_named_as_the_cause() {
    assert_refused(&format!("```toml{QUEUE}```"), &[], "delete the ``` lines");
    assert_refused(&QUEUE.replace("mean = 1", "mean = '1'"), &[], "a number has no quotes");
}

#[test]
fn a_list_that_may_hold_decimal_commas_gets_a_warning() {
    let warnings = |means: &str| {
        let service = format!("'hyperexponential', means = {means}, probabilities = [1, 0, 0, 0]");
        model(&QUEUE.replace("\"exponential\", mean = 1", &service), &[]).warnings().join("\n")
    };
    assert!(warnings("[1,5, 2,5]").contains("the list on line 9 is read as 4 whole numbers"));
    for plain in ["[1,5,2,5]", "[1, 5, 2, 5]", "[1,5,\n 2,5, ]", "[1.0,5, 2,5]"] {
        assert_eq!(warnings(plain), "", "{plain}");
    }
}

const INLINE: &str = r#"
source = [{ name = "in", interarrival = { dist = "exponential", mean = 2 }, to = "q" }]
station = [
    # [[station]] {
    { name = "q", service = { dist = "exponential", mean = 1 }, to = "sink" },
]
"#;

#[test]
fn every_spelling_of_a_list_of_tables_gives_the_same_network() {
    let service = "service = { dist = \"exponential\", mean = 1 }\n";
    let header = "[station.service]\ndist = 'exponential'\nmean = 1\n";
    let (source, station) = QUEUE.split_at(QUEUE.find("[[station]]").unwrap());
    let expected = run(QUEUE, &[], 0.0, 50.0);
    for text in [
        INLINE.to_owned(),
        QUEUE.replace("[[station]]", "  [[ 'station' ]] # [[source]]"),
        QUEUE.replace(service, "") + header,
    ] {
        assert_eq!(run(&text, &[], 0.0, 50.0), expected, "{text}");
    }
    // A table may be continued after another has begun.
    let continued = station.replace(service, "") + source + header;
    assert_eq!(run(&continued, &[], 0.0, 50.0), run(&format!("{station}{source}"), &[], 0.0, 50.0));
}

#[test]
fn a_header_inside_a_string_begins_no_table() {
    let text = QUEUE.replace("\"q\"", "'''q\n[[station]]\n'''");
    assert!(run(&text, &[], 0.0, 5.0)["stations"]["q\n[[station]]\n"].is_object());
}

#[test]
fn a_mistake_in_any_spelling_is_found_at_its_place() {
    assert_refused(&INLINE.replace("service", "servise"), &[], "net:5:19: unknown key");
    assert_refused(&INLINE.replace("mean = 1", "mean = 1,5"), &[], "net:5:60: the number `1,5`");
    assert_refused(&INLINE.replace("to = \"sink\"", "name = 'r'"), &[], "net:5:65: not valid TOML");
    assert_refused(&format!("{INLINE}[[station]]"), &[], "net:7:3: not valid TOML: duplicate key");
    assert_refused(&format!("{QUEUE}[source]"), &[], "net:11:2: not valid TOML: duplicate key");
}

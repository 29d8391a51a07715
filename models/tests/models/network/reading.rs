use warpline_models::network::MAX_NODES;
use warpline_models::text::InputError;

use super::*;

const TOWNS: &str = r#"graph [
  node [ id 1 label "Lyon" ] node [ id 2 label "Z&#252;rich &amp; Zug" ]
  node [ id 3 label "Metz" ] node [ id 4 label "Metz" ] node [ id 5 label "Alone" ]
  edge [ source 1 target 2 ] edge [ source 3 target 4 LinkSpeedRaw 1e6 ] edge [ source 1 target 1 ]
]"#;

fn refusal(gml: &str) -> InputError {
    Map::parse(&Source::new("test.gml", gml)).unwrap_err()
}

#[test]
fn a_fault_is_reported_with_its_line_and_cause() {
    for (item, cause) in [
        ("node [ id 0 ]", "the node on line 2 has the id `0` too"),
        ("node [ label \"x\" ]", "this node has no `id`"),
        ("node [ id 2 Latitude 91 ]", "a latitude must be from -90 to 90 degrees"),
        ("node [ id 2 Longitude NaN ]", "a longitude must be from -360 to 360 degrees"),
        ("node [ id 2 Latitude 4,5 ]", "the latitude `4,5` is not a number"),
        ("node [ id 2 label \"open ]", "this quote is never closed"),
        ("node [ id ]", "expected a value for `id`"),
        ("node [ id 2 node [ id 3 ]", "this `node` is inside another list: a `]` is missing above"),
        ("] node [ id 2 ]", "`node` comes after the end of the graph"),
        ("edge [ source 0 ]", "this edge has no `target`"),
        ("edge [ source 0 target 7 ]", "no node has the id `7`"),
        ("edge [ source 0 target 1 LinkSpeed 1 ]", "this edge has no `LinkSpeedUnits`"),
        (
            "edge [ source 0 target 1 LinkSpeedRaw 0 ]",
            "a speed must be from 1 to 1e15 bits per second",
        ),
    ] {
        let error = refusal(&format!("graph [\nnode [ id 0 ] node [ id 1 ]\n{item}\n]"));
        assert_eq!((error.line(), error.message()), (Some(3), cause));
    }
}

#[test]
fn a_file_that_is_no_map_is_called_that() {
    for text in ["", "<?xml version=\"1.0\"?><graphml/>", "two words"] {
        assert!(refusal(text).message().starts_with("this is not a GML map"), "{text}");
    }
    assert_eq!(
        refusal("graph [ node [ id 0 ] ]").message(),
        "the map has no edge between two nodes"
    );
}

#[test]
fn a_map_cut_short_anywhere_is_refused() {
    for length in 0..TOWNS.len() {
        assert!(refusal(&TOWNS[..length]).line().is_some());
    }
}

#[test]
fn deep_nesting_and_too_many_nodes_are_refused() {
    let deep = format!("graph [ {}", "a [ ".repeat(200_000));
    assert_eq!(refusal(&deep).message(), "the file ends before a closing `]`");
    let nodes: String = (0..=MAX_NODES).map(|id| format!("node [ id {id} ]")).collect();
    assert!(refusal(&format!("graph [ {nodes} ]")).message().contains("at most 4096 nodes"));
}

#[test]
fn other_spellings_of_a_map_mean_the_same() {
    let gml = "\u{feff}Creator \"a [tool]\"\r\n# a comment\r\nGRAPH\r\n[\r\n\
               Edge[Source \"b\" Target a LinkSpeed \"2.5\" LinkSpeedUnits \"M\" id \"e1\"]\r\n\
               NODE [ ID a lat \"90\" lon 0 graphics [ id 9 Line [ x 1 ] ] ]\r\n\
               node [ id b label \"# ]\" latitude -9e1 longitude +0.0 ]]";
    let pole_to_pole = 6371.0 * std::f64::consts::PI / 200_000.0;
    assert_near(lone_delay(gml, "a", "# ]"), pole_to_pole + 12_000.0 / 2.5e6, 1e-12);
}

#[test]
fn all_assumptions_share_one_warning() {
    let warnings = |gml| Network::new(map(gml), Options::default()).unwrap().warnings().to_vec();
    assert!(warnings(EXAMPLE).is_empty());
    assert_eq!(
        warnings(TOWNS),
        [
            "no coordinates for 5 of 5 nodes, so their links take 1 ms; no speed for 1 of 2 links, so \
         they carry 1000 Mbit/s; edges from a node to itself are left out (1)"
        ]
    );
}

#[test]
fn nodes_are_found_by_id_or_label() {
    assert_near(lone_delay(TOWNS, "lyon", "Zürich & Zug"), 1e-3 + 12e-6, 1e-9);
    assert_near(lone_delay(TOWNS, "3", "Metz #4"), 1e-3 + 12e-3, 1e-9);
}

#[test]
fn an_option_that_does_not_fit_is_named() {
    for (options, name, problem) in [
        (between("Lion", "2"), "from", "did you mean `Lyon`?"),
        (between("1", "Metz"), "to", "several nodes are labelled `Metz`"),
        (between("1", "3"), "to", "no path leads there"),
        (between("1", "Lyon"), "to", "it is the node that sends"),
        (options(|o| o.from = Some("Alone".into())), "from", "has no links"),
        (options(|o| o.rate = Rate::Load(f64::NAN)), "load", "not NaN"),
        (options(|o| o.rate = Rate::PerSecond(0.0)), "rate", "not 0.0"),
        (options(|o| o.packet_bytes = 0), "packet-bytes", "not 0"),
        (options(|o| o.default_delay = -1.0), "default-delay", "not -1"),
        (options(|o| o.default_speed = 0.0), "default-speed", "not 0"),
        (options(|o| o.packets = Some(0)), "packets", "at least 1"),
    ] {
        let error = Network::new(map(TOWNS), options).unwrap_err();
        assert!(error.option() == name && error.problem().contains(problem), "{error}");
    }
}

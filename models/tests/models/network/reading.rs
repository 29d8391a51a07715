use proptest::prelude::*;
use warpline_models::network::MAX_NODES;
use warpline_models::text::InputError;

use super::*;
use crate::damage::{damaged, seeded};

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
        ("node [ id 2 label “open ]", "this quote is never closed"),
        ("directed 2 edge [ source 0 target 1 ]", "`directed` must be 0 or 1, not `2`"),
        ("edge [ source 0 target 1 latency \"5 km\" ]", "the latency `5 km` is not a time"),
        ("edge [ source 0 target 1 latency \"0,5 ms\" ]", "the latency `0,5` is not a number"),
        ("edge [ source 0 target 1 latency -1ms ]", "a latency must be from 0 to 86400 s"),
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
    let warnings = |gml| warnings(gml, Options::default());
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

/// Two nodes at one place, with `keys` added to the edge between them.
fn link(keys: &str) -> String {
    format!(
        "graph [ node [ id 0 lat 1 lon 1 ] node [ id 1 lat 1 lon 1 ]\nedge [ source 0 target 1 {keys} ] ]"
    )
}

#[test]
fn a_label_may_be_in_curly_or_single_quotes() {
    for label in [
        "“New York”",
        "„New York“",
        "\"New York”",
        "“New York\"",
        "«New York»",
        "'New York'",
        "‘New York’",
    ] {
        let gml = format!(
            "graph [ node [ id 0 label {label} ] node [ id 1 label \"B\" ] edge [ source 0 target 1 ] ]"
        );
        assert_near(lone_delay(&gml, "New York", "B"), 1e-3 + 12e-6, 1e-9);
    }
}

#[test]
fn quotes_and_apostrophes_inside_a_label_are_kept() {
    for (written, name) in [
        ("\"the “old” site\"", "the “old” site"),
        ("'s-Hertogenbosch", "'s-Hertogenbosch"),
        ("“St John’s”", "St John’s"),
    ] {
        let gml = format!(
            "graph [ node [ id 0 label {written} ] node [ id 1 label 'B' ] edge [ source 0 target 1 ] ]"
        );
        assert_near(lone_delay(&gml, name, "B"), 1e-3 + 12e-6, 1e-9);
    }
}

#[test]
fn a_stated_latency_replaces_the_distance() {
    for latency in ["\"50 ms\"", "\"0.05s\"", "50 ms", "0.05 s", "50ms", "“50000 µs”", "\"5e7 ns\""]
    {
        let gml = link(&format!("latency {latency} LinkSpeedRaw 1e9"));
        assert_near(lone_delay(&gml, "1", "0"), 0.05 + 12e-6, 1e-12);
        assert_eq!(warnings(&gml, Options::default()), [""; 0]);
    }
}

#[test]
fn routes_avoid_a_link_with_a_long_latency() {
    let detour = "node [ id 2 ] edge [ source 0 target 2 ] edge [ source 2 target 1 ] edge";
    let gml = link("latency \"3 ms\"").replace("edge", detour);
    assert_near(lone_delay(&gml, "0", "1"), 2.0 * (1e-3 + 12e-6), 1e-12);
}

#[test]
fn a_label_gives_the_speed_if_it_names_exactly_one() {
    let default = 1e9;
    for (keys, speed) in [
        ("LinkLabel \"DS-3\"", 44.736e6),
        ("LinkLabel \"T1\"", 1.544e6),
        ("LinkLabel \"E3\"", 34.368e6),
        ("LinkLabel \"POS OC-48c\"", 2488.32e6),
        ("LinkLabel \"OC192/STM64\"", 9953.28e6),
        ("LinkLabel \"STM-1 (155 Mbit/s)\"", 155.52e6),
        ("LinkLabel \"2.5 Gbps\"", 2.5e9),
        ("LinkLabel \"10GE\"", 10e9),
        ("label \"100M\"", 100e6),
        ("LinkSpeed \"40 Gbps\"", 40e9),
        ("LinkLabel \"DS-3\" LinkSpeedRaw 5e6", 5e6),
        ("LinkLabel \"2-10 Gbps\"", default),
        ("LinkLabel \"2x10 Gbps\"", default),
        ("LinkLabel \"2,5 Gbps\"", default),
        ("LinkLabel \"OC-3 or OC-12\"", default),
        ("LinkLabel \"10 MB/s\"", default),
        ("LinkLabel \"Lit fibre, 10 m\"", default),
        ("label \"e1\"", default),
    ] {
        assert_near(lone_delay(&link(keys), "0", "1"), 12_000.0 / speed, 1e-6);
        let warnings = warnings(&link(keys), Options::default());
        assert_eq!(
            warnings.iter().any(|text| text.contains("no speed")),
            speed == default,
            "{keys}"
        );
    }
}

#[test]
fn coordinates_that_are_unknown_or_not_degrees_leave_the_default_delay() {
    for (coordinates, warning) in [
        ("lat NAN lon NAN", "no coordinates for 1 of 2 nodes"),
        ("lat \"None\" lon 3", "no coordinates for 1 of 2 nodes"),
        (
            "lat 340 lon 120",
            "test.gml:1: the coordinate `340` is out of range, so the map is not in degrees",
        ),
        ("lat 4 lon -INF", "none of its coordinates are used"),
    ] {
        let gml = link("").replacen("lat 1 lon 1", coordinates, 1);
        assert_near(lone_delay(&gml, "0", "1"), 1e-3 + 12e-6, 1e-9);
        assert!(warnings(&gml, Options::default())[0].contains(warning), "{coordinates}");
    }
}

#[test]
fn one_coordinate_out_of_range_discards_all_the_others() {
    let gml = link("").replace("edge", "node [ id 2 lat 91 lon 0 ] edge");
    assert_near(lone_delay(&gml, "0", "1"), 1e-3 + 12e-6, 1e-9);
}

#[test]
fn what_looks_meaningful_and_has_no_effect_gets_a_warning() {
    for (keys, warning) in [
        (
            "LinkSpedRaw 1e6",
            "test.gml:2: some keys have no effect: `LinkSpedRaw` (did you mean `LinkSpeedRaw`?)",
        ),
        ("bandwidth \"1 Gbit\" packet_loss 0.1", "no effect: `bandwidth`, `packet_loss`"),
        ("latency 50", "a latency needs a unit (ns, us, ms or s), so these are not used: `50`"),
        ("latency 1ms delay 2ms", "two values for one thing, so these have no effect: `delay`"),
        ("LinkSpeedRaw 1e9 LinkSpeed 10 LinkSpeedUnits G", "`LinkSpeed` disagrees"),
        ("LinkLabel \"&lt;10 Gbps\"", "only bound the speed"),
        ("] egde [ source 1 target 0", "`egde` (did you mean `edge`?)"),
        ("] node [ id 2 Lattitude 5", "`Lattitude` (did you mean `Latitude`?)"),
        ("] node [ id 2 label Rio de Janeiro", "ends at its first space: `Rio`"),
        ("] Direct 1 graphics [", "`Direct` (did you mean `directed`?)"),
        ("] directed 1 graphics [", "1 of 1 edges have no edge back"),
    ] {
        let warnings = warnings(&link(keys), Options::default());
        assert!(warnings.iter().any(|text| text.contains(warning)), "{keys}: {warnings:?}");
    }
    let descriptive = link("LinkSpeedRaw 1e9 id \"e0\" LinkType \"Fibre\" LinkNote \"lit\" key 0");
    assert_eq!(warnings(&descriptive, Options::default()), [""; 0]);
}

#[test]
fn a_name_that_is_one_nodes_id_and_anothers_label_gets_a_warning_unless_it_has_a_prefix() {
    let gml =
        "graph [ node [ id 0 label \"1\" ] node [ id 1 label \"2\" ] node [ id 2 label \"end\" ]
        edge [ source 0 target 1 latency 1ms LinkSpeedRaw 12e6 ]
        edge [ source 1 target 2 latency 4ms LinkSpeedRaw 12e6 ] ]";
    for (from, delay, count) in [("1", 5e-3, 1), ("id:1", 5e-3, 0), ("label:1", 7e-3, 0)] {
        assert_near(lone_delay(gml, from, "end"), delay, 1e-9);
        assert_eq!(warnings(gml, between(from, "end")).len(), count, "{from}");
    }
    let warning = &warnings(gml, between("1", "end"))[0];
    assert!(warning.contains("labelled `2`") && warning.contains("whose id is `0`"), "{warning}");
}

const EVERY_KEY: &str = "graph [ directed 1
    node [ id 0 label “A b” Latitude 10 Longitude 20 ] node [ id 1 label 'C' lat NAN lon 3 ]
    node [ id 2 label \"D &amp; E\" graphics [ x 1 ] ]
    edge [ source 0 target 1 latency 5 ms LinkLabel \"OC-3 / 155 Mbps\" ]
    edge [ source 1 target 2 LinkSpeed \"2.5\" LinkSpeedUnits \"G\" ]
    edge [ source 2 target 0 LinkSpeedRaw 1e9 delay \"1 us\" ] ]";

const SCRAPS: &str = "[ ] \" ' “ ” ’ # & &#0; ; \n 0 1 2 -1 1e308 1e-320 NAN INF ms s G OC STM 0,5 \
    node edge id label latency directed é";

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_map_is_refused_with_a_line_or_delivers_packets(
        text in damaged(vec![TOWNS.into(), EVERY_KEY.into()], SCRAPS),
    ) {
        match Map::parse(&Source::new("damaged", text.as_str())) {
            Err(error) => prop_assert!(error.line().is_some()),
            Ok(_) => {
                let options = options(|options| options.packets = Some(2));
                let (results, _) = run(&mut simulation(&text, options), 1e12);
                prop_assert!(results.delivered > 0 && results.in_flight == 0);
            }
        }
    }
}

//! The `.jmva` files of Java Modelling Tools.

use std::fmt::Display;

use warpline_models::queueing::convert;
use warpline_models::text::Source;

use super::{assert_refused, mean_value_analysis, model, replicate, run, shared};

/// A model of one class `c`. Each station is its kind, name, mean service time and visits.
fn file(class: &str, stations: &[(&str, &str, impl Display, f64)], reference: &str) -> String {
    let stations = stations.iter().map(|(kind, name, time, visits)| {
        format!(
            "<{kind} name='{name}'>\n\
             <servicetimes><servicetime customerclass='c'>{time}</servicetime></servicetimes>\n\
             <visits><visit customerclass='c'>{visits}</visit></visits></{kind}>\n"
        )
    });
    format!(
        "<?xml version='1.0'?>\n<model><parameters><classes><{class} name='c'/></classes>\n\
         <stations>{}</stations>{reference}</parameters></model>",
        stations.collect::<String>()
    )
}

pub fn closed(reference: &str) -> String {
    let stations = [
        ("delaystation", "users", 5.0, 1.0),
        ("listation", "cpu", 0.25, 4.0),
        ("listation", "disk", 1.6, 0.5),
    ];
    file("closedclass population='6'", &stations, reference)
}

#[test]
fn a_closed_class_agrees_with_mean_value_analysis() {
    let (throughput, jobs) = mean_value_analysis(6, 5.0, &[1.0, 0.8]);
    replicate(&closed(""), &[], 8000.0)
        .cover("/classes/c/throughput", throughput)
        .cover("/stations/cpu/throughput", 4.0 * throughput)
        .cover("/stations/cpu/mean_jobs", jobs[0])
        .cover("/stations/disk/mean_jobs", jobs[1]);
}

#[test]
fn a_named_reference_station_sets_the_class_throughput() {
    let text = closed("<ReferenceStation><Class name='c' refStation='disk'/></ReferenceStation>");
    let found = run(&text, &[], 0.0, 200.0);
    assert_eq!(found["classes"]["c"]["throughput"], found["stations"]["disk"]["throughput"]);
}

#[test]
fn an_open_class_has_product_form_with_more_or_fewer_visits_than_one() {
    for visits in [0.5, 2.0] {
        let stations = [("listation", "c", 1.0 / visits, visits)];
        replicate(&file("openclass rate='0.5'", &stations, ""), &[], 30_000.0)
            .cover("/classes/c/throughput", 0.5)
            .cover("/stations/c/throughput", 0.5 * visits)
            .cover("/stations/c/mean_jobs", 1.0);
    }
}

#[test]
fn settings_and_leading_blank_lines_work_as_in_toml() {
    let edited = format!("\n {}", closed("").replace("0.25", "0.125"));
    let set = run(&closed(""), &["cpu.service.c.mean=0.125"], 0.0, 50.0);
    assert_eq!(set, run(&edited, &[], 0.0, 50.0));
}

#[test]
fn what_cannot_be_simulated_is_named() {
    let text = closed("");
    for (right, wrong, words) in [
        ("delaystation", "holstation", "net:3:11: station `users` is of the kind <holstation>"),
        ("model>", "network>", "not a model of Java Modelling Tools"),
        ("</model>", "", "not valid XML"),
        ("1.6", "1,6", "found `1,6`"),
        ("1.6", "1,6", "with a decimal point"),
        ("population=", "populaton=", "is `populaton` a misspelling"),
        ("'cpu'", "\u{201c}cpu\u{201d}", "net:6:17: not valid XML: this is a curly quote"),
        ("'cpu'", "'cpu\u{2019}", "net:6:21: not valid XML: this is a curly quote"),
        ("'1.0'", "\u{2018}1.0\u{2019}", "net:1:15: not valid XML: this is a curly quote"),
        (" name='cpu'", "\u{a0}name='cpu'", "net:6:11: not valid XML: this is a no-break space"),
        ("xml ", "xml\u{a0}", "net:1:6: not valid XML: this is a no-break space"),
        ("'cpu'", "'R&D'", "write & as &amp;"),
        ("</visits>", "</visit>", "net:5:43: not valid XML"),
        ("'6'", "'6.5'", "expected a whole number"),
        ("population='6'", "", "`population` is missing"),
        ("name='c'", "name='d'", "no <visits> for class `d`"),
    ] {
        assert_refused(&text.replace(right, wrong), &[], words);
    }
    assert_refused(&"<model>".repeat(100_000), &[], "not valid XML");
    let what_if = model(&text.replace("</model>", "<whatIf/></model>"), &[]);
    assert!(what_if.warnings()[0].contains("what-if"));
}

/// Two users think for 2 on average, and then use a load-dependent station with these `times`.
pub fn load_dependent(times: &str) -> String {
    let stations = [("delaystation", "users", "2", 1.0), ("ldstation", "pool", times, 1.0)];
    file("closedclass population='2'", &stations, "")
}

#[test]
fn a_load_dependent_station_agrees_with_its_birth_and_death_chain() {
    // Jobs arrive at rates 1 and 1/2 and leave at 1 and 1/4, so 0, 1 and 2 jobs have odds 1 : 1 : 2.
    replicate(&load_dependent("1.0;4.0"), &[], 40_000.0)
        .cover("/stations/pool/mean_jobs", 1.25)
        .cover("/stations/pool/throughput", 0.25 + 0.5 / 4.0);
}

#[test]
fn a_list_of_times_may_be_padded_and_its_last_time_holds() {
    let results = |times| run(&load_dependent(times), &[], 0.0, 100.0);
    assert_eq!(results("1;4"), results(" 1 ; 4 ; 0.0 ; 0.0 ;\n"));
    assert_eq!(results("3"), results("3;3"));
    assert_refused(&load_dependent("1;0"), &[], "some of these service times are 0");
    assert_refused(&load_dependent("1,5;2,5"), &[], "with a decimal point");
}

#[test]
fn classes_must_share_one_dependence_on_the_load() {
    let with_second_class = |times: &str| {
        load_dependent("1;4")
            .replace("</classes>", "<closedclass name='d' population='1'/></classes>")
            .replace("</visits>", "<visit customerclass='d'>1</visit></visits>")
            .replace(
                ">2</servicetime>",
                ">2</servicetime><servicetime customerclass='d'>2</servicetime>",
            )
            .replace(
                ";4</servicetime>",
                &format!(";4</servicetime><servicetime customerclass='d'>{times}</servicetime>"),
            )
    };
    assert!(model(&with_second_class("0.3333;1.3333"), &[]).warnings().is_empty());
    assert_refused(&with_second_class("1;2"), &[], "classes `c` and `d` at station `pool` depend");
}

#[test]
fn what_looks_meaningful_but_has_no_effect_gets_a_warning() {
    for (right, wrong, words) in [
        (
            "'cpu'",
            "'cpu' server='2'",
            "line 6: `server` in <listation> is ignored; did you mean `servers`?",
        ),
        ("'cpu'", "'cpu' Servers='2'", "did you mean `servers`?"),
        ("</stations>", "</stations><ReferenceStations/>", "did you mean `ReferenceStation`?"),
        ("</stations>", "</stations><blockingRegion/>", "blocking regions are ignored"),
        ("'users'", "'users' servers='3'", "`servers` has no effect on the delaystation `users`"),
    ] {
        let warnings = model(&closed("").replace(right, wrong), &[]).warnings().join("\n");
        assert!(warnings.contains(words), "{warnings}");
    }
    let unrelated = closed("").replace("'cpu'", "'Ann\u{2019}s cpu' colour='red'");
    assert!(model(&unrelated, &[]).warnings().is_empty());
}

#[test]
fn the_converted_file_gives_the_same_results() {
    let open = file("openclass rate='0.5'", &[("listation", "c", 0.1, 3.0)], "");
    for text in [closed(""), load_dependent("1;3"), open] {
        let toml = convert(&Source::new("net", text.as_str())).unwrap().toml;
        assert_eq!(run(&toml, &[], 0.0, 100.0), run(&text, &[], 0.0, 100.0));
    }
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_load_dependent_case_gives_its_exact_answers() {
    replicate(&shared("../../cases/load-dependent.jmva"), &[], 20_000.0)
        .cover("/classes/Users/throughput", 48.0 / 31.0)
        .cover("/stations/Pool/mean_jobs", 45.0 / 31.0);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_jmva_file_gives_the_answers_stored_in_it() {
    let text = shared("2cl_3stat_closed.jmva");
    let runs = replicate(&text, &[], 200_000.0);
    runs.cover("/classes/Class1/throughput", 0.14121).cover("/classes/Class2/throughput", 0.14157);
    let document = roxmltree::Document::parse(&text).unwrap();
    let measures = document.descendants().filter(|node| node.has_tag_name("measure"));
    let checked = measures.map(|measure| {
        let inherited = |name| measure.ancestors().find_map(|node| node.attribute(name)).unwrap();
        let figure = match inherited("measureType") {
            "Number of Customers" => "mean_jobs",
            "Throughput" => "throughput",
            "Residence time" => "mean_response",
            "Utilization" => "utilization",
            other => panic!("unknown measure {other}"),
        };
        let (station, class) = (inherited("station"), inherited("customerclass"));
        let pointer = format!("/stations/{station}/classes/{class}/{figure}");
        runs.cover(&pointer, inherited("meanValue").parse().unwrap())
    });
    assert_eq!(checked.collect::<Vec<_>>().len(), 24);
}

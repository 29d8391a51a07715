//! JMT's files.

use super::{assert_refused, mean_value_analysis, model, replicate, run, shared};

/// A model of one class `c`. Each station is its kind, name, mean service time and visits.
fn file(class: &str, stations: &[(&str, &str, f64, f64)], reference: &str) -> String {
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

fn closed(reference: &str) -> String {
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
        ("delaystation", "ldstation", "net:3:11: station `users` is load-dependent (ldstation)"),
        ("delaystation", "holstation", "station `users` is of the kind <holstation>"),
        ("model>", "archive>", "not a JMVA model"),
        ("</model>", "", "not valid XML"),
        ("1.6", "1,6", "found `1,6`"),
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

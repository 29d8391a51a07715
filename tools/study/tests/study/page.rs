//! What the page and the table put first.

use warpline_report::Overview;
use warpline_study::{Observations, Results, Study};

/// Eighty stations, of which only the last, `web`, depends on the sweep. Its response is 12 ÷
/// servers, and ± 0.5 in the two replications, so the half-width at 50% is 0.5.
fn shop(study: Study) -> Results {
    let study = study.sweep("web.servers", 1..=3).replications(2).confidence(0.5);
    let results = study.run(|trial| {
        let (servers, noise) = (trial.get::<f64>("web.servers")?, trial.replication() as f64 - 0.5);
        let others = (1..80).fold(Observations::new(), |all, station| {
            all.with(format!("stations.s{station}.mean_response"), f64::from(station) + noise)
        });
        let bottleneck = if servers < 2.0 { "web" } else { "s1" };
        let overview = Overview::new()
            .conclusion(format!("The bottleneck is {bottleneck}."))
            .hide("stations.think.utilization");
        Ok(others
            .with("stations.think.utilization", 7.0 * noise)
            .with("stations.web.mean_response", 12.0 / servers + noise)
            .with_overview(&overview))
    });
    results.unwrap()
}

#[test]
fn the_swept_station_has_the_first_plot_and_the_first_rows() {
    let results = shop(Study::new("shop"));
    let page = results.html();
    let first_plot = page.split("<figcaption>").nth(1).unwrap();
    assert!(first_plot.starts_with("Mean response (stations › web)"), "{first_plot}");
    assert!(!first_plot.contains("\n1.5\n"), "half a server");
    assert_eq!(
        results.rows().next().unwrap()[..5],
        ["stations.web.mean_response", "1", "2", "12.00", "0.50"]
    );
}

#[test]
fn the_findings_say_where_each_conclusion_held_and_how_far_a_measure_moved() {
    let page = shop(Study::new("shop")).html();
    for finding in [
        "The bottleneck is web (at web.servers=1).",
        "The bottleneck is s1 (at web.servers=2 or 3).",
        "falls from 12.00 ± 0.50 at web.servers=1 to 4.00 ± 0.50 at web.servers=3.",
        "Mean response (stations › s1) shows no clear change",
    ] {
        assert!(page.contains(finding), "{finding}");
    }
}

#[test]
fn a_hidden_measure_is_in_the_files_and_on_the_page_only_if_it_is_named() {
    let results = shop(Study::new("shop"));
    assert!(super::json(&results).contains("think") && !results.html().contains("think"));
    assert!(
        shop(Study::new("shop").measure("stations.think.utilization")).html().contains("think")
    );
}

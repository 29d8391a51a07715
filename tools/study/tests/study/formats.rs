//! CSV, JSON and HTML.

use serde_json::{Value, json};
use warpline_study::{Observations, Results, Study};

use super::written;

/// `y` is 1 and 3 at the first point, and 2 and 6 at the second.
fn small() -> Results {
    let study = Study::new("toy").setting("end", 50).sweep("n", [-1, -2]).replications(2);
    let results = study.confidence(0.5).run(|trial| {
        let y = -trial.get::<f64>("n")? * [1.0, 3.0][trial.replication()];
        Ok(Observations::new().with("y", y))
    });
    results.unwrap()
}

fn named(names: &[&str]) -> Results {
    let study = Study::new(names[0]).sweep(names[0], names).sweep("other", names).replications(2);
    let results = study.run(|trial| {
        let with = |all: Observations, name: &&str| {
            all.with(*name, (trial.replication() + name.len()) as f64)
        };
        Ok(names.iter().fold(Observations::new(), with))
    });
    results.unwrap()
}

#[test]
fn the_runs_csv_has_a_row_for_each_value_with_its_seed_parameters_and_version() {
    let expected = "model,version,study_seed,end,parameter.n,replication,seed,measure,value\n\
        toy,V,0,50,-1,0,0,y,1.0\ntoy,V,0,50,-1,1,1,y,3.0\n\
        toy,V,0,50,-2,0,0,y,2.0\ntoy,V,0,50,-2,1,1,y,6.0\n";
    let csv = written(|bytes| small().write_runs_csv(bytes));
    assert_eq!(csv, expected.replace('V', warpline::VERSION));
}

#[test]
fn the_csv_and_the_json_hold_the_same_estimates() {
    let csv = written(|bytes| small().write_csv(bytes));
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let cell = |name| rows[2][rows[0].iter().position(|column| *column == name).unwrap()];
    let document: Value = serde_json::from_str(&super::json(&small())).unwrap();
    let point = &document["points"][1];
    // With one degree of freedom, half of Student's t lies within ±1.
    for (column, key, expected) in [
        ("n", "n", 2.0),
        ("mean", "mean", 4.0),
        ("std_dev", "std_dev", 8f64.sqrt()),
        ("half_width", "half_width", 2.0),
        ("low", "low", 2.0),
        ("high", "high", 6.0),
        ("difference", "difference/mean", 2.0),
        ("difference_half_width", "difference/half_width", 1.0),
    ] {
        let figure: f64 = cell(column).parse().unwrap();
        assert!((figure - expected).abs() < 1e-9, "{column} is {figure}");
        assert_eq!(point.pointer(&format!("/measures/y/{key}")).unwrap().as_f64(), Some(figure));
    }
    assert_eq!((&point["parameters"], &point["seeds"]), (&json!({"n": -2}), &json!([0, 1])));
    assert_eq!(document["settings"], json!({"end": 50}));
    assert_eq!(document["version"], warpline::VERSION);
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let names = ["=1+1", " @SUM(A1)", "+a", "-a", "a;=2", "1/2", "007", "a,\"b\"", "café"];
    let safe = ["'=1+1", "' @SUM(A1)", "'+a", "'-a", "a;'=2", "'1/2", "'007", "a,\"b\"", "café"];
    let results = named(&names);
    for text in [written(|bytes| results.write_csv(bytes)), written(|b| results.write_runs_csv(b))]
    {
        assert!(text.starts_with("\u{feff}model,version,study_seed,'=1+1,other,"));
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let measure = reader.headers().unwrap().iter().position(|name| name == "measure").unwrap();
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        for column in [3, 4, measure] {
            let cells: indexmap::IndexSet<_> = rows.iter().map(|row| &row[column]).collect();
            assert_eq!(Vec::from_iter(cells), safe);
        }
        assert_eq!(&rows[0][0], safe[0]);
    }
}

#[test]
fn names_stay_text_in_the_page() {
    let html = named(&["<script>alert(1)</script>", "<img src=x>"]).html();
    assert!(!html.contains("<script") && !html.contains("<img"));
    assert!(html.contains("&lt;img src=x&gt;"));
    assert_eq!(html.matches("<svg").count(), 2, "one plot for each measure");
}

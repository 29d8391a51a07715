//! Measures against hand calculation. The differential tests check them under rollback.

use warpline::{Cause, Measures, Simulation};

use crate::support::script::{Script, start_all};
use crate::support::{assert_mentions, assert_refused, event_error};

#[test]
fn a_tally_of_the_numbers_from_1_to_100_has_their_statistics() {
    let mut measures = Measures::new();
    let tally = measures.tally("size");
    let script = Script::<u64>::new(100, start_all(1), move |_, _, cx| {
        cx.observe(tally, f64::from(cx.me().get() + 1));
    });
    for mut simulation in script.uniform(1).measuring(measures).in_every_mode() {
        let readings = simulation.run_until(5).unwrap().measures;
        let names = ["count", "sum", "mean", "min", "max", "p50", "p90", "p95", "p99"];
        let values = names.map(|name| readings.get(&format!("size.{name}")).unwrap());
        assert_eq!(values, [100.0, 5050.0, 50.5, 1.0, 100.0, 50.0, 90.0, 95.0, 99.0]);
        let summary = readings.tally(tally);
        assert!((summary.variance().unwrap() - 100.0 * 101.0 / 12.0).abs() < 1e-12);
        let bins = summary.histogram().map(|(bin, count)| (bin.start, count));
        assert!(bins.eq((1..=100).map(|value| (f64::from(value), 1))));
    }
}

#[test]
fn a_quantile_has_the_rank_that_its_share_names() {
    let mut measures = Measures::new();
    let tally = measures.tally("size");
    let script = Script::<u64>::new(1, start_all(1), move |_, _, cx| {
        (1..=100).for_each(|value| cx.observe(tally, f64::from(value)));
    });
    let readings = Simulation::new(script.measuring(measures)).run_until(5).unwrap().measures;
    for percent in (1..=100).map(f64::from) {
        assert_eq!(readings.tally(tally).quantile(percent / 100.0), Some(percent));
    }
}

#[test]
fn sums_lose_nothing_whatever_the_order_of_their_terms() {
    let mut measures = Measures::new();
    let (gauge, tally) = (measures.gauge("level"), measures.tally("size"));
    let script = Script::<u64>::new(5, start_all(1), move |_, _, cx| {
        let term = [1e300, 0.1, 1e20, -1e300, -1e20][cx.me().index()];
        cx.adjust(gauge, term);
        cx.observe(tally, term);
    });
    for mut simulation in script.uniform(1).measuring(measures).in_every_mode() {
        let readings = simulation.run_until(5).unwrap().measures;
        assert_eq!([readings.level(gauge), readings.tally(tally).sum()], [0.1; 2]);
    }
}

#[test]
fn a_sample_is_what_a_run_that_ends_at_its_time_reports() {
    let mut measures = Measures::new();
    let (gauge, tally) = (measures.gauge("level"), measures.tally("size"));
    let script = Script::random_hops(6).measuring(measures).then(move |&hash, cx| {
        cx.adjust(gauge, (hash % 100) as f64 / 7.0 - 7.0);
        cx.observe(tally, (hash % 1000) as f64 / 3.0);
    });
    let row_at = |time| {
        let report = Simulation::new(script.clone()).warmup(12).run_until(time).unwrap();
        (time as f64, report.measures.iter().skip(1).map(|(_, value)| value).collect::<Vec<_>>())
    };
    let expected = [0, 10, 20, 30, 40].map(row_at);
    for simulation in script.in_every_mode() {
        let mut simulation = simulation.warmup(12).sample_every(10);
        simulation.run_until(45).unwrap();
        let rows: Vec<_> = simulation.series().rows().map(|(at, row)| (at, row.to_vec())).collect();
        assert_eq!(rows, expected);
    }
}

#[test]
fn a_value_that_is_not_finite_or_a_measure_that_is_not_declared_is_an_error() {
    let mut measures = Measures::new();
    let tally = measures.tally("size");
    let script = Script::<u64>::new(2, start_all(3), move |_, _, cx| cx.observe(tally, f64::NAN));
    let script = script.uniform(1);
    let cases = [
        (script.clone().measuring(measures), "NaN to the measure `size`"),
        (script, "Model::measures"),
    ];
    for (script, message) in cases {
        for mut simulation in script.in_every_mode() {
            let error = event_error(simulation.run_until(5));
            assert!(matches!(error.cause(), Cause::Misuse(_)));
            assert_mentions(error, &["LP 0 at time 3:", message]);
        }
    }
}

#[test]
fn a_name_that_stands_for_two_measures_is_refused() {
    for name in ["time", "level", "level.mean"] {
        let mut measures = Measures::new();
        measures.gauge("level");
        measures.counter(name);
        let mut simulation = Simulation::new(Script::random_hops(2).measuring(measures));
        assert_refused(simulation.run_until(1), &[&format!("`{name}`")]);
    }
}

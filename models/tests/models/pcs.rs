//! Tests of the cellular network.

use serde_json::{Value, json};
use warpline::{Report, Simulation};
use warpline_models::pcs::{Options, Pcs};

use crate::theory::{Replications, erlang_b, in_every_mode};

fn model(change: impl FnOnce(&mut Options)) -> Pcs {
    let mut options = Options::default();
    options.cells = 16;
    change(&mut options);
    Pcs::new(options).unwrap()
}

fn results(simulation: &Simulation<Pcs>, report: &Report<f64>) -> Value {
    json!(Pcs::results(simulation, report))
}

/// The default offered load of a cell, in erlangs.
const LOAD: f64 = 180.0 / 25.0;

#[test]
fn without_mobility_blocking_follows_erlang_b() {
    let model = model(|options| options.dwell = f64::INFINITY);
    let blocking = erlang_b(10, LOAD);
    Replications::new(&model, 50_000.0, results)
        .cover("/blocking_probability", blocking)
        .cover("/utilization", LOAD * (1.0 - blocking) / 10.0)
        .cover("/handoffs", 0.0);
}

#[test]
fn reserved_channels_are_closed_to_new_calls() {
    let model = model(|options| (options.dwell, options.reserved) = (f64::INFINITY, 3));
    Replications::new(&model, 20_000.0, results).cover("/blocking_probability", erlang_b(7, LOAD));
}

#[test]
fn with_channels_to_spare_calls_hand_off_as_often_as_renewal_theory_says() {
    let model = model(|options| options.channels = 1000);
    // The chance that an exponential call outlasts a stay of 12 s plus an exponential 108 s.
    let moves = (-12.0_f64 / 180.0).exp() * 180.0 / (180.0 + 108.0);
    let calls = 16.0 * 19_000.0 / 25.0;
    Replications::new(&model, 20_000.0, results)
        .cover("/attempts", calls)
        .cover("/handoffs", calls * moves / (1.0 - moves))
        .cover("/utilization", LOAD / 1000.0)
        .cover("/dropped", 0.0);
}

#[test]
fn every_call_is_accounted_for_on_a_torus_of_any_size() {
    for cells in [1, 2, 7, 12, 100] {
        let found =
            in_every_mode(&model(|o| o.cells = cells), 0.0, 2000.0, |simulation, report| {
                json!([results(simulation, report), report.measures.get("active")])
            });
        let count = |key: &str| found[0][key].as_f64().unwrap();
        let finished = count("blocked") + count("dropped") + count("completed");
        assert_eq!(count("attempts"), finished + found[1].as_f64().unwrap());
        // A lone cell hands each call to itself, and so always has the channel.
        assert!(cells < 7 || count("dropped") > 0.0);
        assert!(cells > 1 || count("dropped") == 0.0);
    }
}

#[test]
fn reserving_channels_trades_dropped_calls_for_blocked_ones_among_the_same_calls() {
    let run = |reserved| in_every_mode(&model(|o| o.reserved = reserved), 0.0, 5000.0, results);
    let (plain, guarded) = (run(0), run(2));
    assert_eq!(plain["attempts"], guarded["attempts"]);
    assert!(guarded["dropped"].as_u64() < plain["dropped"].as_u64());
    assert!(guarded["blocked"].as_u64() > plain["blocked"].as_u64());
}

#[test]
fn a_torus_too_large_to_declare_its_links_runs_alike_in_every_mode() {
    let found = in_every_mode(&model(|o| o.cells = 130 * 130), 0.0, 30.0, results);
    assert!(found["handoffs"].as_u64() > Some(0));
}

#[test]
fn an_option_out_of_range_is_named() {
    let refusal = |change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        Pcs::new(options).unwrap_err().to_string()
    };
    assert!(refusal(|o| o.cells = 0).contains("`cells`"));
    assert!(refusal(|o| o.cells = u32::MAX).contains("`cells`"));
    assert!(refusal(|o| o.channels = 0).contains("`channels`"));
    assert!(refusal(|o| o.reserved = 10).contains("`reserved`"));
    assert!(refusal(|o| o.interarrival = 0.0).contains("`interarrival`"));
    assert!(refusal(|o| o.call_duration = f64::NAN).contains("`call-duration`"));
    assert!(refusal(|o| o.dwell = -1.0).contains("`dwell`"));
    assert!(refusal(|o| o.min_dwell = Some(121.0)).contains("`min-dwell`"));
}

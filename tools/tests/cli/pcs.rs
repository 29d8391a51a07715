//! `warpline run pcs`.

use crate::support::{MODES, Sandbox, answers};

#[test]
fn calls_are_blocked_and_dropped_alike_in_every_mode() {
    let sandbox = Sandbox::new();
    let [first, rest @ ..] = MODES.map(|mode| {
        answers(&sandbox.json(&format!("run pcs --cells 36 --end 2000 --digest {mode}")))
    });
    assert!(rest.iter().all(|other| *other == first), "{first} and {rest:?}");
    assert!(["blocked", "dropped"].iter().all(|key| first["results"][key].as_u64() > Some(0)));
}

#[test]
fn two_erlangs_on_two_open_channels_lose_two_calls_in_five() {
    let traffic = "--channels 3 --reserved 1 --interarrival 1 --call-duration 2 --dwell inf";
    let run = Sandbox::new().json(&format!("run pcs --cells 50 --warmup 20 --end 2000 {traffic}"));
    // Erlang B is (2²/2) / (1 + 2 + 2²/2). Over 100,000 calls the standard error is about 0.002.
    let blocking = run["results"]["blocking_probability"].as_f64().unwrap();
    assert!((blocking - 0.4).abs() < 0.01, "{blocking}");
}

#[test]
fn an_option_out_of_range_is_refused_by_name() {
    let sandbox = Sandbox::new();
    assert!(sandbox.refused("run pcs --reserved 10").contains("less than the 10 channels"));
    assert!(sandbox.refused("run pcs --min-dwell -1").contains("min-dwell"));
}

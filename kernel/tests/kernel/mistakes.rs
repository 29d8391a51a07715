//! Easy mistakes in a model, each of which gets an error or a warning that names the cure.

use rand::RngCore;
use warpline::{Cause, Measures, Simulation};

use crate::support::script::{Script, start_all, start_at_lp_0};
use crate::support::{assert_mentions, event_error};

#[test]
fn a_measure_from_another_set_is_an_error_even_if_this_set_has_one_in_its_place() {
    let (mut own, mut other) = (Measures::new(), Measures::new());
    let _ = (own.counter("done"), own.gauge("busy"), own.tally("wait"));
    let (counter, gauge, tally) = (other.counter("lost"), other.gauge("idle"), other.tally("size"));
    for kind in 0..3 {
        let script = Script::<u64>::new(2, start_all(1), move |_, _, cx| match kind {
            0 => cx.count(counter, 1),
            1 => cx.adjust(gauge, 1.0),
            _ => cx.observe(tally, 1.0),
        });
        for mut simulation in script.measuring(own.clone()).in_every_mode() {
            let error = event_error(simulation.run_until(5));
            assert!(matches!(error.cause(), Cause::Misuse(_)));
            assert_mentions(error, &["one `Measures`"]);
        }
    }
}

#[test]
fn a_panic_is_reported_with_its_file_and_line() {
    let line = line!() + 1;
    let script = Script::<u64>::new(2, start_all(1), |_, _, _| panic!("no such job"));
    for mut simulation in script.in_every_mode() {
        let error = event_error(simulation.run_until(5));
        assert_eq!(error.cause(), &Cause::Panic("no such job".to_owned()));
        assert_mentions(error, &[&format!("mistakes.rs:{line}:")]);
    }
}

/// Each LP asks for a named stream in every event, by an id that depends on the time.
fn asking_for_streams(id: fn(u64) -> u64) -> Script {
    let script = Script::new(3, start_all(1), move |word, _, cx| {
        *word = cx.stream(id(cx.now())).next_u64();
        cx.send(cx.me(), 1, 0);
    });
    script.uniform(1)
}

#[test]
fn asking_for_the_same_stream_in_each_event_is_a_warning_and_for_a_new_one_is_not() {
    for mut simulation in asking_for_streams(|_| 7).in_every_mode() {
        let warnings = simulation.run_until(10).unwrap().warnings;
        assert_mentions(&warnings[0], &["LP 0", "cx.stream(7)", "in `init`"]);
    }
    for mut simulation in asking_for_streams(|now| now).in_every_mode() {
        assert_eq!(simulation.run_until(10).unwrap().warnings, [""; 0]);
    }
}

/// A gauge is 1 from time 2 to time 12, and nothing happens after that.
#[test]
fn a_run_that_drains_early_says_so_and_offers_the_mean_to_the_end_time() {
    let mut measures = Measures::new();
    let busy = measures.gauge("busy");
    let script = Script::<u64>::new(1, start_at_lp_0(2), move |_, &leaves, cx| {
        cx.adjust(busy, if leaves == 1 { -1.0 } else { 1.0 });
        if leaves == 0 {
            cx.send(0, 10, 1);
        }
    });
    let script = script.measuring(measures);
    let report = Simulation::new(script.clone()).run_until(100).unwrap();
    assert_mentions(&report.warnings[0], &["time 12", "end time 100", "extended_to"]);
    assert_eq!(report.measures.time_average(busy), Some(10.0 / 12.0));
    assert_eq!(report.measures.extended_to(100_u64).time_average(busy), Some(0.1));
    assert_eq!(Simulation::new(script).run_until(u64::MAX).unwrap().warnings, [""; 0]);
}

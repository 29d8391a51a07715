//! Rounding and overflow of time, and events at the start and the end of a run.

use warpline::{Cause, Condition, Measures, Relation, Run};

use crate::support::clock::Clock;
use crate::support::script::{Script, results, start_all, start_at_lp_0};
use crate::support::{assert_mentions, event_error};

fn hops_near_2_to_the_53<T: Clock>(last_time: T) {
    let start = T::of(2_f64.powi(53) - 10.0);
    // The hops go from higher to lower LP numbers, so that breaking ties by sender would give the
    // wrong order.
    let script = Script::<T>::new(4, start_at_lp_0(start), |_, &hop, cx| {
        cx.emit(hop);
        if hop < 40 {
            cx.send((cx.me().get() + 3) % 4, T::of(1.0), hop + 1);
        }
    });
    for simulation in script.uniform(T::of(1.0)).in_every_mode() {
        let (results, report) = results(simulation, T::of(1e17));
        assert!(results.outputs.iter().map(|output| output.2).eq(0..=40), "{results:?}");
        assert_eq!(report.end_time, last_time);
    }
}

#[test]
fn fault_12_near_2_to_the_53_causal_order_holds_and_rounding_breaks_no_lookahead() {
    hops_near_2_to_the_53(2_f64.powi(53));
    hops_near_2_to_the_53((1_u64 << 53) + 30);
}

fn assert_bad_delay<T: Clock>(now: T, delay: T, words: &[&str]) {
    let script = Script::<T>::new(3, start_all(now), move |_, _, cx| {
        if cx.me().get() == 2 {
            cx.send(0, delay, 0);
        }
    });
    for mut simulation in script.uniform(T::of(1.0)).in_every_mode() {
        let error = event_error(simulation.run(Run::new()));
        assert!(matches!(error.cause(), Cause::BadTime(_)));
        assert_eq!((error.lp().get(), error.time()), (2, now.as_f64()));
        assert_mentions(error, words);
    }
}

#[test]
fn fault_13_a_delay_that_overflows_or_is_nan_or_negative_names_lp_time_and_delay() {
    assert_bad_delay(2.5, f64::NAN, &["LP 2 at time 2.5:", "delay of NaN"]);
    assert_bad_delay(2.5, -1e-30, &["LP 2 at time 2.5:", "delay of -1e-30"]);
    assert_bad_delay(2.5, f64::INFINITY, &["LP 2 at time 2.5:", "delay of inf"]);
    assert_bad_delay(1e308, 1.5e308, &["LP 2 at time 1e308:", "delay of 1.5e308"]);
    assert_bad_delay(7, u64::MAX - 3, &["LP 2 at time 7:", "delay of 18446744073709551612"]);
    assert_bad_delay(u64::MAX - 1, 1, &["at time 18446744073709551614:", "delay of 1;"]);
}

fn boundary<T: Clock>(times: [T; 3]) {
    let script = Script::<T>::new(
        100,
        move |cx| {
            times.into_iter().for_each(|time| cx.send((cx.me().get() + 37) % 100, time, 0));
            0
        },
        |count, _, _| *count += 1,
    );
    for mut simulation in script.uniform(T::of(1.0)).in_every_mode() {
        assert_eq!(simulation.run_until(times[1]).unwrap().end_time, times[1]);
        assert!(simulation.states().eq(&[1; 100]), "an end time is excluded");
        let reached = Condition::compare("time", Relation::AtLeast, times[1].as_f64());
        assert_eq!(simulation.run(Run::new().until(reached)).unwrap().end_time, times[1]);
        assert!(simulation.states().eq(&[2; 100]), "a condition's time is included");
        assert!(simulation.pending().map(|(time, ..)| time).eq([times[2]; 100]));
    }
}

#[test]
fn fault_14_all_events_at_the_end_time_fall_on_the_documented_side() {
    boundary([49, 50, 51]);
    boundary([49.0, 50.0, 51.0]);
    boundary([50_f64.next_down(), 50.0, 50_f64.next_up()]);
}

/// Each of 4 LPs adds one to a queue at time 1, another at 10, and takes one away at 30.
fn queues() -> Script<f64> {
    let mut measures = Measures::new();
    let (length, moves) = (measures.gauge("length"), measures.counter("moves"));
    let script = Script::<f64>::new(4, start_all(1.0), move |_, &step, cx| {
        let (delta, delay) = [(1.0, 9.0), (1.0, 20.0), (-1.0, 1e6)][step as usize];
        cx.adjust(length, delta);
        cx.count(moves, 1);
        cx.send((cx.me().get() + 1) % 4, delay, step + 1);
    });
    script.uniform(1.0).measuring(measures)
}

#[test]
fn fault_15_a_time_weighted_mean_counts_the_window_in_which_the_run_stops() {
    for mut simulation in queues().in_every_mode() {
        let mean = simulation.run_until(17.25).unwrap().measures.get("length.mean");
        assert_eq!(mean, Some((4.0 * 9.0 + 8.0 * 7.25) / 17.25));
    }
}

#[test]
fn fault_17_statistics_start_from_the_true_queue_length_after_the_warm_up() {
    for simulation in queues().in_every_mode() {
        let measures = simulation.warmup(20.0).run_until(50.0).unwrap().measures;
        assert_eq!(measures.get("length.mean"), Some((8.0 * 10.0 + 4.0 * 20.0) / 30.0));
        assert_eq!([measures.get("length"), measures.get("moves")], [Some(4.0); 2]);
    }
}

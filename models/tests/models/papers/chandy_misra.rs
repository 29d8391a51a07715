//! Chandy and Misra, "Distributed Simulation: A Case Study in Design and Verification of
//! Distributed Programs".

use warpline::{Context, Link, Lookahead, Mode, Model, Simulation};
use warpline_models::csts::{FORK_MERGE, Options, ZENO};

use crate::csts::{CONSERVATIVE, OPTIMISTIC, Ran, SEQUENTIAL, options, run, spec};

fn times_of(ran: &Ran, coupling: &str) -> Vec<f64> {
    ran.firings.iter().filter(|each| each.1.coupling == coupling).map(|each| each.0).collect()
}

#[test]
fn figure_2_sends_at_one_half_three_quarters_and_so_on() {
    let ran = run(spec(ZENO, ""), options(None), SEQUENTIAL, 0.99).unwrap();
    let expected = [0.5, 0.75, 0.875, 0.9375, 0.96875, 0.984375];
    assert_eq!([times_of(&ran, "send"), times_of(&ran, "relay")], [expected; 2]);
}

#[test]
fn figure_2_is_an_error_in_every_mode_and_never_a_hang() {
    let error = |engine| run(spec(ZENO, ""), options(None), engine, 2.0).unwrap_err().to_string();
    assert!(error(CONSERVATIVE).contains("cycle has zero lookahead: LP 0 -> LP 1 -> LP 0"));
    // In `f64` the sum does reach 1, by rounding. The later delays are then lost to rounding too.
    for message in [error(SEQUENTIAL), error(OPTIMISTIC)] {
        assert!(message.contains("time 1") && message.contains("no fixed point"), "{message}");
    }
}

#[test]
fn figure_2_ends_once_its_messages_are_a_least_time_apart() {
    // Four messages reach 15/16. The rest are 1/16 apart, and 16 of those come before time 2.
    let ran = run(spec(ZENO, "least=0.0625"), options(None), OPTIMISTIC, 2.0).unwrap();
    assert_eq!(ran.results["messages"], 4 + 16);
}

/// The network of Figure 3. LP 1 could send to LP 3, but sends everything through LP 2.
struct Bypass;

impl Model for Bypass {
    type Time = u64;
    /// The times at which messages arrived.
    type State = Vec<u64>;
    type Event = ();
    type Output = ();

    fn lps(&self) -> u32 {
        4
    }

    fn init(&self, cx: &mut Context<Self>) -> Vec<u64> {
        if cx.me().get() == 0 {
            [50, 100, 150].into_iter().for_each(|time| cx.send(1, time, ()));
        }
        Vec::new()
    }

    fn handle(&self, arrivals: &mut Vec<u64>, (): &(), cx: &mut Context<Self>) {
        arrivals.push(cx.now());
        match cx.me().get() {
            1 => cx.send(2, 0, ()),
            2 => cx.send(3, 5, ()),
            _ => {}
        }
    }

    fn lookahead(&self) -> Lookahead<u64> {
        let links = [(0u32, 1u32, 0), (1, 2, 0), (1, 3, 0), (2, 3, 5)];
        Lookahead::links(links.map(|(from, to, lookahead)| Link::new(from, to, lookahead)))
    }
}

#[test]
fn figure_3_does_not_deadlock_on_the_link_that_carries_nothing() {
    let mut simulation = Simulation::new(Bypass).mode(Mode::Conservative).threads(4).pinning(false);
    simulation.run_until(200).unwrap();
    assert_eq!(simulation.states().last().unwrap(), &[55, 105, 155]);
}

fn turnaround(ran: &Ran) -> f64 {
    ran.results["turnaround"].as_f64().unwrap()
}

#[test]
fn figure_4_takes_the_printed_7000_on_one_processor() {
    let ran =
        run(spec(FORK_MERGE, "one_processor=true"), Options::default(), SEQUENTIAL, 1e4).unwrap();
    assert_eq!((turnaround(&ran), &ran.results["lps"]), (7000.0, &6.into()));
}

#[test]
fn figure_4_on_six_processors_brackets_the_printed_2055_and_cannot_reach_the_ideal_sixth() {
    let traced =
        |settings, engine| run(spec(FORK_MERGE, settings), options(None), engine, 1e4).unwrap();
    let (unbuffered, buffered) = (traced("", OPTIMISTIC), traced("rendezvous=false", CONSERVATIVE));
    assert_eq!(buffered, traced("rendezvous=false", SEQUENTIAL));

    // Without buffers, a job enters its queue when the queue is free and the fork has had 1 unit
    // since it passed on the job before. It leaves the sink 5 units later.
    let starts = unbuffered.firings.iter().filter(|each| each.1.coupling == "fork_start");
    let (mut entered, mut free_at) = (1.0f64, [0.0; 2]);
    for branch in starts.map(|each| each.1.assignments[1].1.parse::<usize>().unwrap()) {
        entered = (entered + 1.0).max(free_at[branch]);
        free_at[branch] = entered + 3.0;
    }
    assert_eq!(turnaround(&unbuffered), entered + 5.0);
    // The gaps are 3, 1 and 2 with probabilities 1/2, 1/3 and 1/6, so their mean is 13/6.
    assert!((turnaround(&unbuffered) / 1000.0 - 13.0 / 6.0).abs() < 0.1);
    assert!(turnaround(&buffered) < 2055.0 && 2055.0 < turnaround(&unbuffered));

    // One of the queues gets at least half of the jobs, and its processor alone needs 1500 for them.
    let busy = |queue: &str| buffered.results[queue].as_f64().unwrap();
    let busiest = busy("first_queue_busy").max(busy("second_queue_busy"));
    assert!(1500.0 <= busiest && busiest < turnaround(&buffered));
}

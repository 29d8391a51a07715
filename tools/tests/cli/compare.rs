//! `compare`, which finds the first event at which two runs differ.

use std::collections::HashMap;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};
use warpline::{Context, Model};
use warpline_cli::embed::Program;
use warpline_cli::{Runner, Scenario};

use crate::embedding::{Recording, words};
use crate::support::{PHOLD, Sandbox};

/// The LP that reads its map's order, and when. Until then, LPs 0 and 1 each have an event at every
/// tick from 1 on. That is more than the first run commits before its first pause.
const FAULTY_LP: u32 = 1;
const FAULTY_TIME: u64 = 20_000;

/// What the handler lets depend on the order of its map.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Leak {
    Nothing,
    Sends,
    Contents,
    Output,
    State,
    Results,
}

#[derive(Args, Clone)]
struct Tickers {
    #[arg(long)]
    leak: Leak,
}

#[derive(Clone, PartialEq)]
struct State {
    peers: HashMap<u64, ()>,
    remembered: Vec<u64>,
}

impl Model for Tickers {
    type Time = u64;
    type State = State;
    /// A tick has no contents.
    type Event = Option<Vec<u64>>;
    type Output = u64;

    fn lps(&self) -> u32 {
        2
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        cx.send(cx.me(), 1, None);
        // Two maps of 64 keys are all but certain to have different orders.
        State { peers: (1..=64).map(|key| (key, ())).collect(), remembered: Vec::new() }
    }

    fn handle(&self, state: &mut State, event: &Self::Event, cx: &mut Context<Self>) {
        if event.is_some() {
            return;
        }
        cx.send(cx.me(), 1, None);
        if (cx.me().get(), cx.now()) == (FAULTY_LP, FAULTY_TIME) {
            let order: Vec<u64> = state.peers.keys().copied().collect();
            match self.leak {
                Leak::Sends => order.iter().for_each(|&delay| cx.send(0, delay, Some(Vec::new()))),
                Leak::Contents => cx.send(0, 5, Some(order)),
                Leak::Output => order.into_iter().for_each(|key| cx.emit(key)),
                Leak::State => state.remembered = order,
                Leak::Nothing | Leak::Results => {}
            }
        }
    }
}

fn compare(args: &str) -> Value {
    let runner = Runner::new("tickers", |model: Tickers, _| {
        let leaks = model.leak == Leak::Results;
        Ok(Scenario::new(model).end(FAULTY_TIME + 100).comparable().results(move |sim, _| {
            Vec::from_iter(sim.state(0).unwrap().peers.keys().copied().filter(|_| leaks))
        }))
    });
    Program::from(runner).compare(words(args), &Recording::default()).unwrap()
}

#[test]
fn a_handler_that_sends_in_hash_map_order_is_named_in_two_runs_and_in_two_modes() {
    for against in ["", "--against '--mode optimistic --threads 2'"] {
        let found = compare(&format!("--leak sends --mode sequential {against}"));
        let event = json!({
            "time": FAULTY_TIME, "lp": FAULTY_LP, "sender": FAULTY_LP,
            "depth": 0, "priority": 0, "contents": "None",
        });
        assert_eq!(found["difference"], json!({"kind": "effects", "event": event}), "{against}");
        assert_eq!(found["equal_events"], 2 * FAULTY_TIME - 1, "{against}");
    }
}

#[test]
fn hash_map_order_is_found_in_an_events_contents_the_output_a_state_and_the_results() {
    let difference = |leak| compare(&format!("--leak {leak}"))["difference"].take();
    let contents = difference("contents");
    assert_eq!(contents["kind"], "contents");
    assert_eq!(contents["first"]["time"], FAULTY_TIME + 5);
    assert_eq!(contents["first"]["sender"], FAULTY_LP);

    let output = json!({"kind": "output", "time": FAULTY_TIME, "lp": FAULTY_LP});
    assert_eq!(difference("output"), output);

    let state = difference("state");
    assert_eq!((&state["kind"], &state["lp"]), (&json!("state"), &json!(FAULTY_LP)));
    let [from, to] = ["from", "to"].map(|end| state[end].as_u64().unwrap());
    assert!((from..to).contains(&FAULTY_TIME), "{state}");

    assert_eq!(difference("results")["kind"], "results");
}

#[test]
fn a_hash_map_whose_order_is_never_used_is_no_difference() {
    let found = compare("--leak nothing --against '--mode optimistic --threads 2'");
    assert_eq!(found["difference"], Value::Null);
    assert_eq!(found["equal_events"], 2 * (FAULTY_TIME + 99));
}

#[test]
fn a_bundled_model_agrees_with_itself_in_another_mode_and_after_a_resume() {
    let (dir, compare) = (Sandbox::new(), PHOLD.replace("run", "compare"));
    let until = "--until 'events >= 30000'";
    for against in ["--mode conservative --threads 2", "--mode hybrid --threads 2"] {
        let found = dir.json(&format!("{compare} {until} --against '{against}'"));
        assert_eq!((&found["equal_events"], &found["difference"]), (&json!(30000), &Value::Null));
    }
    dir.ok(&format!("{PHOLD} --until 'events >= 20000' --save half"));
    let resumed = dir.ok(&format!("{compare} {until} --against '--resume half'")).stdout;
    assert!(resumed.starts_with("The runs agree: 10,000 events"), "{resumed}");
}

#[test]
fn runs_that_differ_exit_with_1_and_show_both_events() {
    let (dir, compare) = (Sandbox::new(), PHOLD.replace("run", "compare"));
    let shorter = dir.exiting_with(1, &format!("{compare} --end 5 --against '--end 4'")).stdout;
    let events = &dir.json(&format!("{PHOLD} --end 4"))["committed_events"];
    assert!(shorter.starts_with(&format!("The runs agree for {events} events")), "{shorter}");
    assert!(shorter.contains("first run:   time 4.") && shorter.contains("second run:  none"));

    let refusal = dir.refused(&format!("{compare} --against '--mode fast'"));
    assert!(refusal.contains("after --against"), "{refusal}");
}

#[test]
fn a_comparison_with_no_end_stops_at_the_wall_limit() {
    let found = Sandbox::new().json("compare phold --lps 8 --end inf --wall-limit 20ms");
    assert_eq!((&found["cut_short"], &found["difference"]), (&json!(true), &Value::Null));
}

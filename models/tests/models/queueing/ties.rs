//! Times that are equal in the file's decimals, and the order of what happens at one instant.

use warpline::{Mode, Simulation};

use super::{
    QUEUE, arriving_at, assert_figures, constant, exponential, model, poisson, results, run,
    source, station, visits,
};

/// Puts `q` in a subnet, and changes nothing else.
const IN_A_SUBNET: &str = "q.speed=[1]";

/// Each job leaves just as the third one after it arrives.
const THREE_LINES: [&str; 4] = [
    "in.interarrival={dist='constant', value=0.1}",
    "q.service={dist='constant', value=0.3}",
    "q.servers=3",
    "q.capacity=3",
];

const TWO_CLASSES: &str = "class = [{ name = 'routine', priority = 1 }, { name = 'urgent' }]\n";

#[test]
fn three_tenths_are_as_long_as_three_times_a_tenth_at_every_kind_of_station() {
    let baulking = "q.baulk=[{jobs=3, probability=1}]";
    for discipline in ["q.discipline=fcfs", "q.discipline=lcfs", "q.discipline=ps"] {
        for more in [&[][..], &[IN_A_SUBNET], &[baulking]] {
            let found = run(QUEUE, &[&THREE_LINES[..], &[discipline], more].concat(), 0.0, 300.0);
            // Jobs leave at 0.4, 0.5, ..., 299.9.
            assert_figures(&found, &[("/system/dropped", 0.0), ("/system/completed", 2996.0)]);
        }
    }
}

#[test]
fn ties_still_hold_after_two_million_additions() {
    let mut simulation = Simulation::new(model(QUEUE, &THREE_LINES)).mode(Mode::Sequential);
    let report = simulation.run_until(200_000.0).unwrap();
    let expected = [("/system/dropped", 0.0), ("/system/completed", 1_999_996.0)];
    assert_figures(&results(&simulation, &report), &expected);
}

#[test]
fn ties_hold_among_times_that_follow_a_random_one() {
    // The first station lets jobs out at least 0.1 apart, and often exactly so.
    let text = source("in", "'pace'", &poisson(9.0))
        + &station("pace", &constant(0.1), "'q'", "")
        + &station("q", &constant(0.3), "'sink'", "servers = 3; capacity = 3");
    for discipline in ["q.discipline=fcfs", "q.discipline=ps"] {
        assert_figures(&run(&text, &[discipline], 0.0, 2000.0), &[("/system/dropped", 0.0)]);
    }
}

#[test]
fn shared_service_that_ends_as_a_job_arrives_frees_its_place() {
    let text = source("in", "'q'", &format!("interarrival = {}", constant(0.7)))
        + &station("q", "{ dist = 'trace', values = [0.7] }", "'sink'", "discipline = 'ps'");
    let alone = run(&text, &["q.capacity=1"], 0.0, 7000.0);
    assert_figures(&alone, &[("/system/dropped", 0.0), ("/system/mean_response", 0.7)]);

    // Three jobs come together, and each is served at a third of the rate.
    let batch = ["in.batch=3", "in.interarrival.value=2.1", "q.capacity=3"];
    for more in [&[][..], &[IN_A_SUBNET]] {
        let found = run(&text, &[&batch[..], more].concat(), 0.0, 7000.0);
        assert_figures(&found, &[("/system/dropped", 0.0), ("/system/mean_response", 2.1)]);
    }
}

#[test]
fn exact_times_are_not_lengthened_to_give_lookahead() {
    let text = source("in", "'a'", &arriving_at(&[1.0, 5.0]))
        + &station("a", &constant(1.0), "'b'", "discipline = 'ps'")
        + &station("b", "{ dist = 'trace', values = [0, 2] }", "'sink'", "");
    assert_eq!(visits(&text, &[], 9.0), ["a in1: 1-2", "b in1: 2-2", "a in2: 5-6", "b in2: 6-8"]);
}

#[test]
fn a_backlog_of_ten_tenths_ends_at_one_and_not_before() {
    let backlog =
        ["q.jobs=10", "q.service={dist='constant', value=0.1}", "in.interarrival.mean=1e9"];
    assert_figures(&run(QUEUE, &backlog, 0.0, 1.0), &[("/system/completed", 9.0)]);
}

#[test]
fn a_cycle_of_sharing_stations_with_exact_times_runs_in_every_mode() {
    let text = station("a", &constant(1.0), "'b'", "discipline = 'ps'; jobs = 2")
        + &station("b", &constant(0.5), "'a'", "discipline = 'ps'");
    assert_figures(&run(&text, &[], 2.5, 32.5), &[("/system/mean_response", 3.0)]);
}

#[test]
fn a_server_chooses_among_all_jobs_of_an_instant_however_they_came() {
    for path in ["'q'", "'r1'", "'fork'"] {
        let text = TWO_CLASSES.to_owned()
            + "router = [{ name = 'r1', to = 'r2' }, { name = 'r2', to = 'q' }]
               fork = [{ name = 'fork', to = ['join'] }]
               join = [{ name = 'join', to = 'r1' }]\n"
            + &source("routine-in", "'q'", &format!("class = 'routine'; {}", arriving_at(&[10.0])))
            + &source("urgent-in", path, &format!("class = 'urgent'; {}", arriving_at(&[10.0])))
            + &station("q", &constant(1.0), "'sink'", "discipline = 'priority'");
        for more in [&[][..], &[IN_A_SUBNET]] {
            let expected = ["q urgent-in1: 10-11", "q routine-in1: 10-12"];
            assert_eq!(visits(&text, more, 20.0), expected, "{path}");
        }
    }
}

#[test]
fn a_server_that_comes_free_considers_the_job_that_arrives_just_then() {
    let text = TWO_CLASSES.to_owned()
        + &source("r", "'q'", &format!("class = 'routine'; {}", arriving_at(&[1.0, 1.5])))
        + &source("u", "'q'", &format!("class = 'urgent'; {}", arriving_at(&[2.0])))
        + &station("q", &constant(1.0), "'sink'", "discipline = 'priority'");
    for more in [&[][..], &[IN_A_SUBNET]] {
        assert_eq!(visits(&text, more, 9.0), ["q r1: 1-2", "q u1: 2-3", "q r2: 1.5-4"]);
    }
}

#[test]
fn the_jobs_of_time_zero_are_served_by_priority() {
    let keys = "discipline = 'priority'; jobs = { routine = 1, urgent = 1 }";
    let text = TWO_CLASSES.to_owned() + &station("q", &exponential(1.0), "'sink'", keys);
    let order: Vec<_> =
        visits(&text, &[], 100.0).iter().map(|visit| visit[..4].to_owned()).collect();
    assert_eq!(order, ["q q2", "q q1"]);
}

#[test]
fn a_line_of_full_stations_moves_in_step_without_loss_in_either_order_of_the_file() {
    let stages = [("a", "'b'"), ("b", "'c'"), ("c", "'sink'")];
    let stages = stages.map(|(name, to)| station(name, &constant(0.1), to, "capacity = 1"));
    let arrivals = source("in", "'a'", &format!("interarrival = {}", constant(0.1)));
    let region =
        "[[region]]\nname = 'all'\nnodes = ['a', 'b', 'c']\ncapacity = 3\nwhen_full = 'drop'\n";
    for order in [[0, 1, 2], [2, 1, 0]] {
        let text = arrivals.clone() + &order.map(|index| stages[index].clone()).concat() + region;
        for blocking in
            [&[][..], &["c.when_full=block"], &["b.when_full=block", "c.when_full=block"]]
        {
            let found = run(&text, blocking, 0.0, 50.0);
            assert_figures(&found, &[("/system/dropped", 0.0), ("/system/mean_response", 0.3)]);
        }
    }
}

#[test]
fn a_job_whose_turn_comes_as_its_patience_ends_is_served() {
    let keys = format!("patience = {}", constant(0.5));
    let text = source("in", "'q'", &arriving_at(&[1.0, 1.5, 2.25]))
        + &station("q", &constant(1.0), "'sink'", &keys);
    for discipline in ["q.discipline=fcfs", "q.discipline=lcfs"] {
        let expected = ["q in1: 1-2", "q in3: 2.25-2.75 abandoned", "q in2: 1.5-3"];
        assert_eq!(visits(&text, &[discipline], 9.0), expected);
    }
}

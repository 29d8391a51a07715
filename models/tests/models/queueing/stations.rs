//! Impatience, preemption, load-dependent service, schedules and batches.

use std::f64::consts::E;

use super::{
    QUEUE, arriving_at, assert_figures, assert_refused, constant, exponential, poisson, replicate,
    run, source, station, trace, visits,
};

const END: f64 = 20_000.0;

const PRIORITIES: &str =
    "class = [{ name = 'low', priority = 2 }, { name = 'high', priority = 1 }]\n";

#[test]
fn a_station_in_a_subnet_gives_the_figures_of_a_plain_one() {
    for discipline in ["fcfs", "lcfs", "ps"] {
        let discipline = format!("q.discipline={discipline}");
        let settings = [&discipline, "q.servers=2", "q.capacity=5", "q.service.mean=3.5"];
        let plain = run(QUEUE, &settings, 50.0, 2000.0);
        let figures = plain["stations"]["q"].as_object().unwrap().iter();
        let figures: Vec<_> =
            figures.map(|(key, v)| (format!("/{key}"), v.as_f64().unwrap())).collect();
        let figures: Vec<_> = figures.iter().map(|(key, value)| (&key[..], *value)).collect();
        for feature in ["q.speed=[1]", "q.baulk=[{jobs=9, probability=1}]"] {
            let found = run(QUEUE, &[&settings[..], &[feature]].concat(), 50.0, 2000.0);
            assert_figures(&found["stations"]["q"], &figures);
        }
    }
}

#[test]
fn with_all_rates_one_an_impatient_queue_holds_a_poisson_number_of_jobs() {
    replicate(QUEUE, &["in.interarrival.mean=1", "q.patience={dist='exponential', rate=1}"], END)
        .cover("/stations/q/mean_jobs", 1.0)
        .cover("/system/mean_jobs", 1.0)
        .cover("/stations/q/abandon_probability", 1.0 / E)
        .cover("/stations/q/mean_queue", 1.0 / E)
        .cover("/stations/q/utilization", 1.0 - 1.0 / E);
}

#[test]
fn baulking_follows_its_birth_death_chain() {
    // With equal rates, 0 to 3 jobs are present in the ratio 1 : 1 : 1/2 : 1/4.
    let baulk = "q.baulk=[{jobs=1, probability=0.5}, {jobs=3, probability=1}]";
    replicate(QUEUE, &["in.interarrival.mean=1", baulk], END)
        .cover("/stations/q/mean_jobs", 2.75 / 2.75)
        .cover("/stations/q/baulk_probability", 1.0 / 2.75)
        .cover("/system/throughput", 1.75 / 2.75);
}

#[test]
fn losses_are_counted_by_kind_and_class() {
    let keys = format!(
        "capacity = 3; patience.low = {}; baulk.high = [{{ jobs = 1, probability = 1 }}]",
        constant(2.0)
    );
    let text = PRIORITIES.to_owned()
        + &source("l", "'q'", &format!("class = 'low'; {}", arriving_at(&[1.0, 2.0, 2.5, 3.0])))
        + &source("h", "'q'", &format!("class = 'high'; {}", arriving_at(&[5.0])))
        + &station("q", &constant(8.0), "'sink'", &keys);
    let expected = [
        ("/classes/low/abandoned", 2.0),
        ("/classes/low/dropped", 1.0),
        ("/classes/high/baulked", 1.0),
        ("/classes/high/abandoned", 0.0),
        ("/stations/q/abandon_probability", 0.4),
        ("/stations/q/drop_probability", 0.2),
        ("/stations/q/mean_queue", 0.4),
        ("/system/mean_jobs", 1.2),
    ];
    assert_figures(&run(&text, &[], 0.0, 10.0), &expected);
}

#[test]
fn preemptive_resume_priorities_follow_their_formula() {
    let service = format!("{{ low = {}, high = {} }}", constant(2.0), exponential(1.0));
    let text = PRIORITIES.to_owned()
        + &source("l", "'q'", &format!("class = 'low'; {}", poisson(0.2)))
        + &source("h", "'q'", &format!("class = 'high'; {}", poisson(0.3)))
        + &station("q", &service, "'sink'", "discipline = 'priority'; preemption = 'resume'");
    let residual = (0.2 * 4.0 + 0.3 * 2.0) / 2.0;
    let low = 2.0 / 0.7 + residual / (0.7 * 0.3);
    replicate(&text, &[], END)
        .cover("/classes/high/mean_response", 1.0 / 0.7)
        .cover("/classes/low/mean_response", low)
        .cover("/stations/q/classes/low/mean_waiting", low - 2.0);

    // A constant service of 1 that restarts at each interruption takes (e^0.3 - 1) / 0.3 in all.
    replicate(&text, &["q.preemption=restart", "q.service.low.value=1"], END)
        .cover("/stations/q/classes/low/utilization", 0.2 * 0.3_f64.exp_m1() / 0.3);
}

#[test]
fn an_interrupted_job_resumes_restarts_or_draws_again() {
    let service = format!("{{ low = {}, high = {} }}", trace(&[4.0, 2.5]), constant(1.0));
    let text = PRIORITIES.to_owned()
        + &source("l", "'q'", &format!("class = 'low'; {}", arriving_at(&[1.0])))
        + &source("h", "'q'", &format!("class = 'high'; {}", arriving_at(&[2.0])))
        + &station("q", &service, "'sink'", "discipline = 'priority'");
    for (setting, expected) in [
        ("q.preemption=none", ["q l1: 1-5", "q h1: 2-6"]),
        ("q.preemption=resume", ["q h1: 2-3", "q l1: 1-6"]),
        ("q.preemption=restart", ["q h1: 2-3", "q l1: 1-7"]),
        ("q.preemption=resample", ["q h1: 2-3", "q l1: 1-5.5"]),
    ] {
        assert_eq!(visits(&text, &[setting], 20.0), expected);
    }
    // Of two servers, the one with the later job is taken.
    let two = ["q.servers=2", "q.preemption=resume", "q.jobs.low=1"];
    assert_eq!(visits(&text, &two, 20.0), ["q h1: 2-3", "q q1: 0-4", "q l1: 1-4.5"]);
}

#[test]
fn preemptive_lcfs_depends_on_the_mean_service_alone() {
    let settings =
        ["q.service={dist='constant', value=1}", "q.discipline=lcfs", "q.preemption=resume"];
    replicate(QUEUE, &settings, END).cover("/stations/q/mean_response", 2.0);
}

#[test]
fn the_shortest_or_the_longest_waiting_job_goes_first() {
    let text = source("in", "'q'", &arriving_at(&[1.0, 2.0, 3.0, 4.0]))
        + &station("q", &trace(&[5.0, 2.0, 1.0, 3.0]), "'sink'", "");
    let order =
        |setting| visits(&text, &[setting], 20.0).iter().map(|v| &v[4..5]).collect::<String>();
    assert_eq!([order("q.discipline=sjf"), order("q.discipline=ljf")], ["1324", "1423"]);
}

#[test]
fn in_random_order_an_old_job_is_as_likely_to_be_next_as_a_new_one() {
    // Two jobs wait at each choice, so a job waits for k services with probability 2^-k.
    let text = station("q", &constant(1.0), "'q'", "jobs = 2; discipline = 'random'");
    let visits = visits(&text, &[], 4000.5);
    let repeats = visits.windows(2).filter(|pair| pair[0][..4] == pair[1][..4]).count();
    assert!((1880..2120).contains(&repeats), "{repeats} of 3999");
}

#[test]
fn a_speed_for_each_load_follows_its_birth_death_chain() {
    // Three users: 0 to 3 jobs are at the pool in the ratio 8 : 24 : 24 : 6.
    let text = station("think", &exponential(1.0), "'q'", "discipline = 'delay'; jobs = 3")
        + &station("q", &exponential(1.0), "'think'", "speed = [1, 2, 4]");
    for discipline in ["q.discipline=ps", "q.discipline=fcfs"] {
        replicate(&text, &[discipline], 5000.0)
            .cover("/system/throughput", 48.0 / 31.0)
            .cover("/stations/q/mean_jobs", 45.0 / 31.0)
            .cover("/stations/q/utilization", 27.0 / 31.0);
    }
}

#[test]
fn a_speed_changes_in_mid_service_but_a_chosen_distribution_does_not() {
    let text = source("in", "'q'", &arriving_at(&[1.0, 2.0, 2.5]))
        + &station("q", &constant(4.0), "'sink'", "");
    assert_eq!(
        visits(&text, &["q.speed=[1, 2]"], 20.0),
        ["q in1: 1-3.5", "q in2: 2-5.5", "q in3: 2.5-9.5"]
    );
    let ranges =
        "q.service=[{jobs=1, dist='constant', value=4}, {jobs=2, dist='constant', value=1}]";
    assert_eq!(visits(&text, &[ranges], 20.0), ["q in1: 1-5", "q in2: 2-6", "q in3: 2.5-10"]);
}

#[test]
fn servers_follow_their_schedule_and_finish_what_they_began() {
    let schedule = "schedule = { times = [0, 2, 5], servers = [0, 2, 1], period = 8 }; jobs = 6";
    let text = station("q", &constant(2.0), "'sink'", schedule);
    // At time 6 one server is left. Its next job ends at closing time, so the last waits for 10.
    let left: Vec<_> = visits(&text, &[], 20.0).iter().map(|visit| visit[8..].to_owned()).collect();
    assert_eq!(left, ["4", "4", "6", "6", "8", "12"]);
    // The servers were there for 2 x 3 + 1 x 3, and one for 1 of overtime, and never idle.
    assert_figures(&run(&text, &[], 0.0, 9.0), &[("/stations/q/utilization", 1.0)]);
    // From 10 to 13 there are two more, and one works for 2.
    assert_figures(&run(&text, &[], 0.0, 13.0), &[("/stations/q/utilization", 12.0 / 16.0)]);
    // Shared servers give 9 units of work a period, and the jobs need 12.
    assert_eq!(visits(&text, &["q.discipline=ps"], 20.0)[0], "q q1: 0-11.5");
}

#[test]
fn scheduled_rates_give_a_poisson_process_with_that_intensity() {
    // A job is dropped if another came in the same burst: at 0, 4 and 0 a unit of time, the bursts
    // hold a Poisson number with mean 2, and the server is free again before the next one.
    let schedule = "schedule = { times = [0, 1, 1.5], rates = [0, 4, 0], period = 3 }";
    let text =
        source("in", "'q'", schedule) + &station("q", &constant(1.0), "'sink'", "capacity = 1");
    let served = 1.0 - (-2.0_f64).exp();
    replicate(&text, &[], 6000.0)
        .cover("/system/throughput", served / 3.0)
        .cover("/stations/q/drop_probability", 1.0 - served / 2.0);
}

#[test]
fn factors_stretch_the_gaps_between_arrivals_over_any_number_of_periods() {
    let keys = format!(
        "interarrival = {}; schedule = {{ times = [0, 3, 4], factors = [1, 0, 4] }}",
        constant(2.0)
    );
    let text = source("in", "'q'", &keys) + &station("q", &constant(0.0), "'sink'", "");
    assert_eq!(visits(&text, &[], 5.0), ["q in1: 2-2", "q in2: 4.25-4.25", "q in3: 4.75-4.75"]);
    // A period of 5 passes 7 units of the gap, so a billion periods and 2 units pass this one.
    let long = ["in.schedule.period=5", "in.interarrival.value=7000000002"];
    assert_eq!(visits(&text, &long, 6e9), ["q in1: 5000000002-5000000002"]);
    // A source whose last rate is 0 stops.
    assert_eq!(visits(&text, &["in.schedule.factors=[1, 1, 0]"], 99.0).len(), 2);
}

#[test]
fn batches_lengthen_the_queue_by_their_second_moment() {
    // The sizes have mean 2 and second moment 5, and the load is 0.5.
    replicate(QUEUE, &["in.batch={1=0.5, 3=0.5}", "in.interarrival.mean=4"], 2.0 * END)
        .cover("/stations/q/utilization", 0.5)
        .cover("/stations/q/mean_jobs", (5.0 + 2.0) / (2.0 * 2.0));
}

#[test]
fn a_mistake_in_these_keys_is_named() {
    for (setting, words) in [
        ("q.preemption=resume", "needs the discipline `priority` or `lcfs`"),
        ("q.baulk=3", "write it like [{ jobs = 3, probability = 0.5 }]"),
        ("q.baulk=[{jobs=3, probability=1}, {jobs=2, probability=1}]", "by rising `jobs`"),
        ("q.speed=[1, 0]", "expected a number from 1e-15"),
        ("q.speed=[]", "the list is empty"),
        ("q.service=[{jobs=2, dist='constant', value=1}]", "must have `jobs = 1`"),
        ("q.schedule={times=[1], servers=[1]}", "must begin at time 0"),
        ("q.schedule={times=[0, 2, 2], servers=[1, 1, 1]}", "a time after 2"),
        ("q.schedule={times=[0, 2], servers=[1]}", "differ in length"),
        ("q.schedule={times=[0, 2], servers=[0, 0]}", "all the `servers` are 0"),
        ("q.schedule={times=[0, 2], servers=[1, 2], period=2}", "a period longer than"),
        ("in.schedule={times=[0], rates=[1]}", "`rates` or `interarrival`, not both"),
        ("in.batch=0", "a whole number from 1"),
        ("in.batch={dist='geometric', mean=2}", "give each size its probability"),
        ("q.service={dist='coxian', means=[1, 2], exits=[]}", "expected 1 `exits`"),
        ("q.service={dist='phase-type', initial=[1, 0], matrix=[[-1, 1], [1, -1]]}", "never end"),
        (
            "q.service={dist='phase-type', initial=[1, 0], matrix=[[-1, 2], [0, -1]]}",
            "not be positive",
        ),
        ("q.service={dist='weibull', shape=0.01, scale=1}", "over 1e15"),
        ("q.service={dist='empirical', values=[1], probabilities=[0.5, 0.5]}", "differ in length"),
    ] {
        assert_refused(QUEUE, &[setting], words);
    }
}

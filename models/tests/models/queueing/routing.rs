//! Routers, routing rules, class switching and forks with several tasks.

use warpline::Simulation;
use warpline_models::queueing::EXAMPLE;

use super::{
    arriving_at, assert_figures, assert_refused, constant, exponential, model, poisson, replicate,
    run, source, station, trace, visits,
};
use crate::theory::erlang_b;

const END: f64 = 20_000.0;

/// A source, and a router that chooses between the stations `a` and `b`.
fn balancer(arrivals: &str, a: &str, b: &str) -> String {
    "router = [{ name = 'r', to = ['a', 'b'] }]\n".to_owned()
        + &source("in", "'r'", arrivals)
        + &station("a", a, "'sink'", "")
        + &station("b", b, "'sink'", "")
}

/// The station that each job went to, in order of arrival.
fn choices(text: &str, settings: &[&str]) -> String {
    let mut visits = visits(text, settings, 100.0);
    visits.retain(|visit| visit[2..].starts_with("in"));
    visits.sort_by_key(|visit| visit[4..5].to_owned());
    visits.iter().map(|visit| &visit[..1]).collect()
}

#[test]
fn a_list_splits_poisson_arrivals_evenly_and_round_robin_makes_them_erlang() {
    let text = balancer(&poisson(1.0), &exponential(1.0), &exponential(1.0));
    replicate(&text, &[], END).cover("/system/mean_response", 2.0);
    // In E2/M/1, s = (1 / (2 - s))^2 is the probability of waiting.
    let waits = (3.0 - 5.0_f64.sqrt()) / 2.0;
    replicate(&text, &["r.routing=round-robin"], END)
        .cover("/stations/a/mean_response", 1.0 / (1.0 - waits))
        .cover("/stations/b/mean_response", 1.0 / (1.0 - waits));
}

#[test]
fn seeking_the_shortest_of_two_full_queues_loses_what_erlang_says() {
    let text = balancer(&poisson(1.5), &exponential(1.0), &exponential(1.0));
    let carried = 1.5 * (1.0 - erlang_b(2, 1.5));
    for rule in ["r.routing=shortest-queue", "r.idle_first=true"] {
        replicate(&text, &[rule, "a.capacity=1", "b.capacity=1"], END / 4.0)
            .cover("/system/throughput", carried)
            .cover("/stations/a/utilization", carried / 2.0);
    }
}

#[test]
fn each_adaptive_rule_compares_its_own_figure() {
    // Each station starts with jobs of its own, so no choice is a tie.
    let arrivals = arriving_at(&[10.0, 10.5, 10.75]);
    let text = balancer(&arrivals, &trace(&[1.0; 3]), &constant(1.5));
    // By time 10, `a` has served 4 jobs in 4 with a mean response of 2.5, and `b` one in 1.5.
    let with = |more: &[&str]| choices(&text, &[&["a.jobs=4", "b.jobs=1"], more].concat());
    assert_eq!(with(&["r.routing=shortest-response"]), "bbb");
    assert_eq!(with(&["r.routing=fastest-service"]), "aaa");
    assert_eq!(with(&["r.routing=least-utilization"]), "bbb");
    assert_eq!(with(&["r.routing=fastest-service", "r.idle_first=true"]), "aba");
    assert_eq!(with(&["r.routing=round-robin", "r.to=['b', 'a', 'a']"]), "baa");
    // At time 10, `a` still holds two jobs, and `b` none.
    let queues = choices(&text, &["a.jobs=12", "r.routing=shortest-queue"]);
    assert_eq!(&queues[..2], "bb");
}

#[test]
fn the_jobs_of_one_batch_see_each_other_in_the_queues() {
    let text = balancer(&arriving_at(&[1.0]), &constant(1.0), &constant(1.0));
    let found = run(&text, &["in.batch=10", "r.routing=shortest-queue"], 0.0, 9.0);
    assert_figures(&found, &[("/stations/a/completed", 5.0), ("/system/mean_response", 3.0)]);
}

#[test]
fn an_adaptive_loop_that_takes_no_time_fails_the_run_by_name() {
    let text = balancer(&arriving_at(&[1.0]), &constant(5.0), &constant(5.0));
    let settings = ["r.routing=shortest-queue", "r.to=['r', 'a']", "a.jobs=1"];
    let error = Simulation::new(model(&text, &settings)).run_until(2.0).unwrap_err().to_string();
    assert!(error.contains("goes round through `r` with no time passing"), "{error}");
}

#[test]
fn an_open_network_that_switches_classes_has_product_form() {
    // A job returns as `again` with probability 0.5, and then leaves: the load is 0.2 + 0.3.
    let service = format!("{{ first = {}, again = {} }}", exponential(0.5), constant(1.5));
    let keys =
        "discipline = 'ps'; switch.first = { again = 0.5, done = 0.5 }; switch.again = 'done'";
    let text = "class = [{ name = 'first' }, { name = 'again' }, { name = 'done' }]\n".to_owned()
        + &source("in", "'q'", &format!("class = 'first'; {}", poisson(0.4)))
        + &station("q", &service, "{ again = 'q', done = 'sink' }", keys);
    assert_eq!(model(&text, &[]).warnings(), [""; 0]);
    replicate(&text, &[], END)
        .cover("/stations/q/classes/again/throughput", 0.2)
        .cover("/classes/first/mean_jobs", 0.4)
        .cover("/classes/again/mean_jobs", 0.6)
        .cover("/classes/done/mean_response", 1.0 / 0.4);
}

#[test]
fn a_closed_chain_counts_each_cycle_once_under_the_class_that_ends_it() {
    // One job alternates between the classes, so a cycle takes 1 + 2 or 1 + 4.
    let service = format!("{{ a = {}, b = {} }}", constant(2.0), constant(4.0));
    let text = "class = [{ name = 'a' }, { name = 'b' }]
                router = [{ name = 'flip', switch = { a = 'b', b = 'a' }, to = 'home' }]\n"
        .to_owned()
        + &station("home", &constant(1.0), "'q'", "jobs.a = 1")
        + &station("q", &service, "'flip'", "");
    let expected = [
        ("/system/throughput", 0.25),
        ("/classes/a/mean_response", 5.0),
        ("/classes/b/mean_response", 3.0),
        ("/classes/a/mean_jobs", 3.0 / 8.0),
    ];
    assert_figures(&run(&text, &[], 8.0, 88.0), &expected);
}

#[test]
fn three_tasks_on_one_link_are_served_like_an_erlang_time() {
    let text =
        "fork = [{ name = 'f', to = ['q'], tasks = 3 }]\njoin = [{ name = 'j', to = 'sink' }]\n"
            .to_owned()
            + &source("in", "'f'", &poisson(0.5))
            + &station("q", &exponential(1.0 / 3.0), "'j'", "");
    replicate(&text, &[], END)
        .cover("/stations/q/throughput", 1.5)
        .cover("/system/mean_response", 1.0 + 0.5 * (4.0 / 3.0) / (2.0 * 0.5));
}

#[test]
fn each_branch_may_have_its_own_number_of_tasks() {
    let text = "fork = [{ name = 'f', to = ['a', 'b'], tasks.b = 3 }]\njoin = [{ name = 'j', to = 'sink' }]\n"
        .to_owned()
        + &source("in", "'f'", &arriving_at(&[1.0]))
        + &station("a", &constant(2.5), "'j'", "")
        + &station("b", &constant(1.0), "'j'", "");
    let expected = [
        ("/stations/a/completed", 1.0),
        ("/stations/b/completed", 3.0),
        ("/system/mean_response", 3.0),
    ];
    assert_figures(&run(&text, &[], 0.0, 9.0), &expected);
}

#[test]
fn a_mistake_in_routing_or_switching_is_named() {
    for (setting, words) in [
        ("web.routing=shortest", "unknown routing `shortest`"),
        ("web.routing=round-robin", "the probabilities would have no effect"),
        ("web.to=[]", "the list is empty"),
        ("web.idle_first=yes", "expected true or false"),
        ("web.switch=buyer", "a new class for each old one"),
        ("web.switch.buyer=vistor", "did you mean `visitor`?"),
        ("database.switch.buyer=visitor", "cannot `switch` a class"),
        ("checkout.tasks={databse=2}", "did you mean `database`?"),
        ("checkout.tasks=40000", "over 65535 pieces"),
        ("payment.patience={dist='constant', value=1}", "cannot have a `patience`"),
    ] {
        assert_refused(EXAMPLE, &[setting], words);
    }
}

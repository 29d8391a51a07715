//! Networks with exact answers.

use std::f64::consts::{FRAC_PI_2, PI};

use super::{QUEUE, mean_value_analysis, model, replicate, shared};
use crate::theory::erlang_b;

const END: f64 = 30_000.0;

#[test]
fn mm1_has_its_means_and_exponential_percentiles() {
    replicate(QUEUE, &[], 2.0 * END)
        .cover("/stations/q/throughput", 0.5)
        .cover("/stations/q/utilization", 0.5)
        .cover("/stations/q/mean_jobs", 1.0)
        .cover("/stations/q/mean_response", 2.0)
        .cover("/stations/q/mean_waiting", 1.0)
        .cover("/stations/q/mean_queue", 0.5)
        .cover("/stations/q/p50_response", 2.0 * 2.0_f64.ln())
        .cover("/stations/q/p95_response", 2.0 * 20.0_f64.ln())
        .cover("/system/mean_jobs", 1.0)
        .cover("/system/mean_response", 2.0)
        .cover("/system/p90_response", 2.0 * 10.0_f64.ln());
}

#[test]
fn mmc_follows_erlang_c_under_every_discipline() {
    let loss = erlang_b(3, 2.0);
    let waits = 3.0 * loss / (3.0 - 2.0 * (1.0 - loss));
    for discipline in
        ["q.discipline=fcfs", "q.discipline=lcfs", "q.discipline=ps", "q.discipline=random"]
    {
        replicate(QUEUE, &["q.servers=3", "q.service.mean=4", discipline], END)
            .cover("/stations/q/utilization", 2.0 / 3.0)
            .cover("/stations/q/mean_response", 4.0 + waits * 4.0 / (3.0 - 2.0));
    }
}

#[test]
fn md1_and_every_other_mg1_follow_pollaczek_khinchine() {
    // Each with its mean of 1, and its second moment.
    for (service, moment) in [
        ("dist='constant', value=1", 1.0),
        ("dist='uniform', min=0.5, max=1.5", 1.0 + 1.0 / 12.0),
        ("dist='erlang', phases=4, mean=1", 1.25),
        ("dist='hyperexponential', mean=1, cv=1.5", 3.25),
        ("dist='hyperexponential', means=[0.5, 2.5], probabilities=[0.75, 0.25]", 3.5),
        ("dist='lognormal', mean=1, cv=0.5", 1.25),
        ("dist='pareto', shape=5, mean=1", 16.0 / 15.0),
        ("dist='pareto', shape=5, scale=0.8", 16.0 / 15.0),
        // Half of a normal distribution, whose deviation is the root of pi/2.
        ("dist='normal', mean=0, sd=1.2533141373155", FRAC_PI_2),
        ("dist='normal', mean=1, sd=0.2", 1.04),
        ("dist='gamma', shape=0.5, mean=1", 3.0),
        ("dist='gamma', shape=2.5, scale=0.4", 1.4),
        ("dist='weibull', shape=2, mean=1", 4.0 / PI),
        ("dist='weibull', shape=1, scale=1", 2.0),
        ("dist='coxian', rates=[4, 1], exits=[0.25]", 2.0),
        ("dist='coxian', means=[0.5, 0.25, 1], exits=[0, 0.75]", 1.75),
        // A geometric number, with mean 2, of Erlang times with two phases and mean 0.5.
        ("dist='phase-type', initial=[1, 0], matrix=[[-4, 4], [2, -4]]", 1.75),
        ("dist='empirical', values=[0.5, 2.5], probabilities=[0.75, 0.25]", 1.75),
        (r#"dist='empirical', file="0\n1\n2""#, 5.0 / 3.0),
    ] {
        let service = format!("q.service={{{service}}}");
        // The overload warning shows the mean that the reader works out.
        let overloaded = model(QUEUE, &[&service, "in.interarrival.mean=0.5"]);
        assert!(overloaded.warnings()[0].contains("its load is 2.000"), "{service}");
        replicate(QUEUE, &[&service], END)
            .cover("/stations/q/utilization", 0.5)
            .cover("/stations/q/mean_response", 1.0 + 0.5 * moment / (2.0 * (1.0 - 0.5)));
    }
}

#[test]
fn mm1k_drops_as_its_birth_death_chain_says() {
    let weights = [0, 1, 2, 3, 4].map(|n| 1.25_f64.powi(n));
    let total: f64 = weights.iter().sum();
    let jobs = (0..).zip(weights).map(|(n, weight)| f64::from(n) * weight / total).sum();
    replicate(QUEUE, &["q.capacity=4", "q.service.mean=2.5"], END)
        .cover("/stations/q/drop_probability", weights[4] / total)
        .cover("/stations/q/utilization", 1.0 - weights[0] / total)
        .cover("/stations/q/mean_jobs", jobs)
        .cover("/system/mean_jobs", jobs);
}

#[test]
fn processor_sharing_and_delay_depend_on_the_mean_service_alone() {
    let constant = "q.service={dist='constant', value=1}";
    replicate(QUEUE, &[constant, "q.discipline=ps"], END).cover("/stations/q/mean_response", 2.0);
    replicate(QUEUE, &[constant, "q.discipline=delay"], END).cover("/stations/q/mean_jobs", 0.5);
}

#[test]
fn priorities_follow_cobham() {
    let text = r#"
        class = [{ name = "low", priority = 2 }, { name = "high", priority = 1 }]
        [[source]]
        name = "a"
        class = "low"
        interarrival = { dist = "exponential", rate = 0.2 }
        to = "q"
        [[source]]
        name = "b"
        class = "high"
        interarrival = { dist = "exponential", rate = 0.3 }
        to = "q"
        [[station]]
        name = "q"
        discipline = "priority"
        service.low = { dist = "constant", value = 2 }
        service.high = { dist = "exponential", mean = 1 }
        to = "sink"
    "#;
    let residual = (0.2 * 4.0 + 0.3 * 2.0) / 2.0;
    replicate(text, &[], END)
        .cover("/stations/q/classes/high/mean_response", 1.0 + residual / 0.7)
        .cover("/classes/low/mean_response", 2.0 + residual / (0.7 * 0.3))
        .cover("/classes/high/mean_jobs", 0.3 * (1.0 + residual / 0.7))
        .cover("/stations/q/classes/low/utilization", 0.4)
        .cover("/stations/q/classes/high/utilization", 0.3);
}

#[test]
fn a_jackson_network_with_feedback_has_product_form() {
    let text = format!(
        r#"{QUEUE}
        [[station]]
        name = "r"
        service = {{ dist = "exponential", mean = 0.75 }}
        to = {{ q = 0.5, r = 0.25, sink = 0.25 }}"#
    );
    // q = 0.5 + r/2 and r = 0.6 q + r/4, so q = 5/6 and r = 2/3: both are half loaded.
    replicate(&text, &["q.to={r=0.6, sink=0.4}", "q.service.mean=0.6"], END)
        .cover("/stations/q/throughput", 5.0 / 6.0)
        .cover("/stations/r/throughput", 2.0 / 3.0)
        .cover("/stations/q/mean_jobs", 1.0)
        .cover("/stations/r/mean_jobs", 1.0)
        .cover("/system/mean_response", 4.0);
}

#[test]
fn a_closed_network_agrees_with_mean_value_analysis() {
    let text = r#"
        [[station]]
        name = "users"
        discipline = "delay"
        jobs = 6
        service = { dist = "uniform", min = 0, max = 10 }
        to = "cpu"
        [[station]]
        name = "cpu"
        discipline = "ps"
        service = { dist = "erlang", phases = 2, mean = 0.5 }
        to = { disk = 0.5, users = 0.5 }
        [[station]]
        name = "disk"
        service = { dist = "exponential", mean = 0.8 }
        to = "cpu"
    "#;
    let (throughput, jobs) = mean_value_analysis(6, 5.0, &[1.0, 0.8]);
    replicate(text, &[], 8000.0)
        .cover("/system/throughput", throughput)
        .cover("/system/mean_response", 6.0 / throughput)
        .cover("/stations/cpu/utilization", throughput)
        .cover("/stations/cpu/mean_jobs", jobs[0])
        .cover("/stations/disk/mean_jobs", jobs[1]);
}

#[test]
fn a_two_way_fork_and_join_follows_flatto_and_hahn() {
    let text = format!(
        r#"fork = [{{ name = "split", to = ["q", "r"] }}]
        join = [{{ name = "merge", to = "sink" }}]
        {QUEUE}
        [[station]]
        name = "r"
        service = {{ dist = "exponential", mean = 1 }}
        to = "merge""#
    );
    let longer = (12.0 - 0.5) / 8.0 * 2.0;
    replicate(&text, &["in.to=split", "q.to=merge"], END)
        .cover("/system/mean_response", longer)
        .cover("/system/mean_jobs", 0.5 * longer)
        .cover("/joins/merge/mean_response", 2.0 * (longer - 2.0));
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_central_server_agrees_with_mean_value_analysis() {
    replicate(&shared("central-server.toml"), &[], 1000.0)
        .cover("/stations/cpu/throughput", 30.953)
        .cover("/stations/cpu/mean_jobs", 1.4520)
        .cover("/stations/fast_disk/mean_jobs", 4.3087)
        .cover("/stations/slow_disk/mean_jobs", 2.2393);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_two_tier_agrees_with_mm1_and_md1() {
    replicate(&shared("two-tier.toml"), &[], 100_000.0)
        .cover("/stations/web/utilization", 0.8)
        .cover("/stations/web/mean_jobs", 4.0)
        .cover("/stations/web/mean_response", 5.0)
        .cover("/stations/database/utilization", 0.6)
        .cover("/stations/database/mean_jobs", 1.05)
        .cover("/stations/database/mean_response", 2.625);
}

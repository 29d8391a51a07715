use super::*;

fn auto(threads: Option<usize>, cpus: usize, lps: u32, lookahead: bool) -> ModeSelector {
    let options = PlanOptions {
        mode: Mode::Auto,
        threads,
        cpus,
        lps,
        some_lookahead: lookahead,
        lookahead_on_every_cycle: lookahead,
        has_groups_of_mixed_lookahead: false,
        has_small_states: true,
        restricts_speculation: false,
        is_distributed: false,
    };
    ModeSelector::new(options, 0.0)
}

/// Runs for `seconds` on a machine that gives each plan an event rate and a share of its CPUs.
/// Returns the mean event rate.
fn run(
    selector: &mut ModeSelector,
    seconds: f64,
    mut machine: impl FnMut(Plan) -> (f64, f64),
) -> f64 {
    let (mut time, mut total) = (0.0, 0);
    while time < seconds {
        let (plan, duration) = selector.next();
        let (seconds, (rate, cpu_share)) = (duration.as_secs_f64() + 1e-6, machine(plan));
        let events = (seconds * rate) as u64;
        (time, total) = (time + seconds, total + events);
        selector.observe(&Measurement {
            events,
            seconds,
            moving: None,
            demands: &[],
            cpu_share,
            bytes: 1000,
            moved_bytes: Some(1000),
            time,
        });
    }
    total as f64 / time
}

fn favouring(mode: Mode, threads: usize) -> impl Fn(Plan) -> (f64, f64) {
    move |plan| (if (plan.mode, plan.threads) == (mode, threads) { 3e7 } else { 1e7 }, 1.0)
}

fn modes(selector: &mut ModeSelector) -> Vec<Mode> {
    selector.take_choices(0.0).iter().map(|choice| choice.mode).collect()
}

#[test]
fn it_finds_the_best_plan_and_loses_little_to_trials() {
    for (mode, threads) in [(Mode::Sequential, 1), (Mode::Hybrid, 8), (Mode::Conservative, 2)] {
        for lps in [100, 100_000] {
            let rate = run(&mut auto(None, 8, lps, true), 20.0, favouring(mode, threads));
            assert!(rate > 0.92 * 3e7, "{mode} on {threads}: {rate}");
        }
    }
}

#[test]
fn it_follows_a_model_that_changes_phase() {
    let mut selector = auto(None, 2, 100, false);
    run(&mut selector, 5.0, favouring(Mode::Optimistic, 2));
    run(&mut selector, 1.0, favouring(Mode::Sequential, 1));
    assert_eq!(modes(&mut selector), [Mode::Sequential, Mode::Optimistic, Mode::Sequential]);
}

#[test]
fn it_sheds_threads_while_a_neighbour_takes_a_cpu_and_takes_them_back_after() {
    let mut selector = auto(None, 2, 100_000, false);
    run(&mut selector, 1.0, favouring(Mode::Optimistic, 2));
    let beside_neighbour = |plan: Plan| if plan.threads == 1 { (1e7, 1.0) } else { (3e6, 0.5) };
    assert!(run(&mut selector, 2.0, beside_neighbour) > 0.85 * 1e7);
    run(&mut selector, 1.0, favouring(Mode::Optimistic, 2));
    assert_eq!(modes(&mut selector), [Mode::Optimistic, Mode::Sequential, Mode::Optimistic]);
}

#[test]
fn a_short_run_that_starts_beside_a_neighbour_loses_little() {
    let beside_neighbour = |plan: Plan| if plan.threads == 1 { (1e7, 1.0) } else { (0.0, 0.5) };
    let rate = run(&mut auto(None, 2, 100_000, false), 0.2, beside_neighbour);
    assert!(rate > 0.9 * 1e7, "{rate}");
}

#[test]
fn a_trial_that_one_preemption_spoils_is_repeated() {
    let (mut selector, mut parallel_segments) = (auto(None, 2, 100, false), 0);
    run(&mut selector, 0.04, |plan| {
        parallel_segments += usize::from(plan.threads > 1);
        match (plan.threads, parallel_segments) {
            (1, _) => (1e7, 1.0),
            (_, 2) => (1e6, 0.1),
            _ => (2e7, 1.0),
        }
    });
    assert_eq!(modes(&mut selector), [Mode::Sequential, Mode::Optimistic]);
}

#[test]
fn given_threads_are_obeyed() {
    let expected = [Plan::new(Mode::Conservative, false, 3), Plan::new(Mode::Hybrid, true, 3)];
    assert_eq!(auto(Some(3), 8, 100, true).plans, expected);
}

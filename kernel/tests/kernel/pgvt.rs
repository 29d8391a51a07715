//! pGVT's rule for who must report, against having every cluster report in every epoch.

use rand::RngCore;
use warpline::unstable::Schedule;
use warpline::{Context, Mode, Simulation};

use crate::support::script::Script;

/// `jobs` events hop at random among 64 LPs, with delays of 1 to 1,000 ticks.
fn hops(jobs: u32) -> Script {
    let hop = |cx: &mut Context<Script>| {
        let word = cx.rng().next_u64();
        cx.send((word % 64) as u32, 1 + (word >> 32) % 1000, 0);
    };
    let init = move |cx: &mut Context<Script>| {
        (cx.me().get()..jobs).step_by(64).for_each(|_| hop(cx));
        0
    };
    Script::new(64, init, move |_, _, cx| hop(cx))
}

/// Prints the table that `docs/papers.md` quotes, with `--nocapture`.
#[test]
fn the_rule_saves_reports_where_clusters_are_far_apart_in_time() {
    println!("| events in flight | rule | reports an epoch | reports an event | skipped | lag |");
    for jobs in [4, 32, 1024] {
        let [on, off] = [("on", Schedule::fair()), ("off", Schedule::fair().without_pgvt())].map(
            |(rule, schedule)| {
                let simulation =
                    Simulation::new(hops(jobs)).mode(Mode::Optimistic).threads(32).digest(true);
                let report = simulation
                    .schedule(Some(schedule.clone().measuring_lag()))
                    .run_until(2_000_000 / u64::from(jobs).min(256))
                    .unwrap();
                let counters = report.counters;
                let share = |part: u64, whole: u64| part as f64 / whole as f64;
                let per_epoch = share(counters.gvt_reports, counters.gvt_rounds);
                println!(
                    "| {jobs} | {rule} | {per_epoch:.1} | {:.2} | {:.0}% | {:.0} |",
                    share(counters.gvt_reports, counters.committed_events),
                    100.0 * share(counters.gvt_reports_skipped, 32 * counters.gvt_rounds),
                    schedule.mean_gvt_lag(),
                );
                (report.digest, per_epoch, counters.gvt_reports_skipped)
            },
        );
        assert_eq!((on.0, off.1.floor(), off.2), (off.0, 32.0, 0));
        // Four events can give work to few of 32 clusters.
        assert!(jobs > 4 || on.1 < 16.0, "{on:?}");
    }
}

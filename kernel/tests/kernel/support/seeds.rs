//! Runs a property on a batch of seeds, and names the seed of a failure or a hang.

use std::io::Write;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, process, thread};

use super::random::{Random, fold};

/// A case takes milliseconds, so one that lasts this long has hung. The watchdog counts timeouts of
/// one second instead of reading the clock, so suspending the process does not trigger it.
const HANG_SECONDS: u32 = 300;

/// `WARPLINE_SEEDS` is one seed, or a range such as `0..10000`.
fn chosen() -> Option<Range<u64>> {
    let text = env::var("WARPLINE_SEEDS").ok()?;
    let number = |word: &str| -> u64 {
        word.parse().unwrap_or_else(|_| panic!("WARPLINE_SEEDS is `{text}`, not N or N..M"))
    };
    Some(match text.split_once("..") {
        Some((from, to)) => number(from)..number(to),
        None => number(&text)..number(&text) + 1,
    })
}

/// Checks `property` on `quick` seeds, or on those of `WARPLINE_SEEDS`. Returns whether it ran at
/// least `quick` seeds, since only then may the caller assert what the batch covered.
pub fn each(quick: u64, mut property: impl FnMut(&mut Random)) -> bool {
    let seeds = chosen().unwrap_or(0..quick);
    let test = thread::current().name().unwrap_or_default().to_owned();
    let replay =
        |seed| format!("WARPLINE_SEEDS={seed} cargo test -p warpline --test kernel {test}");
    thread::scope(|scope| {
        let (starting, started) = mpsc::channel();
        let watchdog = scope.spawn(|| watch(started, replay));
        for seed in seeds.clone() {
            starting.send(seed).unwrap();
            let case = AssertUnwindSafe(|| property(&mut Random(fold(0, seed))));
            assert!(panic::catch_unwind(case).is_ok(), "replay with: {}", replay(seed));
        }
        drop(starting);
        watchdog.join().unwrap();
    });
    seeds.count() as u64 >= quick
}

fn watch(started: Receiver<u64>, replay: impl Fn(u64) -> String) {
    let (mut seed, mut seconds) = (0, 0);
    while seconds < HANG_SECONDS {
        match started.recv_timeout(Duration::from_secs(1)) {
            Ok(next) => (seed, seconds) = (next, 0),
            Err(RecvTimeoutError::Timeout) => seconds += 1,
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
    // The test harness would swallow `eprintln!`.
    let _ = writeln!(std::io::stderr(), "a case hangs; replay with: {}", replay(seed));
    process::exit(1);
}

//! A study divided among processes, each of them played by a call of `run_share`.

use std::sync::Mutex;
use std::thread;

use tempfile::tempdir;
use warpline_study::{Error, Share, Study};

use super::{adaptive, fixed, json, noisy};

fn shares(count: usize) -> impl DoubleEndedIterator<Item = Share> {
    (0..count).map(move |index| Share::new(index, count).unwrap())
}

#[test]
fn shares_divide_the_runs_evenly_and_make_each_once() {
    let expected = json(&fixed().run(noisy).unwrap());
    for count in [2, 5, 12, 15] {
        let folder = tempdir().unwrap();
        let made = Mutex::new(vec![0; count]);
        for share in shares(count) {
            let study = fixed().store(folder.path());
            let outcome = study.run_share(share, |trial| {
                made.lock().unwrap()[share.index()] += 1;
                noisy(trial)
            });
            assert_eq!(outcome.unwrap().is_some(), share.index() + 1 == count);
        }
        let made = made.into_inner().unwrap();
        assert_eq!(made.iter().sum::<usize>(), 12);
        assert!(made.iter().all(|&runs| runs <= 12usize.div_ceil(count)), "{made:?}");
        assert_eq!(json(&Study::open(folder.path()).unwrap().merge(&[]).unwrap()), expected);
    }
}

#[test]
fn shares_that_run_one_after_another_reach_the_one_machine_precision_result() {
    for (seed, count) in (0..12).zip([2, 3, 7, 40].into_iter().cycle()) {
        let expected = json(&adaptive().seed(seed).run(noisy).unwrap());
        let folder = tempdir().unwrap();
        let study = adaptive().seed(seed).store(folder.path()).cores(1);
        let outcomes: Vec<_> = shares(count).rev().map(|s| study.run_share(s, noisy)).collect();
        let last = outcomes.into_iter().map(Result::unwrap).next_back().flatten();
        assert_eq!(json(&last.unwrap()), expected, "seed {seed}, {count} shares");
    }
}

#[test]
fn shares_that_run_at_once_reach_the_one_machine_precision_result() {
    let folder = tempdir().unwrap();
    let study = &adaptive().store(folder.path().join("new"));
    let expected = json(&adaptive().run(noisy).unwrap());
    // The second launch finds every run stored.
    for _ in 0..2 {
        let reported: Vec<_> = thread::scope(|scope| {
            let start = |share| scope.spawn(move || study.run_share(share, noisy).unwrap());
            let running: Vec<_> = shares(6).map(start).collect();
            running.into_iter().filter_map(|share| share.join().unwrap()).collect()
        });
        assert_eq!(reported.iter().map(json).collect::<Vec<_>>(), [expected.as_str()]);
    }
    assert_eq!(json(&study.merge(&[]).unwrap()), expected);
}

#[test]
fn a_share_that_sees_no_other_stops_near_the_number_needed() {
    let folder = tempdir().unwrap();
    let made = Mutex::new(0);
    let outcome = adaptive().store(folder.path()).run_share(Share::new(0, 2).unwrap(), |trial| {
        *made.lock().unwrap() += 1;
        noisy(trial)
    });
    assert!(outcome.unwrap().is_none());
    // Half of about 165 runs and a margin, where going on to the limit would make 1,500.
    assert!((40..200).contains(&made.into_inner().unwrap()));
}

#[test]
fn separate_stores_merge_or_name_the_missing_runs() {
    let folders = [(); 3].map(|()| tempdir().unwrap());
    for (share, folder) in shares(3).zip(&folders) {
        fixed().store(folder.path()).run_share(share, noisy).unwrap();
    }
    let study = Study::open(folders[0].path()).unwrap();
    let Err(Error::Missing { runs: missing, .. }) = study.merge(&[]) else {
        panic!("two shares are missing")
    };
    assert_eq!(missing, ["replications 1-2, 4-5 at offset=0", "replications 1-2, 4-5 at offset=1"]);
    let merged = study.merge(&[folders[2].path(), folders[1].path()]).unwrap();
    assert_eq!(json(&merged), json(&fixed().run(noisy).unwrap()));
}

#[test]
fn a_share_without_a_store_is_refused() {
    let error = fixed().run_share("1/2".parse().unwrap(), noisy).unwrap_err();
    assert!(error.to_string().contains("needs a store"));
}

//! Saving and resuming. The tests in `embedding` also do it at random points of generated models.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;
use warpline::{Error, Identity, Measures, Run, Series, Simulation, SnapshotErrorKind as Kind};

use crate::support::engine::Engine;
use crate::support::script::{Results, Script, results};
use crate::support::{assert_mentions, assert_refused};

fn measured() -> Script {
    let mut measures = Measures::new();
    let (hops, level, size) =
        (measures.counter("hops"), measures.gauge("level"), measures.tally("size"));
    let mut script = Script::random_hops(6).measuring(measures).then(move |&hash, cx| {
        cx.count(hops, 1);
        cx.adjust(level, (hash % 9) as f64 / 3.0 - 1.3);
        cx.observe(size, 4.0 + (hash % 100) as f64 / 30.0);
    });
    script.identity = Identity::new("crowd").parameter("rate", 2).content("map", b"a-b");
    script
}

fn begun(engine: Engine) -> Simulation<Script> {
    let mut simulation = measured().on(engine).seed(5).warmup(10).sample_every(25);
    simulation.run_until(60).unwrap();
    simulation
}

fn finished(mut simulation: Simulation<Script>) -> (Series, Results<u64, u64>) {
    simulation.run_until(200).unwrap();
    (simulation.series().clone(), results(simulation, 220).0)
}

fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.snapshot");
    (folder, path)
}

#[track_caller]
fn assert_not_resumed(script: Script, path: &Path, kinds: &[Kind], words: &[&str]) {
    let error = Simulation::resume(script, path).unwrap_err();
    assert!(kinds.contains(&error.kind()), "{error:?}");
    assert_mentions(&error, &["run.snapshot"]);
    assert_mentions(error, words);
}

#[test]
fn fault_22_a_run_resumed_on_any_engine_equals_an_unbroken_one() {
    let (_folder, path) = scratch();
    let unbroken = finished(measured().on(Engine::SEQUENTIAL).seed(5).warmup(10).sample_every(25));
    for first in Engine::all(true) {
        begun(first).save(&path).unwrap();
        for second in Engine::all(true) {
            let resumed = second.apply(Simulation::resume(measured(), &path).unwrap());
            assert_eq!(finished(resumed), unbroken, "then on {second:?}");
        }
    }
}

#[test]
fn a_run_that_dies_goes_on_from_its_last_periodic_save() {
    let (_folder, path) = scratch();
    let dying = measured().then(|_, cx| assert!(cx.now() < 70));
    for engine in Engine::all(true) {
        let mut simulation = dying.on(engine).seed(5).warmup(10).sample_every(25);
        simulation.run_until(45).unwrap();
        simulation.run(Run::new().save_every(&path, Duration::ZERO)).unwrap_err();
        assert_eq!(simulation.save(&path).unwrap_err().kind(), Kind::Unsavable);
        let resumed = Simulation::resume(measured(), &path).unwrap();
        assert!((50..=70).contains(&resumed.now()), "{}", resumed.now());
        assert_eq!(finished(resumed), finished(begun(Engine::SEQUENTIAL)));
    }
}

/// The fixture stands for the snapshots that users have kept, so it must never be regenerated.
#[test]
fn a_version_1_snapshot_still_resumes() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1.snapshot");
    let resumed = Simulation::resume(measured(), path).unwrap();
    assert_eq!(finished(resumed), finished(begun(Engine::SEQUENTIAL)));
}

#[test]
fn a_snapshot_cut_short_or_changed_anywhere_is_refused() {
    let (_folder, path) = scratch();
    begun(Engine::SEQUENTIAL).save(&path).unwrap();
    let whole = fs::read(&path).unwrap();
    for at in (0..whole.len()).filter(|at| *at < 40 || whole.len() - at < 10 || at % 13 == 0) {
        fs::write(&path, &whole[..at]).unwrap();
        assert_not_resumed(measured(), &path, &[Kind::Truncated], &["cut short"]);
        let mut changed = whole.clone();
        changed[at] ^= 0x10;
        fs::write(&path, changed).unwrap();
        let (kinds, word): (&[_], _) = match at {
            0..8 => (&[Kind::NotASnapshot], "not a Warpline snapshot"),
            8..12 => (&[Kind::Newer], "newer"),
            12..20 => (&[Kind::Truncated, Kind::Corrupt], "it is c"),
            _ => (&[Kind::Corrupt], "corrupt"),
        };
        assert_not_resumed(measured(), &path, kinds, &[word]);
    }
    fs::write(&path, [&whole[..], b"\n"].concat()).unwrap();
    assert_not_resumed(measured(), &path, &[Kind::Corrupt], &["corrupt"]);
    fs::remove_file(&path).unwrap();
    assert_not_resumed(measured(), &path, &[Kind::Io(std::io::ErrorKind::NotFound)], &[]);
}

#[test]
fn a_snapshot_of_another_model_or_other_parameters_is_refused_by_name() {
    let (_folder, path) = scratch();
    begun(Engine::SEQUENTIAL).save(&path).unwrap();
    let with = |change: &dyn Fn(&mut Script)| {
        let mut script = measured();
        change(&mut script);
        script
    };
    let other = with(&|it| it.identity = Identity::new("queue"));
    assert_not_resumed(other, &path, &[Kind::OtherModel], &["`crowd`, not `queue`"]);
    for (script, words) in [
        (
            with(&|it| it.identity = it.identity.clone().parameter("rate", 3)),
            "`rate` was 2, and is now 3",
        ),
        (with(&|it| it.identity = it.identity.clone().content("map", b"b-a")), "`map` was"),
        (with(&|it| it.lps = 7), "6 LPs"),
        (with(&|it| it.measures = Measures::new()), "other measures"),
    ] {
        assert_not_resumed(script, &path, &[Kind::OtherParameters], &[words]);
    }
    let mut reseeded = Simulation::resume(measured(), &path).unwrap().seed(6);
    assert_refused(reseeded.run_until(70), &["seed 5"]);
}

#[test]
fn a_failed_save_leaves_the_old_file_whole_and_the_simulation_able_to_go_on() {
    let (folder, path) = scratch();
    let mut simulation = begun(Engine::SEQUENTIAL);
    simulation.save(&path).unwrap();
    let old = fs::read(&path).unwrap();
    assert_mentions(simulation.save(folder.path()).unwrap_err(), &["not a regular file"]);
    let run = Run::new().end(100).save_every(path.join("inside"), Duration::ZERO);
    assert!(matches!(simulation.run(run), Err(Error::Snapshot(_))));
    assert_eq!(fs::read(&path).unwrap(), old);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1, "no temporary file is left");
    assert_eq!(finished(simulation), finished(begun(Engine::SEQUENTIAL)));
}

/// A save must rename a new file over the old one. If it wrote into the old one, killing the
/// process could leave it incomplete. The hard link shows which happened.
#[test]
fn a_save_replaces_the_old_file_in_one_step() {
    let (folder, path) = scratch();
    let (mut simulation, alias) = (begun(Engine::SEQUENTIAL), folder.path().join("alias"));
    simulation.save(&path).unwrap();
    fs::hard_link(&path, &alias).unwrap();
    simulation.run_until(90).unwrap();
    simulation.save(&path).unwrap();
    assert_eq!([alias, path].map(|it| Simulation::resume(measured(), it).unwrap().now()), [60, 90]);
}

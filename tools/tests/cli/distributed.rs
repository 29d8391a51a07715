//! `run --distributed` on real ranks. `.ci/mpi` builds the command for each MPI library, and runs these.

#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use serde_json::Value;

use crate::mpiexec::{Library, mpiexec};
use crate::support::{PHOLD, Ran, Sandbox, answers};

fn command(dir: &Sandbox, ranks: u32, args: &str) -> Command {
    let binary =
        env::var_os("WARPLINE_MPI_BINARY").expect("WARPLINE_MPI_BINARY names a build with MPI");
    let is_mpich = env::var("WARPLINE_MPI").expect("WARPLINE_MPI is mpich or openmpi") == "mpich";
    let library = if is_mpich { Library::Mpich } else { Library::OpenMpi };
    mpiexec(dir, library, &binary, ranks, &format!("{args} --distributed"))
}

fn run(dir: &Sandbox, ranks: u32, args: &str) -> Ran {
    command(dir, ranks, args).output().unwrap().into()
}

/// Parsing fails if more than one rank has printed.
#[track_caller]
fn json(dir: &Sandbox, ranks: u32, args: &str) -> Value {
    let ran = run(dir, ranks, &format!("{args} --json"));
    assert_eq!(ran.code, 0, "{args}\n{}", ran.stderr);
    serde_json::from_str(&ran.stdout).unwrap()
}

#[track_caller]
fn assert_one_error(ran: &Ran, code: i32, words: &str) {
    assert_eq!((ran.code, ran.stderr.matches("error:").count()), (code, 1), "{}", ran.stderr);
    assert!(ran.stderr.contains(words), "{}", ran.stderr);
}

/// Starts three ranks that never end, and waits for their first periodic snapshot.
fn endless(dir: &Sandbox) -> Child {
    let mut command =
        command(dir, 3, &format!("{PHOLD} --end inf --save s --save-every 10ms --json"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !dir.path("s").exists() {
        assert_eq!(child.try_wait().unwrap(), None, "the run ended");
        thread::sleep(Duration::from_millis(2));
    }
    child
}

fn signal(dir: &Sandbox, rank: u32, name: &str) {
    let kill = format!("kill -{name} {}", dir.read(&format!("{rank}.pid")));
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
#[cfg(not(feature = "mpi"))]
fn without_the_feature_the_flag_says_how_to_get_it() {
    assert!(Sandbox::new().refused("run phold --distributed").contains("--features mpi"));
}

#[test]
#[ignore = "needs a build with MPI"]
fn every_mode_on_two_and_three_ranks_gives_the_result_of_one_process() {
    let (dir, args) = (Sandbox::new(), format!("{PHOLD} --end 100 --digest"));
    let expected = answers(&dir.json(&args));
    for (ranks, engine) in [
        (2, "optimistic"),
        (3, "optimistic --threads $((RANK + 1))"),
        (2, "conservative --threads 2"),
        (3, "hybrid"),
        (2, "auto"),
        (1, "sequential"),
    ] {
        let got = json(&dir, ranks, &format!("{args} --mode {engine}"));
        assert_eq!((answers(&got), &got["ranks"]), (expected.clone(), &ranks.into()), "{engine}");
    }
}

#[test]
#[ignore = "needs a build with MPI"]
fn every_bundled_model_gives_its_results_and_files() {
    let dir = Sandbox::new();
    for (ranks, args) in [
        (2, "queueing --end 50 --visits FILE"),
        (3, "queueing --end 20 --batch-means --trace FILE"),
        (3, "logic --bits 4 --random-vectors 10 --vcd FILE"),
        (2, "csts --end 20 --variables --firings FILE"),
        (2, "repairman --end 200 --firings FILE"),
        (3, "network --packets 20"),
        (2, "pcs --cells 16 --until 'completed >= 200'"),
    ] {
        let args = |file| format!("run {} --digest", args.replace("FILE", file));
        let (expected, got) = (dir.json(&args("one")), json(&dir, ranks, &args("many")));
        assert_eq!(
            (answers(&got), &got["batch_means"]),
            (answers(&expected), &expected["batch_means"])
        );
        assert!(dir.read("one") == dir.read("many"), "{}", args("FILE"));
    }
}

#[test]
#[ignore = "needs a build with MPI"]
fn a_snapshot_goes_from_one_process_to_three_ranks_to_two_and_back() {
    let (dir, args) = (Sandbox::new(), "run phold --lps 20000 --digest");
    dir.ok(&format!("{args} --end 1 --save a"));
    json(&dir, 3, &format!("{args} --end 2 --resume a --save b"));
    json(&dir, 2, &format!("{args} --end 3 --resume b --save c"));
    let resumed = dir.json(&format!("{args} --end 4 --resume c"));
    assert_eq!(answers(&resumed), answers(&dir.json(&format!("{args} --end 4"))));
}

#[test]
#[ignore = "needs a build with MPI"]
fn a_signal_to_one_rank_stops_and_saves_all() {
    for name in ["TERM", "INT"] {
        let dir = Sandbox::new();
        let child = endless(&dir);
        signal(&dir, 2, name);
        let ran: Ran = child.wait_with_output().unwrap().into();
        assert_eq!(
            (ran.code, ran.stderr.matches("--resume s").count()),
            (130, 1),
            "{}",
            ran.stderr
        );
        let so_far: Value = serde_json::from_str(&ran.stdout).unwrap();
        for how in ["--resume s", ""] {
            let again = dir.json(&format!("{PHOLD} {how} --end {}", so_far["end_time"]));
            assert_eq!(again["results"], so_far["results"]);
        }
    }
}

#[test]
#[ignore = "needs a build with MPI"]
fn a_killed_rank_ends_the_job_and_leaves_the_last_snapshot_whole() {
    for rank in [0, 1] {
        let dir = Sandbox::new();
        let child = endless(&dir);
        signal(&dir, rank, "KILL");
        assert!(!child.wait_with_output().unwrap().status.success());
        let resumed = dir.json(&format!("{PHOLD} --resume s --end inf --wall-limit 1ms"));
        let unbroken = dir.json(&format!("{PHOLD} --end {}", resumed["end_time"]));
        assert_eq!(resumed["results"], unbroken["results"]);
    }
}

#[test]
#[ignore = "needs a build with MPI"]
fn a_failure_on_any_rank_is_one_message() {
    let dir = Sandbox::new();
    dir.write("zeno.csts", dir.ok("example zeno").stdout);
    let alone = dir.exiting_with(1, "run csts zeno.csts --depth-limit 50 --max-firings 50");
    assert_one_error(
        &run(&dir, 2, "run csts zeno.csts --depth-limit 50 --max-firings 50"),
        1,
        &alone.stderr,
    );
    // The first is refused before any LP is made, and the second while they are. The limit leaves
    // room for the code of an unoptimized build, which alone takes 40 MB.
    for size in ["--lps 40000000", "--lps 16000 --state-bytes 16384"] {
        let ran = run(&dir, 2, &format!("run phold {size} --memory-limit 64MiB"));
        assert_one_error(&ran, 1, "the simulation needs");
    }
    assert_one_error(
        &run(&dir, 3, "run phold --lps $((8 + RANK / 2))"),
        2,
        "rank 2: it was started with",
    );
    assert_one_error(&run(&dir, 2, "run phold --end 5 --trace /dev/full"), 1, "/dev/full");
    assert_one_error(&run(&dir, 2, "run queueing missing.toml"), 2, "missing.toml");
    assert_one_error(&run(&dir, 2, "run phold --resume missing"), 2, "cannot resume from missing");
    assert_one_error(&run(&dir, 2, "run phold --mode sequential"), 2, "2 ranks");
}

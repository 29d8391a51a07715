//! `warpline study` under launchers, and `warpline study merge`.

use std::fs;

use super::with_queue;
use crate::support::{Ran, Sandbox};

const STUDY: &str = "study queueing mm1.toml --end 300 --sweep desk.service.mean=0.3,0.6 --json";
const PRECISION: &str = "--precision stations.desk.mean_response=5%";

/// Runs the study with `variables`, written as in a shell.
fn launched(dir: &Sandbox, flags: &str, variables: &str) -> Ran {
    let variables = variables.split_whitespace().map(|pair| pair.split_once('=').unwrap());
    dir.command(&format!("{STUDY} {flags}")).envs(variables).output().unwrap().into()
}

fn on_one_machine(dir: &Sandbox, flags: &str) -> String {
    dir.ok(&format!("{STUDY} {flags} --no-store --cores 1")).stdout
}

fn array_task(id: u32, min: u32, max: u32, step: u32, count: u32) -> String {
    let values = [("ID", id), ("MIN", min), ("MAX", max), ("STEP", step), ("COUNT", count)];
    values.map(|(name, value)| format!("SLURM_ARRAY_TASK_{name}={value} ")).concat()
}

#[test]
fn each_launchers_variables_choose_the_share() {
    let dir = with_queue();
    let step = "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=3";
    for (store, (variables, share)) in (0..).zip([
        (step.to_owned(), "2-of-3"),
        ("PMI_RANK=1 PMI_SIZE=4".to_owned(), "1-of-4"),
        (format!("OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=6 {step}"), "5-of-6"),
        (array_task(30, 10, 40, 10, 4), "2-of-4"),
        (array_task(2, 1, 2, 1, 2) + step, "5-of-6"),
        // A batch script with no `srun` is one process, however many tasks the job has.
        ("SLURM_PROCID=0 SLURM_NTASKS=8".to_owned(), "0-of-1"),
    ]) {
        let ran = launched(&dir, &format!("--store {store}"), &variables);
        assert!(
            dir.path(&format!("{store}/share-{share}.0.runs")).exists(),
            "{variables}: {ran:?}"
        );
    }
}

#[test]
fn variables_that_name_no_share_are_refused() {
    let dir = with_queue();
    for (variables, cause) in [
        (array_task(5, 1, 9, 1, 3), "evenly spaced"),
        ("PMI_RANK=x PMI_SIZE=4".to_owned(), "PMI_RANK should be a whole number"),
        ("PMI_RANK=4 PMI_SIZE=4".to_owned(), "PMI_SIZE is only 4"),
    ] {
        let ran = launched(&dir, "", &variables);
        assert!(ran.code == 2 && ran.stderr.contains(cause), "{ran:?}");
    }
}

#[test]
fn a_merge_names_the_runs_of_a_lost_array_task_until_it_has_run() {
    let dir = with_queue();
    let task = |id| launched(&dir, "--store kept", &array_task(id, 1, 3, 1, 3)).stdout;
    assert_eq!([task(3), task(1)], ["", ""]);
    let message = dir.exiting_with(1, "study merge kept").stderr;
    assert!(message.contains("replications 1, 4, 7 at desk.service.mean=0.3"), "{message}");
    assert!(message.contains("replications 0, 3, 6, 9 at desk.service.mean=0.6"), "{message}");

    let expected = on_one_machine(&dir, "");
    assert_eq!(task(2), expected);
    fs::remove_file(dir.path("mm1.toml")).unwrap();
    assert_eq!(dir.ok("study merge kept --json").stdout, expected);
}

#[test]
fn a_merge_of_separate_stores_writes_the_one_machine_files() {
    let dir = with_queue();
    let files = |name| format!("--csv {name}.csv --runs-csv {name}.runs.csv --report {name}.html");
    on_one_machine(&dir, &files("one"));
    dir.ok(&format!("{STUDY} --share 0/2 --store a"));
    dir.ok(&format!("{STUDY} --share 1/2 --store b"));
    dir.ok(&format!("study merge b a {}", files("many")));
    for kind in ["csv", "runs.csv", "html"] {
        assert_eq!(dir.read(&format!("many.{kind}")), dir.read(&format!("one.{kind}")));
    }
}

#[cfg(unix)]
fn mpirun(dir: &Sandbox, args: &str) -> Ran {
    use crate::mpiexec::{Library, mpiexec};
    let mut command =
        mpiexec(dir, Library::OpenMpi, env!("CARGO_BIN_EXE_warpline").as_ref(), 3, args);
    command.output().expect("Open MPI should be installed").into()
}

#[cfg(unix)]
#[test]
#[ignore = "needs Open MPI"]
fn mpi_ranks_share_the_runs_and_give_exactly_the_one_machine_result() {
    for rule in ["--replications 9", PRECISION] {
        let dir = with_queue();
        let expected = on_one_machine(&dir, rule);
        let ran = mpirun(&dir, &format!("{STUDY} {rule} --store kept"));
        assert_eq!((ran.code, &ran.stdout), (0, &expected), "{}", ran.stderr);
        assert_eq!(dir.ok("study merge kept --json").stdout, expected);

        let journals = [0, 1, 2].map(|rank| format!("kept/share-{rank}-of-3.0.runs"));
        let runs = journals.each_ref().map(|journal| dir.read(journal).lines().count() - 1);
        assert!(rule == PRECISION || runs == [6; 3], "{runs:?}");

        fs::remove_file(dir.path(&journals[1])).unwrap();
        let message = dir.exiting_with(1, "study merge kept").stderr;
        assert!(message.contains("replications 1, 4, 7"), "{message}");
        let again = mpirun(&dir, &format!("{STUDY} {rule} --store kept"));
        assert_eq!((again.code, &again.stdout), (0, &expected), "{}", again.stderr);
    }
}

//! Runs and studies inside the calling process, as the Python package makes them.

use std::sync::{Arc, Mutex};

use warpline::Progress;
use warpline_cli::embed::{Host, Program, Status};
use warpline_cli::study;

use crate::support::{Sandbox, answers};

pub fn words(args: &str) -> Vec<String> {
    shlex::split(args).unwrap()
}

/// Records what it is told, and asks to stop once it has been told of `stop_after` steps.
#[derive(Default)]
pub struct Recording {
    pub warnings: Mutex<Vec<String>>,
    steps: Mutex<usize>,
    stop_after: Option<usize>,
}

impl Host for Recording {
    fn stop_requested(&self) -> bool {
        self.stop_after.is_some_and(|most| *self.steps.lock().unwrap() >= most)
    }

    fn warn(&self, warning: &str) {
        self.warnings.lock().unwrap().push(warning.to_owned());
    }

    fn run_progress(&self, _: &Progress<'_>, _: Option<f64>) {
        *self.steps.lock().unwrap() += 1;
    }

    fn study_progress(&self, progress: &study::Progress) {
        *self.steps.lock().unwrap() = progress.made;
    }
}

#[test]
fn an_embedded_run_gives_the_commands_json_and_warnings() {
    let (args, host) = ("phold --lps 8 --end 9 --hot 0.5 --sample-every 3", Recording::default());
    let run = Program::bundled().run(words(args), &host).unwrap();
    let (embedded, printed) = (run.json().unwrap(), Sandbox::new().json(&format!("run {args}")));
    assert_eq!(answers(&embedded), answers(&printed));
    assert_eq!(embedded["series"], printed["series"]);
    assert_eq!(Vec::from_iter(run.series().rows().map(|row| row.0)), [0.0, 3.0, 6.0, 9.0]);
    assert_eq!(printed["warnings"], serde_json::json!(*host.warnings.lock().unwrap()));
    assert!(run.html().contains(&format!("warpline run {args}")));
}

#[test]
fn an_embedded_refusal_has_the_commands_message() {
    for args in ["phlod", "phold --remote 2", "queueing /no/such.toml"] {
        let failure = Program::bundled().run(words(args), &Recording::default()).unwrap_err();
        assert_eq!(failure.status(), Status::Usage);
        assert_eq!(format!("error: {failure}\n"), Sandbox::new().refused(&format!("run {args}")));
    }
}

#[test]
fn the_host_stops_an_endless_run_and_gets_the_results_so_far() {
    let host = Recording { stop_after: Some(2), ..Recording::default() };
    let run = Program::bundled().run(words("phold --lps 8 --end inf"), &host).unwrap();
    assert_eq!(run.json().unwrap()["stop_reason"], "interrupt");
    assert_eq!(run.check().unwrap_err().status(), Status::Interrupted);
}

#[test]
fn the_host_stops_a_study() {
    let host = Arc::new(Recording { stop_after: Some(1), ..Recording::default() });
    let args = words("phold --lps 2 --end 1 --jobs 1 --no-store --share 0/1");
    assert_eq!(Program::bundled().study(args, host).unwrap_err().status(), Status::Interrupted);
}

//! A user's own model behind a `Runner`. `.ci/new-user` runs one as a program.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use serde_json::{Value, json};
use warpline::{Context, Counter, Gauge, Measures, Model};
use warpline_cli::embed::{Failure, Program, Status};
use warpline_cli::study::Results;
use warpline_cli::{LoadError, Loader, Runner, Scenario};

use crate::embedding::{Recording, words};
use crate::support::Sandbox;

#[derive(Args, Clone)]
struct Parameters {
    #[arg(long)]
    period: u64,
    #[arg(short, default_value_t = 1)]
    clocks: u32,
    #[arg(long)]
    twice: bool,
    #[arg(long, value_delimiter = ',')]
    bonus: Vec<u64>,
    #[arg(long, default_value_t = u64::MAX)]
    last: u64,
    #[arg(long)]
    log: Option<PathBuf>,
}

/// Clocks that each strike at every multiple of the period after 0. The gauge `struck` counts
/// the clocks that have struck and have not yet struck their last.
#[derive(Clone)]
struct Clocks {
    parameters: Parameters,
    measures: Measures,
    strikes: Counter,
    struck: Gauge,
}

impl Model for Clocks {
    type Time = u64;
    type State = ();
    type Event = ();
    type Output = char;

    fn lps(&self) -> u32 {
        self.parameters.clocks
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn init(&self, cx: &mut Context<Self>) {
        cx.send(cx.me(), self.parameters.period, ());
    }

    fn handle(&self, (): &mut (), (): &(), cx: &mut Context<Self>) {
        let Parameters { period, twice, ref bonus, last, .. } = self.parameters;
        cx.count(self.strikes, 1 + u64::from(twice) + bonus.iter().sum::<u64>());
        cx.adjust(self.struck, f64::from(cx.now() == period) - f64::from(cx.now() >= last));
        cx.emit('!');
        if cx.now() < last {
            cx.send(cx.me(), period, ());
        }
    }
}

fn load(parameters: Parameters, _: &mut Loader) -> Result<Scenario<Clocks>, LoadError> {
    if parameters.period == 0 {
        return Err("--period must be 1 or more".into());
    }
    let (mut measures, log) = (Measures::new(), parameters.log.clone());
    let (strikes, struck) = (measures.counter("strikes"), measures.gauge("struck"));
    let scenario = Scenario::new(Clocks { parameters, measures, strikes, struck }).end(100);
    let scenario = scenario.warnings(|_, report| {
        Vec::from_iter((report.counters.committed_events == 0).then(|| "no clock struck".into()))
    });
    Ok(scenario.output([log], |_, [file]| {
        let mut file = file.unwrap();
        Ok(move |time, lp, sound| writeln!(file, "{time} {lp} {sound}"))
    }))
}

fn run(args: &str) -> Result<Value, Failure> {
    let program = Program::from(Runner::new("clocks", load));
    program.run(words(args), &Recording::default())?.json()
}

fn study(runner: Runner, args: &str) -> Result<Results, Failure> {
    let args = words(&format!("{args} --replications 2 --share 0/1"));
    Program::from(runner).study(args, Arc::new(Recording::default())).map(Option::unwrap)
}

fn mean_strikes(results: &Results) -> Vec<f64> {
    results.points().iter().map(|at| at.estimate("strikes").unwrap().mean().unwrap()).collect()
}

#[test]
fn a_model_gets_the_run_flags_and_its_measures_are_its_results() {
    // Three clocks strike at 10, 20, ... 90.
    let whole = run("--period 10 -c 3 --mode optimistic --threads 2").unwrap();
    assert_eq!((&whole["model"], &whole["end_time"]), (&json!("clocks"), &json!(100)));
    assert_eq!(whole["results"], json!({"strikes": 27, "struck": 3, "struck.mean": 2.7}));
    assert_eq!(run("--period 10 --warmup 45").unwrap()["results"]["strikes"], 5);
    assert_eq!(run("--period 10 --until 'strikes >= 30'").unwrap()["end_time"], 300);
}

#[test]
fn a_models_own_warnings_reach_the_json() {
    assert_eq!(run("--period 500").unwrap()["warnings"], json!(["no clock struck"]));
    assert_eq!(run("--period 50").unwrap()["warnings"], json!([]));
}

#[test]
fn emitted_values_reach_the_output_file_in_event_order() {
    let dir = Sandbox::new();
    run(&format!("--period 40 -c 2 --log {:?}", dir.path("log"))).unwrap();
    assert_eq!(dir.read("log"), "40 0 !\n40 1 !\n80 0 !\n80 1 !\n");
}

#[test]
fn a_flag_that_the_model_cannot_serve_is_refused_with_the_cure() {
    let dir = Sandbox::new();
    for (args, cure) in [
        ("--period 0".to_owned(), "--period must be 1 or more"),
        (format!("--period 1 --save {:?}", dir.path("s")), "Scenario::snapshots"),
        (format!("--period 1 --resume {:?}", dir.path("s")), "Scenario::snapshots"),
        ("--period 1 --audit".to_owned(), "Scenario::comparable"),
        ("--period 1 --cancellation lazy".to_owned(), "Scenario::comparable"),
        ("--period 1 --end 2.5".to_owned(), "whole ticks"),
    ] {
        let failure = run(&args).unwrap_err();
        assert_eq!(failure.status(), Status::Usage, "{args}");
        assert!(failure.to_string().contains(cure), "{args}: {failure}");
    }
}

#[test]
fn a_parameter_with_the_name_of_a_common_option_is_refused() {
    #[derive(Args)]
    struct Clashing {
        #[arg(long)]
        jobs: Option<u32>,
    }
    let runner = Runner::new("clash", |_: Clashing, _| Err::<Scenario<Clocks>, _>("unused".into()));
    let failure = Program::from(runner).run([""; 0], &Recording::default()).unwrap_err();
    assert!(failure.to_string().contains("the common option --jobs"), "{failure}");
}

#[test]
fn a_study_sweeps_required_short_and_flag_parameters_and_keeps_the_others() {
    let strikes = |args: &str| {
        mean_strikes(&study(Runner::new("clocks", load), &format!("{args} --no-store")).unwrap())
    };
    assert_eq!(strikes("--sweep period=10,30 -c 2"), [18.0, 6.0]);
    assert_eq!(strikes("--period 30 --sweep clocks=1,2 --twice"), [6.0, 12.0]);
    assert_eq!(strikes("--period 30 --sweep twice=false,true --bonus 3,4"), [24.0, 27.0]);
    assert_eq!(strikes("--period 30 --bonus 50 --sweep bonus=1,2"), [6.0, 9.0]);
}

#[test]
fn a_study_names_a_missing_or_mistyped_parameter() {
    for (args, named) in [("", "--period"), ("--sweep peroid=1,2", "did you mean `period`")] {
        let failure =
            study(Runner::new("clocks", load), &format!("{args} --no-store")).unwrap_err();
        assert!(failure.to_string().contains(named), "{failure}");
    }
}

#[test]
fn a_store_of_another_revision_of_the_model_is_refused() {
    let dir = Sandbox::new();
    let args = format!("--period 30 --store {:?}", dir.path("store"));
    let of_revision = |name| study(Runner::new("clocks", load).revision(name), &args);
    assert_eq!(mean_strikes(&of_revision("a").unwrap()), [3.0]);
    assert!(of_revision("b").unwrap_err().to_string().contains("model.revision"));
    assert!(of_revision("a").is_ok());
}

#[test]
fn a_run_that_drains_early_says_so_and_can_take_its_means_to_the_end_time() {
    // The gauge is 1 from time 10 to time 40, which is the last event.
    let drained = run("--period 10 --last 40").unwrap();
    assert_eq!(drained["results"]["struck.mean"], 0.75);
    let [warning] = &drained["warnings"].as_array().unwrap()[..] else { panic!("{drained}") };
    let cure = "`struck.mean` is 0.75, and would be 0.3 with --means-to-end";
    assert!(warning.as_str().unwrap().ends_with(cure), "{warning}");

    let extended = run("--period 10 --last 40 --means-to-end").unwrap();
    assert_eq!(extended["results"]["struck.mean"], 0.3);
    assert_eq!(extended["measures"]["struck.mean"], 0.3);
    assert_eq!((&extended["end_time"], &extended["warnings"]), (&json!(40), &json!([])));

    let args = "--period 10 --last 40 --means-to-end --no-store";
    let results = study(Runner::new("clocks", load), args).unwrap();
    assert_eq!(results.points()[0].estimate("struck.mean").unwrap().mean(), Some(0.3));
}

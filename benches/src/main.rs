//! The workload suite: runs that alternate, each in a process of its own. See docs/benchmarks.md.

mod baseline;
mod engine;
mod experiment;
mod figures;
mod inputs;
mod job;
mod options;
mod peer;
mod plot;
mod report;
mod table;
mod tandem;
mod trial;
mod workload;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::job::Job;
use crate::options::Options;
use crate::report::Report;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let options = Options::parse();
    match options.job.as_deref().map_or_else(|| run_suite(&options), run_job) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run_suite(options: &Options) -> Result<()> {
    // A refusal must not come after minutes of another experiment.
    let plans = options.experiments.iter().map(|&name| Ok((name, name.cases(options)?)));
    for (experiment, cases) in plans.collect::<Result<Vec<_>>>()? {
        let mut report = Report::new(experiment, options)?;
        for case in cases {
            eprintln!("{experiment}: {}", case.name);
            report.add(&case, case.alternate(report.pairs)?);
            report.save()?;
        }
        println!("{}", table::markdown(&report));
    }
    Ok(())
}

fn run_job(text: &str) -> Result<()> {
    let sample = serde_json::from_str::<Job>(text)?.run()?;
    println!("{}", serde_json::to_string(&sample)?);
    Ok(())
}

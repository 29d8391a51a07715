//! The workload suite: runs that alternate, each in a process of its own. See docs/benchmarks.md.

mod baseline;
mod case;
mod comparisons;
mod engine;
mod experiment;
mod figures;
mod inputs;
mod job;
mod machine;
mod models;
mod options;
mod peer;
mod plot;
mod report;
mod spelling;
mod table;
mod workload;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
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
    // Every experiment is planned first, so that a bad option is refused before minutes of running.
    let plans = options.experiments.iter().map(|&name| Ok((name, name.cases(options)?)));
    let plans = plans.collect::<Result<Vec<_>>>()?;
    std::fs::create_dir_all(&options.out)
        .with_context(|| format!("cannot make the folder {}", options.out.display()))?;
    for (experiment, cases) in plans {
        let mut report = Report::new(experiment, options);
        for case in cases {
            eprintln!("{experiment}: {}", case.name);
            report.add(&case, case.alternate(report.pairs)?);
            save(&report, &options.out)?;
        }
        println!("{}", table::markdown(&report));
    }
    Ok(())
}

fn save(report: &Report, folder: &Path) -> Result<()> {
    let json = serde_json::to_string_pretty(report)? + "\n";
    let files = [("md", table::markdown(report)), ("json", json), ("svg", plot::svg(report)?)];
    for (extension, text) in files {
        let path = folder.join(format!("{}.{extension}", report.experiment));
        warpline_report::files::write(&path, text)?;
    }
    Ok(())
}

fn run_job(text: &str) -> Result<()> {
    let sample = serde_json::from_str::<Job>(text)?.run()?;
    println!("{}", serde_json::to_string(&sample)?);
    Ok(())
}

//! Tests of the gate-level simulator.

mod reading;
mod reference;
mod simulating;

use warpline::{Mode, Report, Run, Simulation};
use warpline_models::logic::{Logic, Netlist, Recorder, Vectors, Watch};
use warpline_models::text::Source;

const MODES: [Mode; 5] =
    [Mode::Sequential, Mode::Optimistic, Mode::Conservative, Mode::Hybrid, Mode::Auto];

fn netlist(bench: &str) -> Netlist {
    Netlist::parse(&Source::new("test.bench", bench)).unwrap_or_else(|error| panic!("{error}"))
}

fn with_vectors(bench: &str, vectors: &str) -> Logic {
    let netlist = netlist(bench);
    let vectors = Vectors::parse(&Source::new("test.vectors", vectors), &netlist).unwrap();
    Logic::new(netlist, vectors).unwrap().watch(Watch::Everything)
}

fn with_random_vectors(bench: &str, cycles: u64) -> Logic {
    Logic::new(netlist(bench), Vectors::random(cycles).unwrap()).unwrap().watch(Watch::Ports)
}

fn simulation(model: Logic, mode: Mode) -> Simulation<Logic> {
    let threads = if mode == Mode::Sequential { 1 } else { 2 };
    Simulation::new(model).mode(mode).threads(threads).digest(true)
}

struct Recording {
    inputs: String,
    outputs: String,
    waveform: String,
    report: Report<u64>,
}

/// Runs a simulation on to time `to`.
fn record(simulation: &mut Simulation<Logic>, to: u64) -> Recording {
    let mut files = [Vec::new(), Vec::new(), Vec::new()];
    let [inputs, outputs, waveform] = &mut files;
    let mut recorder = Recorder::new(simulation);
    recorder.add_inputs(inputs);
    recorder.add_outputs(outputs);
    recorder.add_waveform(waveform).unwrap();
    let run =
        Run::new().end(to).on_output(|time, lp, value| recorder.change(time, lp, value).unwrap());
    let report = simulation.run(run).unwrap();
    recorder.finish(report.end_time).unwrap();
    let [inputs, outputs, waveform] = files.map(|bytes| String::from_utf8(bytes).unwrap());
    Recording { inputs, outputs, waveform, report }
}

fn record_whole(model: Logic, mode: Mode) -> Recording {
    let end = model.end();
    record(&mut simulation(model, mode), end)
}

fn outputs(bench: &str, vectors: &str) -> String {
    record_whole(with_vectors(bench, vectors), Mode::Sequential).outputs
}

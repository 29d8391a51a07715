//! `warpline run logic`.

use std::io;
use std::path::PathBuf;

use clap::{Args, value_parser};
use warpline::{LpId, Report, Simulation};
use warpline_models::logic::{Logic, MAX_BITS, MAX_CYCLES, Netlist, Recorder, Vectors, Watch};
use warpline_models::text::Source;

use super::Example;
use crate::circuit::{DEFAULT_BITS, Kind};
use crate::{LoadError, Loader, OutputFile, Runner, Scenario, Sink};

/// About four million events on the default circuit, or a second's work.
const DEFAULT_CYCLES: u64 = 250;

const EXAMPLE_BENCH: &str = "\
# A serial adder. Feed it two numbers, low bit first, one pair of bits in each clock cycle.
INPUT(a)
INPUT(b)
OUTPUT(sum)

carry = DFF(next_carry)
differ = XOR(a, b)
sum = XOR(differ, carry)
generated = AND(a, b)
propagated = AND(differ, carry)
next_carry = OR(generated, propagated)
";

const EXAMPLE_VECTORS: &str = "\
# A line for each clock cycle, with a bit for each INPUT. The columns spell 6 and 7, low bit first.
01
11
11
00
";

/// A gate-level circuit from a .bench netlist, with waveforms on request
#[derive(Args)]
struct Options {
    /// The netlist, in the .bench format [default: a generated circuit]
    #[arg(value_name = "FILE.bench", conflicts_with_all = ["circuit", "bits"])]
    file: Option<PathBuf>,

    /// The circuit to generate when there is no file
    #[arg(long, value_name = "KIND", default_value = "multiplier")]
    circuit: Kind,

    /// The width of the generated circuit's numbers
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BITS)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_BITS)))]
    bits: u32,

    /// The inputs: a line for each clock cycle, with a bit for each INPUT in file order
    #[arg(long, value_name = "FILE", conflicts_with = "random_vectors")]
    vectors: Option<PathBuf>,

    /// Apply this many cycles of random inputs, which depend on --seed [default: 250]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=MAX_CYCLES))]
    random_vectors: Option<u64>,

    /// Write the settled outputs: a line for each cycle, with a bit for each OUTPUT
    #[arg(long, value_name = "FILE")]
    outputs: Option<PathBuf>,

    /// Write the inputs that were applied, as --vectors reads them
    #[arg(long, value_name = "FILE")]
    write_vectors: Option<PathBuf>,

    /// Write the clock and every net as a value change dump, for a waveform viewer
    #[arg(long, value_name = "FILE.vcd")]
    vcd: Option<PathBuf>,

    /// Keep the dump to the clock, the inputs and the outputs
    #[arg(long, requires = "vcd")]
    vcd_ports_only: bool,
}

pub(super) const EXAMPLES: &[Example] = &[
    Example { name: "logic", file: "adder.bench", text: || EXAMPLE_BENCH.to_owned() },
    Example { name: "vectors", file: "adder.vectors", text: || EXAMPLE_VECTORS.to_owned() },
];

pub(super) fn runner() -> Runner {
    Runner::new("logic", Options::load)
}

impl Options {
    fn load(self, loader: &mut Loader) -> Result<Scenario<Logic>, LoadError> {
        let netlist = self.netlist(loader)?;
        let vectors = self.vectors(&netlist, loader)?;
        let model = Logic::new(netlist, vectors)?.watch(self.watch());
        let end = model.end();
        let scenario = Scenario::new(model)
            .end(end)
            .results(Logic::results)
            .snapshots()
            .distributed()
            .comparable();
        Ok(scenario.output([self.outputs, self.write_vectors, self.vcd], recorder))
    }

    fn netlist(&self, loader: &mut Loader) -> Result<Netlist, LoadError> {
        let source = match &self.file {
            Some(path) => loader.read(path)?,
            None => Source::new("generated circuit", self.circuit.bench(self.bits)?),
        };
        let netlist = Netlist::parse(&source)?;
        netlist.warnings().iter().for_each(|warning| loader.warn(warning));
        Ok(netlist)
    }

    fn vectors(&self, netlist: &Netlist, loader: &mut Loader) -> Result<Vectors, LoadError> {
        if let Some(path) = &self.vectors {
            loader.warn_if_given("seed", "the inputs come from --vectors");
            return Ok(Vectors::parse(&loader.read(path)?, netlist)?);
        }
        if self.file.is_some() && self.random_vectors.is_none() {
            loader.warn(format!(
                "no --vectors or --random-vectors, so {DEFAULT_CYCLES} random vectors are applied"
            ));
        }
        Ok(Vectors::random(self.random_vectors.unwrap_or(DEFAULT_CYCLES))?)
    }

    fn watch(&self) -> Watch {
        match (&self.vcd, &self.outputs, &self.write_vectors) {
            (None, None, None) => Watch::Nothing,
            (Some(_), ..) if !self.vcd_ports_only => Watch::Everything,
            _ => Watch::Ports,
        }
    }
}

fn recorder(
    sim: &Simulation<Logic>,
    [outputs, inputs, waveform]: [Option<OutputFile>; 3],
) -> io::Result<Recorder<OutputFile>> {
    let mut recorder = Recorder::new(sim);
    if let Some(file) = outputs {
        recorder.add_outputs(file);
    }
    if let Some(file) = inputs {
        recorder.add_inputs(file);
    }
    if let Some(file) = waveform {
        recorder.add_waveform(file)?;
    }
    Ok(recorder)
}

impl Sink<Logic> for Recorder<OutputFile> {
    fn write(&mut self, time: u64, lp: LpId, value: bool) -> io::Result<()> {
        self.change(time, lp, value)
    }

    fn finish(&mut self, report: &Report<u64>) -> io::Result<()> {
        Recorder::finish(self, report.end_time)
    }
}

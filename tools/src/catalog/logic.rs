//! `warpline run logic`.

use std::io;
use std::path::PathBuf;

use clap::{Args, value_parser};
use serde::Serialize;
use warpline::{Cancellation, LpId, Report, Simulation};
use warpline_models::logic::{Logic, MAX_BITS, MAX_CYCLES, Netlist, Recorder, Vectors, Watch};
use warpline_models::text::Source;

use super::{Example, Loader, ModelOptions, OutputId, Outputs, Runnable, Scenario, Sink, Writer};
use crate::circuit::{DEFAULT_BITS, Kind};
use crate::failure::Failure;

/// Lazy cancellation saves under 3% of the anti-messages on c6288 and s5378, too few to pay for it.
const DEFAULT_CANCELLATION: Cancellation = Cancellation::Aggressive;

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

#[derive(Args)]
pub(super) struct Options {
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

impl Options {
    fn netlist(&self, loader: &mut Loader) -> Result<Netlist, Failure> {
        let source = match &self.file {
            Some(path) => loader.read(path)?,
            None => Source::new("generated circuit", self.circuit.bench(self.bits)?),
        };
        Ok(Netlist::parse(&source)?)
    }

    fn vectors(&self, netlist: &Netlist, loader: &mut Loader) -> Result<Vectors, Failure> {
        if let Some(path) = &self.vectors {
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

impl ModelOptions for Options {
    const NAME: &str = "logic";
    const ABOUT: &str = "A gate-level circuit from a .bench netlist, with waveforms on request";
    const EXAMPLES: &[Example] = &[
        Example { name: "logic", file: "adder.bench", text: || EXAMPLE_BENCH.to_owned() },
        Example { name: "vectors", file: "adder.vectors", text: || EXAMPLE_VECTORS.to_owned() },
    ];

    fn load(self, loader: &mut Loader) -> Result<Box<dyn Runnable>, Failure> {
        let netlist = self.netlist(loader)?;
        let vectors = self.vectors(&netlist, loader)?;
        let model = Logic::new(netlist, vectors)?.watch(self.watch());
        let files = [self.outputs, self.write_vectors, self.vcd];
        let [outputs, inputs, waveform] = files.map(|path| path.map(|path| loader.output(path)));
        Ok(Box::new(Testbench { model, outputs, inputs, waveform }))
    }
}

/// A circuit, and the files that record its run.
struct Testbench {
    model: Logic,
    outputs: Option<OutputId>,
    inputs: Option<OutputId>,
    waveform: Option<OutputId>,
}

impl Scenario for Testbench {
    type Model = Logic;

    fn model(&self) -> Logic {
        self.model.clone()
    }

    fn default_end(&self) -> Option<u64> {
        Some(self.model.end())
    }

    fn results(&self, sim: &Simulation<Logic>, report: &Report<u64>) -> impl Serialize {
        Logic::results(sim, report)
    }

    fn cancellation(&self) -> Cancellation {
        DEFAULT_CANCELLATION
    }

    fn sink<'a>(
        &'a self,
        sim: &Simulation<Logic>,
        files: &'a Outputs,
    ) -> io::Result<Option<Box<dyn Sink<Logic> + 'a>>> {
        let mut recorder = Recorder::new(sim);
        if let Some(file) = self.outputs {
            recorder.add_outputs(files.writer(file));
        }
        if let Some(file) = self.inputs {
            recorder.add_inputs(files.writer(file));
        }
        if let Some(file) = self.waveform {
            recorder.add_waveform(files.writer(file))?;
        }
        Ok(Some(Box::new(recorder)))
    }
}

impl Sink<Logic> for Recorder<Writer<'_>> {
    fn write(&mut self, time: u64, lp: LpId, value: bool) -> io::Result<()> {
        self.change(time, lp, value)
    }

    fn finish(&mut self, _: &Simulation<Logic>, report: &Report<u64>) -> io::Result<()> {
        Recorder::finish(self, report.end_time)
    }
}

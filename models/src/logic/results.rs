//! The results of a run of a circuit.

use serde::Serialize;
use warpline::{Report, Simulation};

use super::gate::Driver;
use super::{Logic, State, hash};

/// The results of a run, the same in every mode.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The circuit's inputs.
    pub inputs: usize,
    /// Its combinational gates and constants.
    pub gates: usize,
    /// Its flip-flops.
    pub flip_flops: usize,
    /// The ticks in a clock cycle.
    pub period: u64,
    /// The cycles completed.
    pub cycles: u64,
    /// The changes of all nets since the warm-up, glitches included.
    pub transitions: u64,
    /// The outputs when the run stopped, as a `0` or `1` for each `OUTPUT` line.
    pub outputs: String,
    /// A hash of the outputs of every cycle. It ignores timing and glitches.
    pub checksum: String,
}

impl Logic {
    /// The results of `simulation`, whose latest run gave `report`.
    pub fn results(simulation: &Simulation<Self>, report: &Report<u64>) -> Results {
        let model = simulation.model();
        let netlist = &model.netlist;
        let states: Vec<&State> = simulation.states().collect();
        let outputs = || netlist.outputs.iter().map(|&net| net as usize);
        let checksum = outputs().fold(0, |sum, net| {
            hash(sum ^ u64::from(states[net].signature) << 1 ^ u64::from(model.at_rest[net]))
        });
        let flip_flops =
            netlist.drivers.iter().filter(|d| matches!(d, Driver::FlipFlop { .. })).count();
        Results {
            inputs: netlist.inputs.len(),
            gates: netlist.drivers.len() - netlist.inputs.len() - flip_flops,
            flip_flops,
            period: model.period(),
            cycles: report.end_time.min(model.end()) / model.period(),
            transitions: states.iter().map(|state| state.transitions).sum(),
            outputs: outputs().map(|net| if states[net].value { '1' } else { '0' }).collect(),
            checksum: format!("{checksum:016x}"),
        }
    }
}

//! Evaluates a circuit gate by gate in topological order, with no events. This gives the state that
//! a run starts from, and the weights of the links.

use super::gate::Driver;
use super::{Netlist, hash};

/// The cycles simulated to estimate the weights, each on 64 random vectors at once. More cycles
/// barely change the estimate.
const SAMPLED_CYCLES: u64 = 16;

/// The least weight of a net: one that never changed in the sample may still change in the run.
const MIN_ACTIVITY: f64 = 0.01;

/// Sets each gate to the value that follows from the inputs and flip-flops. Each of the 64 bits of
/// a value is a separate copy of the circuit.
fn settle(netlist: &Netlist, values: &mut [u64]) {
    for net in netlist.order.iter().map(|&net| net as usize) {
        let inputs = netlist.fan_in.of(net).iter().map(|&source| values[source as usize]);
        values[net] = match netlist.drivers[net] {
            Driver::Gate(gate) => gate.outputs(inputs),
            Driver::Lut => netlist.truth_table(net).outputs(inputs),
            Driver::Input | Driver::FlipFlop { .. } => continue,
        };
    }
}

/// The settled values while all inputs are 0 and all flip-flops have their initial values.
fn initial_values(netlist: &Netlist) -> Vec<u64> {
    let start = |&driver| if driver == (Driver::FlipFlop { initial: true }) { u64::MAX } else { 0 };
    let mut values: Vec<_> = netlist.drivers.iter().map(start).collect();
    settle(netlist, &mut values);
    values
}

/// The value of each net at the start of a run.
pub(super) fn at_rest(netlist: &Netlist) -> Vec<bool> {
    initial_values(netlist).into_iter().map(|copies| copies != 0).collect()
}

/// The share of cycles in which each net changes under random vectors.
pub(super) fn estimate(netlist: &Netlist) -> Vec<f64> {
    let mut values = initial_values(netlist);
    let mut changes = vec![0; values.len()];
    for cycle in 0..SAMPLED_CYCLES {
        let before = values.clone();
        for (net, driver) in netlist.drivers.iter().enumerate() {
            match driver {
                Driver::Input => values[net] = hash(cycle << 32 | net as u64),
                Driver::FlipFlop { .. } => values[net] = before[netlist.fan_in.of(net)[0] as usize],
                Driver::Gate(_) | Driver::Lut => {}
            }
        }
        settle(netlist, &mut values);
        for (net, count) in changes.iter_mut().enumerate() {
            *count += (before[net] ^ values[net]).count_ones();
        }
    }
    let samples = SAMPLED_CYCLES as f64 * f64::from(u64::BITS);
    changes.into_iter().map(|count| (f64::from(count) / samples).max(MIN_ACTIVITY)).collect()
}

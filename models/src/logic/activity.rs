//! Levelized evaluation, for the state that a run starts from and for weighing links.

use super::gate::Driver;
use super::{Netlist, scatter};

/// Cycles sampled for the weights, each on 64 random stimuli at once. More barely change them.
const SAMPLED_CYCLES: u64 = 16;

/// The least weight of a net: one that never changed in the sample may still change in the run.
const MIN_ACTIVITY: f64 = 0.01;

/// Gives each gate the value that follows from the inputs and flip-flops, in all 64 bits.
fn settle(netlist: &Netlist, values: &mut [u64]) {
    for net in netlist.order.iter().map(|&net| net as usize) {
        if let Driver::Gate(gate) = netlist.drivers[net] {
            let sources = netlist.fan_in.of(net).iter();
            values[net] = gate.outputs(sources.map(|&source| values[source as usize]));
        }
    }
}

/// The value of each net while all inputs and flip-flops are 0.
pub(super) fn at_rest(netlist: &Netlist) -> Vec<bool> {
    let mut values = vec![0; netlist.drivers.len()];
    settle(netlist, &mut values);
    values.into_iter().map(|lanes| lanes != 0).collect()
}

/// The share of cycles in which each net changes under random vectors.
pub(super) fn estimate(netlist: &Netlist) -> Vec<f64> {
    let mut values = vec![0; netlist.drivers.len()];
    let mut changes = vec![0; values.len()];
    settle(netlist, &mut values);
    for cycle in 0..SAMPLED_CYCLES {
        let before = values.clone();
        for (net, driver) in netlist.drivers.iter().enumerate() {
            match driver {
                Driver::Input => values[net] = scatter(cycle << 32 | net as u64),
                Driver::FlipFlop => values[net] = before[netlist.fan_in.of(net)[0] as usize],
                Driver::Gate(_) => {}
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

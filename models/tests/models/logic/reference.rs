//! A cycle-by-cycle evaluator that shares no code with the simulator, and random circuits for it.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::sample::Index;

/// A netlist whose keywords are in upper case, with one statement on each line.
#[derive(Default)]
struct Plain<'a> {
    inputs: Vec<&'a str>,
    outputs: Vec<&'a str>,
    gates: HashMap<&'a str, (&'a str, Vec<&'a str>)>,
}

impl<'a> Plain<'a> {
    fn value(&self, net: &'a str, known: &mut HashMap<&'a str, bool>) -> bool {
        if let Some(&value) = known.get(net) {
            return value;
        }
        let (kind, sources) = &self.gates[net];
        let table = sources.first().and_then(|word| word.strip_prefix("0x"));
        let sources = &sources[usize::from(table.is_some())..];
        let pins: Vec<bool> = sources.iter().map(|source| self.value(source, known)).collect();
        let value = match *kind {
            "AND" | "BUFF" | "VDD" => !pins.contains(&false),
            "NAND" | "NOT" | "GND" => pins.contains(&false),
            "OR" => pins.contains(&true),
            "NOR" => !pins.contains(&true),
            "XOR" => pins.iter().fold(false, |sum, pin| sum ^ pin),
            "XNOR" => pins.iter().fold(true, |sum, pin| sum ^ pin),
            "MUX" => {
                if pins[0] {
                    pins[1]
                } else {
                    pins[2]
                }
            }
            "LUT" => {
                let row: u32 = (0..).zip(&pins).map(|(bit, &pin)| u32::from(pin) << bit).sum();
                u32::from_str_radix(table.unwrap(), 16).unwrap() >> row & 1 == 1
            }
            other => panic!("unknown gate {other}"),
        };
        known.insert(net, value);
        value
    }
}

/// The outputs of each cycle.
pub fn evaluate(bench: &str, vectors: &str) -> String {
    let mut circuit = Plain::default();
    for line in bench.lines().filter(|line| !line.starts_with('#')) {
        let words: Vec<_> =
            line.split([' ', '=', '(', ',', ')']).filter(|w| !w.is_empty()).collect();
        match words[..] {
            ["INPUT", net] => circuit.inputs.push(net),
            ["OUTPUT", net] => circuit.outputs.push(net),
            [net, kind, ref sources @ ..] => {
                drop(circuit.gates.insert(net, (kind, sources.to_vec())))
            }
            _ => {}
        }
    }
    let flip_flops: Vec<_> =
        circuit.gates.iter().filter(|(_, gate)| gate.0.starts_with("DFF")).collect();
    let mut held: HashMap<_, _> =
        flip_flops.iter().map(|(net, gate)| (**net, gate.0 == "DFF1")).collect();
    let mut table = String::new();
    for vector in vectors.lines() {
        let mut known = held;
        known.extend(circuit.inputs.iter().copied().zip(vector.chars().map(|bit| bit == '1')));
        for net in &circuit.outputs {
            table.push(if circuit.value(net, &mut known) { '1' } else { '0' });
        }
        table.push('\n');
        held = flip_flops.iter().map(|(q, d)| (**q, circuit.value(d.1[0], &mut known))).collect();
    }
    table
}

/// Circuits with feedback, constants, repeated pins and outputs, and their lines in any order.
pub fn circuits() -> impl Strategy<Value = String> {
    const INPUTS: usize = 4;
    const KINDS: &[&str] = &[
        "AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "BUFF", "DFF", "DFF1", "VDD", "GND",
        "MUX", "LUT",
    ];
    let gate =
        (prop::sample::select(KINDS), prop::collection::vec(any::<Index>(), 1..5), any::<u16>());
    let parts = (prop::collection::vec(gate, 1..60), prop::collection::vec(any::<Index>(), 1..20));
    let lines = parts.prop_map(|(gates, outputs)| {
        let nets = INPUTS + gates.len();
        let mut lines: Vec<_> = (0..INPUTS).map(|net| format!("INPUT(n{net})")).collect();
        lines.extend(outputs.iter().map(|net| format!("OUTPUT(n{})", net.index(nets))));
        for (net, (kind, pins, table)) in (INPUTS..).zip(gates) {
            let (count, reach) = match kind {
                "VDD" | "GND" => (0, net),
                "NOT" | "BUFF" => (1, net),
                "DFF" | "DFF1" => (1, nets),
                "MUX" => (3, net),
                _ => (pins.len(), net),
            };
            let pins: Vec<_> = pins
                .iter()
                .cycle()
                .take(count)
                .map(|pin| format!("n{}", pin.index(reach)))
                .collect();
            let table = u32::from(table) % (1 << (1 << count));
            let table = if kind == "LUT" { format!(" {table:#x} ") } else { String::new() };
            lines.push(format!("n{net} = {kind}{table}({})", pins.join(", ")));
        }
        lines
    });
    lines.prop_shuffle().prop_map(|lines| lines.join("\n"))
}

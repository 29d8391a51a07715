//! A checked circuit: its nets, their wiring and an order in which they settle.

use std::sync::Arc;

use super::gate::{Driver, TruthTable};

/// The most nets in a circuit, which then takes a few gigabytes to simulate.
pub const MAX_NETS: usize = 10_000_000;

/// The most inputs of one gate. A gate's state counts them in 16 bits.
pub const MAX_FAN_IN: usize = u16::MAX as usize;

/// A list of numbers for each net, with all the lists in one allocation.
#[derive(Clone, Debug, Default)]
pub(super) struct Adjacency {
    ends: Vec<u32>,
    nets: Vec<u32>,
}

impl Adjacency {
    /// Adds the list of the next net.
    pub fn push(&mut self, nets: &[u32]) {
        self.nets.extend_from_slice(nets);
        // A file of the largest size names fewer than 2^32 nets.
        self.ends.push(self.nets.len() as u32);
    }

    #[inline]
    pub fn of(&self, net: usize) -> &[u32] {
        let start = net.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.nets[start as usize..self.ends[net] as usize]
    }

    /// The transpose: for each net, the sorted list of the nets whose lists hold it.
    fn reversed(&self) -> Self {
        let mut ends = vec![0; self.ends.len()];
        self.nets.iter().for_each(|&net| ends[net as usize] += 1);
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut nets = vec![0; self.nets.len()];
        for net in 0..ends.len() {
            for &other in self.of(net) {
                let end = &mut ends[other as usize];
                nets[*end as usize] = net as u32;
                *end += 1;
            }
        }
        Self { ends, nets }
    }
}

/// A circuit in which each net has one driver, and each loop holds a flip-flop.
///
/// Nets are numbered in the order in which the file defines them. Net *n* is LP *n*.
#[derive(Clone, Debug)]
pub struct Netlist {
    pub(super) names: Arc<[String]>,
    pub(super) drivers: Vec<Driver>,
    /// The net at each input pin of each net's driver.
    pub(super) fan_in: Adjacency,
    /// The nets whose drivers read each net, once for every pin.
    pub(super) fan_out: Adjacency,
    /// The words of each lookup table's truth table. Other nets have none.
    truth_tables: Adjacency,
    pub(super) inputs: Vec<u32>,
    pub(super) outputs: Vec<u32>,
    /// Every net in topological order: each gate comes after all the nets that it reads.
    pub(super) order: Vec<u32>,
    /// The gates on the longest path that crosses no flip-flop.
    pub(super) depth: u32,
    pub(super) warnings: Vec<String>,
}

/// The nets of a combinational loop, each feeding the next.
pub(super) struct Loop(pub Vec<usize>);

impl Netlist {
    pub(super) fn new(
        names: Arc<[String]>,
        drivers: Vec<Driver>,
        fan_in: Adjacency,
        truth_tables: Adjacency,
        outputs: Vec<u32>,
    ) -> Result<Self, Loop> {
        let fan_out = fan_in.reversed();
        let (order, depth) = levelize(&drivers, &fan_in, &fan_out)?;
        let inputs =
            (0..).zip(&drivers).filter(|(_, d)| **d == Driver::Input).map(|(net, _)| net).collect();
        let warnings = Vec::new();
        Ok(Self {
            names,
            drivers,
            fan_in,
            fan_out,
            truth_tables,
            inputs,
            outputs,
            order,
            depth,
            warnings,
        })
    }

    /// What the user should know about the file, such as a net that nothing drives.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[inline]
    pub(super) fn truth_table(&self, net: usize) -> TruthTable<'_> {
        TruthTable(self.truth_tables.of(net))
    }

    /// Whether each net can affect an output, through any gates and flip-flops.
    pub(super) fn observable(&self) -> Vec<bool> {
        let mut observable = vec![false; self.drivers.len()];
        let mut unvisited = self.outputs.clone();
        while let Some(net) = unvisited.pop() {
            if !std::mem::replace(&mut observable[net as usize], true) {
                unvisited.extend(self.fan_in.of(net as usize));
            }
        }
        observable
    }

    /// The names of all nets, in LP order.
    pub fn nets(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The circuit as bytes, without its names, comments and spelling. Snapshots store a hash of
    /// them, so the encoding of a driver must never change.
    pub(super) fn structure(&self) -> Vec<u8> {
        let mut words = vec![self.drivers.len() as u32];
        for (net, driver) in self.drivers.iter().enumerate() {
            words.push(match driver {
                Driver::Input => 0,
                Driver::FlipFlop { initial: false } => 1,
                Driver::Gate(gate) => 2 + 2 * gate.function as u32 + u32::from(gate.inverted),
                Driver::FlipFlop { initial: true } => 8,
                Driver::Lut => 9,
            });
            if *driver == Driver::Lut {
                words.push(self.truth_tables.of(net).len() as u32);
                words.extend(self.truth_tables.of(net));
            }
            words.push(self.fan_in.of(net).len() as u32);
            words.extend(self.fan_in.of(net));
        }
        words.iter().chain(&self.outputs).flat_map(|word| word.to_le_bytes()).collect()
    }
}

/// Sorts the nets topologically, and finds the circuit's depth.
fn levelize(
    drivers: &[Driver],
    fan_in: &Adjacency,
    fan_out: &Adjacency,
) -> Result<(Vec<u32>, u32), Loop> {
    let is_gate = |net: usize| drivers[net].is_combinational();
    let mut unsettled: Vec<usize> =
        (0..drivers.len()).map(|net| if is_gate(net) { fan_in.of(net).len() } else { 0 }).collect();
    let mut order: Vec<u32> =
        (0..).zip(&unsettled).filter(|(_, pins)| **pins == 0).map(|(net, _)| net).collect();
    let mut levels = vec![0; drivers.len()];
    let mut next = 0;
    while let Some(&net) = order.get(next) {
        next += 1;
        for &reader in fan_out.of(net as usize).iter().filter(|&&reader| is_gate(reader as usize)) {
            let gate = reader as usize;
            levels[gate] = levels[gate].max(levels[net as usize] + 1);
            unsettled[gate] -= 1;
            if unsettled[gate] == 0 {
                order.push(reader);
            }
        }
    }
    match unsettled.iter().position(|&pins| pins > 0) {
        None => Ok((order, levels.into_iter().max().unwrap_or(0))),
        Some(stuck) => Err(find_loop(stuck, &unsettled, fan_in)),
    }
}

/// Finds a loop by walking back from a gate that the topological sort could not place. Each such
/// gate reads another such gate, so the walk must come back to one of them.
fn find_loop(mut net: usize, unsettled: &[usize], fan_in: &Adjacency) -> Loop {
    let mut path = Vec::new();
    let mut visited_at = vec![None; unsettled.len()];
    let start = loop {
        if let Some(step) = visited_at[net] {
            break step;
        }
        visited_at[net] = Some(path.len());
        path.push(net);
        let mut sources = fan_in.of(net).iter().map(|&source| source as usize);
        net = sources
            .find(|&source| unsettled[source] > 0)
            .expect("an unsettled gate has an unsettled input");
    };
    let mut nets = path.split_off(start);
    nets[1..].reverse();
    Loop(nets)
}

//! The LPs: inputs, gates and flip-flops.
//!
//! There is no clock LP, because a cycle is a fixed number of ticks. An input schedules an event
//! for the next cycle in which its value changes. A flip-flop schedules one for the next clock edge
//! when its data input differs from its value.

use std::sync::Arc;

use rand::RngCore;
use serde::{Deserialize, Serialize};
use warpline::{Context, Counter, Identity, Link, Lookahead, Measures, Model, Persistent};

use super::gate::Driver;
use super::netlist::Adjacency;
use super::{Netlist, Vectors, activity, hash};
use crate::InvalidOption;

/// The ticks from a change of a net to the response of the gates that read it.
const GATE_DELAY: u64 = 1;

/// Which nets emit their new value, as the model's output, whenever they change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Watch {
    /// No nets, which is fastest.
    #[default]
    Nothing,
    /// The circuit's inputs and outputs.
    Ports,
    /// Every net.
    Everything,
}

/// What happens to an input, a gate or a flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    /// A net that the LP reads took this value.
    Pin(bool),
    /// The LP's own net may change now.
    Update,
    /// The last cycle is over. This event makes the run reach its end time even if nothing changes.
    Finish,
    /// The net at this input pin of a lookup table took this value.
    LutPin { pin: u8, value: bool },
}

/// The state of one net and its driver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    pub(super) transitions: u64,
    /// For an output, the XOR of a hash of the cycle number over all its changes. The two changes
    /// of a glitch are in one cycle, so they cancel out.
    pub(super) signature: u32,
    /// How many of the driver's input pins are at 1. A lookup table keeps one bit for each pin
    /// instead.
    ones: u16,
    pub(super) value: bool,
    update_due: bool,
}

/// What a handler needs to know about its net, packed so that one memory access fetches it.
#[derive(Clone, Copy, Debug)]
struct NetInfo {
    driver: Driver,
    fan_in: u16,
    output: bool,
    watched: bool,
    feeds_lut: bool,
}

/// The bits of a pin number in [`Readers::lut_pins`]. The net number is above them.
const PIN_BITS: u32 = 4;

/// Where each net's changes are sent. A lookup table must be told which pin changed, and the other
/// drivers need not be, so they are listed apart.
#[derive(Debug, Default)]
struct Readers {
    /// The gates and flip-flops, once for every pin.
    gates: Adjacency,
    /// Each pin of a lookup table, as the table's net and the pin's number.
    lut_pins: Adjacency,
}

impl Readers {
    fn of(netlist: &Netlist) -> Self {
        let mut readers = Self::default();
        let is_lut = |reader: &u32| netlist.drivers[*reader as usize] == Driver::Lut;
        for net in 0..netlist.drivers.len() {
            let (mut luts, gates): (Vec<u32>, Vec<u32>) =
                netlist.fan_out.of(net).iter().copied().partition(is_lut);
            luts.dedup();
            let pins = luts.into_iter().flat_map(|lut| {
                let pins = (0..).zip(netlist.fan_in.of(lut as usize));
                pins.filter(|(_, source)| **source as usize == net)
                    .map(move |(pin, _)| lut << PIN_BITS | pin)
            });
            readers.gates.push(&gates);
            readers.lut_pins.push(&Vec::from_iter(pins));
        }
        readers
    }
}

/// A circuit under a stimulus. Time is in gate delays.
#[derive(Clone, Debug)]
pub struct Logic {
    pub(super) netlist: Arc<Netlist>,
    readers: Arc<Readers>,
    pub(super) at_rest: Vec<bool>,
    pub(super) watch: Watch,
    nets: Vec<NetInfo>,
    vectors: Vectors,
    measures: Measures,
    output_changes: Counter,
}

impl Logic {
    /// Applies `vectors` to `netlist`.
    ///
    /// # Errors
    /// If the vectors were read for a circuit with another number of inputs.
    pub fn new(netlist: Netlist, vectors: Vectors) -> Result<Self, InvalidOption> {
        let inputs = netlist.inputs.len();
        if let Some(table) = vectors.table.as_ref().filter(|table| table.width != inputs) {
            let problem =
                format!("each has {} bits, but the circuit has {inputs} inputs", table.width);
            return Err(InvalidOption::new("vectors", problem));
        }
        let readers = Arc::new(Readers::of(&netlist));
        let info = |(net, &driver)| {
            let fan_in = netlist.fan_in.of(net).len() as u16;
            let feeds_lut = !readers.lut_pins.of(net).is_empty();
            NetInfo { driver, fan_in, output: false, watched: false, feeds_lut }
        };
        let mut nets: Vec<_> = netlist.drivers.iter().enumerate().map(info).collect();
        netlist.outputs.iter().for_each(|&net| nets[net as usize].output = true);
        let mut measures = Measures::new();
        let output_changes = measures.counter("output_changes");
        let (at_rest, watch) = (activity::at_rest(&netlist), Watch::Nothing);
        let netlist = Arc::new(netlist);
        Ok(Self { netlist, readers, at_rest, watch, nets, vectors, measures, output_changes })
    }

    /// Chooses the nets whose changes are emitted, for example to a [`Recorder`](super::Recorder).
    #[must_use]
    pub fn watch(mut self, watch: Watch) -> Self {
        for info in &mut self.nets {
            let port = info.output || info.driver == Driver::Input;
            info.watched = watch == Watch::Everything || (watch == Watch::Ports && port);
        }
        Self { watch, ..self }
    }

    /// The ticks in a clock cycle: enough for the slowest path to settle before the edge.
    pub fn period(&self) -> u64 {
        (u64::from(self.netlist.depth) + 1) * GATE_DELAY + 1
    }

    /// The time at which the last cycle is over.
    pub fn end(&self) -> u64 {
        self.vectors.cycles * self.period()
    }

    pub(super) fn is_watched(&self, net: usize) -> bool {
        self.nets[net].watched
    }

    /// Schedules an update of an input for the first cycle, from `from` on, in which it is not
    /// `value`.
    fn schedule_change(&self, value: bool, from: u64, cx: &mut Context<Self>) {
        let mut cycles = from..self.vectors.cycles;
        let change = match &self.vectors.table {
            Some(table) => {
                let column = self.netlist.inputs.partition_point(|&net| net < cx.me().get());
                cycles.find(|&cycle| table.bit(cycle, column) != value)
            }
            None => cycles.find(|&cycle| (cx.stream(cycle).next_u64() >> 63 == 1) != value),
        };
        if let Some(cycle) = change {
            cx.send_at(cx.me(), cycle * self.period(), Event(Kind::Update));
        }
    }

    /// Schedules an update of a flip-flop for the next clock edge, if that edge would change it.
    fn schedule_edge(&self, state: &mut State, cx: &mut Context<Self>) {
        if state.update_due || (state.ones == 1) == state.value {
            return;
        }
        let edge = (cx.now() / self.period() + 1) * self.period();
        if edge < self.end() {
            state.update_due = true;
            cx.send_at(cx.me(), edge, Event(Kind::Update));
        }
    }

    fn pin_changed(&self, info: NetInfo, state: &mut State, cx: &mut Context<Self>) {
        let Driver::Gate(gate) = info.driver else {
            return self.schedule_edge(state, cx);
        };
        if info.fan_in == 1 {
            self.toggle(info, state, cx);
        } else if !state.update_due && gate.output(state.ones, info.fan_in) != state.value {
            Self::schedule_update(state, cx);
        }
    }

    /// Other pins may change in this tick too, and an event with no delay runs after all of them.
    /// Changing the output at each pin would make pulses of zero width.
    #[inline]
    fn schedule_update(state: &mut State, cx: &mut Context<Self>) {
        state.update_due = true;
        cx.send(cx.me(), 0, Event(Kind::Update));
    }

    fn lut_output(&self, state: &State, cx: &Context<Self>) -> bool {
        self.netlist.truth_table(cx.me().index()).output(state.ones)
    }

    fn send_to_luts(&self, value: bool, cx: &mut Context<Self>) {
        for &reader in self.readers.lut_pins.of(cx.me().index()) {
            let pin = (reader % (1 << PIN_BITS)) as u8;
            cx.send(reader >> PIN_BITS, GATE_DELAY, Event(Kind::LutPin { pin, value }));
        }
    }

    fn update(&self, info: NetInfo, state: &mut State, cx: &mut Context<Self>) {
        state.update_due = false;
        let value = match info.driver {
            Driver::Gate(gate) => gate.output(state.ones, info.fan_in),
            Driver::Lut => self.lut_output(state, cx),
            Driver::FlipFlop { .. } => state.ones == 1,
            Driver::Input => {
                self.schedule_change(!state.value, cx.now() / self.period() + 1, cx);
                !state.value
            }
        };
        if value != state.value {
            self.toggle(info, state, cx);
        }
    }

    #[inline]
    fn toggle(&self, info: NetInfo, state: &mut State, cx: &mut Context<Self>) {
        state.value = !state.value;
        state.transitions += u64::from(cx.now() >= cx.warmup());
        for &reader in self.readers.gates.of(cx.me().index()) {
            cx.send(reader, GATE_DELAY, Event(Kind::Pin(state.value)));
        }
        if info.feeds_lut {
            self.send_to_luts(state.value, cx);
        }
        if info.output {
            state.signature ^= hash(cx.now() / self.period()) as u32;
            cx.count(self.output_changes, 1);
        }
        if info.watched {
            cx.emit(state.value);
        }
    }
}

impl Model for Logic {
    type Time = u64;
    type State = State;
    type Event = Event;
    /// The new value of the emitting LP's net.
    type Output = bool;

    fn lps(&self) -> u32 {
        self.nets.len() as u32
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let net = cx.me().index();
        let sources = self.netlist.fan_in.of(net).iter();
        let pins = sources.map(|&source| u16::from(self.at_rest[source as usize]));
        let ones = match self.nets[net].driver {
            Driver::Lut => pins.rev().fold(0, |bits, pin| bits << 1 | pin),
            _ => pins.sum(),
        };
        let mut state = State { ones, value: self.at_rest[net], ..State::default() };
        match self.nets[net].driver {
            Driver::Input => self.schedule_change(false, 0, cx),
            Driver::FlipFlop { .. } => self.schedule_edge(&mut state, cx),
            Driver::Gate(_) | Driver::Lut => {}
        }
        if net == 0 {
            cx.send_at(cx.me(), self.end(), Event(Kind::Finish));
        }
        state
    }

    #[inline]
    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        let info = self.nets[cx.me().index()];
        match event.0 {
            Kind::Pin(value) => {
                // A speculative run can deliver two falling edges in a row before it is rolled
                // back, so the count may wrap.
                state.ones = state.ones.wrapping_add_signed(if value { 1 } else { -1 });
                self.pin_changed(info, state, cx);
            }
            Kind::LutPin { pin, value } => {
                state.ones = state.ones & !(1 << pin) | u16::from(value) << pin;
                if !state.update_due && self.lut_output(state, cx) != state.value {
                    Self::schedule_update(state, cx);
                }
            }
            Kind::Update => self.update(info, state, cx),
            Kind::Finish => {}
        }
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<u64> {
        let activity = activity::estimate(&self.netlist);
        Lookahead::links((0..).zip(activity).flat_map(|(net, changes): (u32, f64)| {
            let readers = self.netlist.fan_out.of(net as usize).chunk_by(|a, b| a == b);
            readers.filter(move |pins| pins[0] != net).map(move |pins| {
                Link::new(net, pins[0], GATE_DELAY).weight(changes * pins.len() as f64)
            })
        }))
    }
}

impl Persistent for Logic {
    fn identity(&self) -> Identity {
        self.vectors.identify(Identity::new("logic").content("netlist", &self.netlist.structure()))
    }
}

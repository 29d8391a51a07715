//! Turns the changes that a run emits into tables of bits and waveforms.

use std::io::{self, Write};
use std::sync::Arc;

use vcd::{IdCode, SimulationCommand, TimescaleUnit, VarType};
use warpline::{LpId, Simulation};

use super::{Logic, Watch};

/// The identifier of the clock in a waveform. The nets have the identifiers after it.
const CLOCK: IdCode = IdCode::FIRST;

/// Writes the values of nets to files during a run, in constant memory.
///
/// Pass it all that the model emits through [`change`](Self::change), and then call
/// [`finish`](Self::finish). It makes many small writes, so give it buffered writers.
pub struct Recorder<W: Write> {
    names: Arc<[String]>,
    inputs: Vec<u32>,
    outputs: Vec<u32>,
    watch: Watch,
    watched: Vec<usize>,
    values: Vec<bool>,
    period: u64,
    end: u64,
    /// Everything before this time has been written.
    now: u64,
    /// The nets of each table's columns.
    tables: Vec<(Vec<u32>, W)>,
    waveforms: Vec<Waveform<W>>,
}

impl<W: Write> Recorder<W> {
    /// A recorder that starts at the time which `simulation` has reached.
    pub fn new(simulation: &Simulation<Logic>) -> Self {
        let (model, now) = (simulation.model(), simulation.now());
        let mut values = model.at_rest.clone();
        values.iter_mut().zip(simulation.states()).for_each(|(value, state)| *value = state.value);
        let (period, end) = (model.period(), model.end());
        Self {
            names: Arc::clone(&model.netlist.names),
            inputs: model.netlist.inputs.clone(),
            outputs: model.netlist.outputs.clone(),
            watch: model.watch,
            watched: (0..values.len()).filter(|&net| model.is_watched(net)).collect(),
            values,
            period,
            end,
            now: now.min(end),
            tables: Vec::new(),
            waveforms: Vec::new(),
        }
    }

    /// Also writes the settled outputs, a line for each cycle.
    ///
    /// # Panics
    /// If the model watches [nothing](Watch::Nothing).
    pub fn add_outputs(&mut self, to: W) {
        self.add_table(self.outputs.clone(), to);
    }

    /// Also writes the inputs, a line for each cycle, as [`Vectors`](super::Vectors) reads them.
    ///
    /// # Panics
    /// If the model watches [nothing](Watch::Nothing).
    pub fn add_inputs(&mut self, to: W) {
        self.add_table(self.inputs.clone(), to);
    }

    fn add_table(&mut self, nets: Vec<u32>, to: W) {
        assert!(self.watch >= Watch::Ports, "call `Logic::watch` before recording");
        self.tables.push((nets, to));
    }

    /// Also writes the clock and the watched nets as a value change dump, at 1 ns a tick.
    ///
    /// # Errors
    /// If writing fails.
    pub fn add_waveform(&mut self, to: W) -> io::Result<()> {
        let mut vcd = vcd::Writer::new(to);
        vcd.version(&format!("Warpline {}", warpline::VERSION))?;
        vcd.timescale(1, TimescaleUnit::NS)?;
        vcd.add_module("testbench")?;
        vcd.var_def(VarType::Wire, 1, CLOCK, "clock", None)?;
        vcd.add_module("circuit")?;
        for &net in &self.watched {
            let name = &self.names[net];
            // A name that starts with `$` is escaped, or it could be read as a keyword such as
            // `$end`.
            let escape = if name.starts_with('$') { "\\" } else { "" };
            vcd.var_def(VarType::Wire, 1, code(net), &format!("{escape}{name}"), None)?;
        }
        vcd.upscope()?;
        vcd.upscope()?;
        vcd.enddefinitions()?;
        vcd.timestamp(self.now)?;
        vcd.begin(SimulationCommand::Dumpvars)?;
        vcd.change_scalar(CLOCK, self.now % self.period < self.period / 2)?;
        self.watched.iter().try_for_each(|&net| vcd.change_scalar(code(net), self.values[net]))?;
        vcd.end()?;
        let lines = |net| [0, 1].map(|value| format!("{value}{}\n", code(net)).into());
        let changes = (0..self.values.len()).map(lines).collect();
        self.waveforms.push(Waveform { vcd, stamped: self.now, changes });
        Ok(())
    }

    /// Notes that the net of `lp` took `value` at `time`.
    ///
    /// # Errors
    /// If writing fails.
    pub fn change(&mut self, time: u64, lp: LpId, value: bool) -> io::Result<()> {
        self.advance(time)?;
        self.values[lp.index()] = value;
        self.waveforms.iter_mut().try_for_each(|wave| wave.change_net(time, lp.index(), value))
    }

    /// Writes what remains of a run that stopped at `time`, and flushes.
    ///
    /// # Errors
    /// If writing fails.
    pub fn finish(&mut self, time: u64) -> io::Result<()> {
        self.advance(time.min(self.end))?;
        for waveform in &mut self.waveforms {
            waveform.stamp(self.now)?;
            waveform.vcd.flush()?;
        }
        self.tables.iter_mut().try_for_each(|(_, to)| to.flush())
    }

    /// Writes each clock edge up to and including `time`, and a row of each table at each rising
    /// edge.
    fn advance(&mut self, time: u64) -> io::Result<()> {
        while self.now < time {
            let start = self.now - self.now % self.period;
            let fall = start + self.period / 2;
            let (edge, rising) =
                if self.now < fall { (fall, false) } else { (start + self.period, true) };
            self.now = edge.min(time);
            if edge <= time {
                self.waveforms.iter_mut().try_for_each(|wave| wave.change_clock(edge, rising))?;
                if rising {
                    self.write_rows()?;
                }
            }
        }
        Ok(())
    }

    fn write_rows(&mut self) -> io::Result<()> {
        for (nets, to) in &mut self.tables {
            let digits = nets.iter().map(|&net| b'0' + u8::from(self.values[net as usize]));
            to.write_all(&digits.chain([b'\n']).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

fn code(net: usize) -> IdCode {
    IdCode::from(net as u64 + 1)
}

struct Waveform<W: Write> {
    vcd: vcd::Writer<W>,
    /// The last time written.
    stamped: u64,
    /// For each net, the line for a change to 0 and to 1. Formatting each anew would hold up the workers.
    changes: Vec<[Box<str>; 2]>,
}

impl<W: Write> Waveform<W> {
    fn stamp(&mut self, time: u64) -> io::Result<()> {
        if time > self.stamped {
            self.stamped = time;
            self.vcd.timestamp(time)?;
        }
        Ok(())
    }

    fn change_clock(&mut self, time: u64, value: bool) -> io::Result<()> {
        self.stamp(time)?;
        self.vcd.change_scalar(CLOCK, value)
    }

    fn change_net(&mut self, time: u64, net: usize, value: bool) -> io::Result<()> {
        self.stamp(time)?;
        self.vcd.writer().write_all(self.changes[net][usize::from(value)].as_bytes())
    }
}

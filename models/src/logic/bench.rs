//! The reader of the `.bench` netlist format.

mod keyword;
mod syntax;

use std::collections::HashMap;
use std::mem::take;

use super::gate::Driver;
use super::netlist::{Adjacency, Loop, MAX_NETS, Netlist};
use crate::text::{InputError, Source, suggest};
use crate::warning;
use keyword::{GROUND, KEYWORDS, Keyword, MUX_TABLE};
use syntax::Statement;

/// The most nets of a loop that an error names.
const SHOWN_LOOP_NETS: usize = 12;

const FORMAT: &str = "each line of a .bench netlist is `INPUT(a)`, `OUTPUT(y)` or `y = GATE(a, b)`";

impl Netlist {
    /// Reads a netlist in the `.bench` format.
    ///
    /// # Errors
    /// If the text is not a netlist, or has an unknown gate, a net that is driven twice, an
    /// undriven net that can affect an output, a combinational loop or no output. Also if it passes
    /// [`MAX_NETS`] or [`MAX_FAN_IN`](super::MAX_FAN_IN).
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        let mut builder = Builder::new(source);
        for line in source.text().lines() {
            let code = line.split('#').next().unwrap_or(line).trim();
            if !code.is_empty() {
                builder.read(code)?;
            }
        }
        builder.finish()
    }
}

/// A netlist as read so far. Every name is a slice of the source, so an error can find its
/// position.
struct Builder<'a> {
    source: &'a Source,
    names: Vec<&'a str>,
    drivers: Vec<Driver>,
    sources: Vec<Vec<&'a str>>,
    truth_tables: Adjacency,
    outputs: Vec<&'a str>,
    numbers: HashMap<&'a str, u32>,
    /// Nets by their names in lower case, or `None` where that fits several. Filled on demand.
    caseless: HashMap<String, Option<u32>>,
    /// The nets that are read but never defined. Each has been given a constant 0 as its driver.
    undriven: Vec<u32>,
    /// The control inputs of `DFFRSE` gates that are not tied to `gnd`.
    ignored_controls: Vec<&'a str>,
}

impl<'a> Builder<'a> {
    fn new(source: &'a Source) -> Self {
        Self {
            source,
            names: Vec::new(),
            drivers: Vec::new(),
            sources: Vec::new(),
            outputs: Vec::new(),
            numbers: HashMap::new(),
            caseless: HashMap::new(),
            truth_tables: Adjacency::default(),
            undriven: Vec::new(),
            ignored_controls: Vec::new(),
        }
    }

    fn error(&self, at: &str, message: impl Into<String>) -> InputError {
        self.source.error_at(at, message)
    }

    fn syntax_error(&self, at: &str, expected: &str) -> InputError {
        let first = self.names.is_empty() && self.outputs.is_empty();
        let verdict = if first { "this is not a .bench netlist: " } else { "" };
        self.error(at, format!("{verdict}expected {expected}")).hint(FORMAT)
    }

    fn read(&mut self, code: &'a str) -> Result<(), InputError> {
        let parsed = syntax::parse(code).map_err(|(at, expected)| {
            // A gate of another dialect may have a syntax of its own, so its name is the real cause.
            let letters = |kind: &'a str| kind.trim_end_matches(|c: char| c.is_ascii_digit());
            match syntax::gate_kind(code).filter(|kind| Keyword::find(letters(kind)).is_none()) {
                Some(kind) => self.unknown_gate(kind),
                None => self.syntax_error(at, expected),
            }
        })?;
        match parsed {
            Statement::Port { direction, net } if direction.eq_ignore_ascii_case("INPUT") => {
                self.define(net, Driver::Input, Vec::new(), &[]).map(drop)
            }
            Statement::Port { direction, net } if direction.eq_ignore_ascii_case("OUTPUT") => {
                self.outputs.push(net);
                Ok(())
            }
            Statement::Port { direction, .. } => {
                Err(self.syntax_error(direction, "`INPUT` or `OUTPUT`"))
            }
            Statement::Gate { net, kind, table, sources } => self.gate(net, kind, table, sources),
        }
    }

    fn unknown_gate(&self, kind: &str) -> InputError {
        let known: Vec<_> = KEYWORDS.iter().map(|keyword| keyword.name).collect();
        let hint = match suggest(kind, &known) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the gates are {}", known.join(", ")),
        };
        self.error(kind, format!("unknown gate `{kind}`")).hint(hint)
    }

    fn gate(
        &mut self,
        net: &'a str,
        kind: &'a str,
        table: Option<&'a str>,
        mut sources: Vec<&'a str>,
    ) -> Result<(), InputError> {
        let given = sources.len();
        let keyword = Keyword::of_gate(kind, given).ok_or_else(|| self.unknown_gate(kind))?;
        if !keyword.inputs.contains(&given) {
            return Err(
                self.error(kind, format!("`{kind}` takes {}, not {given}", keyword.arity()))
            );
        }
        let table = match (keyword.name, table) {
            ("MUX", _) => vec![MUX_TABLE],
            ("LUT", Some(text)) => {
                keyword::truth_table(text, given).map_err(|cause| self.error(text, cause))?
            }
            ("LUT", None) => {
                let error = self.error(kind, format!("`{kind}` needs a truth table"));
                return Err(error.hint("write it before the inputs, as in `y = LUT 0x8 (a, b)`"));
            }
            _ => Vec::new(),
        };
        if keyword.name == "DFFRSE" {
            let is_used = |control: &&str| !control.eq_ignore_ascii_case(GROUND.name);
            self.ignored_controls.extend(sources.drain(1..).filter(is_used));
        }
        self.define(net, keyword.driver, sources, &table).map(drop)
    }

    fn define(
        &mut self,
        name: &'a str,
        driver: Driver,
        sources: Vec<&'a str>,
        truth_table: &[u32],
    ) -> Result<u32, InputError> {
        if self.names.len() == MAX_NETS {
            return Err(self.error(name, format!("a circuit may have at most {MAX_NETS} nets")));
        }
        let number = self.names.len() as u32;
        if let Some(first) = self.numbers.insert(name, number) {
            let line = self.source.line_of(self.source.span_of(self.names[first as usize]).start);
            let message = format!("net `{name}` is driven twice: here and on line {line}");
            return Err(self.error(name, message));
        }
        self.names.push(name);
        self.drivers.push(driver);
        self.sources.push(sources);
        self.truth_tables.push(truth_table);
        Ok(number)
    }

    /// Finds the net with exactly this name, or else the only one that differs just in letter case.
    /// Failing both, it adds a constant: the one that the name spells, or 0 for an undriven net.
    fn resolve(&mut self, name: &'a str) -> Result<u32, InputError> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        if self.caseless.is_empty() {
            for (number, name) in (0..).zip(&self.names) {
                let entry = self.caseless.entry(name.to_lowercase());
                entry.and_modify(|only| *only = None).or_insert(Some(number));
            }
        }
        let constant = Keyword::find(name).filter(|keyword| *keyword.inputs.end() == 0);
        match (self.caseless.get(&name.to_lowercase()), constant) {
            (Some(&Some(number)), _) => Ok(number),
            (None, Some(constant)) => self.define(name, constant.driver, Vec::new(), &[]),
            _ => {
                let number = self.define(name, GROUND.driver, Vec::new(), &[])?;
                self.undriven.push(number);
                Ok(number)
            }
        }
    }

    fn undefined(&self, net: u32) -> InputError {
        let name = self.names[net as usize];
        // The undriven nets were added after all the defined ones.
        let hint = match suggest(name, &self.names[..self.undriven[0] as usize]) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("add `INPUT({name})`, or a gate that drives it"),
        };
        self.error(name, format!("net `{name}` is undefined")).hint(hint)
    }

    fn resolve_all(&mut self, names: Vec<&'a str>) -> Result<Vec<u32>, InputError> {
        names.into_iter().map(|name| self.resolve(name)).collect()
    }

    fn finish(mut self) -> Result<Netlist, InputError> {
        let outputs = take(&mut self.outputs);
        let outputs = self.resolve_all(outputs)?;
        let mut fan_in = Adjacency::default();
        let mut net = 0;
        // The list grows by the constants that are used without being defined.
        while let Some(sources) = self.sources.get_mut(net).map(take) {
            fan_in.push(&self.resolve_all(sources)?);
            net += 1;
        }
        let names = self.names.iter().map(|&name| name.to_owned()).collect();
        let (drivers, tables) = (take(&mut self.drivers), take(&mut self.truth_tables));
        let mut netlist = Netlist::new(names, drivers, fan_in, tables, outputs)
            .map_err(|found| self.loop_error(&found))?;
        if netlist.outputs.is_empty() {
            let end = self.source.text().len();
            let message = match netlist.names.len() {
                0 => "this is not a .bench netlist: it defines no nets",
                _ => "the netlist ends without any `OUTPUT` line",
            };
            return Err(self.source.error(end..end, message).hint(FORMAT));
        }
        let observable = netlist.observable();
        if let Some(&net) = self.undriven.iter().find(|&&net| observable[net as usize]) {
            return Err(self.undefined(net));
        }
        let unused = netlist.inputs.iter().copied().filter(|&net| !observable[net as usize]);
        netlist.warnings = self.warnings(unused);
        Ok(netlist)
    }

    fn warnings(&self, unused_inputs: impl Iterator<Item = u32>) -> Vec<String> {
        let name = |net: u32| self.names[net as usize];
        let undriven: Vec<_> = self.undriven.iter().copied().map(name).collect();
        let unused: Vec<_> = unused_inputs.map(name).collect();
        let about = |parts: &[&str], text| warning::about_each(self.source, parts, text);
        let warnings = [
            about(&undriven, "undriven nets that cannot affect an output are held at 0"),
            about(&unused, "some inputs have no effect on any output"),
            about(
                &self.ignored_controls,
                "DFFRSE uses only its first input, so these have no effect",
            ),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn loop_error(&self, Loop(nets): &Loop) -> InputError {
        let mut path: Vec<_> = nets.iter().take(SHOWN_LOOP_NETS).map(|&n| self.names[n]).collect();
        if nets.len() > SHOWN_LOOP_NETS {
            path.push("...");
        }
        let message = format!("combinational loop: {} -> {}", path.join(" -> "), path[0]);
        self.error(path[0], message).hint("every loop must pass through a DFF")
    }
}

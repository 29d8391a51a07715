//! The reader of the `.bench` netlist format.

use std::collections::HashMap;

use winnow::combinator::{alt, cut_err, delimited, eof, opt, preceded, separated, terminated};
use winnow::error::{ContextError, ErrMode};
use winnow::token::take_while;
use winnow::{ModalResult, Parser};

use super::gate::{Arity, Driver, KEYWORDS, keyword};
use super::netlist::{Loop, MAX_FAN_IN, MAX_NETS, Netlist, Wiring};
use crate::text::{InputError, Source, suggest};

/// The most nets of a loop that an error names.
const SHOWN_LOOP_NETS: usize = 12;

const FORMAT: &str = "each line of a .bench netlist is `INPUT(a)`, `OUTPUT(y)` or `y = GATE(a, b)`";

/// What the parser expected where it stopped.
type Expected = ContextError<&'static str>;

enum Statement<'a> {
    Port { direction: &'a str, net: &'a str },
    Gate { net: &'a str, kind: &'a str, sources: Vec<&'a str> },
}

fn token<'a, T>(
    parser: impl Parser<&'a str, T, ErrMode<Expected>>,
) -> impl Parser<&'a str, T, ErrMode<Expected>> {
    terminated(parser, take_while(0.., char::is_whitespace))
}

fn name<'a>(input: &mut &'a str) -> ModalResult<&'a str, Expected> {
    let allowed = |c: char| !c.is_whitespace() && !c.is_control() && !"(),=;".contains(c);
    token(take_while(1.., allowed)).parse_next(input)
}

fn net<'a>(input: &mut &'a str) -> ModalResult<&'a str, Expected> {
    name.context("the name of a net").parse_next(input)
}

fn sources<'a>(input: &mut &'a str) -> ModalResult<Vec<&'a str>, Expected> {
    let nets = separated(1.., cut_err(net), token(','));
    let some = terminated(nets, cut_err(token(')')).context("`,` or `)`"));
    preceded(token('('), alt((token(')').value(Vec::new()), some))).parse_next(input)
}

fn statement<'a>(input: &mut &'a str) -> ModalResult<Statement<'a>, Expected> {
    let first = name.context("`INPUT`, `OUTPUT` or the name of a net").parse_next(input)?;
    let statement = if opt(token('=')).parse_next(input)?.is_some() {
        let (kind, sources) = (name.context("a gate"), opt(sources)).parse_next(input)?;
        Statement::Gate { net: first, kind, sources: sources.unwrap_or_default() }
    } else {
        let mut port = delimited(token('(').context("`=` or `(`"), net, token(')').context("`)`"));
        Statement::Port { direction: first, net: port.parse_next(input)? }
    };
    (opt(token(';')), eof.context("the end of the line")).parse_next(input)?;
    Ok(statement)
}

impl Netlist {
    /// Reads a netlist in the `.bench` format.
    ///
    /// # Errors
    /// If the text is no netlist, or has an unknown gate, an undefined or twice-driven net, a
    /// combinational loop or no output, or passes [`MAX_NETS`] or [`MAX_FAN_IN`].
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        let mut draft = Draft::new(source);
        for line in source.text().lines() {
            let code = line.split('#').next().unwrap_or(line).trim();
            if !code.is_empty() {
                draft.read(code)?;
            }
        }
        draft.finish()
    }
}

/// A netlist as read so far. Every name is a slice of the source, and so knows its place.
struct Draft<'a> {
    source: &'a Source,
    names: Vec<&'a str>,
    drivers: Vec<Driver>,
    sources: Vec<Vec<&'a str>>,
    outputs: Vec<&'a str>,
    numbers: HashMap<&'a str, u32>,
    /// Nets by their names in lower case, or `None` where that fits several. Filled on demand.
    caseless: HashMap<String, Option<u32>>,
}

impl<'a> Draft<'a> {
    fn new(source: &'a Source) -> Self {
        Self {
            source,
            names: Vec::new(),
            drivers: Vec::new(),
            sources: Vec::new(),
            outputs: Vec::new(),
            numbers: HashMap::new(),
            caseless: HashMap::new(),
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
        let parsed = statement.parse(code).map_err(|error| {
            // Gates of other dialects, such as `LUT 0x8 (a, b)`, have a syntax of their own.
            if let Ok((_, (_, _, kind))) = (name, token('='), name).parse_peek(code)
                && keyword(kind).is_none()
            {
                return self.unknown_gate(kind);
            }
            let expected = error.inner().context().next().unwrap_or(&"a statement");
            self.syntax_error(&code[error.char_span()], expected)
        })?;
        match parsed {
            Statement::Port { direction, net } if direction.eq_ignore_ascii_case("INPUT") => {
                self.define(net, Driver::Input, Vec::new()).map(drop)
            }
            Statement::Port { direction, net } if direction.eq_ignore_ascii_case("OUTPUT") => {
                self.outputs.push(net);
                Ok(())
            }
            Statement::Port { direction, .. } => {
                Err(self.syntax_error(direction, "`INPUT` or `OUTPUT`"))
            }
            Statement::Gate { net, kind, sources } => {
                let driver = self.driver(kind, sources.len())?;
                self.define(net, driver, sources).map(drop)
            }
        }
    }

    fn unknown_gate(&self, kind: &str) -> InputError {
        let known = KEYWORDS.map(|(name, ..)| name);
        let hint = match suggest(kind, known) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the gates are {}", known.join(", ")),
        };
        self.error(kind, format!("unknown gate `{kind}`")).hint(hint)
    }

    fn driver(&self, kind: &str, given: usize) -> Result<Driver, InputError> {
        let (driver, arity) = keyword(kind).ok_or_else(|| self.unknown_gate(kind))?;
        let wanted = match (arity, given) {
            (Arity::Zero, 0) | (Arity::One, 1) | (Arity::Many, 1..=MAX_FAN_IN) => {
                return Ok(driver);
            }
            (Arity::Zero, _) => "no inputs".to_owned(),
            (Arity::One, _) => "one input".to_owned(),
            (Arity::Many, _) => format!("1 to {MAX_FAN_IN} inputs"),
        };
        Err(self.error(kind, format!("`{kind}` takes {wanted}, not {given}")))
    }

    fn define(
        &mut self,
        name: &'a str,
        driver: Driver,
        sources: Vec<&'a str>,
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
        Ok(number)
    }

    /// The net of exactly this name, else the only one in another letter case, else a constant.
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
        match (self.caseless.get(&name.to_lowercase()), keyword(name)) {
            (Some(&Some(number)), _) => Ok(number),
            (None, Some((constant, Arity::Zero))) => self.define(name, constant, Vec::new()),
            _ => {
                let hint = match suggest(name, &self.names) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("add `INPUT({name})`, or a gate that drives it"),
                };
                Err(self.error(name, format!("net `{name}` is undefined")).hint(hint))
            }
        }
    }

    fn resolve_all(&mut self, names: Vec<&'a str>) -> Result<Vec<u32>, InputError> {
        names.into_iter().map(|name| self.resolve(name)).collect()
    }

    fn finish(mut self) -> Result<Netlist, InputError> {
        let outputs = std::mem::take(&mut self.outputs);
        let outputs = self.resolve_all(outputs)?;
        let mut fan_in = Wiring::default();
        let mut net = 0;
        // The list grows by the constants that are used without being defined.
        while let Some(sources) = self.sources.get_mut(net).map(std::mem::take) {
            fan_in.push(&self.resolve_all(sources)?);
            net += 1;
        }
        let names = self.names.iter().map(|&name| name.to_owned()).collect();
        let netlist = Netlist::new(names, std::mem::take(&mut self.drivers), fan_in, outputs)
            .map_err(|found| self.loop_error(&found))?;
        if netlist.outputs.is_empty() {
            let end = self.source.text().len();
            let message = match netlist.names.len() {
                0 => "this is not a .bench netlist: it defines no nets",
                _ => "the netlist ends without any `OUTPUT` line",
            };
            return Err(self.source.error(end..end, message).hint(FORMAT));
        }
        Ok(netlist)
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

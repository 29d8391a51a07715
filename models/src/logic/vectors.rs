//! The stimulus: a bit for each input in each clock cycle.

use std::collections::HashMap;

use warpline::Identity;

use super::Netlist;
use crate::option::{InvalidOption, within};
use crate::text::{InputError, Source, uncommented};

/// The most cycles of random vectors. With this many, times fit 64 bits even in the deepest
/// circuit.
pub const MAX_CYCLES: u64 = 1_000_000_000_000;

/// The characters besides white space that may separate bits or column names.
const SEPARATORS: &str = ",;|\"'“”‘’";

/// What a circuit's inputs are in each clock cycle.
#[derive(Clone, Debug)]
pub struct Vectors {
    pub(super) cycles: u64,
    /// `None` if the bits are random.
    pub(super) table: Option<Table>,
}

/// Bits packed eight to a byte, a row for each cycle.
#[derive(Clone, Debug)]
pub(super) struct Table {
    pub width: usize,
    bytes: Vec<u8>,
}

impl Table {
    pub fn bit(&self, cycle: u64, column: usize) -> bool {
        let at = cycle as usize * self.width + column;
        self.bytes[at / 8] >> (at % 8) & 1 == 1
    }
}

impl Vectors {
    /// Fair and independent bits, which depend on the simulation's seed and take no memory.
    ///
    /// # Errors
    /// Unless `cycles` is from 1 to [`MAX_CYCLES`].
    pub fn random(cycles: u64) -> Result<Self, InvalidOption> {
        within("random-vectors", cycles, 1..=MAX_CYCLES)?;
        Ok(Self { cycles, table: None })
    }

    /// Reads a line for each cycle, with a `0` or `1` for each input of `netlist`.
    ///
    /// Blank lines, `#` comments, and spaces, commas, semicolons, bars, quotes and underscores are
    /// skipped. A first line that names the inputs gives the order of the columns.
    ///
    /// # Errors
    /// If a line has the wrong number of bits or another character, or there are no vectors.
    pub fn parse(source: &Source, netlist: &Netlist) -> Result<Self, InputError> {
        let width = netlist.inputs.len();
        let rows = source.text().lines().map(|line| uncommented(line).trim());
        let mut rows =
            rows.filter(|row| !row.chars().all(is_skipped) && !is_separator_hint(row)).peekable();
        let header = rows.peek().map(|row| header(source, row, netlist)).transpose()?.flatten();
        let rows = rows.skip(usize::from(header.is_some()));
        let inputs = header.unwrap_or_else(|| (0..width).collect());
        let (mut bytes, mut cycles) = (Vec::new(), 0);
        for row in rows {
            let bits = bits(source, row)?;
            if bits.len() != width {
                return Err(wrong_width(source, row, bits.len(), width));
            }
            bytes.resize(((cycles + 1) * width).div_ceil(8), 0);
            for (input, bit) in inputs.iter().zip(bits) {
                let at = cycles * width + input;
                bytes[at / 8] |= bit << (at % 8);
            }
            cycles += 1;
        }
        if cycles == 0 {
            return Err(source.error(0..0, "the file holds no vectors"));
        }
        Ok(Self { cycles: cycles as u64, table: Some(Table { width, bytes }) })
    }

    pub(super) fn identify(&self, identity: Identity) -> Identity {
        let bits = self.table.as_ref().map_or(&[][..], |table| &table.bytes);
        identity.parameter("cycles", self.cycles).content("vectors", bits)
    }
}

fn is_separator(symbol: char) -> bool {
    symbol.is_whitespace() || SEPARATORS.contains(symbol)
}

fn is_skipped(symbol: char) -> bool {
    symbol == '_' || is_separator(symbol)
}

/// Whether `row` is the line with which a CSV file may tell Excel its separator.
fn is_separator_hint(row: &str) -> bool {
    row.strip_prefix("sep=").is_some_and(|rest| rest.chars().all(is_separator))
}

fn bits(source: &Source, row: &str) -> Result<Vec<u8>, InputError> {
    let mut bits = Vec::new();
    for word in row.split(is_separator) {
        // NumPy and pandas write a bit as a real number, such as `1.0` or `0.000e+00`.
        match word.contains('.').then(|| word.parse::<f64>()) {
            Some(Ok(0.0)) => bits.push(0),
            Some(Ok(1.0)) => bits.push(1),
            _ => {
                for symbol in word.matches(|symbol| symbol != '_') {
                    bits.push(bit(source, symbol)?);
                }
            }
        }
    }
    Ok(bits)
}

fn bit(source: &Source, symbol: &str) -> Result<u8, InputError> {
    let hint = "a line holds one bit for each input, or the inputs' names if it is the first; \
                start any other line with `#`";
    match symbol {
        "0" => Ok(0),
        "1" => Ok(1),
        _ => Err(source.error_at(symbol, format!("expected 0 or 1, found `{symbol}`")).hint(hint)),
    }
}

fn wrong_width(source: &Source, row: &str, found: usize, width: usize) -> InputError {
    let message = format!("the vector has width {found}, but the circuit's inputs need {width}");
    let hint = "give one bit for each INPUT line, in the netlist's order";
    let error = source.error_at(row, message);
    if found < width && row.bytes().all(|byte| byte.is_ascii_digit()) {
        error.hint(format!("{hint}; a spreadsheet drops leading zeros unless the cells are text"))
    } else {
        error.hint(hint)
    }
}

/// The input that each column holds, if `row` names inputs and cannot be read as bits.
fn header(source: &Source, row: &str, netlist: &Netlist) -> Result<Option<Vec<usize>>, InputError> {
    let names = || netlist.inputs.iter().map(|&net| netlist.names[net as usize].as_str());
    let exact: HashMap<_, _> = names().zip(0..).collect();
    let mut caseless = HashMap::new();
    for (name, input) in names().zip(0..) {
        caseless.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(input));
    }
    let find =
        |word: &str| exact.get(word).copied().or_else(|| *caseless.get(&word.to_lowercase())?);
    let words = || row.split(is_separator).filter(|word| !word.is_empty());
    let is_bits = |word: &str| word.chars().all(|symbol| "01_".contains(symbol));
    if !words().any(|word| !is_bits(word) && find(word).is_some()) {
        return Ok(None);
    }
    let mut is_named = vec![false; exact.len()];
    let mut column = |word| match find(word) {
        Some(input) if !std::mem::replace(&mut is_named[input], true) => Ok(input),
        Some(_) => Err(source.error_at(word, format!("the header names the input `{word}` twice"))),
        None => Err(source
            .error_at(word, format!("the circuit has no input `{word}`"))
            .hint("correct the name, or remove the column")),
    };
    let columns = words().map(&mut column).collect::<Result<_, _>>()?;
    match names().zip(is_named).find(|(_, is_named)| !is_named) {
        Some((name, _)) => {
            Err(source.error_at(row, format!("the header lacks the input `{name}`")))
        }
        None => Ok(Some(columns)),
    }
}

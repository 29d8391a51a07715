//! The kinds of gate that a `.bench` netlist can name: those of the ISCAS benchmarks and of ABC.

use std::ops::RangeInclusive;

use crate::logic::MAX_FAN_IN;
use crate::logic::gate::{Driver, Function, Gate, MAX_LUT_INPUTS};

/// The truth table of `MUX(select, a, b)`: `a` when `select` is 1, and `b` when it is 0.
pub(super) const MUX_TABLE: u32 = 0b1101_1000;

/// A word that may follow `=`.
pub(super) struct Keyword {
    pub name: &'static str,
    pub driver: Driver,
    pub inputs: RangeInclusive<usize>,
}

const fn gate(
    name: &'static str,
    function: Function,
    inverted: bool,
    inputs: RangeInclusive<usize>,
) -> Keyword {
    Keyword { name, driver: Driver::Gate(Gate { function, inverted }), inputs }
}

const fn flip_flop(name: &'static str, initial: bool, inputs: usize) -> Keyword {
    Keyword { name, driver: Driver::FlipFlop { initial }, inputs: inputs..=inputs }
}

/// The constant 0. A constant is a gate without inputs.
pub(super) const GROUND: Keyword = gate("GND", Function::Any, false, 0..=0);

pub(super) const KEYWORDS: &[Keyword] = &[
    gate("AND", Function::All, false, 1..=MAX_FAN_IN),
    gate("NAND", Function::All, true, 1..=MAX_FAN_IN),
    gate("OR", Function::Any, false, 1..=MAX_FAN_IN),
    gate("NOR", Function::Any, true, 1..=MAX_FAN_IN),
    gate("XOR", Function::Odd, false, 1..=MAX_FAN_IN),
    gate("XNOR", Function::Odd, true, 1..=MAX_FAN_IN),
    gate("NXOR", Function::Odd, true, 1..=MAX_FAN_IN),
    gate("NOT", Function::Any, true, 1..=1),
    gate("INV", Function::Any, true, 1..=1),
    gate("BUFF", Function::Any, false, 1..=1),
    gate("BUF", Function::Any, false, 1..=1),
    Keyword { name: "MUX", driver: Driver::Lut, inputs: 3..=3 },
    Keyword { name: "LUT", driver: Driver::Lut, inputs: 0..=MAX_LUT_INPUTS },
    flip_flop("DFF", false, 1),
    flip_flop("DFF0", false, 1),
    flip_flop("DFF1", true, 1),
    flip_flop("DFFRSE", false, 5),
    gate("VDD", Function::Any, true, 0..=0),
    GROUND,
];

impl Keyword {
    /// Looks up a keyword in any letter case.
    pub fn find(word: &str) -> Option<&'static Self> {
        KEYWORDS.iter().find(|keyword| keyword.name.eq_ignore_ascii_case(word))
    }

    /// Also accepts a gate's name followed by its number of inputs, as cell libraries write `NAND2`.
    pub fn of_gate(word: &str, inputs: usize) -> Option<&'static Self> {
        Self::find(word).or_else(|| {
            let keyword = Self::find(word.strip_suffix(&inputs.to_string())?)?;
            matches!(keyword.driver, Driver::Gate(_)).then_some(keyword)
        })
    }

    /// The number of inputs that the gate takes, in words.
    pub fn arity(&self) -> String {
        match self.inputs.clone().into_inner() {
            (0, 0) => "no inputs".to_owned(),
            (1, 1) => "one input".to_owned(),
            (least, most) if least == most => format!("{most} inputs"),
            (least, most) => format!("{least} to {most} inputs"),
        }
    }
}

/// Parses a truth table such as `0xe8` into words, low word first and without leading zero words.
/// The error says what is wrong with it.
pub(super) fn truth_table(text: &str, inputs: usize) -> Result<Vec<u32>, String> {
    let malformed =
        || format!("expected a truth table in hexadecimal, such as 0x8, found `{text}`");
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    let digits = digits.filter(|digits| !digits.is_empty()).ok_or_else(malformed)?;
    let word = |digits: &[u8]| {
        digits.iter().try_fold(0, |word, &digit| Some(word << 4 | char::from(digit).to_digit(16)?))
    };
    let words = digits.trim_start_matches('0').as_bytes().rchunks(8).map(word);
    let words: Vec<u32> = words.collect::<Option<_>>().ok_or_else(malformed)?;
    let bits = words.last().map_or(0, |top| 32 * words.len() - top.leading_zeros() as usize);
    let rows = 1 << inputs;
    if bits > rows {
        return Err(format!(
            "this truth table has {bits} bits, but its inputs select among {rows}"
        ));
    }
    Ok(words)
}

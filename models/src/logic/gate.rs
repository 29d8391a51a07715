//! What can drive a net.

/// The driver of a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Driver {
    Input,
    FlipFlop,
    Gate(Gate),
}

/// A combinational gate. Each is symmetric, so the number of inputs at 1 decides its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gate {
    pub rule: Rule,
    pub inverted: bool,
}

/// When a gate's output is 1, before any inversion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rule {
    All,
    Any,
    Odd,
}

/// How many inputs a keyword takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arity {
    Zero,
    One,
    Many,
}

const fn gate(rule: Rule, inverted: bool) -> Driver {
    Driver::Gate(Gate { rule, inverted })
}

/// The words that may follow `=`. A constant is a gate without inputs.
pub(super) const KEYWORDS: [(&str, Driver, Arity); 13] = [
    ("AND", gate(Rule::All, false), Arity::Many),
    ("NAND", gate(Rule::All, true), Arity::Many),
    ("OR", gate(Rule::Any, false), Arity::Many),
    ("NOR", gate(Rule::Any, true), Arity::Many),
    ("XOR", gate(Rule::Odd, false), Arity::Many),
    ("XNOR", gate(Rule::Odd, true), Arity::Many),
    ("NOT", gate(Rule::Any, true), Arity::One),
    ("INV", gate(Rule::Any, true), Arity::One),
    ("BUFF", gate(Rule::Any, false), Arity::One),
    ("BUF", gate(Rule::Any, false), Arity::One),
    ("DFF", Driver::FlipFlop, Arity::One),
    ("VDD", gate(Rule::Any, true), Arity::Zero),
    ("GND", gate(Rule::Any, false), Arity::Zero),
];

/// Looks up a keyword in any letter case.
pub(super) fn keyword(word: &str) -> Option<(Driver, Arity)> {
    let found = KEYWORDS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(word));
    found.map(|&(_, driver, arity)| (driver, arity))
}

impl Gate {
    /// The output when `ones` of the `fan_in` inputs are 1.
    #[inline]
    pub fn output(self, ones: u16, fan_in: u16) -> bool {
        // Indexing leaves no branch to mispredict on the kind of gate.
        [ones == fan_in, ones != 0, ones % 2 == 1][self.rule as usize] != self.inverted
    }

    /// The outputs of 64 copies of the gate, one in each bit.
    pub fn outputs(self, inputs: impl Iterator<Item = u64>) -> u64 {
        let plain = match self.rule {
            Rule::All => inputs.fold(u64::MAX, |all, input| all & input),
            Rule::Any => inputs.fold(0, |any, input| any | input),
            Rule::Odd => inputs.fold(0, |odd, input| odd ^ input),
        };
        if self.inverted { !plain } else { plain }
    }
}

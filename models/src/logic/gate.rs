//! What can drive a net.

/// The most inputs of a lookup table. Its state holds their values in 16 bits.
pub(super) const MAX_LUT_INPUTS: usize = u16::BITS as usize;

/// The driver of a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Driver {
    Input,
    FlipFlop {
        initial: bool,
    },
    Gate(Gate),
    /// A lookup table: any function of its inputs, given by a [`TruthTable`].
    Lut,
}

impl Driver {
    pub fn is_combinational(self) -> bool {
        matches!(self, Self::Gate(_) | Self::Lut)
    }
}

/// A gate whose inputs are interchangeable, so the number of inputs at 1 decides its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gate {
    pub function: Function,
    pub inverted: bool,
}

/// When a gate's output is 1, before any inversion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    All,
    Any,
    Odd,
}

impl Gate {
    /// The output when `ones` of the `fan_in` inputs are 1.
    #[inline]
    pub fn output(self, ones: u16, fan_in: u16) -> bool {
        // Indexing leaves no branch to mispredict on the kind of gate.
        [ones == fan_in, ones != 0, ones % 2 == 1][self.function as usize] != self.inverted
    }

    /// The outputs of 64 copies of the gate, one in each bit.
    pub fn outputs(self, inputs: impl Iterator<Item = u64>) -> u64 {
        let plain = match self.function {
            Function::All => inputs.fold(u64::MAX, |all, input| all & input),
            Function::Any => inputs.fold(0, |any, input| any | input),
            Function::Odd => inputs.fold(0, |odd, input| odd ^ input),
        };
        if self.inverted { !plain } else { plain }
    }
}

/// The function of a lookup table, low word first. Bit *i* is the output when the inputs spell *i*,
/// with the first input as the low bit. Missing words are 0.
#[derive(Clone, Copy)]
pub(super) struct TruthTable<'a>(pub &'a [u32]);

impl TruthTable<'_> {
    #[inline]
    pub fn output(self, inputs: u16) -> bool {
        let row = u32::from(inputs);
        self.0
            .get((row / u32::BITS) as usize)
            .is_some_and(|word| word >> (row % u32::BITS) & 1 == 1)
    }

    /// The outputs of 64 copies of the table, one in each bit.
    pub fn outputs(self, inputs: impl DoubleEndedIterator<Item = u64>) -> u64 {
        let mut rows = [0u16; u64::BITS as usize];
        for input in inputs.rev() {
            for (copy, row) in rows.iter_mut().enumerate() {
                *row = *row << 1 | (input >> copy & 1) as u16;
            }
        }
        rows.iter().rev().fold(0, |outputs, &row| outputs << 1 | u64::from(self.output(row)))
    }
}

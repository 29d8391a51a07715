//! The stimulus: a bit for each input in each clock cycle.

use warpline::Identity;

use super::Netlist;
use crate::option::{InvalidOption, within};
use crate::text::{InputError, Source, uncommented};

/// The most cycles of random vectors. Times then fit 64 bits in the deepest circuit.
pub const MAX_CYCLES: u64 = 1_000_000_000_000;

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
    /// Blank lines, `#` comments, and spaces, commas, semicolons and underscores are skipped.
    ///
    /// # Errors
    /// If a line has the wrong number of bits or another character, or there are no vectors.
    pub fn parse(source: &Source, netlist: &Netlist) -> Result<Self, InputError> {
        let width = netlist.inputs.len();
        let (mut bytes, mut bits, mut cycles) = (Vec::new(), 0, 0);
        for line in source.text().lines() {
            let row = uncommented(line).trim();
            let before = bits;
            for (offset, symbol) in row.char_indices() {
                if let Some(bit) = symbol.to_digit(2) {
                    bytes.resize(bits / 8 + 1, 0);
                    bytes[bits / 8] |= (bit as u8) << (bits % 8);
                    bits += 1;
                } else if !symbol.is_whitespace() && !",;_".contains(symbol) {
                    let stray = &row[offset..offset + symbol.len_utf8()];
                    return Err(
                        source.error_at(stray, format!("expected 0 or 1, found `{symbol}`"))
                    );
                }
            }
            match bits - before {
                0 => {}
                found if found == width => cycles += 1,
                found => {
                    let message = format!(
                        "the vector has width {found}, but the circuit's inputs need {width}"
                    );
                    let hint = "give one bit for each INPUT line, in the netlist's order";
                    return Err(source.error_at(row, message).hint(hint));
                }
            }
        }
        if cycles == 0 {
            return Err(source.error(0..0, "the file holds no vectors"));
        }
        Ok(Self { cycles, table: Some(Table { width, bytes }) })
    }

    pub(super) fn identify(&self, identity: Identity) -> Identity {
        let bits = self.table.as_ref().map_or(&[][..], |table| &table.bytes);
        identity.parameter("cycles", self.cycles).content("vectors", bits)
    }
}

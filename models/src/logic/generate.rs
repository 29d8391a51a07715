//! Example circuits of any width.

use crate::option::{InvalidOption, within};

/// The widest generated circuit. A multiplier of this width has 1.6 million gates.
pub const MAX_BITS: u32 = 512;

/// A family of example circuits. Numbers go in and come out low bit first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Circuit {
    /// A ripple-carry adder: inputs `a` and `b`, and their sum, which is one bit wider.
    Adder,
    /// An array multiplier: inputs `a` and `b`, and their product, which is twice as wide.
    Multiplier,
    /// A counter of flip-flops, which steps after each cycle in which `enable` is 1.
    Counter,
}

impl Circuit {
    /// The circuit for numbers of `bits` bits, in the `.bench` format.
    ///
    /// # Errors
    /// Unless `bits` is from 1 to [`MAX_BITS`].
    pub fn bench(self, bits: u32) -> Result<String, InvalidOption> {
        within("bits", bits, 1..=MAX_BITS)?;
        let mut writer = BenchWriter::default();
        let (title, result) = match self {
            Self::Adder => ("adder", writer.adder(bits)),
            Self::Multiplier => ("multiplier", writer.multiplier(bits)),
            Self::Counter => ("counter", writer.counter(bits)),
        };
        let mut outputs = String::new();
        for (bit, net) in result.iter().enumerate() {
            outputs += &format!("OUTPUT(y{bit})\n");
            writer.gates += &format!("y{bit} = BUFF({net})\n");
        }
        let BenchWriter { inputs, gates, .. } = writer;
        Ok(format!("# {bits}-bit {title}, low bit first\n\n{inputs}\n{outputs}\n{gates}"))
    }
}

/// The text of a netlist, as far as it has been generated.
#[derive(Default)]
struct BenchWriter {
    inputs: String,
    gates: String,
    nets: usize,
}

impl BenchWriter {
    fn input(&mut self, name: String) -> String {
        self.inputs += &format!("INPUT({name})\n");
        name
    }

    fn operands(&mut self, bits: u32) -> [Vec<String>; 2] {
        ["a", "b"].map(|bus| (0..bits).map(|bit| self.input(format!("{bus}{bit}"))).collect())
    }

    fn gate(&mut self, kind: &str, a: &str, b: &str) -> String {
        self.nets += 1;
        self.gates += &format!("n{} = {kind}({a}, {b})\n", self.nets);
        format!("n{}", self.nets)
    }

    /// Adds a half adder, and returns the nets of its sum and its carry.
    fn half_adder(&mut self, a: &str, b: &str) -> (String, String) {
        (self.gate("XOR", a, b), self.gate("AND", a, b))
    }

    /// The sum of two numbers, one bit wider than `long`.
    fn add(&mut self, long: &[String], short: &[String]) -> Vec<String> {
        let mut sum = Vec::new();
        let mut carry: Option<String> = None;
        for (bit, net) in long.iter().enumerate() {
            let mut digit = net.clone();
            let mut carries = Vec::new();
            for addend in short.get(bit).into_iter().chain(&carry) {
                let (low, high) = self.half_adder(&digit, addend);
                digit = low;
                carries.push(high);
            }
            carry = carries.into_iter().reduce(|a, b| self.gate("OR", &a, &b));
            sum.push(digit);
        }
        sum.extend(carry);
        sum
    }

    fn adder(&mut self, bits: u32) -> Vec<String> {
        let [a, b] = self.operands(bits);
        self.add(&a, &b)
    }

    fn multiplier(&mut self, bits: u32) -> Vec<String> {
        let [a, b] = self.operands(bits);
        let (mut product, mut upper) = (Vec::new(), Vec::new());
        for digit in &b {
            let row: Vec<_> = a.iter().map(|bit| self.gate("AND", bit, digit)).collect();
            upper = self.add(&row, &upper);
            product.push(upper.remove(0));
        }
        product.extend(upper);
        product.resize(2 * a.len(), "gnd".to_owned());
        product
    }

    fn counter(&mut self, bits: u32) -> Vec<String> {
        let count: Vec<_> = (0..bits).map(|bit| format!("q{bit}")).collect();
        let enable = self.input("enable".to_owned());
        for (net, next) in count.iter().zip(self.add(&count, &[enable])) {
            self.gates += &format!("{net} = DFF({next})\n");
        }
        count
    }
}

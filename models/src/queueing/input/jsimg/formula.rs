//! Evaluates the formulas that JMT allows for a load-dependent mean, such as `1/(2n) + 0.1`.

/// Longer formulas are refused, which bounds both the time and the depth of recursion.
const MAX_BYTES: usize = 200;

type Function = fn(f64) -> f64;

const FUNCTIONS: [(&str, Function); 6] = [
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log2", f64::log2),
    ("log", f64::log10),
];

/// The value of `formula` with `n` jobs present, or `None` if it is not understood.
pub(super) fn evaluate(formula: &str, n: f64) -> Option<f64> {
    if formula.len() > MAX_BYTES {
        return None;
    }
    let formula = formula.to_lowercase().replace(char::is_whitespace, "");
    let mut parser = Parser { rest: &formula, n };
    parser.sum().filter(|_| parser.rest.is_empty())
}

struct Parser<'a> {
    rest: &'a str,
    n: f64,
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn sum(&mut self) -> Option<f64> {
        let mut value = self.product()?;
        loop {
            if self.eat("+") {
                value += self.product()?;
            } else if self.eat("-") {
                value -= self.product()?;
            } else {
                return Some(value);
            }
        }
    }

    fn product(&mut self) -> Option<f64> {
        let mut value = self.power()?;
        loop {
            // The `*` may be left out, as in `2n`.
            if self.eat("*") || self.rest.starts_with(|c: char| c == '(' || c.is_alphabetic()) {
                value *= self.power()?;
            } else if self.eat("/") {
                value /= self.power()?;
            } else {
                return Some(value);
            }
        }
    }

    fn power(&mut self) -> Option<f64> {
        if self.eat("-") {
            return Some(-self.power()?);
        }
        let base = self.operand()?;
        Some(if self.eat("^") { base.powf(self.power()?) } else { base })
    }

    fn operand(&mut self) -> Option<f64> {
        if let Some((_, function)) = FUNCTIONS.iter().find(|(name, _)| self.eat(name)) {
            return self.parenthesised().map(function);
        }
        if self.eat("n") { Some(self.n) } else { self.number().or_else(|| self.parenthesised()) }
    }

    fn parenthesised(&mut self) -> Option<f64> {
        self.eat("(").then(|| self.sum())?.filter(|_| self.eat(")"))
    }

    /// The longest number at the start of the text.
    fn number(&mut self) -> Option<f64> {
        let text = self.rest;
        let is_start = |c: char| c.is_ascii_digit() || c == '.';
        let length = text.find(|c| !is_start(c) && !"e-".contains(c)).unwrap_or(text.len());
        let mut prefixes = (1..=length).rev().filter(|_| text.starts_with(is_start));
        prefixes.find_map(|end| {
            let number = text[..end].parse().ok()?;
            self.rest = &text[end..];
            Some(number)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::evaluate;

    #[test]
    fn operators_have_their_usual_precedence() {
        for (formula, value) in [
            ("1/(2n) + 0.5", 0.625),
            ("10 - N - 1", 5.0),
            ("2*n^2", 32.0),
            ("2^-n", 0.0625),
            ("5e-1-n/8", 0.0),
            ("3 sqrt(n)(n + 1)", 30.0),
            ("log2(n) + log(100)", 4.0),
        ] {
            assert_eq!(evaluate(formula, 4.0), Some(value), "{formula}");
        }
    }

    #[test]
    fn anything_else_is_not_understood() {
        for formula in ["", "1 +", "(n", "n)", "rand(n)", "1,5", "m", "sqrt n", &"(".repeat(9999)] {
            assert_eq!(evaluate(formula, 4.0), None, "{formula}");
        }
    }
}

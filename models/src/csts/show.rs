//! Formats values, expressions and faults in the syntax of a specification.

use super::eval::Fault;
use super::expr::{Binary, Expr, Fold, Kind, Location, Place, Precedence, Unary};
use super::spec::{Claim, Coupling, Domain, Label, Spec, Variable};

/// Beyond this magnitude, or below its inverse, a real reads better with an exponent.
const PLAIN_MAGNITUDE: f64 = 1e16;

impl Spec {
    pub(super) fn show_value(&self, value: f64, kind: Kind) -> String {
        match kind {
            _ if value.is_nan() => "?".to_owned(),
            _ if value == f64::INFINITY => "never".to_owned(),
            Kind::Bool => (value != 0.0).to_string(),
            Kind::Symbol => self.symbols[value as usize].clone(),
            _ if value == 0.0 => "0".to_owned(),
            _ if value.abs().max(value.abs().recip()) > PLAIN_MAGNITUDE => format!("{value:e}"),
            _ => value.to_string(),
        }
    }

    pub(super) fn show_content(&self, location: Location, value: f64) -> String {
        self.show_value(value, self.variable_of(location).domain.kind())
    }

    pub(super) fn show_location(&self, location: Location) -> String {
        let Variable { name, locations, first, .. } = self.variable_of(location);
        match first {
            Some(first) => {
                format!("{}[{}]", name.text, first + i64::from(location - locations.start))
            }
            None => name.text.clone(),
        }
    }

    pub(super) fn show_place(&self, place: &Place) -> String {
        let name = &self.variables[place.variable as usize].name.text;
        match &place.index {
            Some(index) => format!("{name}[{}]", self.show(&index.value)),
            None => self.show_location(place.location),
        }
    }

    pub(super) fn show_domain(&self, domain: &Domain) -> String {
        match domain {
            Domain::Bool => "bool".to_owned(),
            Domain::Int => "int".to_owned(),
            Domain::Bounded(least, most) => format!("{least}..{most}"),
            Domain::Real => "real".to_owned(),
            Domain::Time => "time".to_owned(),
            Domain::Enumeration(symbols) => self.show_symbols(symbols),
        }
    }

    pub(super) fn show_symbols(&self, symbols: &[u32]) -> String {
        let names: Vec<_> = symbols.iter().map(|&s| self.symbols[s as usize].as_str()).collect();
        format!("{{{}}}", names.join(", "))
    }

    pub(super) fn show(&self, expr: &Expr) -> String {
        self.show_within(expr, Precedence::Lowest)
    }

    /// A coupling's time condition and the given state conditions, as operands of `and`.
    pub(super) fn show_conditions(&self, coupling: &Coupling, state: &[&Expr]) -> Vec<String> {
        let time = coupling.time.iter().map(|time| format!("now >= {}", self.show(time)));
        let state = state.iter().filter(|&&condition| *condition != Expr::TRUE);
        time.chain(state.map(|condition| self.show_within(condition, Precedence::And))).collect()
    }

    pub(super) fn show_claim(&self, claim: &Claim<Expr>) -> String {
        match claim {
            Claim::Invariant(p) => format!("invariant {}", self.show(p)),
            Claim::Unless(p, q) => format!("{} unless {}", self.show(p), self.show(q)),
            Claim::Ensures(p, q) => format!("{} ensures {}", self.show(p), self.show(q)),
            Claim::Until(p, q) => format!("{} until {}", self.show(p), self.show(q)),
            Claim::LeadsTo(p, q) => format!("{} leads-to {}", self.show(p), self.show(q)),
        }
    }

    /// `expr`, in parentheses if it binds looser than `context`.
    pub(super) fn show_within(&self, expr: &Expr, context: Precedence) -> String {
        let joined = |separator: &str, context| {
            let operands = expr.operands().iter().map(|each| self.show_within(each, context));
            operands.collect::<Vec<_>>().join(separator)
        };
        let call =
            |name| (format!("{name}({})", joined(", ", Precedence::Lowest)), Precedence::Operand);
        let (text, precedence) = match expr {
            Expr::Const(value, kind) => (self.show_value(*value, *kind), Precedence::Operand),
            Expr::Now => ("now".to_owned(), Precedence::Operand),
            Expr::Read(place) => (self.show_place(place), Precedence::Operand),
            Expr::Unary(Unary::Not, _) => {
                (format!("not {}", joined("", Precedence::Operand)), Precedence::Not)
            }
            Expr::Unary(Unary::Due, _) => call("due"),
            Expr::Unary(op, _) => match Unary::FUNCTIONS.iter().find(|each| each.1 == *op) {
                Some((name, _)) => call(*name),
                None => (format!("-{}", joined("", Precedence::Operand)), Precedence::Product),
            },
            Expr::Binary(Binary::Power, ..) => call("pow"),
            Expr::Binary(op, _, operands) => {
                let (left, right) = match op.precedence() {
                    Precedence::Comparison => (Precedence::Sum, Precedence::Sum),
                    Precedence::Sum => (Precedence::Sum, Precedence::Product),
                    _ => (Precedence::Product, Precedence::Operand),
                };
                let (a, b) =
                    (self.show_within(&operands[0], left), self.show_within(&operands[1], right));
                (format!("{a} {} {b}", op.spelling()), op.precedence())
            }
            Expr::Fold(Fold::All, ..) => (joined(" and ", Precedence::And), Precedence::And),
            Expr::Fold(Fold::Any, ..) => (joined(" or ", Precedence::Or), Precedence::Or),
            Expr::Fold(Fold::Sum, ..) => (joined(" + ", Precedence::Product), Precedence::Sum),
            Expr::Fold(Fold::Min, ..) => call("min"),
            Expr::Fold(Fold::Max, ..) => call("max"),
            Expr::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.show(part));
                (format!("if {condition} then {then} else {otherwise}"), Precedence::Lowest)
            }
            Expr::Draw(variate, _) => call(variate.signature().0),
        };
        if precedence < context { format!("({text})") } else { text }
    }

    pub(super) fn explain(&self, fault: Fault) -> String {
        let variable = |number: u32| &self.variables[number as usize];
        match fault {
            Fault::DivisionByZero => "division by zero".to_owned(),
            Fault::Undefined => "a result is not a number".to_owned(),
            Fault::Overflow => "an integer reaches 2^53".to_owned(),
            Fault::Parameters(variate) => {
                let (name, parameters, rule) = variate.signature();
                format!("`{name}({})` needs finite parameters with {rule}", parameters.join(", "))
            }
            Fault::Index { variable: number, index } => {
                let Variable { name, locations, first, .. } = variable(number);
                let first = first.unwrap_or(0);
                let last = first + locations.len() as i64 - 1;
                format!("`{}` has no element {index}: its indices are {first}..{last}", name.text)
            }
            Fault::Range { variable: number, value } => {
                let Variable { name, domain, .. } = variable(number);
                let value = self.show_value(value, domain.kind());
                format!(
                    "`{}` cannot hold {value}: its type is {}",
                    name.text,
                    self.show_domain(domain)
                )
            }
            Fault::Conflict { variable: number } => {
                format!("one element of `{}` is assigned two values", variable(number).name.text)
            }
        }
    }

    /// `label` with the place of its declaration.
    pub(super) fn cite(&self, label: &Label) -> String {
        let line = self.source.line_of(label.span.start);
        format!("`{}` ({}:{line})", label.text, crate::text::printable(self.source.name()))
    }
}

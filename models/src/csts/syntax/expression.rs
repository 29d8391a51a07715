//! The grammar of expressions, by precedence climbing.

use super::ast::{Form, Infix, Node, Span};
use super::lexer::Class;
use super::parser::{Parsed, Parser};
use crate::csts::expr::{Binary, Kind, Precedence};
use crate::csts::limits::{MAX_INTEGER, MAX_NESTING};
use crate::text::InputError;

fn infix(text: &str) -> Option<(Infix, Precedence)> {
    match text {
        "implies" => Some((Infix::Implies, Precedence::Implies)),
        "or" => Some((Infix::Or, Precedence::Or)),
        "and" => Some((Infix::And, Precedence::And)),
        _ => Binary::spelled(text).map(|op| (Infix::Value(op), op.precedence())),
    }
}

impl<'s> Parser<'s> {
    pub(super) fn expression(&mut self) -> Parsed<Node<'s>> {
        let node = self.above(Precedence::Lowest)?;
        if self.peek().text == "=" {
            return Err(self.unexpected("an operator", "compare with `==`, and assign with `:=`"));
        }
        Ok(node)
    }

    /// An expression with no comparison or logic at its top, as at the ends of a range.
    pub(super) fn arithmetic(&mut self) -> Parsed<Node<'s>> {
        self.above(Precedence::Comparison)
    }

    /// An expression whose operators all bind tighter than `outer`.
    fn above(&mut self, outer: Precedence) -> Parsed<Node<'s>> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.too_deep(self.here()));
        }
        let start = self.here().start;
        let mut left = self.operand()?;
        let mut compared = false;
        while let Some((op, precedence)) = infix(self.peek().text).filter(|op| op.1 > outer) {
            if compared && precedence == Precedence::Comparison {
                let hint = "write `a < b and b < c`";
                return Err(self.error(self.here(), "comparisons do not chain", hint));
            }
            compared = precedence == Precedence::Comparison;
            self.advance();
            // Only `implies` groups to the right.
            let outer = if op == Infix::Implies { Precedence::Lowest } else { precedence };
            let right = self.above(outer)?;
            left = self.node(start, Form::Infix(op, Box::new([left, right])))?;
        }
        self.depth -= 1;
        Ok(left)
    }

    pub(super) fn operand(&mut self) -> Parsed<Node<'s>> {
        let start = self.here().start;
        let form = if self.at_name() {
            self.named()?
        } else if self.peek().class == Class::Number {
            self.number()?
        } else if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")", "a parenthesis is still open")?;
            return Ok(Node { span: self.since(start), ..inner });
        } else if self.eat("if") {
            let hint = "write `if CONDITION then VALUE else VALUE`";
            let condition = self.expression()?;
            self.expect("then", hint)?;
            let then = self.expression()?;
            self.expect("else", hint)?;
            Form::If(Box::new([condition, then, self.expression()?]))
        } else if self.eat("not") {
            Form::Not(Box::new(self.above(Precedence::Not)?))
        } else if self.eat("-") {
            Form::Negate(Box::new(self.above(Precedence::Product)?))
        } else {
            self.word()?
        };
        self.node(start, form)
    }

    fn word(&mut self) -> Parsed<Form<'s>> {
        let form = match self.peek().text {
            "true" => Form::Literal(1.0, Kind::Bool),
            "false" => Form::Literal(0.0, Kind::Bool),
            "never" => Form::Literal(f64::INFINITY, Kind::Real),
            "now" => Form::Now,
            _ => return Err(self.unexpected("a value", "write a number, a name or an expression")),
        };
        self.advance();
        Ok(form)
    }

    fn number(&mut self) -> Parsed<Form<'s>> {
        let span = self.here();
        let text = self.advance().text;
        let whole = text.bytes().all(|byte| byte.is_ascii_digit());
        let (kind, most) = if whole { (Kind::Int, MAX_INTEGER) } else { (Kind::Real, f64::MAX) };
        match text.parse() {
            Ok(value) if value <= most => Ok(Form::Literal(value, kind)),
            _ => Err(self.error(
                span,
                "this number is too large",
                "integers lie below 2^53, and reals below 1.8e308",
            )),
        }
    }

    fn named(&mut self) -> Parsed<Form<'s>> {
        let name = self.advance().text;
        if self.eat("[") {
            let index = self.expression()?;
            self.expect("]", "an array has one index, as in `state[m]`")?;
            return Ok(Form::Element(name, Box::new(index)));
        }
        if !self.eat("(") {
            return Ok(Form::Name(name));
        }
        let form = if self.ahead(1).text == "in" {
            let over = self.quantifier()?;
            self.expect(":", "write a quantifier as `all(i in FIRST..LAST: EXPRESSION)`")?;
            Form::Quantified(name, Box::new(over), Box::new(self.expression()?))
        } else {
            Form::Call(name, self.list(Self::expression)?)
        };
        self.expect(")", "arguments are separated by commas, and closed by `)`")?;
        Ok(form)
    }

    fn node(&self, start: usize, form: Form<'s>) -> Parsed<Node<'s>> {
        let (span, height) = (self.since(start), form.height());
        if height > MAX_NESTING {
            Err(self.too_deep(span))
        } else {
            Ok(Node { form, span, height })
        }
    }

    pub(super) fn too_deep(&self, span: Span) -> InputError {
        let message = format!("this nests deeper than the limit of {MAX_NESTING} levels");
        self.error(span, message, "replace a long chain by `sum`, `all` or `any` over an array")
    }
}

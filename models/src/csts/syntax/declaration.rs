//! The grammar of declarations.

use super::ast::{
    Assignment, Binder, Coupling, Declaration, Definition, Domain, Initial, Measured, Property,
    Quantifier, Shape, Variable,
};
use super::lexer::Class;
use super::parser::{Parsed, Parser};
use crate::csts::limits::MAX_NESTING;
use crate::csts::spec::Claim;
use crate::text::suggest;

const OPENERS: [&str; 8] =
    ["const", "define", "var", "time", "coupling", "measure", "invariant", "property"];
const VARIABLE: &str = "write `var NAME: TYPE = VALUE`, where TYPE is `bool`, `int`, `real`, \
    a range such as `0..9` or values such as `{idle, busy}`";
const COUPLING: &str = "write `coupling NAME at TIME when CONDITION do x := VALUE, y := VALUE`";
const MEASURE: &str = "after `measure NAME =` write `firings COUPLING`, `average EXPRESSION`, \
    `value EXPRESSION` or `observe EXPRESSION on COUPLING`";
const PROPERTY: &str = "write `invariant NAME: P`, or `property NAME: P unless Q`, where \
    `ensures`, `leads-to` or `until` may stand for `unless`";
const RANGE: &str = "write `i in FIRST..LAST`; both ends are included";

impl<'s> Parser<'s> {
    pub fn declarations(mut self) -> Parsed<Vec<Declaration<'s>>> {
        let mut declarations = Vec::new();
        while self.peek().class != Class::End {
            declarations.push(self.declaration()?);
        }
        Ok(declarations)
    }

    fn declaration(&mut self) -> Parsed<Declaration<'s>> {
        let opener = self.peek().text;
        if !OPENERS.contains(&opener) {
            return Err(self.unexpected("a declaration", &self.stray_advice()));
        }
        self.advance();
        let name = self.name()?;
        Ok(match opener {
            "const" => {
                self.expect("=", "write `const NAME = VALUE`")?;
                Declaration::Constant { name, value: self.expression()? }
            }
            "define" => Declaration::Definition(self.definition(name)?),
            "var" | "time" => Declaration::Variable(self.variable(name, opener == "time")?),
            "coupling" => Declaration::Coupling(self.coupling(name)?),
            "measure" => Declaration::Measure { name, source: self.measured()? },
            _ => Declaration::Property(self.property(name, opener == "invariant")?),
        })
    }

    fn stray_advice(&self) -> String {
        if matches!(self.ahead(1).text, ":=" | "[") {
            "simultaneous assignments are separated by commas".to_owned()
        } else if let Some(opener) = suggest(self.peek().text, OPENERS) {
            format!("did you mean `{opener}`?")
        } else {
            format!("a declaration starts with one of: {}", OPENERS.join(", "))
        }
    }

    fn definition(&mut self, name: &'s str) -> Parsed<Definition<'s>> {
        let hint = "write `define NAME = EXPRESSION` or `define NAME(a, b) = EXPRESSION`";
        let mut parameters = Vec::new();
        if self.eat("(") {
            parameters = self.scope(Self::name)?;
            self.expect(")", hint)?;
        }
        self.expect("=", hint)?;
        Ok(Definition { name, parameters, body: self.expression()? })
    }

    fn variable(&mut self, name: &'s str, is_time: bool) -> Parsed<Variable<'s>> {
        let mut shape = None;
        if self.eat("[") {
            shape = Some(match self.ahead(1).text {
                "in" => Shape::Indexed(self.binder()?),
                _ => Shape::Length(self.expression()?),
            });
            self.expect("]", "an array has one index: write `[LENGTH]` or `[i in FIRST..LAST]`")?;
        }
        let domain = if is_time { Domain::Time } else { self.domain()? };
        if is_time && self.peek().text != "=" {
            return Ok(Variable { name, shape, domain, initial: Initial::Never });
        }
        self.expect("=", VARIABLE)?;
        let start = self.here().start;
        let initial = if self.eat("[") {
            let values = self.list(Self::expression)?;
            self.expect("]", "write a list as `[1, 2, 3]`")?;
            Initial::List(self.since(start), values)
        } else {
            Initial::Each(self.expression()?)
        };
        Ok(Variable { name, shape, domain, initial })
    }

    fn domain(&mut self) -> Parsed<Domain<'s>> {
        self.expect(":", VARIABLE)?;
        for (word, domain) in [("bool", Domain::Bool), ("int", Domain::Int), ("real", Domain::Real)]
        {
            if self.eat(word) {
                return Ok(domain);
            }
        }
        if self.eat("{") {
            let values = self.list(Self::name)?;
            self.expect("}", VARIABLE)?;
            return Ok(Domain::Enumeration(values));
        }
        if self.ahead(1).text == "=" {
            return Err(self.unexpected("a type", VARIABLE));
        }
        let least = self.arithmetic()?;
        self.expect("..", VARIABLE)?;
        Ok(Domain::Bounded(least, self.arithmetic()?))
    }

    fn coupling(&mut self, name: &'s str) -> Parsed<Coupling<'s>> {
        let over = self.optional_quantifier()?;
        self.eat(":");
        let (mut time, mut condition) = (None, None);
        loop {
            if time.is_none() && self.eat("at") {
                time = Some(self.expression()?);
            } else if condition.is_none() && self.eat("when") {
                condition = Some(self.expression()?);
            } else {
                break;
            }
        }
        self.expect("do", COUPLING)?;
        Ok(Coupling { name, over, time, condition, assignments: self.list(Self::assignment)? })
    }

    fn assignment(&mut self) -> Parsed<Assignment<'s>> {
        let over = self.optional_quantifier()?;
        if !over.binders.is_empty() {
            self.expect(":", "write `for i in FIRST..LAST: x[i] := VALUE`")?;
        }
        if !self.at_name() {
            return Err(self.unexpected("a variable to assign", COUPLING));
        }
        let target = self.operand()?;
        self.expect(":=", "write assignments as `x := VALUE, y := VALUE`")?;
        Ok(Assignment { over, target, value: self.expression()? })
    }

    fn measured(&mut self) -> Parsed<Measured<'s>> {
        self.expect("=", MEASURE)?;
        if self.eat("firings") {
            Ok(Measured::Firings(self.list(Self::name)?))
        } else if self.eat("average") {
            Ok(Measured::Average(self.expression()?))
        } else if self.eat("value") {
            Ok(Measured::Value(self.expression()?))
        } else if self.eat("observe") {
            let value = self.expression()?;
            self.expect("on", MEASURE)?;
            Ok(Measured::Observation { value, coupling: self.name()? })
        } else {
            Err(self.unexpected("a kind of measure", MEASURE))
        }
    }

    fn property(&mut self, name: &'s str, is_invariant: bool) -> Parsed<Property<'s>> {
        let over = self.optional_quantifier()?;
        self.expect(":", PROPERTY)?;
        let p = self.expression()?;
        let claim = if is_invariant {
            Claim::Invariant(p)
        } else if self.eat("unless") {
            Claim::Unless(p, self.expression()?)
        } else if self.eat("leads-to") {
            Claim::LeadsTo(p, self.expression()?)
        } else if self.eat("ensures") {
            Claim::Ensures(p, self.expression()?)
        } else if self.eat("until") {
            Claim::Until(p, self.expression()?)
        } else {
            return Err(self.unexpected("`unless`, `ensures`, `leads-to` or `until`", PROPERTY));
        };
        Ok(Property { name, over, claim })
    }

    fn optional_quantifier(&mut self) -> Parsed<Quantifier<'s>> {
        if self.eat("for") { self.quantifier() } else { Ok(Quantifier::default()) }
    }

    pub(super) fn quantifier(&mut self) -> Parsed<Quantifier<'s>> {
        let binders = self.scope(Self::binder)?;
        let filter = if self.eat("where") { Some(self.expression()?) } else { None };
        Ok(Quantifier { binders, filter })
    }

    /// Parses a list of items that each declare a local name. Each opens a nested scope, so the
    /// limit on nesting applies to the length of the list.
    fn scope<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let start = self.here().start;
        let items = self.list(item)?;
        if items.len() > MAX_NESTING { Err(self.too_deep(self.since(start))) } else { Ok(items) }
    }

    fn binder(&mut self) -> Parsed<Binder<'s>> {
        let name = self.name()?;
        self.expect("in", RANGE)?;
        let first = self.arithmetic()?;
        self.expect("..", RANGE)?;
        Ok(Binder { name, first, last: self.arithmetic()? })
    }
}

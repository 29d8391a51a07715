//! Compiles constants and variables.

use super::scope::{Local, Rules, Scope, Typed};
use super::{Compiled, Compiler, Global};
use crate::csts::expr::{Expr, Kind, Location, distinct};
use crate::csts::limits::{MAX_INTEGER, MAX_VARIABLES};
use crate::csts::spec::{Domain, Variable};
use crate::csts::syntax::ast::{self, Initial, Node, Shape};

impl<'a> Compiler<'a> {
    pub(super) fn constant(
        &mut self,
        name: &'a str,
        value: &'a Node,
        settings: &[(String, String)],
    ) -> Compiled<()> {
        let setting = settings.iter().rfind(|setting| setting.0 == name);
        self.unreachable = setting.is_some();
        let mut typed = self.under(Rules::CONSTANT, |this| this.lower(value, &Scope::default()))?;
        self.unreachable = false;
        if let Some((_, text)) = setting {
            typed = self.setting(text.trim(), typed.kind).map_err(|wanted| {
                let message = format!("`{name}` cannot be set to `{text}`");
                self.error(&self.source.span_of(name), message, format!("give {wanted}"))
            })?;
        }
        self.spec.constants.push((name.to_owned(), typed.expr.clone()));
        self.declare(name, Global::Constant(typed))
    }

    /// Parses `text` as the value of a constant of `kind`. The error describes what would be
    /// accepted.
    fn setting(&self, text: &str, kind: Kind) -> Result<Typed, &'static str> {
        match (kind, self.globals.get(text)) {
            (Kind::Bool, _) => (text.parse::<bool>())
                .map(|value| Typed::constant(value.into(), kind))
                .map_err(|_| "`true` or `false`"),
            (Kind::Symbol, Some(&Global::Symbol(symbol))) => {
                Ok(Typed { symbols: vec![symbol], ..Typed::constant(symbol.into(), kind) })
            }
            (Kind::Symbol, _) => Err("a value of an enumeration declared above it"),
            _ if text == "never" => Ok(Typed::new(Expr::NEVER, Kind::Real)),
            _ => {
                let value = text.parse().ok().filter(|value: &f64| value.is_finite());
                let value = value.ok_or(match text.replacen(',', ".", 1).parse::<f64>() {
                    Ok(_) if text.contains(',') => {
                        "a number with a decimal point, not a decimal comma"
                    }
                    _ => "a number, such as 3 or 0.25",
                })?;
                let whole = value.fract() == 0.0 && value.abs() <= MAX_INTEGER;
                Ok(Typed::constant(value, if whole { kind } else { Kind::Real }))
            }
        }
    }

    pub(super) fn variable(&mut self, variable: &'a ast::Variable) -> Compiled<()> {
        let top = Scope::default();
        let name = self.label(variable.name, &[]);
        let (first, last) = match &variable.shape {
            None => (0, 0),
            Some(Shape::Length(length)) => (0, self.fixed(length, &top, Kind::Int)? as i64 - 1),
            Some(Shape::Indexed(binder)) => self.range(binder, &top)?,
        };
        let (start, length) = (self.spec.initial.len(), last - first + 1);
        if length < 1 {
            let message = format!("the array `{}` has no elements", name.text);
            return Err(self.error(&name.span, message, "give it a length of 1 or more"));
        }
        if length > (MAX_VARIABLES - start) as i64 {
            let message =
                format!("this passes the limit of {MAX_VARIABLES} variables and elements");
            return Err(self.error(&name.span, message, "use smaller arrays"));
        }
        if let Initial::List(span, values) = &variable.initial
            && values.len() as i64 != length
        {
            if let Some(error) = self.decimal_comma(values, length as usize) {
                return Err(error);
            }
            let message = format!("expected {length} initial values, found {}", values.len());
            return Err(self.error(
                span,
                message,
                "list one for each element, or give one for all",
            ));
        }
        if let Initial::List(_, values) = &variable.initial {
            self.note_list(values);
        }
        let number = self.spec.variables.len() as u32;
        let domain = self.domain(&variable.domain)?;
        let locations = start as Location..start as Location + length as Location;
        let first_index = variable.shape.as_ref().map(|_| first);
        self.spec.variables.push(Variable { name, domain, locations, first: first_index });
        self.declare(variable.name, Global::Variable(number))?;
        for index in first..=last {
            let scope = match &variable.shape {
                Some(Shape::Indexed(binder)) => top.with(binder.name, Local::Index(index)),
                _ => top.clone(),
            };
            let node = match &variable.initial {
                Initial::Never => None,
                Initial::Each(node) => Some(node),
                Initial::List(_, nodes) => nodes.get((index - first) as usize),
            };
            let value = node.map_or(Ok(Expr::NEVER), |node| {
                self.under(Rules::INITIAL, |this| this.value_for(number, node, &scope))
            })?;
            self.spec.initial.push(value);
        }
        Ok(())
    }

    fn domain(&mut self, domain: &'a ast::Domain) -> Compiled<Domain> {
        Ok(match domain {
            ast::Domain::Bool => Domain::Bool,
            ast::Domain::Int => Domain::Int,
            ast::Domain::Real => Domain::Real,
            ast::Domain::Time => Domain::Time,
            ast::Domain::Bounded(first, last) => {
                let least = self.fixed(first, &Scope::default(), Kind::Int)?;
                let most = self.fixed(last, &Scope::default(), Kind::Int)?;
                if least > most {
                    let message = format!("the range {least}..{most} is empty");
                    let span = first.span.start..last.span.end;
                    return Err(self.error(&span, message, "write the smaller end first"));
                }
                Domain::Bounded(least, most)
            }
            ast::Domain::Enumeration(names) => {
                let symbols = names.iter().map(|name| self.symbol(name));
                Domain::Enumeration(distinct(symbols.collect::<Compiled<_>>()?))
            }
        })
    }

    /// Enumerations may share values, so a symbol is declared by its first mention.
    fn symbol(&mut self, name: &'a str) -> Compiled<u32> {
        if let Some(Global::Symbol(symbol)) = self.globals.get(name) {
            return Ok(*symbol);
        }
        let symbol = self.spec.symbols.len() as u32;
        self.spec.symbols.push(name.to_owned());
        self.declare(name, Global::Symbol(symbol))?;
        Ok(symbol)
    }

    /// Compiles a value that is to be stored in `variable`.
    pub(super) fn value_for(
        &mut self,
        variable: u32,
        node: &'a Node,
        scope: &Scope<'a>,
    ) -> Compiled<Expr> {
        let kind = self.spec.variables[variable as usize].domain.kind();
        let typed = self.expect(node, scope, kind)?;
        if let Domain::Enumeration(symbols) = &self.spec.variables[variable as usize].domain {
            self.overlap(symbols, &typed, &node.span)?;
        }
        match typed.expr.constant().map(|value| self.spec.admit(variable, value)) {
            Some(Ok(value)) => Ok(Expr::Const(value, kind)),
            Some(Err(fault)) if !self.unreachable => Err(self.faulty(&node.span, fault)),
            _ => Ok(typed.expr),
        }
    }
}

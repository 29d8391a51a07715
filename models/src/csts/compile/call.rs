//! Compiles functions, random variates, definitions and quantified expressions.

use super::lower::{connect, widest};
use super::scope::{Local, Scope, Typed};
use super::{Compiled, Compiler, Global};
use crate::csts::eval::PureEnvironment;
use crate::csts::expr::{Binary, Expr, Fold, Kind, Unary, distinct};
use crate::csts::syntax::ast::{Node, Quantifier, Span};
use crate::csts::variate::Variate;
use crate::text::{InputError, suggest};

/// Each quantifier, with the kind of its body.
const QUANTIFIERS: [(&str, Fold, Kind); 6] = [
    ("all", Fold::All, Kind::Bool),
    ("any", Fold::Any, Kind::Bool),
    ("count", Fold::Sum, Kind::Bool),
    ("sum", Fold::Sum, Kind::Real),
    ("min", Fold::Min, Kind::Real),
    ("max", Fold::Max, Kind::Real),
];

impl<'a> Compiler<'a> {
    pub(super) fn call(
        &mut self,
        name: &str,
        arguments: &'a [Node],
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Typed> {
        self.note_list(arguments);
        if let Some(&Global::Definition(definition)) = self.globals.get(name) {
            self.usage.used.insert(definition.name);
            self.check_arity(name, &definition.parameters, arguments, span)?;
            self.spend(arguments.len(), span)?;
            let mut inner = Scope::default();
            for (parameter, argument) in definition.parameters.iter().zip(arguments) {
                self.note_local(parameter);
                inner = inner.with(parameter, Local::Argument(argument, scope.clone()));
            }
            return self.lower(&definition.body, &inner);
        }
        if let Some(variate) = Variate::ALL.into_iter().find(|each| each.signature().0 == name) {
            return self.draw(variate, arguments, span, scope);
        }
        if let Some((_, op)) = Unary::FUNCTIONS.into_iter().find(|each| each.0 == name) {
            self.check_arity(name, &["x"], arguments, span)?;
            let operand = self.expect(&arguments[0], scope, Kind::Real)?;
            return self.unary(op, operand, span);
        }
        match (name, arguments.try_into()) {
            ("pow", Ok(pair)) => self.binary(Binary::Power, pair, span, scope),
            ("pow", Err(_)) => Err(self.wrong_arity(name, &["x", "y"], arguments, span)),
            ("due", _) => self.due(arguments, span, scope),
            ("min" | "max", _) => {
                let operands = arguments.iter().map(|each| self.expect(each, scope, Kind::Real));
                let operands = operands.collect::<Compiled<_>>()?;
                self.gather(if name == "min" { Fold::Min } else { Fold::Max }, operands, span)
            }
            _ => Err(self.unknown_function(name)),
        }
    }

    fn due(&mut self, arguments: &'a [Node], span: &Span, scope: &Scope<'a>) -> Compiled<Typed> {
        if !self.rules.due {
            return Err(self.forbidden(
                span,
                "`due`",
                "a coupling waits for a time with `at VARIABLE`",
            ));
        }
        self.check_arity("due", &["time_variable"], arguments, span)?;
        let time = self.expect(&arguments[0], scope, Kind::Real)?;
        match &time.expr {
            Expr::Read(place) if self.spec.variables[place.variable as usize].domain.is_time() => {
                self.unary(Unary::Due, time, span)
            }
            _ => Err(self.error(
                &arguments[0].span,
                "expected a time variable",
                "`time` declares one",
            )),
        }
    }

    fn unknown_function(&self, name: &str) -> InputError {
        let mut known = vec!["min", "max", "pow", "due"];
        known.extend(Unary::FUNCTIONS.map(|each| each.0));
        known.extend(Variate::ALL.map(|each| each.signature().0));
        let defined = self.globals.iter().filter(|each| matches!(each.1, Global::Definition(_)));
        known.extend(distinct(defined.map(|each| *each.0).collect()));
        let hint = if QUANTIFIERS.iter().any(|each| each.0 == name) {
            format!("write `{name}(i in FIRST..LAST: EXPRESSION)`")
        } else {
            super::alternatives(name, &known, "functions")
        };
        self.error(&self.source.span_of(name), format!("unknown function `{name}`"), hint)
    }

    fn check_arity(
        &self,
        name: &str,
        wanted: &[&str],
        given: &[Node],
        span: &Span,
    ) -> Compiled<()> {
        if wanted.len() == given.len() {
            return Ok(());
        }
        Err(self.wrong_arity(name, wanted, given, span))
    }

    fn wrong_arity(&self, name: &str, wanted: &[&str], given: &[Node], span: &Span) -> InputError {
        if let Some(error) = self.decimal_comma(given, wanted.len()) {
            return error;
        }
        let plural = if wanted.len() == 1 { "" } else { "s" };
        let message =
            format!("`{name}` takes {} argument{plural}, not {}", wanted.len(), given.len());
        let list =
            if wanted.is_empty() { String::new() } else { format!("({})", wanted.join(", ")) };
        self.error(span, message, format!("write `{name}{list}`"))
    }

    fn draw(
        &mut self,
        variate: Variate,
        arguments: &'a [Node],
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Typed> {
        let (name, parameters, _) = variate.signature();
        if !self.rules.variates {
            let hint = "draw it in an assignment or an initial value, and read that variable here";
            return Err(self.forbidden(span, "a random variate", hint));
        }
        self.check_arity(name, parameters, arguments, span)?;
        let wanted = if variate == Variate::UniformInt { Kind::Int } else { Kind::Real };
        let operands = arguments.iter().map(|each| Ok(self.expect(each, scope, wanted)?.expr));
        let expr = Expr::Draw(variate, operands.collect::<Compiled<_>>()?);
        if !self.unreachable && expr.operands().iter().all(|each| each.constant().is_some()) {
            expr.eval(&mut PureEnvironment(&[])).map_err(|fault| self.faulty(span, fault))?;
        }
        Ok(Typed::new(expr, variate.kind()))
    }

    pub(super) fn quantified(
        &mut self,
        name: &str,
        over: &'a Quantifier,
        body: &'a Node,
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Typed> {
        let Some((_, fold, kind)) = QUANTIFIERS.into_iter().find(|each| each.0 == name) else {
            let hint = match suggest(name, QUANTIFIERS.map(|each| each.0)) {
                Some(close) => format!("did you mean `{close}`?"),
                None => "the quantifiers are all, any, count, sum, min and max".to_owned(),
            };
            return Err(self.error(span, format!("unknown quantifier `{name}`"), hint));
        };
        let mut operands = Vec::new();
        self.for_each(over, scope, &mut |this, scope| {
            operands.push(this.expect(body, scope, kind)?);
            Ok(())
        })?;
        self.gather(fold, operands, span)
    }

    fn gather(&self, fold: Fold, operands: Vec<Typed>, span: &Span) -> Compiled<Typed> {
        let numbers = operands.iter().map(|each| each.kind).filter(|&kind| kind != Kind::Bool);
        let kind = numbers.fold(Kind::Int, widest);
        let operands: Vec<_> = operands.into_iter().map(|each| each.expr).collect();
        match fold {
            Fold::All | Fold::Any => Ok(connect(fold, operands)),
            Fold::Min | Fold::Max if operands.is_empty() && !self.unreachable => {
                Err(self.error(span, "the range is empty", "`min` and `max` need a value or more"))
            }
            _ => self.folded(Expr::Fold(fold, kind, operands.into()), kind, span),
        }
    }
}

//! Compiles names and operators.

use super::scope::{Local, Scope, Typed};
use super::{Compiled, Compiler, Global};
use crate::csts::eval::{Fault, PureEnvironment};
use crate::csts::expr::{Binary, Expr, Fold, Index, Kind, Place, Precedence, Unary, distinct};
use crate::csts::spec::Domain;
use crate::csts::syntax::ast::{Form, Infix, Node, Span};
use crate::text::{InputError, suggest};

fn noun(kind: Kind) -> &'static str {
    match kind {
        Kind::Bool => "a condition",
        Kind::Int => "an integer",
        Kind::Real => "a real number",
        Kind::Symbol => "a value of an enumeration",
    }
}

/// The kind of a result that combines both kinds: an integer and a real give a real.
pub(super) fn widest(a: Kind, b: Kind) -> Kind {
    if a == b { a } else { Kind::Real }
}

impl<'a> Compiler<'a> {
    pub(super) fn lower(&mut self, node: &'a Node, scope: &Scope<'a>) -> Compiled<Typed> {
        let span = &node.span;
        self.nested(span, |this| match &node.form {
            Form::Literal(value, kind) => Ok(Typed::constant(*value, *kind)),
            Form::Now if this.rules.clock => Ok(Typed::new(Expr::Now, Kind::Real)),
            Form::Now => Err(this.forbidden(
                span,
                "`now`",
                if this.rules.due {
                    "write `due(VARIABLE)` to say that the clock has reached a time variable"
                } else {
                    "to wait for a moment, put it in a time variable and write `at VARIABLE`"
                },
            )),
            Form::Name(name) => this.name(name, span, scope),
            Form::Element(name, index) => this.read(name, Some(index), span, scope),
            Form::Not(operand) => {
                let operand = this.expect(operand, scope, Kind::Bool)?;
                this.unary(Unary::Not, operand, span)
            }
            Form::Negate(operand) => {
                let operand = this.expect(operand, scope, Kind::Real)?;
                this.unary(Unary::Negate, operand, span)
            }
            Form::Infix(Infix::Value(op), operands) => this.binary(*op, operands, span, scope),
            Form::Infix(op, operands) => this.logic(*op, operands, span, scope),
            Form::If(parts) => this.choice(parts, scope),
            Form::Call(name, arguments) => this.call(name, arguments, span, scope),
            Form::Quantified(name, over, body) => this.quantified(name, over, body, span, scope),
        })
    }

    /// Compiles `node`, which must be of `kind`. An integer will do for a real.
    pub(super) fn expect(
        &mut self,
        node: &'a Node,
        scope: &Scope<'a>,
        kind: Kind,
    ) -> Compiled<Typed> {
        let typed = self.lower(node, scope)?;
        self.conform(&typed, kind, &node.span)?;
        Ok(typed)
    }

    fn conform(&self, typed: &Typed, wanted: Kind, span: &Span) -> Compiled<()> {
        let hint = match (typed.kind, wanted) {
            (found, _) if found == wanted => return Ok(()),
            (Kind::Int, Kind::Real) => return Ok(()),
            (Kind::Real, Kind::Int) => "round with `floor` or `ceil`, or divide with `div`",
            (_, Kind::Bool) => "compare it with something, as in `x > 0` or `x == idle`",
            _ => "convert it with `if ... then ... else ...`",
        };
        let wanted = if wanted == Kind::Real { "a number" } else { noun(wanted) };
        Err(self.error(span, format!("expected {wanted}, found {}", noun(typed.kind)), hint))
    }

    /// Checks that `right` has a type that can be compared with `left`, or stand in for it.
    fn agree(&self, left: &Typed, right: &Typed, span: &Span) -> Compiled<()> {
        self.conform(right, if left.kind == Kind::Int { Kind::Real } else { left.kind }, span)
    }

    /// Checks that `right` may be one of the enumeration's `symbols`.
    pub(super) fn overlap(&self, symbols: &[u32], right: &Typed, span: &Span) -> Compiled<()> {
        if right.symbols.iter().any(|symbol| symbols.binary_search(symbol).is_ok()) {
            return Ok(());
        }
        let hint = format!("the values here are {}", self.spec.show_symbols(symbols));
        Err(self.error(span, "this value belongs to another enumeration", hint))
    }

    pub(super) fn forbidden(&self, span: &Span, what: &str, hint: &str) -> InputError {
        self.error(span, format!("{what} cannot be used in {}", self.rules.place), hint)
    }

    pub(super) fn faulty(&self, span: &Span, fault: Fault) -> InputError {
        self.error(span, self.spec.explain(fault), "check the constants and ranges that lead here")
    }

    /// Returns `expr`, folded to a constant if all its operands are constants.
    pub(super) fn folded(&self, expr: Expr, kind: Kind, span: &Span) -> Compiled<Typed> {
        if expr.operands().iter().any(|operand| operand.constant().is_none()) {
            return Ok(Typed::new(expr, kind));
        }
        match expr.eval(&mut PureEnvironment(&[])) {
            Ok(value) => Ok(Typed::constant(value, kind)),
            Err(_) if self.unreachable => Ok(Typed::constant(0.0, kind)),
            Err(fault) => Err(self.faulty(span, fault)),
        }
    }

    fn name(&mut self, name: &str, span: &Span, scope: &Scope<'a>) -> Compiled<Typed> {
        self.note_use(name, scope);
        match (scope.find(name), self.globals.get(name)) {
            (Some(Local::Index(index)), _) => Ok(Typed::constant(*index as f64, Kind::Int)),
            (Some(Local::Argument(node, outer)), _) => self.lower(node, outer),
            (_, Some(Global::Constant(value))) => Ok(value.clone()),
            (_, Some(&Global::Symbol(symbol))) => {
                Ok(Typed { symbols: vec![symbol], ..Typed::constant(symbol.into(), Kind::Symbol) })
            }
            (_, Some(Global::Definition(_))) => self.call(name, &[], span, scope),
            _ => self.read(name, None, span, scope),
        }
    }

    fn read(
        &mut self,
        name: &str,
        index: Option<&'a Node>,
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Typed> {
        let place = self.place(name, index, span, scope)?;
        self.note_use(name, scope);
        let domain = &self.spec.variables[place.variable as usize].domain;
        let symbols = if let Domain::Enumeration(all) = domain { all.clone() } else { Vec::new() };
        let typed = Typed { kind: domain.kind(), symbols, expr: Expr::Read(place) };
        // The copied symbols count against the limit on expansion, at 16 to one operator.
        self.spend(typed.symbols.len() / 16, span)?;
        Ok(typed)
    }

    pub(super) fn place(
        &mut self,
        name: &str,
        index: Option<&'a Node>,
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Place> {
        let variable = match (scope.find(name), self.globals.get(name)) {
            (None, Some(Global::Variable(variable))) => *variable,
            (None, None) => return Err(self.unknown(name, scope)),
            _ => {
                let hint = "only what `var` or `time` declares can be indexed or assigned";
                return Err(self.error(span, format!("`{name}` is not a variable"), hint));
            }
        };
        if !self.rules.variables {
            let what = format!("the variable `{name}`");
            return Err(self.forbidden(span, &what, "use constants and indices here"));
        }
        let declared = &self.spec.variables[variable as usize];
        let (location, length) = (declared.locations.start, declared.locations.len() as u32);
        let (first, index) = match (declared.first, index) {
            (None, None) => return Ok(Place { variable, location, index: None }),
            (Some(first), Some(index)) => (first as f64, index),
            (None, Some(_)) => {
                return Err(self.error(
                    span,
                    format!("`{name}` is not an array"),
                    "drop the index",
                ));
            }
            (Some(_), None) => {
                let hint = format!("name one element, as in `{name}[i]`");
                return Err(self.error(span, format!("`{name}` is an array"), hint));
            }
        };
        let value = self.expect(index, scope, Kind::Int)?.expr;
        let is_fixed = value.constant().is_some();
        let place =
            Place { variable, location, index: Some(Box::new(Index { value, first, length })) };
        if !is_fixed {
            self.spend(length as usize, span)?;
            return Ok(place);
        }
        match place.resolve(&mut PureEnvironment(&[])) {
            Ok(location) => Ok(Place { variable, location, index: None }),
            Err(_) if self.unreachable => Ok(Place { variable, location, index: None }),
            Err(fault) => Err(self.faulty(&index.span, fault)),
        }
    }

    fn unknown(&self, name: &str, scope: &Scope<'a>) -> InputError {
        let known = self.globals.keys().copied().chain(scope.locals().map(|local| local.0));
        let hint = match (name, suggest(name, distinct(known.collect()))) {
            ("t", _) => "the simulation time is called `now`".to_owned(),
            ("inf" | "infinity", _) => "a time that never comes is called `never`".to_owned(),
            (_, Some(close)) => format!("did you mean `{close}`?"),
            _ => "declare it above, with `const`, `var`, `time` or `define`".to_owned(),
        };
        self.error(&self.source.span_of(name), format!("unknown name `{name}`"), hint)
    }

    pub(super) fn unary(&self, op: Unary, operand: Typed, span: &Span) -> Compiled<Typed> {
        let kind = match op {
            Unary::Not | Unary::Negate | Unary::Abs => operand.kind,
            Unary::Due => Kind::Bool,
            Unary::Floor | Unary::Ceil => Kind::Int,
            Unary::Sqrt | Unary::Exp | Unary::Ln => Kind::Real,
        };
        self.folded(Expr::Unary(op, Box::new(operand.expr)), kind, span)
    }

    pub(super) fn binary(
        &mut self,
        op: Binary,
        [left, right]: &'a [Node; 2],
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Typed> {
        let (a, b) = (self.lower(left, scope)?, self.lower(right, scope)?);
        if matches!(op, Binary::Equal | Binary::Unequal) {
            self.agree(&a, &b, &right.span)?;
            let both_fixed = a.expr.constant().is_some() && b.expr.constant().is_some();
            if a.kind == Kind::Symbol && !both_fixed {
                self.overlap(&a.symbols, &b, &right.span)?;
            }
        } else {
            let whole = matches!(op, Binary::Quotient | Binary::Modulo);
            let wanted = if whole { Kind::Int } else { Kind::Real };
            self.conform(&a, wanted, &left.span)?;
            self.conform(&b, wanted, &right.span)?;
        }
        let kind = match op {
            _ if op.precedence() == Precedence::Comparison => Kind::Bool,
            Binary::Divide | Binary::Power => Kind::Real,
            _ => widest(a.kind, b.kind),
        };
        self.folded(Expr::Binary(op, kind, Box::new([a.expr, b.expr])), kind, span)
    }

    fn logic(
        &mut self,
        op: Infix,
        [left, right]: &'a [Node; 2],
        span: &Span,
        scope: &Scope<'a>,
    ) -> Compiled<Typed> {
        let mut a = self.expect(left, scope, Kind::Bool)?;
        if op == Infix::Implies {
            a = self.unary(Unary::Not, a, span)?;
        }
        let fold = if op == Infix::And { Fold::All } else { Fold::Any };
        let settled = a.expr.constant().is_some_and(|value| value != fold.neutral());
        let b = self.branch(right, scope, settled)?;
        self.conform(&b, Kind::Bool, &right.span)?;
        Ok(connect(fold, vec![a.expr, b.expr]))
    }

    fn choice(&mut self, parts: &'a [Node; 3], scope: &Scope<'a>) -> Compiled<Typed> {
        let condition = self.expect(&parts[0], scope, Kind::Bool)?.expr;
        let known = condition.constant().map(|value| value != 0.0);
        let then = self.branch(&parts[1], scope, known == Some(false))?;
        let otherwise = self.branch(&parts[2], scope, known == Some(true))?;
        self.agree(&then, &otherwise, &parts[2].span)?;
        let expr = match known {
            Some(true) => then.expr,
            Some(false) => otherwise.expr,
            None => Expr::If(Box::new([condition, then.expr, otherwise.expr])),
        };
        let symbols = distinct([then.symbols, otherwise.symbols].concat());
        Ok(Typed { expr, kind: widest(then.kind, otherwise.kind), symbols })
    }

    fn branch(&mut self, node: &'a Node, scope: &Scope<'a>, ruled_out: bool) -> Compiled<Typed> {
        let outer = self.unreachable;
        self.unreachable |= ruled_out;
        let typed = self.lower(node, scope);
        self.unreachable = outer;
        typed
    }
}

/// The conjunction or disjunction of `operands`, flat and without constants.
pub(super) fn connect(fold: Fold, operands: Vec<Expr>) -> Typed {
    let mut flat = Vec::new();
    for operand in operands {
        match operand {
            Expr::Const(value, _) if value == fold.neutral() => {}
            Expr::Const(value, _) => return Typed::constant(value, Kind::Bool),
            Expr::Fold(inner, _, parts) if inner == fold => flat.extend(parts),
            other => flat.push(other),
        }
    }
    let expr = match flat.len() {
        0 | 1 => flat.pop().unwrap_or(Expr::Const(fold.neutral(), Kind::Bool)),
        _ => Expr::Fold(fold, Kind::Bool, flat.into()),
    };
    Typed::new(expr, Kind::Bool)
}

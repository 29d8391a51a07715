//! The context of an expression: its local names, and what its place in the file allows it to use.

use std::rc::Rc;

use super::{Compiled, Compiler};
use crate::csts::expr::{Expr, Kind};
use crate::csts::limits::{MAX_EXPANSION, MAX_NESTING};
use crate::csts::syntax::ast::{Binder, Node, Quantifier, Span};

/// An expression with its type.
#[derive(Clone)]
pub(super) struct Typed {
    pub expr: Expr,
    pub kind: Kind,
    /// The sorted values that an enumeration may take.
    pub symbols: Vec<u32>,
}

impl Typed {
    pub fn new(expr: Expr, kind: Kind) -> Self {
        Self { expr, kind, symbols: Vec::new() }
    }

    pub fn constant(value: f64, kind: Kind) -> Self {
        Self::new(Expr::Const(value, kind), kind)
    }
}

/// Whether an expression in some place may read variables, read `now` and draw variates.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// What error messages call this place.
    pub place: &'static str,
    pub variables: bool,
    pub clock: bool,
    pub variates: bool,
    /// Whether it may use `due`.
    pub due: bool,
}

impl Rules {
    pub const CONSTANT: Self = Self { variables: false, ..Self::state("a constant or a range") };
    pub const INITIAL: Self =
        Self { place: "an initial value", variables: false, ..Self::ASSIGNMENT };
    pub const ASSIGNMENT: Self =
        Self { clock: true, variates: true, ..Self::state("an assignment") };
    pub const OBSERVATION: Self = Self { clock: true, ..Self::state("an observation") };
    pub const PROPERTY: Self = Self { due: true, ..Self::state("a property") };

    /// The rules of a place that depends on the variables alone.
    pub const fn state(place: &'static str) -> Self {
        Self { place, variables: true, clock: false, variates: false, due: false }
    }
}

/// The local names, innermost first.
#[derive(Clone, Default)]
pub(super) struct Scope<'a>(Option<Rc<(&'a str, Local<'a>, Scope<'a>)>>);

pub(super) enum Local<'a> {
    Index(i64),
    /// The argument of a definition. It is compiled again at each use, so that each copy counts
    /// against the limits.
    Argument(&'a Node<'a>, Scope<'a>),
}

impl<'a> Scope<'a> {
    pub fn with(&self, name: &'a str, local: Local<'a>) -> Self {
        Self(Some(Rc::new((name, local, self.clone()))))
    }

    pub fn locals(&self) -> impl Iterator<Item = (&'a str, &Local<'a>)> {
        std::iter::successors(self.0.as_deref(), |link| link.2.0.as_deref())
            .map(|link| (link.0, &link.1))
    }

    pub fn find(&self, name: &str) -> Option<&Local<'a>> {
        self.locals().find(|local| local.0 == name).map(|local| local.1)
    }

    /// The values of the indices, outermost first.
    pub fn indices(&self) -> Vec<i64> {
        let index = |(_, local): (_, &Local<'_>)| match local {
            Local::Index(value) => Some(*value),
            Local::Argument(..) => None,
        };
        let mut indices: Vec<_> = self.locals().filter_map(index).collect();
        indices.reverse();
        indices
    }
}

type Visit<'v, 'a> = dyn FnMut(&mut Compiler<'a>, &Scope<'a>) -> Compiled<()> + 'v;

impl<'a> Compiler<'a> {
    /// Counts `size` more operators and operands against the limit.
    pub(super) fn spend(&mut self, size: usize, span: &Span) -> Compiled<()> {
        self.expansion = self.expansion.saturating_add(size);
        if self.expansion <= MAX_EXPANSION {
            return Ok(());
        }
        let message = format!(
            "written out, the specification passes the limit of {MAX_EXPANSION} operators and \
             operands"
        );
        Err(self.error(span, message, "use smaller ranges, or fewer quantifiers inside others"))
    }

    /// Runs `inner` one level deeper.
    pub(super) fn nested<T>(
        &mut self,
        span: &Span,
        inner: impl FnOnce(&mut Self) -> Compiled<T>,
    ) -> Compiled<T> {
        if self.depth >= MAX_NESTING {
            let message =
                format!("written out, this nests deeper than the limit of {MAX_NESTING} levels");
            return Err(self.error(span, message, "a definition may not refer to itself"));
        }
        self.spend(1, span)?;
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    pub(super) fn under<T>(&mut self, rules: Rules, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.rules, rules);
        let result = inner(self);
        self.rules = outer;
        result
    }

    /// The value of a constant expression of the given kind.
    pub(super) fn fixed(&mut self, node: &'a Node, scope: &Scope<'a>, kind: Kind) -> Compiled<f64> {
        let typed = self.under(Rules::CONSTANT, |this| this.expect(node, scope, kind))?;
        Ok(typed.expr.constant().unwrap_or_default())
    }

    pub(super) fn range(&mut self, binder: &'a Binder, scope: &Scope<'a>) -> Compiled<(i64, i64)> {
        let first = self.fixed(&binder.first, scope, Kind::Int)?;
        Ok((first as i64, self.fixed(&binder.last, scope, Kind::Int)? as i64))
    }

    /// Calls `visit` with the scope of each instance of `over`.
    pub(super) fn for_each(
        &mut self,
        over: &'a Quantifier,
        scope: &Scope<'a>,
        visit: &mut Visit<'_, 'a>,
    ) -> Compiled<()> {
        self.bind(&over.binders, over.filter.as_ref(), scope, visit)
    }

    fn bind(
        &mut self,
        binders: &'a [Binder],
        filter: Option<&'a Node>,
        scope: &Scope<'a>,
        visit: &mut Visit<'_, 'a>,
    ) -> Compiled<()> {
        let Some((binder, inner)) = binders.split_first() else {
            let passes = filter.map_or(Ok(1.0), |filter| self.fixed(filter, scope, Kind::Bool))?;
            return if passes == 0.0 { Ok(()) } else { visit(self, scope) };
        };
        self.note_local(binder.name);
        let (first, last) = self.range(binder, scope)?;
        let span = binder.first.span.start..binder.last.span.end;
        self.spend(usize::try_from(last - first).unwrap_or(0), &span)?;
        self.nested(&span, |this| {
            (first..=last).try_for_each(|index| {
                this.bind(inner, filter, &scope.with(binder.name, Local::Index(index)), visit)
            })
        })
    }
}

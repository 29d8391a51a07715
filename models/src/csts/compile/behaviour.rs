//! Compiles couplings, measures and properties.

use std::collections::HashSet;

use super::scope::{Rules, Scope};
use super::{Compiled, Compiler};
use crate::csts::expr::{Binary, Expr, Fold, Kind, Place};
use crate::csts::limits::MAX_MEASURES;
use crate::csts::spec::{Assignment, Claim, Coupling, Measure, MeasureKind, Property};
use crate::csts::syntax::ast::{self, Form, Measured, Node};

/// Names that a run's readings and results already use.
const RESERVED_MEASURES: [&str; 3] = ["events", "lps", "variables"];

impl<'a> Compiler<'a> {
    pub(super) fn coupling(
        &mut self,
        coupling: &'a ast::Coupling,
        measures: &[&'a Measured],
    ) -> Compiled<()> {
        let observed = |(measure, source): (usize, &&'a Measured)| match source {
            Measured::Firings(names) if names.contains(&coupling.name) => Some((measure, None)),
            Measured::Observation { value, coupling: name } if *name == coupling.name => {
                Some((measure, Some(value)))
            }
            _ => None,
        };
        let measures: Vec<_> = measures.iter().enumerate().filter_map(observed).collect();
        self.for_each(&coupling.over, &Scope::default(), &mut |this, scope| {
            let instance = this.instance(coupling, &measures, scope);
            this.unreachable = false;
            this.spec.couplings.extend(instance?);
            Ok(())
        })
    }

    /// One instance of `coupling`, unless constants make its condition false.
    fn instance(
        &mut self,
        coupling: &'a ast::Coupling,
        measures: &[(usize, Option<&'a Node>)],
        scope: &Scope<'a>,
    ) -> Compiled<Option<Coupling>> {
        let indices = scope.indices();
        let name = self.label(coupling.name, &indices);
        self.spend(measures.len() + indices.len(), &name.span)?;
        let condition = match &coupling.condition {
            Some(node) => self.predicate(node, scope, Rules::state("a state condition"))?,
            None => Expr::TRUE,
        };
        self.unreachable = condition.constant() == Some(0.0);
        let mut assignments = Vec::new();
        let mut assigned = HashSet::new();
        for written in &coupling.assignments {
            self.for_each(&written.over, scope, &mut |this, scope| {
                let assignment = this.assignment(written, scope)?;
                let repeats =
                    assignment.target.fixed().is_some_and(|location| !assigned.insert(location));
                if repeats && !this.unreachable {
                    let target = this.spec.show_place(&assignment.target);
                    let message = format!("`{}` assigns `{target}` twice", name.text);
                    let hint = "a coupling's assignments are simultaneous, so keep only one";
                    return Err(this.error(&written.target.span, message, hint));
                }
                assignments.push(assignment);
                Ok(())
            })?;
        }
        let mut awaited = Vec::new();
        let time = coupling.time.as_ref().map(|node| self.time(node, scope, &mut awaited));
        let time = time.transpose()?;
        awaited.retain(|place| place.fixed().is_none_or(|location| assigned.insert(location)));
        let reset = |target| Assignment { target, value: Expr::NEVER, is_reset: true };
        assignments.extend(awaited.into_iter().map(reset));
        let mut observations = Vec::new();
        for &(measure, node) in measures {
            let value = node.map(|node| self.quantity(node, scope, Rules::OBSERVATION));
            observations.push((measure, value.transpose()?.map(|value| value.0)));
        }
        let coupling = Coupling { name, time, condition, assignments, measures: observations };
        Ok((!self.unreachable).then_some(coupling))
    }

    fn assignment(
        &mut self,
        written: &'a ast::Assignment,
        scope: &Scope<'a>,
    ) -> Compiled<Assignment> {
        let span = &written.target.span;
        let (name, index) = match &written.target.form {
            Form::Name(name) => (name, None),
            Form::Element(name, index) => (name, Some(&**index)),
            _ => return Err(self.error(span, "this cannot be assigned", "write `x` or `x[i]`")),
        };
        self.under(Rules::ASSIGNMENT, |this| {
            let target = this.place(name, index, span, scope)?;
            let value = this.value_for(target.variable, &written.value, scope)?;
            Ok(Assignment { target, value, is_reset: false })
        })
    }

    /// Compiles a time condition, and appends its time variables to `awaited`. A firing resets
    /// them.
    fn time(
        &mut self,
        node: &'a Node,
        scope: &Scope<'a>,
        awaited: &mut Vec<Place>,
    ) -> Compiled<Expr> {
        let rules = Rules::state("a time condition");
        let time = self.under(rules, |this| this.expect(node, scope, Kind::Real))?.expr;
        if self.is_time(&time, awaited) && !awaited.is_empty() {
            return Ok(time);
        }
        Err(self.error(
            &node.span,
            "a time condition is made of time variables, with constants, `+`, `-`, `min` and `max`",
            "declare `time alarm = 5` and write `at alarm`; test state variables after `when`",
        ))
    }

    fn is_time(&self, expr: &Expr, awaited: &mut Vec<Place>) -> bool {
        match expr {
            Expr::Const(..) => true,
            Expr::Read(place) => {
                awaited.push(place.clone());
                self.spec.variables[place.variable as usize].domain.is_time()
            }
            Expr::Binary(Binary::Subtract, _, operands) => {
                operands[1].constant().is_some() && self.is_time(&operands[0], awaited)
            }
            Expr::Binary(Binary::Add, ..) | Expr::Fold(Fold::Min | Fold::Max, ..) => {
                expr.operands().iter().all(|operand| self.is_time(operand, awaited))
            }
            _ => false,
        }
    }

    fn predicate(&mut self, node: &'a Node, scope: &Scope<'a>, rules: Rules) -> Compiled<Expr> {
        Ok(self.under(rules, |this| this.expect(node, scope, Kind::Bool))?.expr)
    }

    /// Compiles a number to be measured. A condition counts as 0 or 1.
    fn quantity(
        &mut self,
        node: &'a Node,
        scope: &Scope<'a>,
        rules: Rules,
    ) -> Compiled<(Expr, Kind)> {
        let typed = self.under(rules, |this| this.lower(node, scope))?;
        if typed.kind == Kind::Symbol {
            let hint = "compare it, as in `state == busy`, which counts as 0 or 1";
            return Err(self.error(&node.span, "an enumeration cannot be measured", hint));
        }
        Ok((typed.expr, typed.kind))
    }

    pub(super) fn measure(&mut self, name: &str, source: &'a Measured) -> Compiled<()> {
        let name = self.label(name, &[]);
        if RESERVED_MEASURES.contains(&name.text.as_str()) {
            let message = format!("every run already reports `{}`", name.text);
            return Err(self.error(&name.span, message, "choose another name"));
        }
        if self.spec.measures.len() == MAX_MEASURES {
            let message = format!("this passes the limit of {MAX_MEASURES} measures");
            return Err(self.error(&name.span, message, "combine some with `sum` or `count`"));
        }
        let (top, rules) = (Scope::default(), Rules::state("an average or a value"));
        let kind = match source {
            Measured::Firings(_) => MeasureKind::Firings,
            Measured::Observation { .. } => MeasureKind::Observations,
            Measured::Average(node) => MeasureKind::Average(self.quantity(node, &top, rules)?.0),
            Measured::Value(node) => {
                let (expr, kind) = self.quantity(node, &top, rules)?;
                MeasureKind::Value(expr, kind)
            }
        };
        self.spec.measures.push(Measure { name, kind });
        Ok(())
    }

    pub(super) fn property(&mut self, property: &'a ast::Property) -> Compiled<()> {
        self.for_each(&property.over, &Scope::default(), &mut |this, scope| {
            let indices = scope.indices();
            let name = this.label(property.name, &indices);
            this.spend(indices.len(), &name.span)?;
            let mut predicate = |node| this.predicate(node, scope, Rules::PROPERTY);
            let claim = match &property.claim {
                Claim::Invariant(p) => Claim::Invariant(predicate(p)?),
                Claim::Unless(p, q) => Claim::Unless(predicate(p)?, predicate(q)?),
                Claim::Ensures(p, q) => Claim::Ensures(predicate(p)?, predicate(q)?),
                Claim::Until(p, q) => Claim::Until(predicate(p)?, predicate(q)?),
                Claim::LeadsTo(p, q) => Claim::LeadsTo(predicate(p)?, predicate(q)?),
            };
            this.spec.properties.push(Property { name, claim });
            Ok(())
        })
    }
}

//! Finds what a valid specification says to no effect, or in a way that has two readings.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::Compiler;
use super::scope::Scope;
use crate::csts::spec::Label;
use crate::csts::syntax::ast::{Declaration, Domain, Node};
use crate::csts::syntax::comma;
use crate::warning;

/// What the compiler has met so far. Every text is a slice of the source.
#[derive(Default)]
pub(super) struct Usage<'a> {
    /// The global names that some expression reads.
    pub used: HashSet<&'a str>,
    /// Local names that hide a global one, by position.
    hiding: IndexMap<usize, &'a str>,
    /// The lists already examined, by position, each with its likely decimal comma.
    lists: IndexMap<usize, Option<&'a str>>,
}

impl<'a> Compiler<'a> {
    /// Notes that an expression reads `name`.
    pub(super) fn note_use(&mut self, name: &str, scope: &Scope<'a>) {
        if scope.find(name).is_none()
            && let Some((&declared, _)) = self.globals.get_key_value(name)
        {
            self.usage.used.insert(declared);
        }
    }

    /// Notes the declaration of an index or a parameter.
    pub(super) fn note_local(&mut self, name: &'a str) {
        if self.globals.contains_key(name) {
            self.usage.hiding.insert(self.source.span_of(name).start, name);
        }
    }

    /// Notes a list of arguments or initial values.
    pub(super) fn note_list(&mut self, items: &[Node]) {
        let (source, [first, _, ..]) = (self.source, items) else { return };
        let suspicious = || comma::suspicious(source, items).map(|span| &source.text()[span]);
        self.usage.lists.entry(first.span.end).or_insert_with(suspicious);
    }

    pub(super) fn warnings(&self, declarations: &[Declaration<'a>]) -> Vec<String> {
        let families = |labels: Vec<&Label>| -> HashSet<usize> {
            labels.into_iter().map(|label| label.span.start).collect()
        };
        let couplings = families(self.spec.couplings.iter().map(|each| &each.name).collect());
        let properties = families(self.spec.properties.iter().map(|each| &each.name).collect());
        let assignments = self.spec.couplings.iter().flat_map(|each| &each.assignments);
        let assigned: HashSet<_> = assignments
            .map(|each| self.spec.variables[each.target.variable as usize].name.span.start)
            .collect();
        let position = |name| self.source.span_of(name).start;
        let is_unread = |name| !self.usage.used.contains(name);
        let [mut unused, mut unawaited, mut idle, mut vacuous] = [const { Vec::new() }; 4];
        for declaration in declarations {
            match declaration {
                Declaration::Constant { name, .. } if is_unread(*name) => unused.push(*name),
                Declaration::Definition(each) if is_unread(each.name) => unused.push(each.name),
                Declaration::Variable(each) if is_unread(each.name) => {
                    // An assigned variable that nothing reads is still shown by `--variables`.
                    if matches!(each.domain, Domain::Time) {
                        unawaited.push(each.name);
                    } else if !assigned.contains(&position(each.name)) {
                        unused.push(each.name);
                    }
                }
                Declaration::Coupling(each) if !couplings.contains(&position(each.name)) => {
                    idle.push(each.name);
                }
                Declaration::Property(each) if !properties.contains(&position(each.name)) => {
                    vacuous.push(each.name);
                }
                _ => {}
            }
        }
        let hiding = self.usage.hiding.values().copied().collect();
        let commas = self.usage.lists.values().flatten().copied().collect();
        [
            (unused, "some declarations are never used, so they have no effect"),
            (unawaited, "no coupling waits for these time variables, so they have no effect"),
            (idle, "the constants leave these couplings no instance that can fire"),
            (vacuous, "these properties have no instance, so they claim nothing"),
            (hiding, "an index or a parameter hides a declaration of the same name"),
            (commas, "a comma separates two values, and is never a decimal comma"),
        ]
        .iter()
        .filter_map(|(parts, text)| warning::about_each(self.source, parts, text))
        .collect()
    }
}

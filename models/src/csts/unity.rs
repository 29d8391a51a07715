//! The UNITY program that is equivalent to a specification.

use super::expr::{Expr, Precedence};
use super::spec::{Coupling, Spec};
use super::time_flow::TimeFlow;
use super::transition::Transition;

impl Spec {
    /// The equivalent UNITY program, with `time_flow` superposed and quantifiers written out.
    pub fn unity(&self, time_flow: TimeFlow) -> String {
        let mut lines = vec![
            "program csts".to_owned(),
            "  { `never` is infinity. A variate such as exponential(2) stands for the head of its"
                .to_owned(),
            "    statement's own sequence, which the statement replaces by its tail. }".to_owned(),
        ];
        if !self.constants.is_empty() {
            lines.push("constant".to_owned());
        }
        for (name, value) in &self.constants {
            lines.push(format!("     {name} = {}", self.show(value)));
        }
        lines.extend(["declare".to_owned(), "     now : time".to_owned()]);
        for variable in &self.variables {
            let last = |first| first + variable.locations.len() as i64 - 1;
            let indices = variable.first.map(|first| format!("[{first}..{}]", last(first)));
            let (name, domain) = (&variable.name.text, self.show_domain(&variable.domain));
            lines.push(format!("     {name}{} : {domain}", indices.unwrap_or_default()));
        }
        lines.extend(["initially".to_owned(), "     now = 0".to_owned()]);
        for (location, value) in self.locations().zip(&self.initial) {
            lines.push(format!("  || {} = {}", self.show_location(location), self.show(value)));
        }
        lines.push("always".to_owned());
        let couplings = || self.couplings.iter().filter(|each| !each.assignments.is_empty());
        lines.push("     atFP = true".to_owned());
        lines.extend(couplings().map(|each| format!("         and not ({})", self.moves(each))));
        lines.push("assign".to_owned());
        let mut separator = "  ";
        for coupling in couplings() {
            lines.push(format!("  {separator} {{ {} }}", coupling.name.text));
            lines.push(format!("     {}", self.statement(coupling)));
            separator = "[]";
        }
        lines.push(format!("  {separator} {{ time flow }}"));
        lines.push(format!("     now := {} if atFP", self.next_time(time_flow)));
        lines.push("end { csts }\n".to_owned());
        lines.join("\n")
    }

    /// The condition under which `coupling` is enabled and would change something.
    fn moves(&self, coupling: &Coupling) -> String {
        let mut conditions = self.show_conditions(coupling, &[&coupling.condition]);
        let is_impure = |expr: &Expr| matches!(expr, Expr::Now | Expr::Draw(..));
        let always_moves = |edge: &Transition| {
            let values = edge.tail.zip(edge.head.constant());
            edge.head.contains(&is_impure) || values.is_some_and(|((tail, _), head)| tail != head)
        };
        let edges = coupling.transitions().0;
        if !edges.iter().any(always_moves) {
            let differs = |edge: &Transition| {
                let head = self.show_within(edge.head, Precedence::Sum);
                format!("{} != {head}", self.show_place(edge.target))
            };
            conditions
                .push(format!("({})", Vec::from_iter(edges.iter().map(differs)).join(" or ")));
        }
        if conditions.is_empty() { "true".to_owned() } else { conditions.join(" and ") }
    }

    fn statement(&self, coupling: &Coupling) -> String {
        let (targets, values): (Vec<_>, Vec<_>) = (coupling.assignments.iter())
            .map(|each| (self.show_place(&each.target), self.show(&each.value)))
            .unzip();
        let statement = format!("{} := {}", targets.join(", "), values.join(", "));
        match &self.show_conditions(coupling, &[&coupling.condition])[..] {
            [] => statement,
            conditions => format!("{statement}\n         if {}", conditions.join(" and ")),
        }
    }

    fn next_time(&self, time_flow: TimeFlow) -> String {
        if let TimeFlow::FixedIncrement(step) = time_flow {
            return format!("now + {step}");
        }
        let times = self.couplings.iter().flat_map(|coupling| &coupling.time);
        let times: indexmap::IndexSet<_> = times.map(|time| self.show(time)).collect();
        format!("<min x : x in {{{}}} and x > now :: x>", Vec::from_iter(times).join(", "))
    }
}

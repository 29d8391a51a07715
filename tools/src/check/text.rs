//! The checker's findings, for people.

use std::collections::HashMap;
use std::mem::discriminant;

use warpline_models::csts::{Checked, Finding, Step, Trace, Verdict};

use crate::{console, numbers};

/// The most items of a list that are shown, unless all were asked for: a few lines' worth.
const MAX_LISTED: usize = 24;

/// The instances of one declaration that came to the same kind of verdict.
type Group<'a> = Vec<&'a Finding>;

pub(super) fn report(file: &str, checked: &Checked, all: bool) -> String {
    let [states, steps] = [checked.states, checked.transitions].map(|n| numbers::count(n as u64));
    let mut text = format!("{file}: {states} states, {steps} transitions\n");
    if let Some(bound) = &checked.bound {
        text += &format!("The search was cut short at the bound of {bound}.\n");
    }
    if !checked.untracked.is_empty() {
        text += &format!("Not tracked, as no claim needs them: {}\n", checked.untracked.join(", "));
    }
    let mut traces = String::new();
    for (title, findings) in [
        ("Basic checks", &checked.basics),
        ("Properties", &checked.properties),
        ("Conjectures", &checked.conjectures),
    ] {
        if findings.is_empty() {
            continue;
        }
        let groups = grouped(findings, all);
        let rows: Vec<_> = groups.iter().map(|group| row(group, all)).collect();
        text += &format!("\n{title}: {}\n{}", tally(findings), console::columns(&rows));
        traces.extend(groups.iter().filter_map(|group| match &group[0].verdict {
            Verdict::Fails { trace } => Some(counterexample(group[0], trace, all)),
            _ => None,
        }));
    }
    text + &traces
}

/// Why the check did not pass.
pub(super) fn shortfall(checked: &Checked) -> String {
    let broken = checked.basics.iter().filter(|each| matches!(each.verdict, Verdict::Fails { .. }));
    let unproved = checked.properties.iter().filter(|each| each.verdict != Verdict::Holds);
    let findings: Vec<_> = broken.chain(unproved).cloned().collect();
    let phrase = |group: &Group| match group[0].verdict {
        Verdict::Undecided { .. } => format!("`{}` is undecided", group[0].family),
        _ => format!("`{}` fails", group[0].family),
    };
    listed(&Vec::from_iter(grouped(&findings, false).iter().map(phrase)), false)
}

fn grouped(findings: &[Finding], all: bool) -> Vec<Group<'_>> {
    let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
    for finding in findings {
        let name = if all { &finding.name } else { &finding.family };
        let key = (name, finding.rule, discriminant(&finding.verdict));
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(finding);
    }
    groups
}

fn word(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Holds => "holds",
        Verdict::Fails { .. } => "fails",
        Verdict::Undecided { .. } => "undecided",
    }
}

fn tally(findings: &[Finding]) -> String {
    let count = |wanted| findings.iter().filter(|each| word(&each.verdict) == wanted).count();
    let [held, failed, open] = ["holds", "fails", "undecided"].map(count);
    format!("{held} proved, {failed} refuted, {open} undecided")
}

fn title(finding: &Finding, name: &str) -> String {
    finding.rule.map_or(name.to_owned(), |rule| format!("{name}, rule {rule}"))
}

fn row(group: &Group, all: bool) -> Vec<String> {
    let first = group[0];
    let name = match group.len() {
        1 => title(first, &first.name),
        count => format!("{} ({count} instances)", title(first, &first.family)),
    };
    let remark = match &first.verdict {
        Verdict::Undecided { reason } if all => format!("{}: {reason}", first.claim),
        Verdict::Undecided { reason } => reason.clone(),
        _ if all => first.claim.clone(),
        _ => String::new(),
    };
    vec![word(&first.verdict).to_owned(), name, remark]
}

fn counterexample(finding: &Finding, trace: &Trace, all: bool) -> String {
    let runs: Vec<_> =
        [trace].into_iter().chain(&trace.others).map(|each| run(each, all)).collect();
    let heading = format!("{} fails: {}", title(finding, &finding.name), finding.claim);
    format!("\n{heading}\n{}", runs.join("  but one statement must serve this run too:\n"))
}

fn run(trace: &Trace, all: bool) -> String {
    let mut rows = vec![vec![String::new(), "initially".to_owned(), listed(&trace.initial, all)]];
    for (number, Step { coupling, changes, .. }) in (1..).zip(&trace.steps) {
        let action = coupling.as_deref().unwrap_or("time passes");
        rows.push(vec![format!("{number}"), action.to_owned(), listed(changes, all)]);
    }
    let last = trace.steps.len();
    let ending = trace.loop_start.map(|start| match last - start {
        0 => "and then nothing more need ever happen".to_owned(),
        1 => format!("and step {last} repeats for ever"),
        _ => format!("and steps {} to {last} repeat for ever", start + 1),
    });
    let error = trace.error.iter().map(|error| format!("and then {error}"));
    let caveats = trace.caveats.iter().map(|caveat| format!("may be spurious: {caveat}"));
    let notes = ending.into_iter().chain(trace.explanation.clone()).chain(error).chain(caveats);
    console::columns(&rows) + &notes.map(|note| format!("  {note}\n")).collect::<String>()
}

fn listed(items: &[String], all: bool) -> String {
    match items.split_at_checked(MAX_LISTED) {
        Some((shown, rest @ [_, ..])) if !all => {
            format!("{} and {} more", shown.join(", "), rest.len())
        }
        _ => items.join(", "),
    }
}

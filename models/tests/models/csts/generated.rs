//! Generated specifications: runs replay in a plain interpreter, and verdicts match UNITY's rules.

use std::collections::BTreeMap;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use serde_json::json;
use warpline_models::csts::{Checked, Finding, Firing, Trace, Verdict};

use super::reference::{Graph, Rule, SITES, Term, Test, Values, rule, test};
use super::{CONSERVATIVE, HYBRID, OPTIMISTIC, SEQUENTIAL, options, run, seeded, spec};

const END: f64 = 24.0;

/// A rule that may wait for the time variable `alarm` of its site, and may set it. Each firing
/// lowers the site's counter `fuel`, which a periodic coupling resets, so every instant reaches a
/// fixed point. Delays are whole numbers, so that different sites often act at the same instant.
#[derive(Clone, Debug)]
struct Timed {
    rule: Rule,
    waits: bool,
    delay: Option<u8>,
}

impl Timed {
    fn site(&self) -> usize {
        *self.rule.writes.keys().next().unwrap()
    }

    /// The text of the coupling, with `more` added to its state condition. It ends with its
    /// assignments, so the caller can append others.
    fn text(&self, number: usize, more: &str) -> String {
        let alarm = format!("alarm[{}]", self.site());
        let at = if self.waits { format!("at {alarm}") } else { String::new() };
        let set = self.delay.map_or(String::new(), |delay| format!(", {alarm} := now + {delay}"));
        let (condition, assignments) = (self.rule.condition(), self.rule.assignments());
        format!("\ncoupling r{number} {at} when {condition} and {more} do {assignments}{set}")
    }
}

fn timed() -> impl Strategy<Value = Timed> {
    (rule(), prop::bool::weighted(0.3), prop::option::of(0..4u8))
        .prop_map(|(rule, waits, delay)| Timed { rule, waits, delay })
}

fn timed_text(rules: &[Timed], watched: [Test; 2]) -> String {
    let mut text = format!(
        "var v[{SITES}]: 0..2 = 0  var fuel[{SITES}]: 0..3 = 3
        time alarm[{SITES}] = 1  time beat[{SITES}] = 2
        coupling pulse for s in 0..{SITES} - 1 at beat[s]
            do fuel[s] := 3, v[s] := uniform_int(0, 2), beat[s] := now + 1 + s mod 2
        measure watched = average {} and {}\n",
        watched[0], watched[1]
    );
    for (number, timed) in rules.iter().enumerate() {
        let fuel = format!("fuel[{}]", timed.site());
        text += &format!("{}, {fuel} := {fuel} - 1", timed.text(number, &format!("{fuel} > 0")));
    }
    text
}

/// A reference interpreter, which fires one coupling at a time on one copy of the variables.
struct Interpreter<'a> {
    rules: &'a [Timed],
    v: Values,
    fuel: Values,
    alarm: [f64; SITES],
    beat: [f64; SITES],
}

impl Interpreter<'_> {
    fn is_enabled(&self, timed: &Timed, now: f64) -> bool {
        let is_due = !timed.waits || now >= self.alarm[timed.site()];
        is_due && timed.rule.is_enabled(&self.v) && self.fuel[timed.site()] > 0
    }

    fn is_at_rest(&self, now: f64) -> bool {
        self.beat.iter().all(|&beat| now < beat)
            && !self.rules.iter().any(|timed| self.is_enabled(timed, now))
    }

    fn fire(&mut self, now: f64, Firing { coupling, assignments, .. }: &Firing) {
        if let Some(index) = coupling.strip_prefix("pulse[") {
            let site: usize = index.trim_end_matches(']').parse().unwrap();
            assert!(now >= self.beat[site], "{coupling} is early at {now}");
            (self.fuel[site], self.beat[site]) = (3, now + 1.0 + (site % 2) as f64);
            self.v[site] = assignments[1].1.parse().unwrap();
        } else {
            let timed = &self.rules[coupling[1..].parse::<usize>().unwrap()];
            assert!(self.is_enabled(timed, now), "{coupling} is not enabled at {now}");
            self.v = timed.rule.after(&self.v);
            self.fuel[timed.site()] -= 1;
            match timed.delay {
                Some(delay) => self.alarm[timed.site()] = now + f64::from(delay),
                None if timed.waits => self.alarm[timed.site()] = f64::INFINITY,
                None => {}
            }
        }
        for (site, value) in self.v.iter().enumerate() {
            let mut written = assignments.iter().filter(|each| each.0 == format!("v[{site}]"));
            assert!(written.all(|each| each.1 == value.to_string()), "{coupling} at {now}");
        }
    }
}

fn check(rules: &[Rule], properties: &str) -> Checked {
    let mut text = format!("var v[{SITES}]: 0..2 = 0 {properties}\n");
    for (number, rule) in rules.iter().enumerate() {
        text +=
            &format!("coupling r{number} when {} do {}\n", rule.condition(), rule.assignments());
    }
    spec(&text, "").check(1000)
}

/// The states along a finding's trace, and where its loop starts. Each step must be enabled.
fn replayed(rules: &[Rule], finding: &Finding) -> Option<(Vec<Values>, Option<usize>)> {
    let Verdict::Fails { trace } = &finding.verdict else {
        assert_eq!(finding.verdict, Verdict::Holds);
        return None;
    };
    Some((states_along(rules, trace), trace.loop_start))
}

fn states_along(rules: &[Rule], trace: &Trace) -> Vec<Values> {
    assert_eq!(trace.caveats, [""; 0]);
    let mut states = vec![Values::default()];
    for step in &trace.steps {
        let rule = &rules[step.coupling.as_ref().unwrap()[1..].parse::<usize>().unwrap()];
        let last = states.last().unwrap();
        assert!(rule.is_enabled(last));
        states.push(rule.after(last));
    }
    states
}

fn steps(rules: &[Rule], finding: &Finding) -> Option<usize> {
    replayed(rules, finding).map(|(states, _)| states.len() - 1)
}

/// A rule whose first tests are the tails of its edges, one for each write.
fn enumerated() -> impl Strategy<Value = Rule> {
    let tail = prop_oneof![2 => Just(0), 1 => 1..3usize];
    (btree_map(0..SITES, (tail, 0..3usize), 1..3), vec(test(), 0..2)).prop_map(|(edges, others)| {
        let tails = edges.iter().map(|(&site, edge)| Test::Equal(site, Term::Const(edge.0)));
        let writes = edges.iter().map(|(&site, edge)| (site, Term::Const(edge.1))).collect();
        Rule { tests: tails.chain(others).collect(), writes }
    })
}

fn tails(rule: &Rule) -> &[Test] {
    &rule.tests[..rule.writes.len()]
}

/// The numbers of the rules in each binding, or of an independent rule alone.
fn bindings(rules: &[Rule]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (number, rule) in rules.iter().enumerate() {
        let binds = |&other: &usize| tails(&rules[other]).iter().any(|t| tails(rule).contains(t));
        let bound = groups.extract_if(.., |group| group.iter().any(binds));
        let mut merged: Vec<_> = bound.flatten().chain([number]).collect();
        merged.sort_unstable();
        groups.push(merged);
    }
    groups
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_run_is_a_legal_interleaving_and_the_same_in_every_mode(
        rules in vec(timed(), 3..10),
        watched in [test(), test()],
        step in prop::option::of(Just(0.75)),
    ) {
        let text = timed_text(&rules, watched);
        let ran = run(spec(&text, ""), options(step), SEQUENTIAL, END).unwrap();
        let (alarm, beat) = ([1.0; SITES], [2.0; SITES]);
        let mut plain = Interpreter { rules: &rules, v: [0; SITES], fuel: [3; SITES], alarm, beat };
        let (mut now, mut area) = (0.0, 0.0);
        let firings = ran.firings.iter().map(|(time, firing)| (*time, Some(firing)));
        for (time, firing) in firings.chain([(END, None)]) {
            if time != now {
                let just_before = step.map_or(time.next_down(), |step| time - step);
                prop_assert!(time > now && time % step.unwrap_or(1.0) == 0.0);
                prop_assert!(plain.is_at_rest(just_before), "time jumped from {now} to {time}");
                area += (time - now) * f64::from(watched.iter().all(|test| test.holds(&plain.v)));
                now = time;
            }
            firing.inspect(|firing| plain.fire(now, firing));
        }
        let variables = json!({"v": plain.v, "fuel": plain.fuel, "alarm": plain.alarm, "beat": plain.beat});
        prop_assert_eq!(&ran.results["variables"], &variables);
        prop_assert!((ran.results["watched"].as_f64().unwrap() - area / END).abs() < 1e-12);
        prop_assert_eq!(&run(spec(&text, ""), options(step), OPTIMISTIC, END).unwrap(), &ran);
        prop_assert_eq!(&run(spec(&text, ""), options(step), HYBRID, END).unwrap(), &ran);
        match run(spec(&text, ""), options(step), CONSERVATIVE, END) {
            Ok(conservative) => prop_assert_eq!(conservative, ran),
            Err(refusal) => prop_assert!(refusal.to_string().contains("cycle has zero lookahead")),
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn properties_are_judged_as_unity_defines_them(rules in vec(rule(), 2..8), p in test(), q in test()) {
        let claims = format!("invariant a: {p} property b: {p} unless {q} property c: {p} leads-to {q}");
        let (checked, graph) = (check(&rules, &claims), Graph::new(&rules));
        let (p, q) = (|v: &Values| p.holds(v), |v: &Values| q.holds(v));
        prop_assert_eq!(checked.states, graph.distances.len());
        prop_assert_eq!(steps(&rules, &checked.properties[0]), graph.nearest(&|v| !p(v)));
        prop_assert_eq!(steps(&rules, &checked.properties[1]), graph.unless_violation(&p, &q));
        let stall = replayed(&rules, &checked.properties[2]);
        prop_assert_eq!(stall.is_none(), graph.leads_to(&p, &q));
        if let Some((states, start)) = stall {
            let looping = &states[start.unwrap()..];
            prop_assert_eq!(looping.first(), looping.last());
            prop_assert!(states.iter().rev().take_while(|v| !q(v)).any(p) && !looping.iter().any(q));
            for rule in &rules {
                let is_taken = looping.windows(2).any(|pair| rule.after(&pair[0]) == pair[1]);
                prop_assert!(is_taken || looping.iter().any(|v| rule.after(v) == *v), "unfair");
            }
        }
        let settles = graph.leads_to(&|_| true, &|v| rules.iter().all(|rule| rule.after(v) == *v));
        prop_assert_eq!(steps(&rules, &checked.basics[1]).is_none(), settles);
    }

    #[test]
    fn ensures_and_until_are_judged_as_unity_defines_them(rules in vec(rule(), 2..8), p in test(), q in test()) {
        let claims = format!("property a: {p} ensures {q} property b: {p} until {q}");
        let (checked, graph) = (check(&rules, &claims), Graph::new(&rules));
        let (p, q) = (|v: &Values| p.holds(v), |v: &Values| q.holds(v));
        let unless = graph.unless_violation(&p, &q).is_none();
        let waiting: Vec<_> = graph.distances.keys().copied().filter(|v| p(v) && !q(v)).collect();
        let one_serves = |states: &[Values]| rules.iter().any(|rule| states.iter().all(|v| q(&rule.after(v))));
        prop_assert_eq!(steps(&rules, &checked.properties[0]).is_none(), unless && one_serves(&waiting));
        prop_assert_eq!(steps(&rules, &checked.properties[1]).is_none(), unless && graph.leads_to(&p, &q));
        if let (true, Verdict::Fails { trace }) = (unless, &checked.properties[0].verdict) {
            // The states that the traces end in are a refutation by themselves.
            let traces = [trace].into_iter().chain(&trace.others);
            let ends: Vec<_> = traces.map(|trace| *states_along(&rules, trace).last().unwrap()).collect();
            prop_assert!(ends.iter().all(|v| waiting.contains(v)) && !one_serves(&ends));
        }
    }

    #[test]
    fn the_checker_rules_out_nothing_that_a_timed_run_does(mut rules in vec(timed(), 2..6)) {
        rules.iter_mut().skip(1).for_each(|timed| timed.waits |= timed.delay.is_some());
        let mut text = format!("var v[{SITES}]: 0..2 = 0 time alarm[s in 0..{SITES} - 1] = 1 + s div 2");
        text.extend(rules.iter().enumerate().map(|(number, timed)| timed.text(number, "true")));
        let Ok(ran) = run(spec(&text, ""), options(None), SEQUENTIAL, END) else {
            let settles = spec(&text, "").check(50_000).basics.remove(1);
            prop_assert!(matches!(settles.verdict, Verdict::Fails { .. }), "{text}");
            return Ok(());
        };
        let last = &ran.results["variables"]["v"];
        text += &format!("\ndefine there = v[0] == {} and v[1] == {} and v[2] == {} and v[3] == {}
            invariant avoided: not there", last[0], last[1], last[2], last[3]);
        // No delay is as long as half the run, so a run with no firing in its second half never
        // fires again.
        if ran.firings.iter().all(|firing| firing.0 < END / 2.0) {
            text += " property left: there leads-to not there";
        }
        for finding in spec(&text, "").check(50_000).properties {
            prop_assert!(matches!(finding.verdict, Verdict::Fails { .. }), "{text}");
        }
    }

    #[test]
    fn conjectures_are_those_of_the_papers_six_rules(rules in vec(enumerated(), 2..8)) {
        let graph = Graph::new(&rules);
        let mut expected = BTreeMap::new();
        for binding in bindings(&rules) {
            let members = || binding.iter().map(|&number| &rules[number]);
            let enabled = |v: &Values| members().any(|rule| rule.is_enabled(v));
            let done = |v: &Values| {
                members().any(|rule| rule.writes.iter().all(|(&site, head)| v[site] == head.value(v)))
            };
            let waiting = |v: &Values| {
                members().any(|rule| tails(rule).iter().all(|t| t.holds(v)) && !rule.is_enabled(v))
            };
            let name = Vec::from_iter(binding.iter().map(|number| format!("r{number}"))).join(" | ");
            let verdicts = [
                graph.unless_violation(&enabled, &done).is_none(),
                graph.leads_to(&enabled, &done),
                graph.unless_violation(&waiting, &enabled).is_none(),
            ];
            let numbers = if binding.len() == 1 { 1u8.. } else { 4.. };
            expected.extend(numbers.zip(verdicts).map(|(rule, holds)| ((name.clone(), rule), holds)));
        }
        let judged = |each: Finding| ((each.name.clone(), each.rule.unwrap()), steps(&rules, &each).is_none());
        let found: BTreeMap<_, _> = check(&rules, "").conjectures.into_iter().map(judged).collect();
        prop_assert_eq!(found, expected);
    }
}

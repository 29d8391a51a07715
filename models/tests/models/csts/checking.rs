//! The checker on specifications with time, draws and faults.

use warpline_models::csts::{
    Checked, DEFAULT_MAX_STATES, DESK, Finding, LINES, PHILOSOPHERS, REPAIRMAN, Trace, Verdict,
};

use super::spec;

fn check(text: &str, settings: &str) -> Checked {
    spec(text, settings).check(DEFAULT_MAX_STATES)
}

fn verdict<'a>(checked: &'a Checked, name: &str) -> &'a Verdict {
    let mut findings = checked.properties.iter().chain(&checked.basics);
    &findings.find(|finding| finding.name == name).unwrap().verdict
}

#[track_caller]
fn trace(verdict: &Verdict) -> &Trace {
    let Verdict::Fails { trace } = verdict else { panic!("no trace: {verdict:?}") };
    trace
}

/// The couplings of a trace, with `-` where time advances.
fn fired(trace: &Trace) -> String {
    Vec::from_iter(trace.steps.iter().map(|step| step.coupling.as_deref().unwrap_or("-"))).join(" ")
}

fn unproved(checked: &Checked) -> Vec<(&str, u8)> {
    let open = checked.conjectures.iter().filter(|each| each.verdict != Verdict::Holds);
    open.map(|Finding { name, rule, .. }| (name.as_str(), rule.unwrap())).collect()
}

fn faulty_repairman(right: &str, wrong: &str) -> Checked {
    assert!(REPAIRMAN.contains(right));
    let checked = check(&REPAIRMAN.replace(right, wrong), "N=3");
    assert!(!checked.passed());
    checked
}

#[test]
fn a_down_machine_is_repaired_and_at_most_one_is_in_repair() {
    let checked = check(REPAIRMAN, "N=3");
    for name in ["one_in_repair", "repaired[0]", "repaired[1]", "repaired[2]", "settles"] {
        assert_eq!(verdict(&checked, name), &Verdict::Holds, "{name}");
    }
    assert!(checked.passed() && checked.bound.is_none());
}

#[test]
fn an_arrival_at_the_moment_of_a_failure_refutes_the_papers_first_rule() {
    // The technician's presence disables a failure that is due, and the machine stays up.
    let checked = check(REPAIRMAN, "N=3");
    assert_eq!(checked.conjectures.len(), 3 * 5 * 3);
    assert_eq!(unproved(&checked), [("fail[0]", 1), ("fail[1]", 1), ("fail[2]", 1)]);
    let first = checked.conjectures.iter().find(|each| each.name == "fail[1]").unwrap();
    assert_eq!(fired(trace(&first.verdict)), "- arrive[1]");
    assert!(trace(&first.verdict).caveats.iter().any(|caveat| caveat.contains("same moment")));
}

#[test]
fn scheduling_the_arrival_at_the_machine_just_left_strands_the_technician() {
    let checked = faulty_repairman("arrive_time[next(m)] :=", "arrive_time[m] :=");
    let trace = trace(verdict(&checked, "repaired[0]"));
    assert_eq!(trace.loop_start, Some(trace.steps.len()));
    assert!(fired(trace).contains("leave[1]") && !fired(trace).contains("arrive[2]"));
}

#[test]
fn a_technician_who_may_pass_a_down_machine_may_do_so_for_ever() {
    let checked =
        faulty_repairman("visiting(m) and state[m] == up", "visiting(m) and state[m] != in_repair");
    let trace = trace(verdict(&checked, "repaired[1]"));
    assert!(
        trace.loop_start < Some(trace.steps.len()) && !fired(trace).contains("start_repair[1]")
    );
    assert_eq!(verdict(&checked, "one_in_repair"), &Verdict::Holds);
}

#[test]
fn a_technician_who_leaves_during_a_repair_starts_a_second() {
    let checked =
        faulty_repairman("visiting(m) and state[m] == up", "visiting(m) and state[m] != down");
    // Two advances of time, failures, arrivals and starts, and one departure.
    assert_eq!(trace(verdict(&checked, "one_in_repair")).steps.len(), 9);
}

#[test]
fn a_repair_with_no_end_time_never_ends() {
    let checked = faulty_repairman(", end_repair_time[m] := now + repair_time", "");
    assert!(fired(trace(verdict(&checked, "repaired[1]"))).contains("start_repair[1]"));
}

#[test]
fn a_repair_that_is_skipped_breaks_unless() {
    let checked = faulty_repairman("state[m] := in_repair", "state[m] := up");
    assert_eq!(fired(trace(verdict(&checked, "waits[1]"))), "- fail[1] arrive[1] start_repair[1]");
}

#[test]
fn the_other_examples_keep_their_properties() {
    assert!(check(LINES, "N=2 K=2").passed() && check(PHILOSOPHERS, "N=4").passed());
}

#[test]
fn two_neighbours_can_starve_a_philosopher() {
    let checked = check(&PHILOSOPHERS.replace("# property", "property"), "N=3");
    let trace = trace(verdict(&checked, "fed[0]"));
    assert!(trace.loop_start < Some(trace.steps.len()) && !fired(trace).contains("eat[0]"));
}

#[test]
fn a_pending_time_comes_unless_it_is_put_off_for_ever() {
    let text = "const kick = false var rung: bool = false time bell = 5 time beat = 1
        coupling pulse at beat do beat := now + 1, bell := if kick then now + 5 else bell
        coupling ring at bell do rung := true
        property rings: true leads-to rung";
    assert_eq!(verdict(&check(text, ""), "rings"), &Verdict::Holds);
    assert!(fired(trace(verdict(&check(text, "kick=true"), "rings"))).ends_with("- pulse"));
}

#[test]
fn a_trace_says_where_it_may_be_spurious() {
    let race = "var a: bool = false var b: bool = false time early = 1 time late = 2
        coupling first at early do a := true coupling second at late do b := true
        invariant order: b implies a";
    let guess =
        "var x: real = uniform(0, 1) invariant small: x < 2 coupling c when x > 5 do x := 0";
    let [race, guess] = [race, guess].map(|text| check(text, "").properties.remove(0).verdict);
    assert!(trace(&race).caveats[0].starts_with("step 1: one time variable falls due before"));
    assert!(trace(&guess).caveats[0].contains("guessed"));
}

#[test]
fn endless_states_leave_a_true_claim_undecided_but_not_a_false_one() {
    let text = "var n: int = 0 time t = 1 coupling count at t do n := n + 1, t := now + 1
        invariant positive: n >= 0 invariant small: n < 3";
    let checked = spec(text, "").check(100);
    let reason = "no counterexample within the bound of 100 states".to_owned();
    assert_eq!(verdict(&checked, "positive"), &Verdict::Undecided { reason });
    assert_eq!(fired(trace(verdict(&checked, "small"))), "- count - count - count");
}

#[test]
fn a_counter_that_nothing_depends_on_is_left_out() {
    let text = "var n: int = 0 time t = 1 coupling count at t do n := n + 1, t := now + 1";
    let checked = check(text, "");
    assert_eq!((checked.states, &checked.untracked[..]), (2, &["n".to_owned()][..]));
    assert_eq!(unproved(&checked), []);
}

#[test]
fn an_overflow_and_a_livelock_are_found_unasked() {
    let overflow =
        check("var n: 0..1 = 0 time t = 1 coupling up at t do n := n + 1, t := now + 1", "");
    let found = trace(verdict(&overflow, "no_errors"));
    assert_eq!(fired(found), "- up -");
    assert!(found.error.as_ref().unwrap().contains("`n` cannot hold 2"));
    let livelock = check("var x: bool = true coupling flip do x := not x", "");
    assert_eq!(fired(trace(verdict(&livelock, "settles"))), "flip flip");
    assert!(!overflow.passed() && !livelock.passed());
}

#[test]
fn a_placeholder_stands_for_the_value_at_the_start() {
    // `reset` can change `n` both while `step` waits for its time and after that time is due.
    let text = "var n: 0..2 = 1 time t = 1 time u = 1
        coupling step at t do n := n + 1
        coupling reset at u do n := 0";
    let checked = check(text, "");
    assert!([1, 2, 3].iter().all(|&rule| unproved(&checked).contains(&("step", rule))));
    assert!(!unproved(&checked).contains(&("reset", 2)));
}

#[test]
fn another_coupling_may_bring_a_variable_to_the_head_of_an_edge() {
    let text = "var n: 0..1 = 0 var one: 0..1 = 1
        coupling raise when n == 0 do n := 1
        coupling copy do n := one";
    assert!(unproved(&check(text, "")).iter().all(|each| each.0 != "raise"));
}

#[test]
fn until_needs_both_unless_and_leads_to() {
    let claims = "property waits_for_repair: state[1] == down until state[1] == in_repair
        property skips: state[1] == down until state[1] == up";
    let sound = check(&format!("{REPAIRMAN}{claims}"), "N=3");
    assert_eq!(verdict(&sound, "waits_for_repair"), &Verdict::Holds);
    assert_eq!(fired(trace(verdict(&sound, "skips"))), "- fail[1] arrive[1] start_repair[1]");
    let stranded = REPAIRMAN.replace("arrive_time[next(m)] :=", "arrive_time[m] :=");
    let stranded = check(&format!("{stranded}{claims}"), "N=3");
    assert!(trace(verdict(&stranded, "waits_for_repair")).loop_start.is_some());
}

#[test]
fn the_end_of_a_repair_is_ensured_only_once_its_time_is_due() {
    // The first claim is the one that the paper proves in its Appendix B.
    let claims = "define repairing = state[1] == in_repair
        property when_due: repairing and due(end_repair_time[1]) ensures state[1] == up
        property at_once: repairing ensures state[1] == up
        property in_time: repairing until state[1] == up";
    let checked = check(&format!("{REPAIRMAN}{claims}"), "N=3");
    assert_eq!([verdict(&checked, "when_due"), verdict(&checked, "in_time")], [&Verdict::Holds; 2]);
    let found = trace(verdict(&checked, "at_once"));
    assert_eq!(fired(found), "- fail[1] arrive[1] start_repair[1]");
    assert!(found.explanation.as_ref().unwrap().contains("no single step"));
}

#[test]
fn ensures_fails_with_a_trace_to_each_state_that_needs_another_coupling() {
    let text = "var side: bool = false var done: bool = false
        coupling turn when not side do side := true
        coupling left when not side do done := true
        coupling right when side do done := true
        property one: true ensures done property some: true until done";
    let checked = check(text, "");
    assert_eq!(verdict(&checked, "some"), &Verdict::Holds);
    let first = trace(verdict(&checked, "one"));
    let [second] = &first.others[..] else { panic!("{first:?}") };
    assert_eq!([fired(first), fired(second)], ["", "turn"]);
    assert!(first.explanation.as_ref().unwrap().ends_with("only by `left`"));
    assert!(second.explanation.as_ref().unwrap().ends_with("only by `right`"));
}

#[test]
fn a_draw_ensures_only_what_all_its_results_give() {
    let text = "var n: 0..2 = 0 coupling draw when n == 0 do n := uniform_int(1, 2)
        property any: n == 0 ensures n > 0 property two: n < 2 ensures n == 2";
    let checked = check(text, "");
    assert_eq!(verdict(&checked, "any"), &Verdict::Holds);
    assert_eq!(fired(trace(verdict(&checked, "two"))), "");
}

#[test]
fn the_advance_of_time_is_a_step_that_can_make_a_time_due() {
    let text = "var rung: bool = false time t = 1 coupling ring at t do rung := true
        property comes: not due(t) and not rung ensures due(t)
        property stays: not due(t) unless rung";
    let checked = check(text, "");
    assert_eq!(verdict(&checked, "comes"), &Verdict::Holds);
    assert_eq!(fired(trace(verdict(&checked, "stays"))), "-");
}

#[test]
fn each_switch_of_the_desk_breaks_its_rule_for_bound_couplings() {
    for (setting, broken, last) in [
        ("", &[][..], ""),
        ("breaks=true", &[4], "step_away"),
        ("closing=true", &[4, 5], "step_away"),
        ("evacuation=true", &[6], "evacuate"),
    ] {
        let checked = check(DESK, setting);
        let binding = checked.conjectures.iter().filter(|each| each.name == "serve | give_up");
        assert_eq!(Vec::from_iter(binding.clone().map(|each| each.rule.unwrap())), [4, 5, 6]);
        let refuted: Vec<_> = binding.filter(|each| each.verdict != Verdict::Holds).collect();
        assert_eq!(
            Vec::from_iter(refuted.iter().map(|each| each.rule.unwrap())),
            broken,
            "{setting}"
        );
        assert!(refuted.iter().all(|each| fired(trace(&each.verdict)).contains(last)), "{setting}");
    }
}

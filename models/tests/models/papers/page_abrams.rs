//! Page and Abrams, "Simulation Model Development and Analysis in UNITY".

use warpline_models::csts::{CHAIN, CHOICE, DEFAULT_MAX_STATES, REPAIRMAN, Verdict};

use crate::csts::spec;

/// The claims of the rules 4 to 6, after checking that they are all the conjectures and all hold.
fn binding(text: &str, settings: &str, members: &str) -> [String; 3] {
    let checked = spec(text, settings).check(DEFAULT_MAX_STATES);
    assert!(checked.passed());
    let found = checked.conjectures.iter().map(|each| (&*each.name, each.rule, &each.verdict));
    let expected = [4, 5, 6].map(|rule| (members, Some(rule), &Verdict::Holds));
    assert_eq!(Vec::from_iter(found), expected);
    std::array::from_fn(|rule| checked.conjectures[rule].claim.clone())
}

#[test]
fn figure_11_is_one_binding_of_r_couplings() {
    for r in 2..=4 {
        let members = Vec::from_iter((1..=r).map(|i| format!("c[{i}]"))).join(" | ");
        let [_, leads_to, _] = binding(CHOICE, &format!("r={r}"), &members);
        let (enabled, done) = leads_to.split_once(" leads-to ").unwrap();
        assert_eq!([enabled.matches("S == 0").count(), done.matches("S' == ").count()], [r, r]);
    }
}

#[test]
fn figure_12_gives_the_printed_conjecture_with_three_couplings_and_not_the_captions_two() {
    let [mut unless, ..] = binding(CHAIN, "", "c1 | c2 | c3");
    // Section 4 adds a reset of each awaited time to every coupling. The printed formula omits them.
    for time in ["T1", "T2", "T3"] {
        unless = unless.replace(&format!(" and held({time})"), "");
        unless = unless.replace(&format!(" and {time}' == never"), "");
    }
    assert_eq!(
        unless,
        "now >= T1 and C1 and A == x and B == x or now >= T2 and C2 and B == x and C == x or \
         now >= T3 and C3 and C == x and D == x unless A' == y and B' == y or \
         B' == z and C' == y or C' == z and D' == y"
    );
}

#[test]
fn the_equivalences_4_and_8_of_appendix_b_hold_in_one_direction_only() {
    let claims = "
        invariant forward_4: state[1] == down implies fail_time[1] == never
        invariant forward_8: state[1] == in_repair implies visiting(1)
        invariant backward_4: fail_time[1] == never implies state[1] == down
        invariant backward_8: visiting(1) implies state[1] == in_repair";
    let checked = spec(&format!("{REPAIRMAN}{claims}"), "N=3").check(DEFAULT_MAX_STATES);
    let last_firing = |verdict: &Verdict| match verdict {
        Verdict::Holds => "holds".to_owned(),
        Verdict::Fails { trace } => trace.steps.last().unwrap().coupling.clone().unwrap(),
        Verdict::Undecided { reason } => panic!("{reason}"),
    };
    let found = checked.properties.last_chunk::<4>().unwrap().each_ref();
    assert_eq!(
        found.map(|each| last_firing(&each.verdict)),
        ["holds", "holds", "start_repair[1]", "arrive[1]"]
    );
}

//! The text format, its errors and its limits.

use proptest::prelude::*;
use serde_json::json;
use warpline_models::csts::{
    CHAIN, CHOICE, DESK, FORK_MERGE, LINES, PHILOSOPHERS, REPAIRMAN, TELEPHONES, TimeFlow, ZENO,
};

use super::{SEQUENTIAL, options, parse, run, run_plainly, seeded, spec};
use crate::damage::damaged;

const HEAD: &str = "var x: 0..3 = 0 var a[2]: bool = false var s: {on, off} = on time t = 1\n";
const IDLE: &str = "\nvar idle: bool = true coupling rest when not idle do idle := true";

#[test]
fn expressions_have_their_usual_values() {
    for (expression, value) in [
        ("1 + 2 * 3 - 4 - 5", -2.0),
        ("7 / 2", 3.5),
        ("-7 div 2", -4.0),
        ("-1 mod 3", 2.0),
        ("pow(2, 10) + sqrt(9) + abs(-1) + floor(1.5) + ceil(1.5) + ln(exp(0))", 1031.0),
        ("min(4, 2, 3) + max(i in 1..3: i * i)", 11.0),
        ("sum(i in 1..4, j in i..4 where i != j: 1)", 6.0),
        ("count(i in 0..9: i mod 3 == 0)", 4.0),
        ("if true or true and false then 1 else 0", 1.0),
        ("if false implies false implies false then 1 else 0", 1.0),
        ("if not 1 > 2 and all(i in 1..0: false) and not any(i in 1..0: true) then 1 else 0", 1.0),
        ("1.5e2", 150.0),
    ] {
        let ran = run_plainly(&format!("var r: real = {expression}{IDLE}"), 1.0);
        assert_eq!(ran.results["variables"]["r"], value, "{expression}");
    }
}

#[test]
fn every_type_has_scalars_and_arrays() {
    let text = "var b: bool = true  var n: int = -4  var e[2]: {p, q} = [q, p]
        var k[i in 2..4]: 0..20 = i * i  var r[2]: real = 0.5  time t[2] = [3, never]  time u";
    assert_eq!(
        run_plainly(&format!("{text}{IDLE}"), 1.0).results["variables"],
        json!({"b": true, "n": -4, "e": ["q", "p"], "k": [4, 9, 16], "r": [0.5, 0.5],
            "t": [3.0, null], "u": null, "idle": true})
    );
}

#[test]
fn a_setting_overrides_a_constant_and_those_made_from_it() {
    let text = format!(
        "const n = 1 const twice = 2 * n const on = false var r: real = twice
        var b: bool = on{IDLE}"
    );
    let ran = run(spec(&text, "n=9 n=0.25 on=true"), options(None), SEQUENTIAL, 1.0).unwrap();
    assert_eq!(ran.results["variables"], json!({"r": 0.5, "b": true, "idle": true}));
}

#[test]
fn a_bad_setting_is_refused() {
    for (setting, words) in [
        ("wlak=1", "did you mean `walk`"),
        ("walk=far", "give a number"),
        ("walk=0,5", "not a decimal comma"),
        ("walk=nan", "give a number"),
        ("exponential_repair=2", "`true` or `false`"),
        ("N=2.5", "expected an integer"),
        ("N=0", "has no elements"),
        ("failure_rate=0", "division by zero"),
    ] {
        let error = parse(REPAIRMAN, setting).unwrap_err().to_string();
        assert!(error.contains(words), "{setting}: {error}");
    }
}

#[test]
fn an_error_has_a_line_a_column_and_a_hint() {
    // Each `§` marks where the error must point.
    for (line, words) in [
        ("coupling c when x §= 1 do x := 0", "compare with `==`"),
        ("coupling c when x > 0 §&& a[0] do x := 0", "write `and`"),
        ("coupling c when s == §of do x := 0", "did you mean `off`"),
        ("coupling c when §x do x := 0", "expected a condition"),
        ("coupling c when §now > 3 do x := 0", "write `at VARIABLE`"),
        ("coupling c when §bernoulli(0.5) do x := 0", "draw it in an assignment"),
        ("coupling c when 0 < x §< 2 do x := 0", "do not chain"),
        ("coupling c at §x do x := 0", "made of time variables"),
        ("coupling c do x := §4", "its type is 0..3"),
        ("coupling c do x := §x / 2", "divide with `div`"),
        ("coupling c do a[§2] := true", "indices are 0..1"),
        ("coupling c do §a := true", "is an array"),
        ("coupling c do x := 1, §x := 2", "twice"),
        ("coupling c do x := 1 §s := on", "separated by commas"),
        ("coupling c do t := §exponential(0)", "mean > 0"),
        ("coupling c do t := §exponental(1)", "did you mean `exponential`"),
        ("coupling c do t := §uniform(1)", "uniform(low, high)"),
        ("§copling c do x := 1", "did you mean `coupling`"),
        ("var §x: bool = true", "on line 1"),
        ("var y: §integer = 0", "expected a type"),
        ("var y[3]: int = §[1, 2]", "expected 3 initial values"),
        ("var y: {red} = §on", "another enumeration"),
        ("measure m = firings §rets", "did you mean `rest`"),
        ("measure §events = firings rest", "already reports"),
        ("property p: x > 0 §before x == 0", "`leads-to` or `until`"),
        ("property p: §now > t until x == 0", "write `due(VARIABLE)`"),
        ("property p: due(§x) until x == 0", "expected a time variable"),
        ("coupling c when §due(t) do x := 0", "cannot be used in a state condition"),
        ("coupling c when s == §“on” do x := 0", "without quotes"),
        ("const c = §0,5", "`0,5` has a decimal comma"),
        ("const c = 2 * (§1,25 + 1)", "write `1.25`"),
        ("var y: 0..§2,5 = 0", "decimal comma"),
        ("var y[2]: real = [§0,5, 1,5]", "decimal comma"),
        ("coupling c do t := now + §0,5", "decimal comma"),
        ("coupling c do t := exponential(§2,5)", "decimal comma"),
        ("coupling c do t := uniform(§0,5, 1,5)", "decimal comma"),
        ("coupling c do t := §exponential(2, 5)", "takes 1 argument"),
    ] {
        let column = line.find('§').unwrap() + 1;
        let error = parse(&format!("{HEAD}{}{IDLE}", line.replace('§', "")), "").unwrap_err();
        let shown = error.to_string();
        assert_eq!((error.line(), error.column()), (Some(2), Some(column)), "{shown}");
        assert!(shown.contains(words) && shown.contains("\nhint: "), "{shown}");
    }
}

#[test]
fn nesting_and_expansion_stop_at_their_limits() {
    let doubling = (0..40).map(|n| format!("define d{} = d{n} + d{n}\n", n + 1));
    for (text, words) in [
        (format!("const c = {}1", "(".repeat(100_000)), "limit of 100 levels"),
        (format!("const c = {}true", "not ".repeat(100_000)), "limit of 100 levels"),
        (format!("const c = 1{}", " + 1".repeat(100_000)), "limit of 100 levels"),
        ("define f(n) = f(n) const c = f(1)".into(), "limit of 100 levels"),
        ("var v[1000001]: bool = true".into(), "limit of 1000000 variables"),
        ("const c = sum(i in 0..9007199254740991: 1)".into(), "limit of 5000000 operators"),
        (doubling.collect::<String>() + "define d0 = 0 const c = d40", "limit of 5000000"),
        ("#".repeat(5 << 20), "4 MiB"),
    ] {
        let error = parse(&(text + IDLE), "").unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
    spec(&format!("const c = {}1{}{IDLE}", "(".repeat(99), ")".repeat(99)), "");
}

#[test]
fn a_constant_condition_guards_an_index() {
    let text = "var a[3]: bool = [true, false, false]
        coupling spread for i in 0..2 when i > 0 and a[i - 1] do a[i] := true";
    assert_eq!(run_plainly(text, 1.0).results["variables"]["a"], json!([true, true, true]));
}

#[test]
fn the_unity_program_has_the_resets_and_advances_time_only_at_a_fixed_point() {
    let spec = spec(REPAIRMAN, "N=2");
    let program = spec.unity(TimeFlow::NextEvent);
    for line in [
        "state[1], fail_time[1] := down, never\n",
        "if now >= fail_time[1] and state[1] == up and not (place == 2)\n",
        "place, arrive_time[0] := 3, now + 0.5\n",
        "and not (place == 2 and state[1] == down)\n",
        "and x > now :: x> if atFP\n",
    ] {
        assert!(program.contains(line), "{line}{program}");
    }
    assert!(spec.unity(TimeFlow::FixedIncrement(0.25)).contains("now := now + 0.25 if atFP"));
}

#[test]
fn the_drawings_show_every_coupling_and_every_arc() {
    let spec = spec(REPAIRMAN, "N=3");
    assert_eq!(spec.couplings_dot().matches("shape = box").count(), 5 * 3);
    // The technician and each machine read one another.
    let allocation = spec.allocation_dot();
    assert_eq!((allocation.matches("LP ").count(), allocation.matches("->").count()), (4, 6));
}

#[test]
fn what_has_no_effect_or_two_readings_gets_a_warning() {
    let used = "var x: 0..3 = 0 coupling step when x < 3 do x := x + 1\n";
    assert_eq!(spec(used, "").warnings(), [""; 0]);
    for (line, warning) in [
        (
            "const c = 1 define d = 2 var v: bool = true",
            "never used, so they have no effect: `c`, `d`, `v`",
        ),
        (
            "time t coupling set when x == 3 do x := 0, t := now + 1",
            "no coupling waits for these time variables, so they have no effect: `t`",
        ),
        ("coupling c for i in 1..0 do x := 0", "no instance that can fire: `c`"),
        ("const on = false coupling c when on do x := 0", "no instance that can fire: `c`"),
        ("invariant p for i in 1..0: false", "they claim nothing: `p`"),
        ("invariant p for x in 0..3: x < 4", "hides a declaration of the same name: `x`"),
        ("invariant p: min(x, 2,5) < 3", "never a decimal comma: `2,5`"),
        ("coupling c do x := uniform_int(0,03)", "never a decimal comma: `0,03`"),
    ] {
        let spec = spec(&format!("{used}{line}"), "");
        let [found] = spec.warnings() else { panic!("{line}: {:?}", spec.warnings()) };
        assert!(found.starts_with("test.csts:2: ") && found.ends_with(warning), "{found}");
    }
    assert_eq!(spec(&format!("{used}coupling c do x := uniform_int(0,3)"), "").warnings(), [""; 0]);
}

#[test]
fn no_example_gets_a_warning() {
    for example in examples() {
        assert_eq!(spec(&example, "").warnings(), [""; 0]);
    }
}

#[test]
fn the_newer_words_of_the_format_may_still_be_names() {
    let text = "var until: bool = true var ensures: bool = false define due(n) = n > 1
        coupling c when until and due(2) do ensures := true property p: until until ensures";
    assert!(spec(text, "").check(100).passed());
}

fn examples() -> Vec<String> {
    let examples =
        [REPAIRMAN, LINES, PHILOSOPHERS, DESK, CHOICE, CHAIN, ZENO, FORK_MERGE, TELEPHONES];
    let claims = "time t property e: due(t) ensures true property u: true until not due(t)";
    let examples = examples.map(|text| text.replace("N = 64", "N = 2"));
    examples.into_iter().chain([format!("{claims}{IDLE}")]).collect()
}

const SCRAPS: &str = "( ) [ ] { } , : := .. - * / == < 0 1 2 -1 0.5 0,5 due until ensures “ 1e308 9007199254740991 never \
    now true not and if for in where mod div m N place state up define time when at é \0 # \n";

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_example_is_refused_with_a_hint_or_can_be_checked(text in damaged(examples(), SCRAPS)) {
        match parse(&text, "") {
            Err(error) => prop_assert!(error.to_string().contains("\nhint: "), "{error}"),
            Ok(spec) => prop_assert!(spec.check(10).states <= 10),
        }
    }

    #[test]
    fn noise_is_refused_with_a_hint(text in "\\PC{0,60}") {
        prop_assert!(parse(&text, "").unwrap_err().to_string().contains("\nhint: "));
    }
}

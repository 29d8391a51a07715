use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use warpline_models::logic::MAX_FAN_IN;
use warpline_models::text::InputError;

use super::*;

const AND: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)";

fn refusal(bench: &str) -> InputError {
    Netlist::parse(&Source::new("test.bench", bench)).unwrap_err()
}

#[test]
fn a_fault_is_reported_with_its_line_and_cause() {
    for (rest, line, cause) in [
        ("y = AND(a, b)", 3, "net `b` is undefined"),
        ("z = NOT(a)", 2, "net `y` is undefined"),
        ("y = NOT(a)\n\ny = BUF(a)", 5, "net `y` is driven twice: here and on line 3"),
        ("a = NOT(y)", 3, "net `a` is driven twice: here and on line 1"),
        ("y = NAMD(a, a)", 3, "unknown gate `NAMD`"),
        ("y = LUT 0x8 (a, a)", 3, "unknown gate `LUT`"),
        ("y = NOT(a, a)", 3, "`NOT` takes one input, not 2"),
        ("y = AND()", 3, "`AND` takes 1 to 65535 inputs, not 0"),
        ("y = AND(a, y)", 3, "combinational loop: y -> y"),
        (
            "y = BUF(p)\np = AND(a, r)\nq = NOT(p)\nr = NOT(q)",
            4,
            "combinational loop: p -> q -> r -> p",
        ),
        ("y = AND(a, a", 3, "expected `,` or `)`"),
        ("y = AND(a,)", 3, "expected the name of a net"),
        ("y = NOT(a) z = NOT(a)", 3, "expected the end of the line"),
        ("y AND(a, a)", 3, "expected `=` or `(`"),
        ("INOUT(y)", 3, "expected `INPUT` or `OUTPUT`"),
        ("y = BUF(aB)\nab = NOT(a)\nAB = NOT(a)", 3, "net `aB` is undefined"),
    ] {
        let error = refusal(&format!("INPUT(a)\nOUTPUT(y)\n{rest}\n"));
        assert_eq!((error.line(), error.message()), (Some(line), cause));
    }
}

#[test]
fn a_file_that_is_no_netlist_is_called_that() {
    for text in ["", "# only a comment", "<html><body>Not here</body></html>", "module top(a);"] {
        let error = refusal(text);
        assert!(error.message().starts_with("this is not a .bench netlist"), "{error}");
        assert_eq!(error.line(), Some(1));
    }
    assert!(refusal("INPUT(a)").message().contains("without any `OUTPUT`"));
}

#[test]
fn dialects_and_stray_spaces_mean_the_same() {
    let bench = "\u{feff}input ( a )\r\n\r\n\tInput(B) # second\r\noutput(y)\r\noutput(a)\r\n\
                 OUTPUT(Y)\r\none=vdd\r\nt = buf( b );\r\ny=and(a,a,t,one,VDD,n)\r\nn = inv(gnd)";
    assert_eq!(outputs(bench, "00\n10\n01\n11"), "000\n010\n000\n111\n");
}

#[test]
fn names_that_differ_only_in_case_stay_apart() {
    assert_eq!(outputs("INPUT(a)\nOUTPUT(a)\nOUTPUT(A)\nA = NOT(a)", "0\n1"), "01\n10\n");
}

#[test]
fn a_very_deep_circuit_settles_and_a_very_long_loop_is_abridged() {
    let chain: String = (0..30_001).map(|n| format!("n{} = NOT(n{n})\n", n + 1)).collect();
    let bench = format!("OUTPUT(n30001)\n{chain}");
    assert_eq!(outputs(&format!("{bench}INPUT(n0)"), "1\n0"), "0\n1\n");
    let error = refusal(&format!("{bench}n0 = NOT(n30001)"));
    assert!(error.message().ends_with("n12 -> ... -> n1"), "{error}");
}

#[test]
fn a_gate_may_have_inputs_up_to_the_limit() {
    let bench = |pins| format!("INPUT(a)\nOUTPUT(y)\ny = AND({})", vec!["a"; pins].join(","));
    assert_eq!(outputs(&bench(MAX_FAN_IN), "1\n0"), "1\n0\n");
    assert!(refusal(&bench(MAX_FAN_IN + 1)).message().contains("1 to 65535 inputs"));
}

#[test]
fn vectors_may_have_comments_and_separators() {
    assert_eq!(outputs(AND, "# a b\n1 1\n\n 1,0 # half\r\n0_1\n1\t1"), "1\n0\n0\n1\n");
}

#[test]
fn a_bad_vector_is_reported_with_its_line_and_cause() {
    for (text, line, cause) in [
        ("11\n\n101", 3, "the vector has width 3, but the circuit's inputs need 2"),
        ("1", 1, "the vector has width 1, but the circuit's inputs need 2"),
        ("11\n1x", 2, "expected 0 or 1, found `x`"),
        ("\n", 1, "the file holds no vectors"),
    ] {
        let error = Vectors::parse(&Source::new("v", text), &netlist(AND)).unwrap_err();
        assert_eq!((error.line(), error.message()), (Some(line), cause));
    }
}

#[test]
fn vectors_read_for_another_circuit_are_refused() {
    let vectors = Vectors::parse(&Source::new("v", "11"), &netlist(AND)).unwrap();
    assert!(Logic::new(netlist("INPUT(a)\nOUTPUT(a)"), vectors).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_netlist_is_read_or_refused_with_a_line(at in 0..AND.len(), symbol: char) {
        let mut text = AND.to_owned();
        text.replace_range(at..=at, &symbol.to_string());
        match Netlist::parse(&Source::new("damaged", text)) {
            Ok(netlist) => prop_assert!(netlist.nets().len() <= 3),
            Err(error) => prop_assert!(error.line().is_some()),
        }
    }
}

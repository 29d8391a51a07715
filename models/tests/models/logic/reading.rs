use proptest::prelude::*;
use warpline_models::logic::MAX_FAN_IN;
use warpline_models::text::InputError;

use super::*;
use crate::damage::{damaged, seeded};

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
        ("y = ROM 0x8 (a, a)", 3, "unknown gate `ROM`"),
        ("y = NAND3(a, a)", 3, "unknown gate `NAND3`"),
        ("y = LUT(a, a)", 3, "`LUT` needs a truth table"),
        ("y = LUT 8 (a, a)", 3, "expected a truth table in hexadecimal, such as 0x8, found `8`"),
        ("y = LUT 0x18 (a, a)", 3, "this truth table has 5 bits, but its inputs select among 4"),
        ("y = MUX(a, a)", 3, "`MUX` takes 3 inputs, not 2"),
        ("y = NOT(q)\nq = DFF(d)\nd = AND(a, floating)", 5, "net `floating` is undefined"),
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
        ("11\n1 0.5", 2, "expected 0 or 1, found `.`"),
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

#[test]
fn an_undriven_net_that_cannot_affect_an_output_is_named_in_a_warning() {
    let bench = format!("{AND}\nspare = NOT(loose)\nheld = DFF(spare)");
    assert_eq!(outputs(&bench, "11\n01"), "1\n0\n");
    assert_eq!(
        netlist(&bench).warnings(),
        ["test.bench:5: undriven nets that cannot affect an output are held at 0: `loose`"]
    );
    assert_eq!(netlist(AND).warnings(), [""; 0]);
}

#[test]
fn an_input_or_a_control_pin_that_has_no_effect_is_named_in_a_warning() {
    let bench = "INPUT(d)\nINPUT(reset)\nOUTPUT(q)\nq = DFFRSE(d, reset, gnd, gnd, gnd)";
    assert_eq!(
        netlist(bench).warnings(),
        [
            "test.bench:2: some inputs have no effect on any output: `reset`",
            "test.bench:4: DFFRSE uses only its first input, so these have no effect: `reset`",
        ]
    );
}

#[test]
fn the_gates_of_abc_and_of_cell_libraries_have_their_truth_tables() {
    // The vectors count up with `a` as the low bit.
    let vectors = "000\n100\n010\n110\n001\n101\n011\n111";
    for (gate, column) in [
        ("MUX(a, b, c)", "00011011"),
        ("LUT 0x2 (a, b)", "01000100"),
        ("lut 0X00e8 ( a, b, c )", "00010111"),
        ("LUT 0x1 (c)", "11110000"),
        ("LUT 0x8 (b, b)", "00110011"),
        ("LUT 0x1 ()", "11111111"),
        ("LUT 0x8000000000000000 (a, b, c, a, b, c)", "00000001"),
        ("NXOR(a, b)", "10011001"),
        ("NAND3(a, b, c)", "11111110"),
        ("DFFRSE(a, gnd, gnd, gnd, gnd)", "00101010"),
        ("DFF0(c)", "00000111"),
        ("DFF1(c)", "10000111"),
    ] {
        let bench = format!("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = {gate}");
        assert_eq!(outputs(&bench, vectors).replace('\n', ""), column, "{gate}");
    }
}

#[test]
fn a_lookup_table_may_have_sixteen_inputs() {
    let bench = |pins: usize| {
        let (table, pins) = ("0".repeat((1 << 14) - 1), vec!["a"; pins].join(", "));
        format!("INPUT(a)\nOUTPUT(y)\ny = LUT 0x8{table} ({pins})")
    };
    assert_eq!(outputs(&bench(16), "1\n0"), "1\n0\n");
    assert_eq!(refusal(&bench(17)).message(), "`LUT` takes 0 to 16 inputs, not 17");
}

const A_NOT_B: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(b)\ny = AND(a, n)";

#[test]
fn a_header_gives_the_order_of_the_columns_and_cells_may_be_quoted() {
    for vectors in [
        "a,b\n1.0,0.0\n0.000e+00,1.000e+00",
        "sep=;\nB;A\n0;1\n1;0",
        "\"b\",\"a\"\n\"0\",\"1\"\n,\n“1”,“0”",
    ] {
        assert_eq!(outputs(A_NOT_B, vectors), "1\n0\n", "{vectors}");
    }
}

#[test]
fn a_header_must_name_each_input_once() {
    for (text, cause) in [
        ("a,c\n1,0", "the circuit has no input `c`"),
        ("a,a\n1,0", "the header names the input `a` twice"),
        ("a\n1", "the header lacks the input `b`"),
    ] {
        let error = Vectors::parse(&Source::new("v", text), &netlist(AND)).unwrap_err();
        assert_eq!((error.line(), error.message()), (Some(1), cause));
    }
}

const EVERY_GATE: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(q)\nm = MUX(a, b, q)
    t = LUT 0x96 (a, b, m)\nq = DFFRSE(t, gnd, gnd, gnd, gnd)\nr = DFF1(y)\nn = NOT(r)
    y = NAND(n, t, vdd)";

const BENCH_SCRAPS: &str = "( ) , = ; # \n INPUT OUTPUT LUT MUX DFF DFFRSE AND2 0x 0x0 0xfffffffff \
    gnd vdd y q Q é “";

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_netlist_is_refused_with_a_line_or_runs_to_its_end(
        text in damaged(vec![AND.into(), EVERY_GATE.into()], BENCH_SCRAPS),
    ) {
        match Netlist::parse(&Source::new("damaged", text.as_str())) {
            Err(error) => prop_assert!(error.line().is_some()),
            Ok(_) => {
                let run = record_whole(with_random_vectors(&text, 3), Mode::Sequential);
                prop_assert_eq!(run.outputs.lines().count(), 3);
            }
        }
    }

    #[test]
    fn damaged_vectors_are_refused_with_a_line_or_give_at_most_a_cycle_for_each_line(
        text in damaged(
            vec!["b, a\n0, 1\n1, 1\n0, 0".into(), "01\n1 0\n1_1".into()],
            "0 1 2 a b , ; \" _ # #N/A \n é",
        ),
    ) {
        let source = Source::new("damaged", text);
        match Vectors::parse(&source, &netlist(AND)) {
            Err(error) => prop_assert!(error.line().is_some()),
            Ok(vectors) => {
                let model = Logic::new(netlist(AND), vectors).unwrap().watch(Watch::Ports);
                let cycles = record_whole(model, Mode::Sequential).outputs.lines().count();
                prop_assert!((1..=source.text().lines().count()).contains(&cycles));
            }
        }
    }
}

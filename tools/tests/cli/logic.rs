//! `warpline run logic` and `warpline circuit`.

use std::fs;

use crate::support::{MODES, Sandbox, answers, shared};

/// A sandbox that holds the starter files.
fn with_examples() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("adder.bench", sandbox.ok("example logic").stdout);
    sandbox.write("adder.vectors", sandbox.ok("example vectors").stdout);
    sandbox
}

#[test]
fn the_starter_files_add_six_and_seven() {
    let sandbox = with_examples();
    let ran = sandbox.ok("run logic adder.bench --vectors adder.vectors --outputs sum.txt");
    assert_eq!((sandbox.read("sum.txt").as_str(), ran.stderr.as_str()), ("1\n0\n1\n1\n", ""));
}

#[test]
fn a_printed_multiplier_multiplies_in_every_mode_and_under_lazy_cancellation() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bench", sandbox.ok("circuit multiplier --bits 4").stdout);
    sandbox.write("in.txt", "1100 1010\n1111 1111\n");
    let run = |engine: &str| {
        let files = "m.bench --vectors in.txt --outputs out.txt --vcd out.vcd";
        let run = sandbox.json(&format!("run logic {files} --digest {engine}"));
        assert_eq!(sandbox.read("out.txt"), "11110000\n10000111\n", "{engine}");
        (answers(&run), sandbox.read("out.vcd"))
    };
    let lazy = run("--mode optimistic --threads 2 --cancellation lazy");
    MODES.into_iter().for_each(|mode| assert_eq!(run(mode), lazy, "{mode}"));
}

#[test]
fn written_vectors_repeat_a_random_run() {
    let sandbox = Sandbox::new();
    let results = |rest: &str| {
        sandbox.json(&format!("run logic --circuit adder --bits 5 {rest}"))["results"].take()
    };
    let random = results("--random-vectors 30 --seed 4 --write-vectors in.txt");
    assert_eq!(results("--vectors in.txt"), random);
    assert_ne!(results("--random-vectors 30 --seed 5")["checksum"], random["checksum"]);
}

#[test]
fn a_waveform_may_leave_out_the_inner_nets() {
    let sandbox = with_examples();
    let wires = |flag: &str| {
        sandbox.ok(&format!("run logic adder.bench --random-vectors 3 --vcd w.vcd {flag}"));
        sandbox.read("w.vcd").matches("$var").count()
    };
    assert_eq!((wires(""), wires("--vcd-ports-only")), (1 + 8, 1 + 3));
}

#[test]
fn a_run_resumed_in_a_quiet_stretch_writes_the_remaining_cycles() {
    let sandbox = with_examples();
    sandbox.write("in.txt", format!("{}00\n", "10\n".repeat(9)));
    let run = "run logic adder.bench --vectors in.txt";
    // The adder is three gates deep, so a cycle has five ticks.
    sandbox.ok(&format!("{run} --end 22 --save run.snapshot --outputs before.txt"));
    sandbox.ok(&format!("{run} --resume run.snapshot --outputs after.txt"));
    assert_eq!(sandbox.read("before.txt"), "1\n1\n1\n1\n");
    assert_eq!(sandbox.read("after.txt"), "1\n1\n1\n1\n1\n0\n");
}

#[test]
fn files_saved_as_utf16_with_crlf_give_the_same_outputs() {
    let sandbox = with_examples();
    for name in ["adder.bench", "adder.vectors"] {
        let text = format!("\u{feff}{}", sandbox.read(name).to_lowercase().replace('\n', " \r\n"));
        sandbox.write(name, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
    sandbox.ok("run logic adder.bench --vectors adder.vectors --outputs sum.txt");
    assert_eq!(sandbox.read("sum.txt"), "1\n0\n1\n1\n");
}

#[test]
fn bad_input_is_refused_with_its_place_and_leaves_old_outputs_alone() {
    let sandbox = with_examples();
    sandbox.write("out.txt", "old");
    sandbox.write("typo.bench", "INPUT(a)\nOUTPUT(y)\ny = NAMD(a, a)\n");
    sandbox.write("wide.txt", "01\n011\n");
    sandbox.write("sheet.csv", "0,1\n#REF!,1\n");
    for (args, wanted) in [
        ("adder.bench --vectors sheet.csv", "sheet.csv:2:1: expected 0 or 1"),
        ("typo.bench --random-vectors 1", "typo.bench:3:5: unknown gate `NAMD`"),
        ("adder.bench --vectors wide.txt", "wide.txt:2:1: the vector has width 3"),
        ("adder.vectors", "adder.vectors:2:3: this is not a .bench netlist"),
        ("absent.bench", "absent.bench: cannot read"),
        ("adder.bench --vectors adder.vectors --random-vectors 2", "cannot be used with"),
        ("adder.bench --bits 4", "cannot be used with"),
        ("--random-vectors 0", "--random-vectors"),
    ] {
        let message = sandbox.refused(&format!("run logic {args} --outputs out.txt"));
        assert!(message.contains(wanted), "{args}: {message}");
    }
    assert_eq!(sandbox.read("out.txt"), "old");
    assert!(sandbox.refused("circuit adder --bits 0").contains("1..=512"));
}

#[test]
fn a_netlist_without_vectors_gets_random_ones_and_a_warning() {
    let ran = with_examples().ok("run logic adder.bench");
    assert!(ran.stderr.contains("250 random vectors"), "{}", ran.stderr);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_circuits_reproduce_their_expected_files() {
    let folder = shared("data/circuits").display().to_string();
    let sandbox = Sandbox::new();
    for name in ["c17", "c432", "c880", "c6288", "s27", "s298", "s5378"] {
        let stem = format!("{folder}/{name}");
        let files = format!("'{stem}.bench' --vectors '{stem}.vectors' --outputs out.txt");
        sandbox.ok(&format!("run logic {files} --mode optimistic --threads 2"));
        let expected = fs::read_to_string(format!("{stem}.expected")).unwrap();
        assert_eq!(sandbox.read("out.txt"), expected, "{name}");
    }
    let message = sandbox.refused(&format!("run logic '{folder}/not-a-netlist.bench'"));
    assert!(message.contains("not-a-netlist.bench:1:"), "{message}");
}

#[test]
fn a_warning_about_the_netlist_reaches_the_json() {
    let dir = Sandbox::new();
    dir.write("spare.bench", "INPUT(a)\nOUTPUT(a)\nspare = NOT(loose)");
    let warnings = dir.json("run logic spare.bench --random-vectors 1")["warnings"].to_string();
    assert!(warnings.contains("spare.bench:3") && warnings.contains("`loose`"), "{warnings}");
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_cases_give_their_right_outputs() {
    for (case, vectors, outputs) in [
        ("dead-net", "two", "1 1 1 0 1 1 "),
        ("lut", "two", "00 10 01 01 11 00 "),
        ("mux", "three", "0 1 0 1 0 0 1 1 "),
    ] {
        let files = [format!("cases/{case}.bench"), format!("cases/{vectors}-inputs.vectors")];
        let [bench, vectors] = files.map(|file| shared(&file).display().to_string());
        let dir = Sandbox::new();
        let ran = dir.ok(&format!("run logic '{bench}' --vectors '{vectors}' --outputs out"));
        assert_eq!(dir.read("out").replace('\n', " "), outputs, "{case}");
        assert_eq!(ran.stderr.contains("`floating`"), case == "dead-net");
    }
}

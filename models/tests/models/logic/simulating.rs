use std::path::PathBuf;

use proptest::prelude::*;
use warpline::{Cancellation, Mode, Simulation};
use warpline_models::logic::{Circuit, Logic, MAX_BITS, Vectors};

use super::*;
use crate::damage::seeded;

/// The number that `bits` spell, low bit first.
fn number(bits: &str) -> u64 {
    bits.bytes().rev().fold(0, |sum, bit| 2 * sum + u64::from(bit - b'0'))
}

fn results(model: Logic) -> warpline_models::logic::Results {
    let end = model.end();
    let mut simulation = simulation(model, Mode::Sequential);
    let report = simulation.run_until(end).unwrap();
    Logic::results(&simulation, &report)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn random_circuits_agree_with_a_levelized_evaluator(bench in reference::circuits()) {
        for mode in MODES {
            let run = record_whole(with_random_vectors(&bench, 24), mode);
            prop_assert_eq!(run.outputs.lines().count(), 24);
            prop_assert_eq!(run.outputs, reference::evaluate(&bench, &run.inputs), "{}", mode);
        }
    }
}

#[test]
fn generated_circuits_add_and_multiply() {
    for circuit in [Circuit::Adder, Circuit::Multiplier] {
        for bits in [1, 2, 3, 12] {
            let model = with_random_vectors(&circuit.bench(bits).unwrap(), 60);
            let run = record_whole(model, Mode::Sequential);
            assert_eq!(run.outputs.lines().count(), 60);
            for (operands, result) in run.inputs.lines().zip(run.outputs.lines()) {
                let (a, b) = operands.split_at(bits as usize);
                let (a, b) = (number(a), number(b));
                assert_eq!(number(result), if circuit == Circuit::Adder { a + b } else { a * b });
            }
        }
    }
}

#[test]
fn the_generated_counter_counts_enabled_cycles_and_wraps() {
    let model = with_random_vectors(&Circuit::Counter.bench(4).unwrap(), 100);
    let run = record_whole(model, Mode::Sequential);
    let mut enabled = 0;
    for (enable, count) in run.inputs.lines().zip(run.outputs.lines()) {
        assert_eq!(number(count), enabled % 16);
        enabled += number(enable);
    }
    // Of 100 fair bits, 50 are expected to be 1. The range is four standard deviations to each
    // side.
    assert!((30..=70).contains(&enabled), "{enabled}");
}

#[test]
fn sizes_out_of_range_are_refused() {
    assert!(Circuit::Adder.bench(0).is_err());
    assert!(Circuit::Multiplier.bench(MAX_BITS + 1).is_err());
    assert!(Vectors::random(0).is_err());
    assert!(Vectors::random(u64::MAX).is_err());
}

#[test]
fn every_mode_gives_the_same_digest_results_and_waveform() {
    let model = with_random_vectors(&Circuit::Multiplier.bench(8).unwrap(), 40);
    let in_mode = |mode| simulation(model.clone().watch(Watch::Everything), mode);
    let observe = |mut simulation| {
        let run = record(&mut simulation, model.end());
        (run.report.digest.unwrap(), Logic::results(&simulation, &run.report), run.waveform)
    };
    let lazy = observe(in_mode(Mode::Optimistic).cancellation(Cancellation::Lazy).audit(true));
    for mode in MODES {
        assert!(observe(in_mode(mode)) == lazy, "{mode}");
    }
}

#[test]
fn a_waveform_shows_a_hazard_as_wide_as_an_inverters_delay() {
    let model = with_vectors("INPUT(a)\nOUTPUT(y)\nn = NOT(a)\ny = AND(a, n)", "0\n1");
    let run = record_whole(model, Mode::Sequential);
    let mut parser = vcd::Parser::new(run.waveform.as_bytes());
    let header = parser.parse_header().unwrap();
    let y = header.find_var(&["testbench", "circuit", "y"]).unwrap().code;
    let clock = header.find_var(&["testbench", "clock"]).unwrap().code;
    let (mut now, mut changes) = (0, Vec::new());
    for command in parser {
        match command.unwrap() {
            vcd::Command::Timestamp(time) => now = time,
            vcd::Command::ChangeScalar(code, value) => {
                changes.push((code, format!("{value}@{now}")))
            }
            _ => {}
        }
    }
    let of = |net| changes.iter().filter(|c| c.0 == net).map(|c| c.1.as_str()).collect::<Vec<_>>();
    // The circuit is two gates deep, so a cycle has four ticks and `a` rises at 4.
    assert_eq!(of(y), ["0@0", "1@5", "0@6"]);
    assert_eq!(of(clock), ["1@0", "0@2", "1@4", "0@6", "1@8"]);
    assert_eq!(run.outputs, "0\n0\n");
}

#[test]
fn pins_that_change_together_make_no_pulse() {
    let bench = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = XOR(a, b)";
    assert_eq!(results(with_vectors(bench, "11\n00\n11")).transitions, 6);
}

#[test]
fn a_quiet_circuit_costs_no_events_and_still_gives_every_cycle() {
    let model = with_vectors("INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = NOT(q)", &"0\n".repeat(500));
    let run = record_whole(model, Mode::Sequential);
    assert_eq!(run.report.counters.committed_events, 0);
    assert_eq!(run.outputs, "1\n".repeat(500));
}

#[test]
fn an_oscillator_stops_after_the_last_cycle() {
    let model = with_random_vectors("OUTPUT(q)\nq = DFF(d)\nd = NOT(q)", 5);
    let run = record(&mut simulation(model, Mode::Sequential), 1000);
    assert_eq!(run.outputs, "0\n1\n0\n1\n0\n");
}

#[test]
fn the_checksum_follows_the_function_and_not_the_gates() {
    let checksum = |gates: &str| {
        let bench = format!("INPUT(a)\nINPUT(b)\nOUTPUT(y)\n{gates}");
        results(with_random_vectors(&bench, 50)).checksum
    };
    let nands = "n = NAND(a, b)\nl = NAND(a, n)\nr = NAND(n, b)\ny = NAND(l, r)";
    assert_eq!(checksum("y = XOR(a, b)"), checksum(nands));
    assert_ne!(checksum("y = XOR(a, b)"), checksum("y = XNOR(a, b)"));
    assert_ne!(checksum("y = XOR(a, b)"), checksum("y = OR(a, b)"));
}

#[test]
fn a_run_saved_in_mid_cycle_goes_on_where_it_stopped() {
    let model = with_random_vectors(&Circuit::Counter.bench(5).unwrap(), 40);
    let whole = record_whole(model.clone(), Mode::Sequential);
    let folder = tempfile::tempdir().unwrap();
    let (file, pause) = (folder.path().join("run.snapshot"), 17 * model.period() + 2);
    let mut first = simulation(model.clone(), Mode::Optimistic);
    let before = record(&mut first, pause);
    first.save(&file).unwrap();
    let mut second = Simulation::resume(model.clone(), &file).unwrap();
    let after = record(&mut second, model.end());
    assert_eq!(before.outputs.lines().count(), 17);
    assert_eq!(before.outputs + &after.outputs, whole.outputs);
    assert_eq!(after.report.digest, whole.report.digest);
    let other = with_random_vectors(&Circuit::Counter.bench(5).unwrap().replace("XOR", "OR"), 40);
    assert!(Simulation::resume(other, &file).is_err());
}

#[test]
fn a_snapshot_of_lookup_tables_resumes_only_with_the_same_tables() {
    let bench = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nq = DFF1(y)\ny = LUT 0x9c (a, b, q)";
    let model = with_random_vectors(bench, 30);
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.snapshot");
    let mut first = simulation(model.clone(), Mode::Sequential);
    let before = record(&mut first, 10 * model.period() + 1);
    first.save(&file).unwrap();
    let after = record(&mut Simulation::resume(model.clone(), &file).unwrap(), model.end());
    assert_eq!(before.outputs + &after.outputs, record_whole(model, Mode::Sequential).outputs);
    for other in [bench.replace("0x9c", "0x9d"), bench.replace("DFF1", "DFF")] {
        assert!(Simulation::resume(with_random_vectors(&other, 30), &file).is_err());
    }
}

fn shared(file: &str) -> String {
    let folder = PathBuf::from(std::env::var_os("WARPLINE_SHARED").expect("WARPLINE_SHARED"));
    std::fs::read_to_string(folder.join("data/circuits").join(file)).unwrap()
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_circuits_give_their_published_answers_in_every_mode() {
    for name in ["c17", "c432", "c880", "c6288", "s27", "s298", "s5378"] {
        let [bench, vectors, expected] =
            ["bench", "vectors", "expected"].map(|kind| shared(&format!("{name}.{kind}")));
        for mode in MODES {
            let model = with_vectors(&bench, &vectors).watch(Watch::Ports);
            assert_eq!(record_whole(model, mode).outputs, expected, "{name}, {mode}");
        }
    }
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_circuits_without_answers_agree_with_a_levelized_evaluator() {
    for name in ["b05.bench", "s38584.bench", "stray-spaces.bench"] {
        let bench = shared(name);
        for mode in MODES {
            let run = record_whole(with_random_vectors(&bench, 20), mode);
            assert_eq!(run.outputs.lines().count(), 20);
            assert_eq!(run.outputs, reference::evaluate(&bench, &run.inputs), "{name}, {mode}");
        }
    }
    assert!(Netlist::parse(&Source::new("page", shared("not-a-netlist.bench"))).is_err());
}

//! Finding one's way about the command with no checkout, and what holds for every model in it.

use crate::support::{MODES, Sandbox, answers};

/// The words of each indented line under `heading` in what `warpline models` prints.
fn listed(heading: &str) -> Vec<Vec<String>> {
    let listing = Sandbox::new().ok("models").stdout;
    let lines = listing.lines().skip_while(|line| *line != heading).skip(1);
    let entries = lines.map_while(|line| line.strip_prefix("  "));
    entries.map(|line| line.split_whitespace().map(str::to_owned).collect()).collect()
}

/// The arguments that run each model with no file.
fn bare_runs() -> Vec<String> {
    let models = listed("Models:").into_iter().map(|words| words[0].clone());
    // PHOLD has no lookahead unless it is given some.
    models.map(|model| format!("run {}", model.replace("phold", "phold --lookahead 0.1"))).collect()
}

#[test]
fn every_model_gives_one_digest_and_one_result_in_every_mode() {
    let dir = Sandbox::new();
    let [sequential, optimistic, conservative] = MODES;
    for run in bare_runs() {
        let run = format!("{run} --until 'events >= 20000' --digest");
        let expected = dir.json(&format!("{run} {sequential}"));
        assert!(expected["digest"].is_string() && expected["committed_events"] != 0, "{run}");
        for engine in [
            "--mode auto",
            &format!("{optimistic} --cancellation aggressive"),
            "--mode optimistic --threads 3 --cancellation lazy --checkpoint-interval 4 --audit",
            conservative,
            "--mode hybrid --threads 2",
        ] {
            if engine == conservative && run.starts_with("run repairman") {
                // The technician and the machines read each other with no delay.
                assert!(dir.refused(&format!("{run} {engine}")).contains("zero lookahead"));
                continue;
            }
            let other = dir.json(&format!("{run} {engine}"));
            assert_eq!(answers(&other), answers(&expected), "{run} {engine}");
        }
    }
}

#[test]
fn every_model_resumes_as_if_unbroken() {
    let dir = Sandbox::new();
    let [sequential, optimistic, _] = MODES;
    for run in bare_runs() {
        dir.ok(&format!("{run} --until 'events >= 2000' --digest --save half {optimistic}"));
        let whole = format!("{run} --until 'events >= 6000' {sequential}");
        let (resumed, unbroken) = (format!("{whole} --resume half"), format!("{whole} --digest"));
        assert_eq!(answers(&dir.json(&resumed)), answers(&dir.json(&unbroken)), "{run}");
    }
}

#[test]
fn every_model_refuses_the_snapshot_of_another_by_name() {
    let dir = Sandbox::new();
    dir.ok("run phold --lps 4 --end 1 --save theirs");
    for run in bare_runs().iter().filter(|run| !run.contains("phold")) {
        let refusal = dir.refused(&format!("{run} --resume theirs"));
        assert!(refusal.contains("theirs") && refusal.contains("phold"), "{run}: {refusal}");
    }
}

#[test]
fn every_starter_file_runs_and_gives_a_report() {
    let (dir, starters) = (Sandbox::new(), listed("Starter files:"));
    assert!(!starters.is_empty());
    for words in starters {
        // warpline example NAME > FILE # for MODEL
        let [_, _, name, _, file, _, _, model] = &words[..] else { panic!("{words:?}") };
        dir.write(file, dir.ok(&format!("example {name}")).stdout);
        let input = file.replace("adder.vectors", "adder.bench --vectors adder.vectors");
        let run = dir.json(&format!("run {model} {input} --until 'events >= 100' --report r.html"));
        assert!(run["committed_events"].as_u64() > Some(0), "{name}");
        assert!(dir.read("r.html").contains(&format!("<h1>Run of {model} ")), "{name}");
    }
}

#[test]
fn an_unknown_model_gets_a_suggestion_or_the_list() {
    let dir = Sandbox::new();
    assert!(dir.refused("run phlod --end 5").contains("did you mean `phold`?"));
    assert!(dir.refused("run weather").contains("the models are phold"));
}

#[test]
fn a_model_with_no_file_has_no_example() {
    assert!(Sandbox::new().refused("example phold").contains("reads no file"));
}

#[test]
fn completions_know_the_models_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Sandbox::new().ok(&format!("completions {shell}")).stdout;
        for word in ["phold", "state-bytes", "checkpoint-interval", "conservative"] {
            assert!(script.contains(word), "{shell} lacks {word}");
        }
    }
}

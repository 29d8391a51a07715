//! Keeping runs, and picking a study up again.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tempfile::{TempDir, tempdir};
use warpline_study::{Error, Observations, Results, Study};

use super::{adaptive, fixed, json, noisy};

const JOURNAL: &str = "share-0-of-1.0.runs";

/// The results, and how many runs had to be made.
fn resume(study: Study, folder: &Path) -> (Results, usize) {
    let made = Mutex::new(0);
    let results = study.store(folder).cores(1).run(|trial| {
        *made.lock().unwrap() += 1;
        noisy(trial)
    });
    (results.unwrap(), made.into_inner().unwrap())
}

/// A store of the whole of [`fixed`], its journal, and its results.
fn finished() -> (TempDir, PathBuf, String) {
    let folder = tempdir().unwrap();
    let expected = json(&resume(fixed(), folder.path()).0);
    let journal = folder.path().join(JOURNAL);
    (folder, journal, expected)
}

#[test]
fn a_store_cut_off_at_any_point_resumes_with_only_the_lost_runs() {
    let (whole, journal, expected) = finished();
    let bytes = fs::read(journal).unwrap();
    let line_ends: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at] == b'\n').collect();
    let near_ends = line_ends.iter().flat_map(|&end| [end - 20, end - 1, end, end + 1]);
    for cut in near_ends.chain([0, 5]) {
        let folder = tempdir().unwrap();
        fs::copy(whole.path().join("study.json"), folder.path().join("study.json")).unwrap();
        fs::write(folder.path().join(JOURNAL), &bytes[..cut]).unwrap();
        let kept = line_ends[1..].iter().filter(|&&end| end <= cut).count();
        let (results, made) = resume(fixed(), folder.path());
        assert_eq!((json(&results), made), (expected.clone(), 12 - kept), "cut at {cut}");
        assert!(results.warnings().is_empty());
        assert_eq!(resume(fixed(), folder.path()).1, 0);
    }
}

#[test]
fn a_damaged_run_is_named_and_made_again() {
    let (folder, journal, expected) = finished();
    let text = fs::read_to_string(&journal).unwrap();
    fs::write(&journal, text.replacen("\"y\":0.", "\"y\":7.", 1)).unwrap();
    let refusal = fixed().merge(&[folder.path()]).unwrap_err().to_string();
    assert!(refusal.contains("replications 0 at offset=0") && refusal.contains("is damaged"));
    let (results, made) = resume(fixed(), folder.path());
    assert_eq!((json(&results), made), (expected, 1));
    assert!(results.warnings()[0].contains(&format!("{JOURNAL}:2: the line is damaged")));
}

#[test]
fn a_store_that_passed_through_windows_reads_the_same() {
    let (folder, journal, expected) = finished();
    for path in [journal, folder.path().join("study.json")] {
        let text = fs::read_to_string(&path).unwrap().replace('\n', "\r\n");
        fs::write(path, format!("\u{feff}{text}\r\n")).unwrap();
    }
    let (results, made) = resume(fixed(), folder.path());
    assert_eq!((json(&results), made, results.warnings().len()), (expected, 0, 0));
}

#[test]
fn a_journal_with_other_line_ends_is_not_taken_for_a_torn_one() {
    let (folder, journal, _) = finished();
    fs::write(&journal, fs::read_to_string(&journal).unwrap().replace('\n', "\r")).unwrap();
    let message = fixed().merge(&[folder.path()]).unwrap_err().to_string();
    assert!(message.contains("LF or CRLF line ends"), "{message}");
}

#[test]
fn no_run_is_added_under_the_name_of_another_release() {
    let (folder, journal, _) = finished();
    fs::remove_file(journal).unwrap();
    let manifest = folder.path().join("study.json");
    let older = fs::read_to_string(&manifest).unwrap().replace(warpline::VERSION, "0.0.1");
    fs::write(manifest, older).unwrap();
    let message = Study::open(folder.path()).unwrap().run(noisy).unwrap_err().to_string();
    assert!(message.contains("made by Warpline 0.0.1"), "{message}");
}

#[test]
fn runs_before_a_failure_are_kept() {
    let folder = tempdir().unwrap();
    let failed = fixed().store(folder.path()).cores(1).run(|trial| match trial.replication() {
        4 => Err("power cut".into()),
        _ => noisy(trial),
    });
    assert!(matches!(failed, Err(Error::Run { .. })));
    assert_eq!(resume(fixed(), folder.path()).1, 4);
}

#[test]
fn a_study_reuses_its_runs_under_another_rule() {
    let (folder, ..) = finished();
    assert_eq!(resume(fixed().replications(8), folder.path()).1, 4);
    let (fewer, made) = resume(fixed().replications(3), folder.path());
    let expected = json(&fixed().replications(3).run(noisy).unwrap());
    assert_eq!((json(&fewer), made), (expected.clone(), 0));
    assert_eq!(json(&Study::open(folder.path()).unwrap().merge(&[]).unwrap()), expected);
}

#[test]
fn a_store_of_another_study_is_refused_by_name_and_left_alone() {
    let (folder, _, expected) = finished();
    for (other, difference) in [
        (Study::new("other"), "the model is `noisy` there and `other` here"),
        (fixed().seed(7), "the seed is `0` there and `7` here"),
        (fixed().setting("end", 5), "end is not set there and `5` here"),
        (fixed().common_random_numbers(false), "is `common` there and `independent` here"),
        (adaptive(), "the sweep of offset is `0,1` there and `0,0.5,9` here"),
    ] {
        let error = other.store(folder.path()).run(noisy).unwrap_err();
        assert!(matches!(error, Error::OtherStudy { .. }));
        assert!(error.to_string().ends_with(difference), "{error}");
    }
    assert_eq!(json(&Study::open(folder.path()).unwrap().merge(&[]).unwrap()), expected);
}

#[test]
fn a_journal_of_another_study_is_refused_by_name() {
    let (folder, ..) = finished();
    let other = tempdir().unwrap();
    resume(fixed().seed(1), other.path());
    fs::copy(other.path().join(JOURNAL), folder.path().join("stray.runs")).unwrap();
    let message = fixed().store(folder.path()).merge(&[]).unwrap_err().to_string();
    assert!(message.contains("stray.runs belongs to another study: the seed is `1`"), "{message}");
}

#[test]
fn two_values_for_one_run_are_refused() {
    let (folder, ..) = finished();
    let other = tempdir().unwrap();
    fixed().store(other.path()).run(|_| Ok(Observations::new().with("y", -1.0))).unwrap();
    let message = fixed().merge(&[folder.path(), other.path()]).unwrap_err().to_string();
    assert!(message.contains("was run twice and gave two values of `y`"), "{message}");
}

#[test]
fn a_later_format_is_refused_with_its_version() {
    let folder = tempdir().unwrap();
    let manifest = r#"{"format": "warpline-study", "format_version": 2, "design": []}"#;
    fs::write(folder.path().join("study.json"), manifest).unwrap();
    let message = fixed().store(folder.path()).run(noisy).unwrap_err().to_string();
    assert!(message.contains("has format version 2, and this release reads version 1"));
}

/// The fixture stands for stores that users already have: never regenerate it.
#[test]
fn a_version_1_store_still_reads() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1.study");
    let results = Study::open(folder).unwrap().merge(&[]).unwrap();
    let [light, heavy] = results.points() else { panic!("the fixture has two points") };
    assert_eq!(heavy.parameters().collect::<Vec<_>>(), [("load", "0.8")]);
    assert_eq!(light.values("wait").unwrap(), [Some(1.0), Some(2.0), Some(3.0)]);
    assert_eq!(heavy.values("café").unwrap(), [Some(0.1), None, Some(0.3)]);
    assert_eq!((heavy.estimate("wait").unwrap().mean(), heavy.seeds().len()), (Some(5.0), 3));
    assert_eq!([light.precision_met(), heavy.precision_met()], [Some(false), Some(true)]);
}

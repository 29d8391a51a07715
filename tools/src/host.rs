//! The program in which runs and studies take place.

use warpline::Progress;

use crate::study;

/// Receives the messages and the progress of a run or a study, and can stop it.
///
/// The defaults ignore everything. Every method but [`stop_requested`](Self::stop_requested) is
/// called on the thread that started the run or the study.
pub trait Host: Send + Sync {
    /// Is called once, when the input has been read and the work is about to start.
    fn starting(&self) {}

    /// Whether to stop, as on Ctrl-C. It is asked about ten times a second, from any thread.
    fn stop_requested(&self) -> bool {
        false
    }

    /// Receives each warning once, as soon as it is known.
    fn warn(&self, warning: &str) {
        let _ = warning;
    }

    /// Receives a remark, such as where a study keeps its runs.
    fn note(&self, note: &str) {
        let _ = note;
    }

    /// Receives the progress of a single run, with its end time if it has one.
    fn run_progress(&self, progress: &Progress<'_>, end: Option<f64>) {
        let _ = (progress, end);
    }

    /// Receives the progress of a study, at the start and after each run.
    fn study_progress(&self, progress: &study::Progress) {
        let _ = progress;
    }

    /// Whether to record what a run's HTML report plots, even without `--report`.
    fn wants_report(&self) -> bool {
        false
    }

    /// Whether this is the command itself, which draws progress bars and prints the results.
    fn is_console(&self) -> bool {
        false
    }
}

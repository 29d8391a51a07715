//! Passes the progress and the warnings of a run to a Python object, which can also stop it.

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use warpline::Progress;
use warpline_cli::embed::Host;
use warpline_cli::study;

pub(crate) struct PythonHost {
    object: Py<PyAny>,
    pub(crate) plots: bool,
}

impl PythonHost {
    pub(crate) fn new(object: Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self { plots: object.getattr("plots")?.extract()?, object: object.unbind() })
    }

    fn tell(&self, method: &str, args: impl for<'py> PyCallArgs<'py>) {
        Python::try_attach(|py| {
            if let Err(error) = self.object.call_method1(py, method, args) {
                error.write_unraisable(py, None);
            }
        });
    }
}

impl Host for PythonHost {
    /// A run also stops if the interpreter is shutting down.
    fn stop_requested(&self) -> bool {
        Python::try_attach(|py| self.object.getattr(py, "stop")?.is_truthy(py))
            .is_none_or(|stop| stop.unwrap_or(true))
    }

    fn warn(&self, warning: &str) {
        self.tell("warn", (warning,));
    }

    fn run_progress(&self, progress: &Progress<'_>, end: Option<f64>) {
        self.tell("run_progress", (progress.time, end, progress.measures.events()));
    }

    fn study_progress(&self, progress: &study::Progress) {
        self.tell("study_progress", (progress.finished, progress.expected));
    }

    fn wants_report(&self) -> bool {
        self.plots
    }
}

//! The extension module `warpline._native`: runs and studies, with the command's own arguments.
//!
//! The Python package builds the arguments and wraps the results. `_native.pyi` has the types.

#![cfg(feature = "extension")]

#[allow(unsafe_code)]
mod foreign;
mod host;
mod model;
mod state;
mod variates;

use std::ffi::OsString;
use std::sync::Arc;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use warpline_cli::embed::{Failure, Program};

use host::PythonHost;

pyo3::create_exception!(_native, Failed, PyException, "The command's exit status and message.");

/// The command's exit status and message.
type Exit = (u8, String);

fn exit(failure: Failure) -> Exit {
    (failure.status() as u8, failure.to_string())
}

fn raised(failure: Failure) -> PyErr {
    Failed::new_err(exit(failure))
}

fn program(model: Option<Bound<'_, PyAny>>) -> PyResult<Program> {
    model.map_or_else(|| Ok(Program::bundled()), |model| Ok(model::runner(model)?.into()))
}

/// Makes one run. Returns its JSON, its summary, its page if the host wants plots, and the failure
/// of a run that was interrupted or could not write a file.
#[pyfunction]
fn run(
    model: Option<Bound<'_, PyAny>>,
    args: Vec<OsString>,
    host: Bound<'_, PyAny>,
) -> PyResult<(String, String, Option<String>, Option<Exit>)> {
    let (py, program, host) = (host.py(), program(model)?, PythonHost::new(host)?);
    py.detach(|| {
        let finished = program.run(args, &host).map_err(raised)?;
        let json = finished.json().map_err(raised)?.to_string();
        let page = host.plots.then(|| finished.html());
        Ok((json, finished.summary(), page, finished.check().err().map(exit)))
    })
}

/// Makes a study. Returns its JSON and its page, unless another share of it has yet to finish.
#[pyfunction]
fn study(
    model: Option<Bound<'_, PyAny>>,
    args: Vec<OsString>,
    host: Bound<'_, PyAny>,
) -> PyResult<Option<(String, Option<String>)>> {
    let (py, program, host) = (host.py(), program(model)?, PythonHost::new(host)?);
    py.detach(|| {
        let plots = host.plots;
        let Some(results) = program.study(args, Arc::new(host)).map_err(raised)? else {
            return Ok(None);
        };
        let mut json = Vec::new();
        results.write_json(&mut json)?;
        Ok(Some((String::from_utf8(json)?, plots.then(|| results.html()))))
    })
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", warpline::VERSION)?;
    module.add("INLINE_WORDS", state::INLINE_WORDS)?;
    module.add("ADDRESSES", foreign::addresses())?;
    module.add("Failed", module.py().get_type::<Failed>())?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(study, module)?)
}

//! Converts a file of Java Modelling Tools to our TOML.

use super::{is_xml, load, toml, xml};
use crate::text::{InputError, Source, printable};

/// A network of Java Modelling Tools in our format.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversion {
    /// The text of the TOML file.
    pub toml: String,
    /// What the file held that the TOML does not. The TOML repeats these as comments.
    pub warnings: Vec<String>,
}

/// Converts a `.jsimg` or `.jmva` file. For the same seed and end, a run of the TOML gives exactly
/// the results of a run of the original.
///
/// # Errors
/// If the file is in neither format, or could not be run. Trace files are not opened.
pub fn convert(source: &Source) -> Result<Conversion, InputError> {
    if !is_xml(source) {
        let error = InputError::new(source.name(), "this is not a .jsimg or .jmva file");
        return Err(error.hint("those are XML, and begin with `<`"));
    }
    // Checking the original makes an error point into the file that the user has.
    load(source, &[], &mut |_| Ok(Source::new("trace", "1")))?;
    let mut warnings = Vec::new();
    let root = xml::read(source.text(), &mut warnings);
    let root = root.map_err(|fault| fault.into_error(source, &[]))?;
    let warnings: Vec<_> = warnings.iter().map(|warning| printable(warning)).collect();
    let mut toml = format!("# Converted from {}.\n", printable(source.name()));
    toml.extend(warnings.iter().map(|warning| format!("# Note: {warning}.\n")));
    Ok(Conversion { toml: format!("{toml}\n{}", toml::write(&root)), warnings })
}

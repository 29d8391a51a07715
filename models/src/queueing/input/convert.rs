//! Converts a file of Java Modelling Tools to our TOML.

use std::collections::HashMap;

use super::tree::{Kind, Value};
use super::{is_xml, load, toml, unused, xml};
use crate::queueing::network::Network;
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
    let loaded = load(source, &[], &mut |_| Ok(Source::new("trace", "1")))?;
    let mut warnings = Vec::new();
    let root = xml::read(source.text(), &mut warnings);
    let (_, mut root) = root.map_err(|fault| fault.into_error(source, &[]))?;
    remove_absent_classes(&mut root, &loaded.network);
    let warnings: Vec<_> = warnings.iter().map(|warning| printable(warning)).collect();
    let mut toml = format!("# Converted from {}.\n", printable(source.name()));
    toml.extend(warnings.iter().map(|warning| format!("# Note: {warning}.\n")));
    Ok(Conversion { toml: format!("{toml}\n{}", toml::write(&root)), warnings })
}

/// JMT gives every class a value at every node. In TOML, one that no job uses gets a warning.
fn remove_absent_classes(root: &mut Value, network: &Network) {
    // A node that no job reaches keeps its values, since a node must have some.
    let reached = network.lps().filter(|&lp| network.reached_rules(lp).next().is_some());
    let lps: HashMap<_, _> = reached.map(|lp| (network.name(lp), lp)).collect();
    let Kind::Table(sections) = &mut root.kind else { return };
    let nodes = sections.iter_mut().filter(|section| !matches!(&*section.key, "class" | "region"));
    for section in nodes {
        let Kind::List(tables) = &mut section.value.kind else { continue };
        for table in tables {
            let name = table.get("name").and_then(|name| name.text().ok());
            let Some(&lp) = name.and_then(|name| lps.get(name)) else { continue };
            let original = table.clone();
            for (key, class) in unused::absent_classes(network, lp, &original) {
                remove_class(table, key, class);
            }
        }
    }
}

/// Removes the value of `key` for one class, and the key too if that was its last.
fn remove_class(table: &mut Value, key: &str, class: &str) {
    let Kind::Table(entries) = &mut table.kind else { return };
    entries.retain_mut(|entry| match &mut entry.value.kind {
        Kind::Table(classes) if entry.key == key => {
            classes.retain(|value| value.key != class);
            !classes.is_empty()
        }
        _ => true,
    });
}

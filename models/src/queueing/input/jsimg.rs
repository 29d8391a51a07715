//! Reads a `.jsimg` file of Java Modelling Tools into the tree that the same network's TOML gives.
//!
//! In JMT a node is a list of sections (input, service, output), each a Java class with parameters.
//! [`model`] finds the classes, nodes and links. [`nodes`] then translates each node, with the help
//! of the modules for its parts. Anything that would change the results and that we cannot
//! simulate is refused with [`unsupported`], including every parameter that nothing here reads.

mod fork;
mod formula;
mod model;
mod nodes;
mod parameter;
mod region;
mod routing;
mod station;
mod times;

use std::collections::HashSet;

use indexmap::IndexMap;

use self::model::Model;
use super::tree::{Fault, Spot, Value};
use super::xml::{Element, Vocabulary};

const VOCABULARY: &Vocabulary = &[
    ("archive", &["name", "timestamp", "sim", "jmodel", "results"]),
    ("userClass", &["name", "type", "priority", "referenceSource", "customers", "softDeadline"]),
    ("parameter", &["name", "classPath", "array", "refClass", "subParameter", "value"]),
    ("subParameter", &["name", "classPath", "array", "refClass", "subParameter", "value"]),
];

/// The keys and values of one table of our format, such as a `[[station]]`.
type Entries = Vec<(&'static str, Value)>;

/// The network in our format, as it is built up.
struct Output<'a> {
    sections: IndexMap<&'static str, Vec<Value>>,
    /// Every name in use, for the nodes that the translation adds.
    names: HashSet<String>,
    /// For a node of the file, the names of the nodes that were added on its behalf.
    added: Vec<Vec<String>>,
    /// How many more load-dependent times may be computed from formulas.
    formula_budget: usize,
    warnings: &'a mut Vec<String>,
}

impl Output<'_> {
    fn add(&mut self, section: &'static str, at: Spot, name: &str, entries: Entries) {
        let table = at.table([("name", at.text(name))].into_iter().chain(entries));
        self.sections.entry(section).or_default().push(table);
    }

    /// Reserves `wanted` as a name, with a number after it if it is taken.
    fn new_name(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        for number in 2.. {
            if self.names.insert(name.clone()) {
                break;
            }
            name = format!("{wanted} {number}");
        }
        name
    }
}

/// `root` is the file's root element, which is or contains `sim`.
pub(super) fn read(
    root: Element,
    sim: Element,
    warnings: &mut Vec<String>,
) -> Result<Value, Fault> {
    root.warn_of_misspellings(VOCABULARY, warnings);
    warn_of_experiments(root, sim, warnings);
    let mut output = Output {
        sections: IndexMap::new(),
        names: HashSet::new(),
        added: Vec::new(),
        formula_budget: times::MAX_FORMULA_VALUES,
        warnings,
    };
    let model = Model::new(sim, &mut output)?;
    add_classes(&model, &mut output);
    for node in &model.nodes {
        nodes::add(&model, node, &mut output)?;
    }
    for element in sim.all("blockingRegion") {
        region::add(&model, element, &mut output)?;
    }
    fork::add_limits(&model, &mut output)?;
    let sections = output.sections.into_iter();
    Ok(Spot::WholeFile.table(sections.map(|(key, tables)| (key, Spot::WholeFile.list(tables)))))
}

/// Warns of the settings that make JMT run something other than one steady-state simulation.
fn warn_of_experiments(root: Element, sim: Element, warnings: &mut Vec<String>) {
    let what_if = root.find("jmodel").and_then(|drawing| drawing.find("parametric"));
    if what_if.is_some_and(|analysis| analysis.get("enabled") == Some("true")) {
        warnings.push("the file's what-if analysis is not run; `warpline study` sweeps".into());
    }
    let end = sim.get("maxSimulated").and_then(|time| time.parse::<f64>().ok());
    if let Some(end) = end.filter(|&end| end > 0.0) {
        warnings.push(format!("the file's limit on simulated time is not used; see `--end {end}`"));
    }
}

fn add_classes(model: &Model, output: &mut Output) {
    let highest = model.classes.iter().map(|class| class.priority).max().unwrap_or(0);
    for class in &model.classes {
        let at = class.element.spot();
        let mut entries = Entries::new();
        if model.has_priorities() {
            // JMT serves the highest number first, and we serve the lowest.
            entries.push(("priority", at.number(highest - class.priority)));
        }
        if let Some(reference) = class.reference {
            entries.push(("reference", at.text(&model.nodes[reference].entry)));
        }
        output.add("class", at, class.name, entries);
    }
}

/// Refuses a feature that `owner` uses: a node or region, by its name.
fn unsupported(element: Element, owner: &str, feature: &str) -> Fault {
    element.fault(format!("`{owner}` uses {feature}, which is not supported"))
}

/// Adds `key` with a table of `values` by class, unless there are none.
fn push_by_class(entries: &mut Entries, key: &'static str, at: Spot, values: Vec<(&str, Value)>) {
    if !values.is_empty() {
        entries.push((key, at.table(values)));
    }
}

//! From a file to a checked network.
//!
//! Every format is first read into the same tree of values, so settings and checks serve them all.

mod convert;
mod jmva;
mod jsimg;
mod nodes;
mod overload;
mod phases;
mod setting;
mod structure;
mod times;
mod toml;
mod trace;
mod traffic;
mod tree;
mod unused;
mod xml;

use std::path::Path;

use warpline::Identity;

pub use self::convert::{Conversion, convert};
pub use self::setting::{InvalidSetting, Setting};
use self::trace::Traces;
pub(super) use self::traffic::Traffic;
use self::tree::{Fault, Spot};
use super::network::Network;
use crate::text::{InputError, Source, printable};

/// The most warnings shown, so that a large network cannot flood the terminal.
const MAX_WARNINGS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Toml,
    Jmva,
    Jsimg,
}

pub(super) struct Loaded {
    pub network: Network,
    pub traffic: Traffic,
    pub warnings: Vec<String>,
    pub identity: Identity,
}

/// Reads a trace file.
pub(super) type Opener<'a> = dyn FnMut(&Path) -> Result<Source, InputError> + 'a;

pub(super) fn load(
    source: &Source,
    settings: &[Setting],
    open: &mut Opener,
) -> Result<Loaded, InputError> {
    build(source, settings, open)
        .map_err(|fault| toml::explain(source.text(), fault).into_error(source, settings))
}

fn is_xml(source: &Source) -> bool {
    source.text().trim_start().starts_with('<')
}

fn build(source: &Source, settings: &[Setting], open: &mut Opener) -> Result<Loaded, Fault> {
    let mut warnings = Vec::new();
    let (format, mut root) = if is_xml(source) {
        xml::read(source.text(), &mut warnings)?
    } else {
        (Format::Toml, toml::read(source.text(), &mut warnings)?)
    };
    for (index, setting) in settings.iter().enumerate() {
        setting.apply(&mut root, Spot::Setting(index))?;
    }
    let mut traces = Traces::new(open);
    let (mut network, declarations) = nodes::read(&root, &mut traces)?;
    structure::check(&mut network, &declarations, &mut warnings)?;
    network.plan();
    let traffic = Traffic::estimate(&network, format);
    warnings.extend(traffic.overloads.iter().map(|overload| overload.warning(&network)));
    // JMT's files give every class a value at every node, whether it goes there or not.
    warnings.extend(unused::warnings(&network, &declarations, format == Format::Toml));
    warnings.append(&mut traces.warnings);
    if warnings.len() > MAX_WARNINGS {
        let more = warnings.drain(MAX_WARNINGS..).count();
        warnings.push(format!("and {more} more"));
    }

    let settings: Vec<_> = settings.iter().map(Setting::to_string).collect();
    let identity = Identity::new("queueing")
        .content("network", source.text().as_bytes())
        .content("traces", &traces.bytes())
        .parameter("set", settings.join(" "));
    let warnings = warnings.iter().map(|warning| printable(warning)).collect();
    Ok(Loaded { network, traffic, warnings, identity })
}

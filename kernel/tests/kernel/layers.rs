//! The kernel's modules import in one direction only.

use std::fs;
use std::path::Path;

/// A module may import from those before it.
const LAYERS: [&str; 16] = [
    "atomic_file",
    "sync",
    "machine",
    "model",
    "collections",
    "kit",
    "placement",
    "queue",
    "tuning",
    "cluster",
    "engine",
    "termination",
    "snapshot",
    "distributed",
    "simulation",
    "unstable",
];

/// The top-level modules that the code in `path`, apart from its comments, names.
fn imports(path: &Path) -> Vec<String> {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| imports(&entry.unwrap().path()))
            .collect();
    }
    assert!(!path.ends_with("mod.rs"), "{} should stand beside its folder", path.display());
    let text = fs::read_to_string(path).unwrap_or_default();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code
        .filter(|line| !line.contains("pub(in crate::"))
        .flat_map(|line| line.split("crate::").skip(1));
    paths
        .map(|path| path.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect())
        .collect()
}

#[test]
fn each_module_imports_only_from_the_layers_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (height, layer) in LAYERS.iter().enumerate() {
        let own = [source.join(layer), source.join(format!("{layer}.rs"))];
        assert!(own[1].exists(), "{layer} is gone");
        for import in own.iter().flat_map(|path| imports(path)) {
            assert!(
                LAYERS[..=height].contains(&import.as_str()),
                "{layer} imports `crate::{import}`"
            );
        }
    }
}

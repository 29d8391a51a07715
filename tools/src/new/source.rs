//! Where a new project finds Warpline's crates, which are on no registry.

use std::path::{Path, PathBuf};
use std::{env, fs};

use warpline::VERSION;

use crate::failure::Failure;
use crate::files::shown;

/// The crates that a project needs, directly or not, each with its folder in a checkout.
pub(super) const CRATES: [(&str, &str); 5] = [
    ("warpline", "kernel"),
    ("warpline-cli", "tools"),
    ("warpline-models", "models"),
    ("warpline-report", "tools/report"),
    ("warpline-study", "tools/study"),
];

#[derive(Debug, PartialEq)]
pub(super) enum Source {
    Git {
        url: String,
        commit: Option<String>,
    },
    Checkout(PathBuf),
    /// A folder in which each `.crate` file was unpacked, to `NAME-VERSION`.
    Packages(PathBuf),
}

impl Source {
    /// The source that the user named.
    pub(super) fn named(text: &str) -> Result<Self, Failure> {
        if text.contains("://") {
            return Ok(Self::Git { url: text.to_owned(), commit: None });
        }
        Self::in_folder(Path::new(text)).ok_or_else(|| {
            Failure::usage(format!(
                "--from {}: this is no URL, no checkout of Warpline, and no folder with \
                 all its crates unpacked, such as warpline-cli-{VERSION}",
                shown(Path::new(text))
            ))
        })
    }

    /// The git commit that this command was installed from, or else the folder it was built in.
    pub(super) fn of_this_command() -> Result<Self, Failure> {
        let installed = || {
            let root = env::current_exe().ok()?.parent()?.parent()?.to_owned();
            Self::installed_from_git(&fs::read_to_string(root.join(".crates.toml")).ok()?)
        };
        let built_in = Path::new(env!("CARGO_MANIFEST_DIR")).parent();
        installed().or_else(|| Self::in_folder(built_in?)).ok_or_else(|| {
            Failure::usage(
                "the source code that this command was built from is not on this machine",
            )
            .with_note("name a git URL or a checkout of Warpline with --from")
        })
    }

    /// Reads Cargo's list of installed programs. One from git has a key of the form
    /// `"warpline-cli 0.1.0 (git+URL?branch=NAME#COMMIT)"`.
    fn installed_from_git(list: &str) -> Option<Self> {
        let (_, rest) = list.split_once(&format!("\"warpline-cli {VERSION} (git+"))?;
        let (url, commit) = rest.split_once(")\"")?.0.rsplit_once('#')?;
        let url = url.split_once('?').map_or(url, |(url, _)| url);
        Some(Self::Git { url: url.to_owned(), commit: Some(commit.to_owned()) })
    }

    fn in_folder(folder: &Path) -> Option<Self> {
        let folder = folder.canonicalize().ok()?;
        [Self::Checkout(folder.clone()), Self::Packages(folder)].into_iter().find(|source| {
            let has_manifest = |folder: PathBuf| folder.join("Cargo.toml").is_file();
            CRATES.iter().all(|(name, _)| source.folder_of(name).is_some_and(has_manifest))
        })
    }

    fn folder_of(&self, name: &str) -> Option<PathBuf> {
        match self {
            Self::Git { .. } => None,
            Self::Checkout(root) => {
                Some(root.join(CRATES.iter().find(|(known, _)| *known == name)?.1))
            }
            Self::Packages(folder) => Some(folder.join(format!("{name}-{VERSION}"))),
        }
    }

    /// The keys of a Cargo dependency that say where the crate `name` is.
    pub(super) fn of_crate(&self, name: &str) -> String {
        match self {
            Self::Git { url, commit: None } => format!("git = {}", quoted(url)),
            Self::Git { url, commit: Some(commit) } => {
                format!("git = {}, rev = {}", quoted(url), quoted(commit))
            }
            _ => {
                let folder = self.folder_of(name).unwrap_or_default();
                format!("path = {}", quoted(&folder.to_string_lossy()))
            }
        }
    }

    /// The section of the manifest that packaged crates need, because they look for each other
    /// on crates.io.
    pub(super) fn patches(&self) -> String {
        let Self::Packages(_) = self else { return String::new() };
        let lines = CRATES.map(|(name, _)| format!("{name} = {{ {} }}\n", self.of_crate(name)));
        format!("\n[patch.crates-io]\n{}", lines.concat())
    }
}

/// `text` as a TOML string, whose escapes include those of JSON.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_installed_from_git_names_its_own_commit() {
        let list = |source| format!("[v1]\n\"warpline-cli {VERSION} ({source})\" = [\"warpline\"]");
        let source = Source::installed_from_git(&list("git+file:///w?branch=b#a1")).unwrap();
        assert_eq!(source.of_crate("warpline"), r#"git = "file:///w", rev = "a1""#);
        assert_eq!(Source::installed_from_git(&list("path+file:///w/tools")), None);
    }
}

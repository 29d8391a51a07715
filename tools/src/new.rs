//! `warpline new`: a Cargo project with a small model behind a [`Runner`](crate::Runner).

mod source;

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use warpline_models::text::printable;

use crate::console;
use crate::failure::Failure;
use crate::files::shown;
use source::{CRATES, Source};

/// The project's program. The documentation of `Runner` shows it too, so the tests compile it.
const MAIN: &str = include_str!("new/main.rs");

/// The model's name in [`MAIN`], with its quotes.
const TEMPLATE_NAME: &str = "\"ring\"";

/// Cargo has folders of these names where it would put the program.
const RESERVED_BY_CARGO: [&str; 4] = ["build", "deps", "examples", "incremental"];

#[derive(Args)]
pub(crate) struct NewArgs {
    /// The folder to create; its name is also that of the program and the model
    #[arg(value_name = "NAME")]
    folder: PathBuf,

    /// Where the project gets Warpline: a git URL, a checkout, or a folder of unpacked crates
    /// [default: where this command was built from]
    #[arg(long, value_name = "URL|FOLDER")]
    from: Option<String>,
}

pub(crate) fn create(NewArgs { folder, from }: &NewArgs) -> Result<(), Failure> {
    let name = package_name(folder)?;
    if folder.exists() && !fs::read_dir(folder).is_ok_and(|mut files| files.next().is_none()) {
        return Err(Failure::usage(format!("{} exists, and is no empty folder", shown(folder))));
    }
    let source = from.as_deref().map_or_else(Source::of_this_command, Source::named)?;
    let files = [
        ("Cargo.toml", manifest(name, &source)),
        ("src/main.rs", MAIN.replace(TEMPLATE_NAME, &format!("\"{name}\""))),
        (".gitignore", "/target\n*.study/\n".to_owned()),
    ];
    fs::create_dir_all(folder.join("src"))
        .and_then(|()| files.iter().try_for_each(|(file, text)| fs::write(folder.join(file), text)))
        .map_err(|cause| Failure::failed(format!("cannot write {}: {cause}", shown(folder))))?;
    let folder = shown(folder);
    console::print(&format!(
        "Wrote {folder}. The model is in src/main.rs. To run it:\n\n  \
         cd {}\n  \
         cargo run --release\n  \
         cargo run --release -- study --sweep population=1:4 --report study.html\n",
        shlex::try_quote(&folder).unwrap_or_default()
    ))
}

/// The folder's name, if Cargo accepts it for a program that depends on Warpline.
fn package_name(folder: &Path) -> Result<&str, Failure> {
    let name = folder.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let is_valid = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let problem = if !is_valid {
        "start with a letter, and use only letters, digits, - and _"
    } else if RESERVED_BY_CARGO.contains(&name) || CRATES.iter().any(|(taken, _)| *taken == name) {
        "Cargo or Warpline uses that name"
    } else {
        return Ok(name);
    };
    Err(Failure::usage(format!("a project cannot be called `{}`: {problem}", printable(name))))
}

fn manifest(name: &str, source: &Source) -> String {
    let (kernel, runner) = (source.of_crate("warpline"), source.of_crate("warpline-cli"));
    format!(
        r#"[package]
name = "{name}"
version = "0.1.0"
edition = "2024"
rust-version = "{rust}"

[dependencies]
clap = {{ version = "4", features = ["derive"] }}
rand_distr = "0.5"
serde = {{ version = "1", features = ["derive"] }}
warpline = {{ {kernel}, features = ["serde"] }}
warpline-cli = {{ {runner}, default-features = false }}
{patches}
[features]
# For `--distributed`. It needs an MPI library with its headers, and libclang.
mpi = ["warpline-cli/mpi"]

[profile.release]
lto = "thin"

# This keeps the project out of any workspace in a folder above it.
[workspace]
"#,
        rust = env!("CARGO_PKG_RUST_VERSION"),
        patches = source.patches(),
    )
}

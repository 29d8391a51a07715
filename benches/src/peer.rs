//! Another simulator's executable.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;

use crate::workload::Phold;

#[derive(Clone)]
pub struct Peer {
    pub name: String,
    path: PathBuf,
}

impl FromStr for Peer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
        let (name, path) = parts.ok_or("write it as NAME=PATH")?;
        // A bare file name would be looked for along `PATH` instead.
        let path = Path::new(".").join(path);
        match path.is_file() {
            true => Ok(Self { name: name.to_owned(), path }),
            false => Err(format!("there is no file {}", path.display())),
        }
    }
}

impl Peer {
    pub fn command(&self, phold: Phold, end: f64, threads: usize) -> Command {
        let options: [(&str, &dyn ToString); _] = [
            ("--lps", &phold.lps),
            ("--population", &phold.population),
            ("--remote", &phold.remote),
            ("--lookahead", &phold.lookahead),
            ("--state-bytes", &phold.state_bytes),
            ("--work", &phold.work),
            ("--hot", &phold.hot),
            ("--end", &end),
            ("--threads", &threads),
        ];
        let mut command = Command::new(&self.path);
        for (flag, value) in options {
            command.arg(flag).arg(value.to_string());
        }
        command
    }
}

//! Runs the binary in a folder of its own.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// The flags that select each engine.
pub const MODES: [&str; 3] =
    ["--mode sequential", "--mode optimistic --threads 2", "--mode conservative --threads 2"];

/// A small run that every engine accepts.
pub const PHOLD: &str = "run phold --lps 64 --lookahead 0.5";

/// The part of a run's JSON that must be the same in every mode.
pub fn answers(run: &Value) -> Value {
    let keys =
        ["seed", "end_time", "stop_reason", "committed_events", "digest", "measures", "results"];
    keys.into_iter().map(|key| (key, run[key].clone())).collect()
}

/// A path in the folder of outside material, for `shared_*` tests.
pub fn shared(path: &str) -> PathBuf {
    let folder = std::env::var_os("WARPLINE_SHARED").expect("WARPLINE_SHARED names the folder");
    std::path::absolute(folder).unwrap().join(path)
}

/// A temporary working directory. Arguments are one string, split as a shell would split it.
pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().expect("a signal ended the process"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_warpline"));
        command.args(shlex::split(args).unwrap()).current_dir(self.0.path());
        command
    }

    /// The command, started from a shell that has run `setup`, such as `ulimit -f 1`.
    #[cfg(unix)]
    pub fn after_shell(&self, setup: &str, args: &str) -> Command {
        let script = format!("{setup}; exec \"$0\" {args}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_warpline")]).current_dir(self.0.path());
        shell
    }

    /// The names of the files in the folder, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn run(&self, args: &str) -> Ran {
        self.command(args).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, args: &str) -> Ran {
        self.exiting_with(0, args)
    }

    /// What a successful command prints with `--json`.
    #[track_caller]
    pub fn json(&self, args: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{args} --json")).stdout).unwrap()
    }

    /// The message of a command that must be refused as bad usage or input.
    #[track_caller]
    pub fn refused(&self, args: &str) -> String {
        self.exiting_with(2, args).stderr
    }

    #[track_caller]
    pub fn exiting_with(&self, code: i32, args: &str) -> Ran {
        let ran = self.run(args);
        assert_eq!(ran.code, code, "warpline {args}\n{}", ran.stderr);
        ran
    }
}

//! A run that goes on until its test ends it.

use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use crate::support::Sandbox;

/// The run is killed when this is dropped.
pub struct Endless(Option<Child>);

impl Endless {
    /// Starts the run, and waits for its first periodic snapshot, `run.snapshot`.
    pub fn saving(dir: &Sandbox, args: &str) -> Self {
        Self::start(dir, args, |args| dir.command(args))
    }

    /// As [`saving`](Self::saving), from a shell that has run `setup`.
    #[cfg(unix)]
    pub fn after_shell(dir: &Sandbox, setup: &str, args: &str) -> Self {
        Self::start(dir, args, |args| dir.after_shell(setup, args))
    }

    fn start(dir: &Sandbox, args: &str, command: impl Fn(&str) -> Command) -> Self {
        let args = format!("{args} --end inf --save run.snapshot --save-every 10ms --json");
        let child = command(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut run = Self(Some(child.unwrap()));
        run.await_snapshot(dir);
        run
    }

    #[cfg(unix)]
    pub fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    /// Sends the signal called `name`.
    #[cfg(unix)]
    pub fn send(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends the signal called `name`, and waits for the run to end.
    #[cfg(unix)]
    pub fn signal(mut self, name: &str) -> crate::support::Ran {
        self.send(name);
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }

    /// Waits until the run has saved `count` more snapshots. Panics if it ends first.
    #[cfg(unix)]
    pub fn await_saves(&mut self, dir: &Sandbox, count: usize) {
        for _ in 0..count {
            std::fs::remove_file(dir.path("run.snapshot")).unwrap();
            self.await_snapshot(dir);
        }
    }

    fn await_snapshot(&mut self, dir: &Sandbox) {
        while !dir.path("run.snapshot").exists() {
            assert_eq!(self.0.as_mut().unwrap().try_wait().unwrap(), None, "the run ended");
            thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Endless {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            child.kill().and_then(|()| child.wait()).unwrap();
        }
    }
}

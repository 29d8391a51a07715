//! A run that goes on until its test ends it.

use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use crate::support::Sandbox;

/// The run is killed when this is dropped.
pub struct Endless(Option<Child>);

impl Endless {
    /// Starts the run, and waits for its first periodic snapshot, `run.snapshot`.
    pub fn saving(dir: &Sandbox, args: &str) -> Self {
        let args = format!("{args} --end inf --save run.snapshot --save-every 10ms --json");
        let child = dir.command(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut run = Self(Some(child.unwrap()));
        while !dir.path("run.snapshot").exists() {
            assert_eq!(run.0.as_mut().unwrap().try_wait().unwrap(), None, "{args} ended");
            thread::sleep(Duration::from_millis(2));
        }
        run
    }

    #[cfg(unix)]
    pub fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    /// Sends the signal called `name`, and waits for the run to end.
    #[cfg(unix)]
    pub fn signal(mut self, name: &str) -> crate::support::Ran {
        let kill = format!("kill -{name} {}", self.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Endless {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            child.kill().and_then(|()| child.wait()).unwrap();
        }
    }
}

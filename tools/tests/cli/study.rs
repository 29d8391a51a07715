//! `warpline study`.

mod command;
mod launchers;

use crate::support::Sandbox;

/// A sandbox with `mm1.toml`: an M/M/1 queue with arrival rate 1 and service rate 2.
pub fn with_queue() -> Sandbox {
    let dir = Sandbox::new();
    let queue = r#"
        [[source]]
        name = "calls"
        interarrival = { dist = "exponential", mean = 1.0 }
        to = "desk"

        [[station]]
        name = "desk"
        service = { dist = "exponential", mean = 0.5 }
        to = "sink"
    "#;
    dir.write("mm1.toml", queue);
    dir
}

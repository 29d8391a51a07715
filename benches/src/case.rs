//! Runs that are compared: alternating them, and checking that they agree.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::engine::{Collection, Engine, Workers};
use crate::job::{Job, Sample};
use crate::machine::beside_busy_thread;
use crate::peer::Peer;
use crate::spelling::spelling;
use crate::workload::Problem;

/// Variants that are timed in turn and compared. Ratios refer to the first.
pub struct Case {
    pub name: String,
    pub variants: Vec<Variant>,
}

/// A problem, and the simulator that runs it.
pub struct Variant {
    pub label: String,
    pub problem: Problem,
    pub simulator: Simulator,
}

pub enum Simulator {
    Heap,
    Warpline(Engine),
    Peer { peer: Peer, threads: usize },
}

impl Variant {
    pub fn heap(problem: &Problem) -> Self {
        Self { label: "heap".to_owned(), problem: problem.clone(), simulator: Simulator::Heap }
    }

    pub fn warpline(problem: &Problem, engine: Engine) -> Self {
        Self {
            label: engine.label(),
            problem: problem.clone(),
            simulator: Simulator::Warpline(engine),
        }
    }

    pub fn peer(problem: &Problem, peer: &Peer, threads: usize) -> Self {
        Self {
            label: format!("{} ×{threads}", peer.name),
            problem: problem.clone(),
            simulator: Simulator::Peer { peer: peer.clone(), threads },
        }
    }

    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub fn engine(&self) -> Option<Engine> {
        if let Simulator::Warpline(engine) = self.simulator { Some(engine) } else { None }
    }

    /// The mode's or the peer's name, and the thread count, if the variant fixes one.
    pub fn curve_point(&self) -> Option<(String, usize)> {
        match &self.simulator {
            Simulator::Heap => None,
            Simulator::Warpline(engine) => Some((spelling(&engine.mode), engine.threads?)),
            Simulator::Peer { peer, threads } => Some((peer.name.clone(), *threads)),
        }
    }

    /// Whether the result depends only on the problem. A prospective stop depends on timing too.
    fn is_exact(&self) -> bool {
        self.engine().is_none_or(|engine| engine.collection != Collection::Prospective)
    }

    fn command(&self) -> Result<Command> {
        if let Simulator::Peer { peer, threads } = &self.simulator {
            let phold = self.problem.phold().context("a peer runs only PHOLD")?;
            return Ok(peer.command(phold, self.problem.end, *threads));
        }
        let job = Job { problem: self.problem.clone(), engine: self.engine() };
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("--job").arg(serde_json::to_string(&job)?);
        Ok(command)
    }

    fn run(&self) -> Result<Sample> {
        let mut command = self.command()?;
        let mut start = || command.stderr(Stdio::inherit()).output();
        let has_neighbour =
            self.engine().is_some_and(|engine| engine.workers == Workers::BesideNeighbour);
        let output = if has_neighbour { beside_busy_thread(start) } else { start() };
        let output = output.with_context(|| format!("cannot start {:?}", command.get_program()))?;
        ensure!(output.status.success(), "{command:?} ended with {}", output.status);
        let sample: Sample = serde_json::from_slice(&output.stdout)
            .context("it must print one JSON object with committed_events and wall_seconds")?;
        ensure!(sample.wall_seconds > 0.0, "its wall_seconds must be above 0");
        ensure!(sample.committed_events > 0, "it committed no event; raise --scale");
        Ok(sample)
    }
}

impl Case {
    /// Runs each variant `pairs` times, and returns the samples of each. Every other round goes
    /// backwards, so that a drift in the machine's speed affects all variants alike.
    pub fn alternate(&self, pairs: usize) -> Result<Vec<Vec<Sample>>> {
        let mut samples: Vec<Vec<Sample>> = self.variants.iter().map(|_| Vec::new()).collect();
        let mut order: Vec<usize> = (0..samples.len()).collect();
        for _ in 0..pairs {
            for &index in &order {
                let variant = &self.variants[index];
                let sample = variant.run().and_then(|new| self.check(variant, new, &samples));
                let place = || format!("{}, {}", self.name, variant.label);
                samples[index].push(sample.with_context(place)?);
            }
            order.reverse();
        }
        Ok(samples)
    }

    /// Returns `new` if its result equals that of the first sample of the same problem.
    fn check(&self, variant: &Variant, new: Sample, earlier: &[Vec<Sample>]) -> Result<Sample> {
        let alike = |(other, _): &(&Variant, _)| {
            other.problem == variant.problem && other.is_exact() && variant.is_exact()
        };
        let reference = self.variants.iter().zip(earlier).find(alike);
        if let Some((Variant { label, .. }, [old, ..])) =
            reference.map(|(other, samples)| (other, samples.as_slice()))
        {
            let (events, expected) = (new.committed_events, old.committed_events);
            ensure!(events == expected, "it committed {events} events, and {label} {expected}");
            if let (Some(sum), Some(expected)) = (&new.checksum, &old.checksum) {
                ensure!(sum == expected, "its checksum is {sum}, and that of {label} {expected}");
            }
        }
        Ok(new)
    }
}

//! Runs that are compared: alternating them, and checking that they agree.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::engine::{Collection, Engine};
use crate::job::{Job, Sample};
use crate::options::spelling;
use crate::peer::Peer;
use crate::workload::Problem;

/// Runs that alternate. The first is the reference of the others.
pub struct Case {
    pub name: String,
    pub entrants: Vec<Entrant>,
}

pub struct Entrant {
    pub label: String,
    pub problem: Problem,
    pub runner: Runner,
}

pub enum Runner {
    Heap,
    Warpline(Engine),
    Peer { peer: Peer, threads: usize },
}

impl Entrant {
    pub fn heap(problem: &Problem) -> Self {
        Self { label: "heap".to_owned(), problem: problem.clone(), runner: Runner::Heap }
    }

    pub fn warpline(problem: &Problem, engine: Engine) -> Self {
        Self { label: engine.label(), problem: problem.clone(), runner: Runner::Warpline(engine) }
    }

    pub fn peer(problem: &Problem, peer: &Peer, threads: usize) -> Self {
        Self {
            label: format!("{} ×{threads}", peer.name),
            problem: problem.clone(),
            runner: Runner::Peer { peer: peer.clone(), threads },
        }
    }

    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub fn engine(&self) -> Option<Engine> {
        if let Runner::Warpline(engine) = self.runner { Some(engine) } else { None }
    }

    /// What runs it, and on how many threads, if it was told.
    pub fn team(&self) -> Option<(String, usize)> {
        match &self.runner {
            Runner::Heap => None,
            Runner::Warpline(engine) => Some((spelling(&engine.mode), engine.threads?)),
            Runner::Peer { peer, threads } => Some((peer.name.clone(), *threads)),
        }
    }

    /// Whether the problem alone decides its result.
    fn is_exact(&self) -> bool {
        self.engine().is_none_or(|engine| engine.collection != Collection::Prospective)
    }

    fn command(&self) -> Result<Command> {
        if let Runner::Peer { peer, threads } = &self.runner {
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
        let output = command.stderr(Stdio::inherit()).output();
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
    /// Runs each entrant `pairs` times, and returns the samples of each. Every other round goes
    /// backwards, so that a drift in the machine's speed favours nobody.
    pub fn alternate(&self, pairs: usize) -> Result<Vec<Vec<Sample>>> {
        let mut samples: Vec<Vec<Sample>> = self.entrants.iter().map(|_| Vec::new()).collect();
        let mut order: Vec<usize> = (0..samples.len()).collect();
        for _ in 0..pairs {
            for &index in &order {
                let entrant = &self.entrants[index];
                let sample = entrant.run().and_then(|new| self.check(entrant, new, &samples));
                let place = || format!("{}, {}", self.name, entrant.label);
                samples[index].push(sample.with_context(place)?);
            }
            order.reverse();
        }
        Ok(samples)
    }

    /// Passes a sample that agrees with the first one taken of its problem.
    fn check(&self, entrant: &Entrant, new: Sample, earlier: &[Vec<Sample>]) -> Result<Sample> {
        let alike = |(other, _): &(&Entrant, _)| {
            other.problem == entrant.problem && other.is_exact() && entrant.is_exact()
        };
        let witness = self.entrants.iter().zip(earlier).find(alike);
        if let Some((Entrant { label, .. }, [old, ..])) =
            witness.map(|(other, samples)| (other, samples.as_slice()))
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

//! What each experiment compares.

use std::fmt;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use warpline::unstable::counted_operations;

use crate::engine::Mode::{Auto, Conservative, Optimistic, Sequential};
use crate::engine::{Collection, Detection, Engine, Mode, Seats};
use crate::options::{Options, chosen, cpus, spelling};
use crate::tandem::INTERARRIVAL;
use crate::trial::{Case, Entrant};
use crate::workload::Workload::{Coarse, Fat, Large, Logic, Lookahead, Standard};
use crate::workload::{Phold, Problem, Subject, Workload};

const FIXED_MODES: &[Mode] = &[Sequential, Optimistic, Conservative];
const PARALLEL_MODES: &[Mode] = &[Optimistic, Conservative];

/// The events of a tandem run, whatever its number of queues.
const TANDEM_EVENTS: u64 = 256_000;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Experiment {
    /// Every workload in every mode, against a plain heap
    Workloads,
    /// Speed-up over the sequential engine, from one thread to one for each CPU
    Scaling,
    /// The adaptive checkpoint interval against fixed ones, for three sizes of state
    Checkpoints,
    /// Cost per event and memory per LP, at 8,192 LPs and at ten times as many
    Size,
    /// Peak memory of a run ten times as long
    Longer,
    /// The cost of each way to detect a stop condition, and to collect its results
    Stopping,
    /// A tandem of queues with events of a few microseconds, against the sequential engine
    Tandem,
    /// Lazy against aggressive cancellation
    Cancellation,
    /// Eight workers on one CPU against one
    Crowded,
    /// Operations on shared memory for each event, with 2 to 64 simulated workers
    Operations,
}

impl fmt::Display for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spelling(self))
    }
}

impl Experiment {
    pub fn cases(self, options: &Options) -> Result<Vec<Case>> {
        match (self, counted_operations()) {
            (Self::Operations, count) => {
                ensure!(count.is_some(), "this build counts nothing; use `cargo suite-operations`");
            }
            (_, count) => ensure!(
                count.is_none() || cfg!(debug_assertions),
                "this build counts operations, so it cannot time `{self}`; use `cargo suite`"
            ),
        }
        if let Some(circuit) = &options.circuit {
            crate::inputs::netlist(Some(circuit))?;
        }
        let cases = match self {
            Self::Workloads => workloads(options),
            Self::Scaling => scaling(options),
            Self::Checkpoints => checkpoints(options),
            Self::Size => size(options),
            Self::Longer => longer(options),
            Self::Stopping => stopping(options),
            Self::Tandem => tandem(options),
            Self::Cancellation => cancellation(options),
            Self::Crowded => crowded(options),
            Self::Operations => operations(options),
        };
        ensure!(!cases.is_empty(), "`{self}` has nothing to run in these workloads and modes");
        Ok(cases)
    }
}

/// A problem with its name.
type Named = (String, Problem);

impl Options {
    fn problems(&self, own: &[Workload]) -> Vec<Named> {
        let problem = |workload: &Workload| {
            (spelling(workload), workload.problem(self.circuit.as_deref()).scaled(self.scale))
        };
        chosen(&self.workloads, own).iter().map(problem).collect()
    }

    /// The modes that can run `problem`, with each thread count if they take one.
    fn engines(&self, problem: &Problem, modes: &[Mode], threads: &[usize]) -> Vec<Engine> {
        let threads = chosen(&self.threads, threads);
        let modes = chosen(&self.modes, modes).into_iter();
        let mut engines: Vec<_> = modes
            .filter(|&mode| mode != Conservative || problem.model.has_lookahead())
            .flat_map(|mode| threads.iter().map(move |&threads| Engine::new(mode, threads)))
            .collect();
        engines.dedup();
        engines
    }

    /// The sequential engine, which is run whatever modes were chosen, then the others and the peers.
    fn field(&self, problem: &Problem, modes: &[Mode], threads: &[usize]) -> Vec<Entrant> {
        let mut engines = self.engines(problem, modes, threads);
        engines.retain(|engine| engine.mode != Sequential);
        engines.insert(0, Engine::new(Sequential, 1));
        let mut entrants: Vec<_> =
            engines.into_iter().map(|engine| Entrant::warpline(problem, engine)).collect();
        for peer in self.peers.iter().filter(|_| problem.phold().is_some()) {
            let counts = chosen(&self.threads, threads).into_iter();
            entrants.extend(counts.map(|threads| Entrant::peer(problem, peer, threads)));
        }
        entrants
    }

    /// A case for each problem on each engine, whose entrants are what `vary` makes of the two.
    fn variations(
        &self,
        problems: Vec<Named>,
        (modes, threads): (&[Mode], usize),
        vary: impl Fn(&Problem, Engine) -> Vec<Entrant>,
    ) -> Vec<Case> {
        let mut cases = Vec::new();
        for (name, problem) in &problems {
            cases.extend(self.engines(problem, modes, &[threads]).into_iter().map(|engine| Case {
                name: format!("{name}, {}", engine.label()),
                entrants: vary(problem, engine),
            }));
        }
        cases
    }
}

fn workloads(options: &Options) -> Vec<Case> {
    let case = |(name, problem): Named| {
        let mut entrants = options.field(&problem, &[Optimistic, Conservative, Auto], &[cpus()]);
        entrants.insert(0, Entrant::heap(&problem));
        Case { name, entrants }
    };
    options.problems(Workload::value_variants()).into_iter().map(case).collect()
}

fn scaling(options: &Options) -> Vec<Case> {
    let doublings = (0..).map(|power| 1 << power).take_while(|&threads| threads < cpus());
    let threads: Vec<_> = doublings.chain([cpus()]).collect();
    let case = |(name, problem): Named| Case {
        name,
        entrants: options.field(&problem, PARALLEL_MODES, &threads),
    };
    options.problems(Workload::value_variants()).into_iter().map(case).collect()
}

fn checkpoints(options: &Options) -> Vec<Case> {
    let sizes =
        [("8 B", 8), ("1 KiB", 1 << 10), ("16 KiB", 16 << 10)].map(|(name, state_bytes)| {
            (name.to_owned(), Phold { state_bytes, ..Phold::SMALL }.until(2500.0 * options.scale))
        });
    options.variations(sizes.into(), (&[Optimistic], cpus()), |problem, engine| {
        let fixed = [1, 2, 4, 8, 16, 32, 64, 128, 256].map(|events| {
            Entrant::warpline(problem, Engine { checkpoint_interval: Some(events), ..engine })
                .labelled(format!("every {events}"))
        });
        [Entrant::warpline(problem, engine).labelled("adaptive")].into_iter().chain(fixed).collect()
    })
}

fn size(options: &Options) -> Vec<Case> {
    let mut problems = options.problems(&[Standard]);
    problems.retain(|(_, problem)| problem.phold().is_some());
    options.variations(problems, (FIXED_MODES, cpus()), |problem, engine| {
        let grown = |factor: u32| {
            let phold = problem.phold().map(|phold| Phold { lps: phold.lps * factor, ..phold })?;
            let as_many_events = phold.until(problem.end / f64::from(factor));
            Some(Entrant::warpline(&as_many_events, engine).labelled(format!("{} LPs", phold.lps)))
        };
        [1, 10].into_iter().filter_map(grown).collect()
    })
}

fn longer(options: &Options) -> Vec<Case> {
    let problems = options.problems(&[Standard, Lookahead, Fat]);
    options.variations(problems, (FIXED_MODES, cpus()), |problem, engine| {
        vec![
            Entrant::warpline(problem, engine).labelled("short"),
            Entrant::warpline(&problem.scaled(10.0), engine).labelled("ten times as long"),
        ]
    })
}

fn stopping(options: &Options) -> Vec<Case> {
    let mut problems = options.problems(&[Standard]);
    problems.retain(|(_, problem)| problem.phold().is_some());
    options.variations(problems, (FIXED_MODES, cpus()), |problem, engine| {
        // An event lives for one unit of time on average, so this is met near the end time.
        let events = |phold: Phold| f64::from(phold.lps * phold.population) * problem.end;
        let until_events = problem.phold().map(|phold| events(phold).ceil() as u64);
        let watched = Problem { until_events, ..problem.clone() };
        let mut entrants = vec![Entrant::warpline(problem, engine).labelled("no condition")];
        for &detection in Detection::value_variants() {
            let stable = detection != Detection::IntervalThenExhaustive;
            let allowed = |collection: &&_| stable || **collection != Collection::Prospective;
            for &collection in Collection::value_variants().iter().filter(allowed) {
                let entrant =
                    Entrant::warpline(&watched, Engine { detection, collection, ..engine });
                let label = format!("{}, {}", spelling(&detection), spelling(&collection));
                entrants.push(entrant.labelled(label));
            }
        }
        entrants
    })
}

fn tandem(options: &Options) -> Vec<Case> {
    let case = |queues: u32| {
        let end = (TANDEM_EVENTS / u64::from(queues) * INTERARRIVAL) as f64;
        let problem = Subject::Tandem { queues }.until(end * options.scale);
        let entrants = options.field(&problem, &[Conservative], &[cpus()]);
        Case { name: format!("{queues} queues"), entrants }
    };
    [2, 8, 64].map(case).into()
}

fn cancellation(options: &Options) -> Vec<Case> {
    options.variations(options.problems(&[Logic]), (&[Optimistic], cpus()), |problem, engine| {
        vec![
            Entrant::warpline(problem, engine).labelled("aggressive"),
            Entrant::warpline(problem, Engine { lazy: true, ..engine }).labelled("lazy"),
        ]
    })
}

fn crowded(options: &Options) -> Vec<Case> {
    let problems = options.problems(&[Standard, Lookahead, Coarse]);
    options.variations(problems, (PARALLEL_MODES, 8), |problem, engine| {
        let crowd = Engine { seats: Seats::OneCpu, ..engine };
        vec![
            Entrant::warpline(problem, Engine { threads: Some(1), ..crowd }).labelled("one worker"),
            Entrant::warpline(problem, crowd).labelled("all on one CPU"),
        ]
    })
}

fn operations(options: &Options) -> Vec<Case> {
    let case = |(name, problem): Named| {
        let engines = options.engines(&problem, &[Optimistic], &[2, 4, 8, 16, 32, 64]);
        let simulated =
            |engine| Entrant::warpline(&problem, Engine { seats: Seats::Simulated, ..engine });
        let parallel = engines.into_iter().filter(|engine| engine.mode.takes_threads());
        let entrants: Vec<_> = parallel.map(simulated).collect();
        (!entrants.is_empty()).then_some(Case { name, entrants })
    };
    options.problems(&[Large]).into_iter().filter_map(case).collect()
}

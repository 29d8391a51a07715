//! Checking a run's settings before any event runs.

use std::time::Instant;

use super::Driver;
use crate::cluster::Executor;
use crate::engine::Subscriptions;
use crate::model::Model;
use crate::model::context::HandlerSettings;
use crate::model::error::{Error, shown};
use crate::model::limits::{MAX_LPS, default_memory};
use crate::model::measures::PredicateCounts;
use crate::model::options::Mode;
use crate::model::time::{Encoded, Time};
use crate::simulation::declarations::Declarations;
use crate::simulation::execution::Execution;
use crate::simulation::settings::{Settings, valid_time};
use crate::simulation::statistics::RunStatistics;
use crate::simulation::{Run, Simulation};
use crate::sync::Tick;
use crate::termination::{Collection, StopDetector, Vocabulary};

impl<'s, 'r, M: Model> Driver<'s, 'r, M> {
    /// Checks the settings, and changes no result unless they pass.
    pub(super) fn new(sim: &'s mut Simulation<M>, run: Run<'r, M>) -> Result<Self, Error> {
        let (settings, now) = (&sim.settings, sim.now().as_f64());
        settings.check()?;
        let experiment = settings.experiment(sim.results.experiment, sim.clusters.is_some())?;
        let end = end_time(run.end, sim.results.now)?;
        let mut kept =
            sim.execution.take().and_then(|mut kept| kept.suits(settings).then_some(kept));
        let default_limit = || {
            kept.as_mut().map_or_else(default_memory, Execution::default_memory)
                / u64::from(settings.share.host_sharers)
        };
        sim.memory.set_limit(
            settings.memory_limit.unwrap_or_else(default_limit),
            settings.limits_process,
        );
        if sim.model.lps() <= MAX_LPS {
            let own_lps = sim.model.lps() / settings.share.ranks;
            sim.memory.check(u64::from(own_lps) * Executor::<M>::LP_BYTES as u64, now)?;
        }
        let declarations = sim
            .declarations
            .take()
            .map_or_else(|| Declarations::new(&sim.model, settings.share), Ok)?;
        let vocabulary = Vocabulary {
            measures: &declarations.measures,
            predicates: run.predicates.iter().map(|predicate| &*predicate.name).collect(),
            lps: declarations.lps,
        };
        let detector =
            run.condition.as_ref().map(|condition| StopDetector::new(condition, &vocabulary));
        let detector = detector.transpose().and_then(|detector| {
            check_digest(experiment.digest, detector.as_ref())?;
            check_mode(settings, &declarations, detector.as_ref()).map(|()| detector)
        });
        let detector = match detector {
            Ok(detector) => detector,
            Err(error) => {
                // The clusters refer to the declarations' placements.
                sim.declarations = Some(declarations);
                return Err(error);
            }
        };
        let execution = kept.unwrap_or_else(|| {
            // The way of saving states, or what a replay may do, may have changed.
            sim.clusters.iter_mut().for_each(|set| set.discard_checkpoints());
            Execution::new(settings, &declarations, now)
        });
        let handler_settings = HandlerSettings {
            depth_limit: settings.depth_limit,
            most_sends: sim.memory.most_sends::<M::Event>(),

            ..declarations.handler_settings(experiment)
        };
        sim.results.experiment = experiment;
        let (statistics, started) = (RunStatistics::default(), Instant::now());
        Ok(Self {
            sim,
            run,
            end,
            declarations,
            execution,
            handler_settings,
            trace: None,
            detector,
            predicate_counts: PredicateCounts::default(),
            statistics,
            started,
        })
    }

    /// Refuses a run in which the ranks differ, and has each keep what the first one's callbacks take.
    pub(super) fn join_peers(&mut self) -> Result<(), Error> {
        let (Simulation { model, settings, results, peers, .. }, run) = (&*self.sim, &self.run);
        let time = |tick| {
            if tick == Tick::NEVER { "none".to_owned() } else { shown(M::Time::decode(tick)) }
        };
        let experiment = results.experiment;
        peers.check_alike(model, &|| {
            vec![
                ("the seed", experiment.seed.to_string()),
                ("the warm-up", time(experiment.warmup)),
                ("the sampling step", time(experiment.step.unwrap_or(Tick::NEVER))),
                ("the end time", time(self.end)),
                ("the mode", settings.mode.to_string()),
                ("the digest setting", experiment.digest.to_string()),
                ("the shuffle of ties", format!("{:?}", experiment.tie_shuffle)),
                ("the depth limit", settings.depth_limit.to_string()),
                ("the audit setting", settings.audit.is_some().to_string()),
                ("the stop condition", format!("{:?}", run.condition)),
                ("the saving period", format!("{:?}", run.save.as_ref().map(|save| save.0))),
                ("the time reached", time(results.cut)),
                ("the number of events run", results.events.to_string()),
                ("the number of injected events", results.injected.to_string()),
                ("the placement's hash", format!("{:x?}", self.declarations.placement_hash())),
            ]
        })?;
        let trace = run.on_event.as_ref().map(|_| run.trace.clone());
        let Subscriptions { output, trace } =
            peers.subscriptions(Subscriptions { output: run.on_output.is_some(), trace })?;
        // An audit compares output even if nobody takes it.
        self.handler_settings.keeps_output = output || settings.audit.is_some();
        self.trace = trace;
        Ok(())
    }
}

fn end_time<T: Time>(given: Option<T>, now: Tick) -> Result<Tick, Error> {
    let end = match given {
        Some(endless) if endless > T::ZERO && endless.encode().is_none() => Tick::NEVER,
        Some(end) => valid_time("the end time", end)?,
        None => Tick::NEVER,
    };
    if end < now {
        let [end, now] = [end, now].map(T::decode).map(shown);
        return Err(Error::Setup(format!(
            "the end time is {end}, but the simulation has reached {now}"
        )));
    }
    Ok(end)
}

fn check_digest(digest: bool, detector: Option<&StopDetector>) -> Result<(), Error> {
    match digest && detector.is_some_and(|it| it.method().1 == Collection::MeasuresOnly) {
        true => Err(Error::Setup(
            "measures-only collection cannot give the digest at the stop time; turn the digest off, or use another collection".to_owned(),
        )),
        false => Ok(()),
    }
}

/// Refuses a mode that cannot run the model, or a run that could call a handler twice for an LP that
/// must not speculate.
fn check_mode<M: Model>(
    settings: &Settings<M>,
    declarations: &Declarations,
    detector: Option<&StopDetector>,
) -> Result<(), Error> {
    if let Some(refusal) =
        (settings.mode == Mode::Conservative).then(|| declarations.conservative_refusal()).flatten()
    {
        return Err(Error::Setup(refusal.to_owned()));
    }
    let Some(lp) = declarations.first_non_speculating else { return Ok(()) };
    let (what, remedy) = if settings.mode == Mode::Optimistic {
        ("optimistic mode speculates on every LP", "use hybrid mode")
    } else if settings.audit.is_some() {
        ("an audit runs every handler twice", "turn the audit off")
    } else if detector.is_some_and(|detector| detector.method().1 != Collection::Prospective) {
        (
            "an exact stop condition runs events past its time",
            "use an end time, or prospective collection",
        )
    } else {
        return Ok(());
    };
    Err(Error::Setup(format!("LP {lp} must not speculate, but {what}; {remedy}")))
}

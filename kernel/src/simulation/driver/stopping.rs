//! Evaluating the stop condition after a segment, and collecting the results at its time.

use std::sync::Arc;

use super::Driver;
use super::segment::{Reached, environment};
use crate::engine::{ClusterSet, Collected};
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::error::Error;
use crate::model::measures::{Readings, Totals};
use crate::sync::{Moment, Tick};
use crate::termination::{Collection, StopDetector, Verdict, readings_through};
use crate::tuning::Plan;

impl<M: Model> Driver<'_, '_, M> {
    /// The stop condition's detector, while it is still looking for the stop time.
    pub(super) fn searching(&mut self) -> Option<&mut StopDetector> {
        self.detector.as_mut().filter(|detector| detector.stop_time().is_none())
    }

    /// Counts the LPs for which each predicate holds as the run starts. Events then report changes.
    pub(super) fn count_lps(&mut self) -> Result<(), Error> {
        if let Some(set) = self.sim.clusters.as_ref().filter(|_| self.detector.is_some()) {
            let mut own = Collected::new(&self.declarations.measures);
            own.committed.predicate_counts = set.count_lps(&self.run.predicates);
            self.predicate_counts = set.peers.merge(own)?.committed.predicate_counts;
        }
        Ok(())
    }

    /// Evaluates the stop condition on what a segment has committed.
    pub(super) fn evaluate(
        &mut self,
        plan: Plan,
        collected: &Collected<M>,
        work: &Counters,
        reached: &Reached,
    ) -> Result<Verdict, Error> {
        if self.searching().is_none() {
            return Ok(Verdict::NotYet);
        }
        let (before, end) = (self.readings(), (reached.cut, reached.failure.is_some()));
        let (_, threads) = self.execution.engine(plan, &mut self.declarations)?;
        let evaluate = |it: &mut StopDetector| {
            it.evaluate(&before, collected, work.net_events(), end, threads)
        };
        Ok(self.detector.as_mut().map_or(Verdict::NotYet, evaluate))
    }

    /// Dissociative collection: evaluates the stop condition on what the histories hold, undoes what
    /// lies after the stop time, and commits the rest.
    pub(super) fn settle_history(
        &mut self,
        set: &mut ClusterSet<M>,
        plan: Plan,
        reached: &mut Reached,
        work: &mut Counters,
    ) -> Result<(), Error> {
        let (directory, before, journal) =
            (Arc::clone(&set.directory), self.readings(), set.preview()?);
        let (_, threads) = self.execution.engine(plan, &mut self.declarations)?;
        let verdict = self
            .detector
            .as_mut()
            .map(|it| it.evaluate_preview(&before, &journal, reached.cut, threads));
        let env = environment(self.sim, (&self.run, &self.trace), &self.declarations, &directory);
        if let Some(Verdict::HoldsAt(stop_time)) = verdict {
            set.rewind(&env, Moment::at(stop_time.next()), threads)?;
            let undoing = set.collect_counters()?;
            work.discard(undoing.rolled_back_events);
            work.coasted_events += undoing.coasted_events;
            *reached = Reached { cut: stop_time.next(), failure: None };
        }
        set.commit(&env, threads);
        if matches!(verdict, Some(Verdict::HoldsAt(_))) {
            self.sim.memory.forget_estimate();
        }
        Ok(())
    }

    /// Measures-only collection: leaves in `collected` only what the events up to `stop_time` did.
    pub(super) fn keep_only_through(
        &self,
        stop_time: Tick,
        Collected { committed, totals }: &mut Collected<M>,
        work: &mut Counters,
    ) -> Reached {
        let (cut, journal) = (stop_time.next(), committed.journal.take().unwrap_or_default());
        let nothing = Readings {
            totals: Totals::new(&self.declarations.measures),
            events: 0,
            ..self.readings()
        };
        let kept = readings_through(nothing, &journal, cut);
        work.discard(work.net_events() - kept.events);
        (*totals, committed.frontier) = (kept.totals, cut);
        committed.outputs.retain(|output| output.0.time < cut);
        committed.traced.retain(|traced| traced.0.time < cut);
        Reached { cut, failure: None }
    }

    /// Why the simulation cannot go on, if measures-only collection has left its states past the cut.
    pub(super) fn loss_of_states(&self) -> Option<Error> {
        let detector = self.detector.as_ref()?;
        let is_lost =
            detector.stop_time().is_some() && detector.method().1 == Collection::MeasuresOnly;
        is_lost.then(|| {
            Error::Setup(
                "measures-only collection has dropped the states; use another collection to go on from a stop condition".to_owned(),
            )
        })
    }
}

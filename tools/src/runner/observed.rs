//! Runs a [`Scenario`] in steps, with every committed event handed to an observer.

use std::any::Any;
use std::cell::RefCell;

use warpline::{Model, Report, Run, Simulation, StopReason};

use super::erased::{EventRecord, Observer, OutputRecord, Stepped};
use super::execute::SetIf;
use super::loaded::RunPlan;
use super::{Results, Scenario, VirtualTime};
use crate::failure::Failure;
use crate::host::Host;

pub(super) struct ObservedRun<'a, M: Model> {
    pub(super) scenario: &'a Scenario<M>,
    pub(super) plan: RunPlan<'a>,
    pub(super) host: &'a dyn Host,
    pub(super) sim: Simulation<M>,
    pub(super) last_report: Option<Report<M::Time>>,
}

impl<M: Model + Clone + 'static> Stepped for ObservedRun<'_, M> {
    fn now(&self) -> VirtualTime {
        VirtualTime::of(self.sim.now())
    }

    fn advance(
        &mut self,
        pause: Option<VirtualTime>,
        observer: &mut dyn Observer,
    ) -> Result<StopReason, Failure> {
        let ends = [pause, self.plan.end].into_iter().flatten().filter_map(VirtualTime::to);
        let end = ends.reduce(|one: M::Time, other| if one < other { one } else { other });
        let (stop, observer) = (self.sim.stop_handle(), RefCell::new(observer));
        let run = Run::new()
            .set_if(end, Run::end)
            .set_if(self.plan.condition.clone(), Run::until)
            .on_event(|event| {
                if observer.borrow_mut().event(EventRecord::of(event)).is_break() {
                    stop.stop();
                }
            })
            .on_output(|time, lp, value: M::Output| {
                let (time, value) = (VirtualTime::of(time), Box::new(value));
                observer.borrow_mut().output(OutputRecord { time, lp, value });
            })
            .on_progress(|_| {
                if self.host.stop_requested() {
                    stop.stop();
                }
            });
        Ok(self.last_report.insert(self.sim.run(run)?).stop_reason)
    }

    fn states(&self) -> Box<dyn Iterator<Item = &dyn Any> + '_> {
        Box::new(self.sim.states().map(|state| state as &dyn Any))
    }

    fn results(&self) -> Option<Results> {
        self.last_report.as_ref().map(|report| self.scenario.results_of(&self.sim, report))
    }
}

//! The policies that steer speed. Each is a small type that turns measurements into a decision, and
//! touches no thread and no clock, so it is tested on made-up numbers. No result depends on them.

mod checkpoint_interval;
mod cluster_count;
mod mode_selector;
mod plan;
mod stealing;
mod visit_budget;
mod window;

pub(crate) use checkpoint_interval::{IntervalPolicy, LpCosts};
pub(crate) use cluster_count::Demand;
pub use mode_selector::Choice;
pub(crate) use mode_selector::{Measurement, ModeSelector};
pub(crate) use plan::{Plan, PlanOptions};
pub(crate) use stealing::{LoadMeter, StealPolicy};
pub(crate) use visit_budget::VisitBudget;
pub(crate) use window::{Effort, Window};

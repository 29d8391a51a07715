//! Parts that most performance models need: a [`Resource`] with servers and a queue, and a bounded
//! [`Buffer`].
//!
//! Each is plain data to keep in an LP's state, so rollback and snapshots need no extra code.
//! Neither sends events: a call tells the handler what happened, and the handler schedules what
//! follows. Each keeps its own [`Statistics`], which leave the warm-up out.
//!
//! ```
//! use warpline::kit::{Request, Resource};
//! use warpline::{Context, Model, Simulation};
//!
//! /// Three jobs arrive together at two printers, and each takes 10 ticks.
//! struct Office;
//!
//! #[derive(Clone)]
//! enum Event {
//!     Submit,
//!     Finish,
//! }
//!
//! impl Model for Office {
//!     type Time = u64;
//!     type State = Resource<()>;
//!     type Event = Event;
//!     type Output = ();
//!
//!     fn lps(&self) -> u32 {
//!         1
//!     }
//!
//!     fn init(&self, cx: &mut Context<Self>) -> Resource<()> {
//!         (0..3).for_each(|_| cx.send(cx.me(), 0, Event::Submit));
//!         Resource::new(2)
//!     }
//!
//!     fn handle(&self, printers: &mut Resource<()>, event: &Event, cx: &mut Context<Self>) {
//!         let starts = match event {
//!             Event::Submit => matches!(printers.request((), cx), Request::Granted(())),
//!             Event::Finish => printers.release(cx).is_some(),
//!         };
//!         if starts {
//!             cx.send(cx.me(), 10, Event::Finish);
//!         }
//!     }
//! }
//!
//! let mut simulation = Simulation::new(Office);
//! simulation.run_until(40)?;
//! let printers = simulation.state(0).unwrap().statistics(40);
//! assert_eq!(printers.utilization, 30.0 / 80.0);
//! assert_eq!(printers.max_wait, 10.0);
//! # Ok::<(), warpline::Error>(())
//! ```

mod buffer;
mod resource;
mod statistics;

pub use buffer::Buffer;
pub use resource::{Discipline, Request, Resource, Ticket};
pub use statistics::Statistics;

/// An item that has left a queue for service.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dequeued<T> {
    /// The job or item that was put in.
    pub item: T,
    /// How long it waited. Pass it to [`Context::observe`](crate::Context::observe) for
    /// percentiles.
    pub wait: f64,
}

/// An item in a queue, with the time at which it joined.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Waiting<T> {
    item: T,
    since: f64,
}

//! The progress bar.

use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use warpline::Progress;

use crate::numbers::{percent, rough};

/// A run shorter than this would only make the bar flicker.
const DELAY: Duration = Duration::from_millis(200);

/// The bar's resolution: finer than any terminal.
const STEPS: u64 = 1000;

pub(super) struct Bar {
    bar: ProgressBar,
    goal: Goal,
    /// Rates are measured from this position, because a resumed run does not start at time 0.
    first: Option<Position>,
}

/// The limits from which the remaining time can be estimated.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) end: Option<f64>,
    pub(super) wall_limit: Option<Duration>,
}

/// How far the run had come at one moment.
#[derive(Clone, Copy)]
struct Position {
    wall: Duration,
    time: f64,
    committed: u64,
    rolled_back: u64,
}

impl Bar {
    /// A bar on standard error, if that is a terminal. It is wiped when dropped.
    pub(super) fn on_terminal(goal: Goal) -> Option<Self> {
        let bounded = goal.end.is_some() || goal.wall_limit.is_some();
        let template = if bounded { "{bar:12} {wide_msg}" } else { "{spinner} {wide_msg}" };
        let bar = ProgressBar::new(STEPS).with_style(ProgressStyle::with_template(template).ok()?);
        (!bar.is_hidden()).then_some(Self { bar, goal, first: None })
    }

    pub(super) fn show(&mut self, progress: &Progress<'_>) {
        let now = Position {
            wall: progress.wall,
            time: progress.time,
            committed: progress.counters.committed_events,
            rolled_back: progress.counters.rolled_back_events,
        };
        let first = *self.first.get_or_insert(now);
        let spent = now.wall.saturating_sub(first.wall);
        if spent < DELAY {
            return;
        }
        if let Some(left) = self.goal.time_left(first, now) {
            let done = spent.div_duration_f64(spent.saturating_add(left));
            self.bar.set_position((done * STEPS as f64) as u64);
        }
        let status = self.goal.status(first, now);
        self.bar.set_message(format!("{status}, {} x{}", progress.mode, progress.threads));
        // Without this, the spinner would not turn.
        self.bar.tick();
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

impl Goal {
    fn status(self, first: Position, now: Position) -> String {
        let seconds = now.wall.saturating_sub(first.wall).as_secs_f64();
        let committed = now.committed.saturating_sub(first.committed) as f64;
        let executed = committed + now.rolled_back.saturating_sub(first.rolled_back) as f64;
        let parts = [
            Some(format!("t={}", rough(now.time))),
            Some(format!("{} events/s", rough(committed / seconds))),
            (executed > 0.0).then(|| format!("{} efficient", percent(committed / executed))),
            self.time_left(first, now).map(|left| format!("{:#} left", HumanDuration(left))),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    fn time_left(self, first: Position, now: Position) -> Option<Duration> {
        let spent = now.wall.saturating_sub(first.wall);
        let pace = spent.as_secs_f64() / (now.time - first.time);
        let to_end =
            self.end.and_then(|end| Duration::try_from_secs_f64((end - now.time) * pace).ok());
        let to_limit = self.wall_limit.map(|limit| limit.saturating_sub(spent));
        to_end.into_iter().chain(to_limit).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RESUMED: Position =
        Position { wall: Duration::from_secs(60), time: 100.0, committed: 5000, rolled_back: 5000 };
    const LATER: Position =
        Position { wall: Duration::from_secs(62), time: 110.0, committed: 8000, rolled_back: 6000 };

    #[test]
    fn rates_and_the_time_left_count_from_where_the_run_began() {
        let to_end = Goal { end: Some(200.0), wall_limit: None };
        assert_eq!(
            to_end.status(RESUMED, LATER),
            "t=110, 1.5k events/s, 75.0% efficient, 18s left"
        );
        let limited = Goal { wall_limit: Some(Duration::from_secs(7)), ..to_end };
        assert_eq!(limited.time_left(RESUMED, LATER), Some(Duration::from_secs(5)));
    }

    #[test]
    fn a_run_that_stands_still_shows_no_time_left() {
        let stuck = Position { wall: LATER.wall, ..RESUMED };
        let goal = Goal { end: Some(200.0), wall_limit: None };
        assert_eq!(goal.status(RESUMED, stuck), "t=100, 0 events/s");
    }
}

//! The abstraction of a time: whether it is before, at or after `now`.

use super::abstraction::Evaluator;
use crate::csts::eval::{Environment, Fault};
use crate::csts::expr::{Binary, Expr, Fold, Kind};
use crate::csts::variate::Variate;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RelativeTime {
    /// `now` or earlier.
    Past,
    Now,
    /// Finite, and later than `now`.
    Pending,
    Never,
}

impl RelativeTime {
    /// The number that stands for this in a state.
    pub fn code(self) -> f64 {
        match self {
            Self::Past => -1.0,
            Self::Now => 0.0,
            Self::Pending => 1.0,
            Self::Never => f64::INFINITY,
        }
    }

    /// Decodes a [`code`](Self::code). This also classifies a real time while `now` is 0.
    pub fn of(code: f64) -> Self {
        match code {
            f64::INFINITY => Self::Never,
            0.0 => Self::Now,
            ..0.0 => Self::Past,
            _ => Self::Pending,
        }
    }

    /// Whether this stands for a single time.
    pub fn is_exact(self) -> bool {
        matches!(self, Self::Now | Self::Never)
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Past | Self::Now => "due",
            Self::Pending => "pending",
            Self::Never => "never",
        }
    }
}

impl Evaluator<'_> {
    /// Classifies `time`, and guesses if it may lie on either side of `now`.
    pub fn relative_time(&mut self, time: &Expr) -> Result<RelativeTime, Fault> {
        let known = self.classify(time)?;
        Ok(known
            .unwrap_or_else(|| [RelativeTime::Pending, RelativeTime::Past][self.guess(2) as usize]))
    }

    /// Classifies `time`. Returns `None` if it is finite but may lie on either side of `now`.
    fn classify(&mut self, time: &Expr) -> Result<Option<RelativeTime>, Fault> {
        let time = self.select(time)?;
        let is_time = |expr: &Expr| {
            expr.contains(&|inner| match inner {
                Expr::Read(place) => self.abstraction.is_time[place.location as usize],
                other => *other == Expr::Now,
            })
        };
        match (time, time.operands()) {
            (Expr::Now, _) => {
                self.now();
                Ok(Some(RelativeTime::Now))
            }
            (Expr::Read(place), _) if self.abstraction.is_time[place.location as usize] => {
                place.resolve(self).map(|location| Some(RelativeTime::of(self.content(location))))
            }
            (Expr::Binary(Binary::Add, ..), [a, b]) if is_time(a) != is_time(b) => {
                let (start, delay) = if is_time(a) { (a, b) } else { (b, a) };
                Ok(later(self.classify(start)?, self.classify_delay(delay)?))
            }
            (Expr::Fold(op @ (Fold::Min | Fold::Max), ..), operands) => {
                let classes = operands.iter().map(|operand| self.classify(operand));
                Ok(extreme(*op, &classes.collect::<Result<Vec<_>, _>>()?))
            }
            _ => Ok(match self.classify_delay(time)? {
                sign if self.is_initial() => sign,
                Some(RelativeTime::Now) => Some(RelativeTime::Past),
                sign => sign.filter(|&sign| sign != RelativeTime::Pending),
            }),
        }
    }

    /// Classifies `now + delay`.
    fn classify_delay(&mut self, delay: &Expr) -> Result<Option<RelativeTime>, Fault> {
        let delay = self.select(delay)?;
        let value = delay.eval(self)?;
        Ok(match value.is_nan() {
            true => self.is_positive(delay).then_some(RelativeTime::Pending),
            false => Some(RelativeTime::of(value)),
        })
    }

    /// Whether `expr` is positive with probability 1.
    fn is_positive(&self, expr: &Expr) -> bool {
        let all = || expr.operands().iter().all(|operand| self.is_positive(operand));
        match (expr, expr.operands()) {
            (Expr::Const(value, _), _) => *value > 0.0,
            (Expr::Read(place), _) => place.locations().all(|location| {
                !self.abstraction.is_time[location as usize] && self.content(location) > 0.0
            }),
            (Expr::Draw(Variate::Exponential | Variate::Erlang | Variate::Lognormal, _), _) => true,
            (Expr::Draw(Variate::Uniform | Variate::Triangular, _), [low, .., high]) => {
                self.is_positive(low) || low.constant() == Some(0.0) && self.is_positive(high)
            }
            (Expr::Fold(Fold::Max, ..), operands) => operands.iter().any(|o| self.is_positive(o)),
            (Expr::If(_), [_, then, otherwise]) => {
                self.is_positive(then) && self.is_positive(otherwise)
            }
            (Expr::Binary(Binary::Add | Binary::Multiply | Binary::Divide, ..), _)
            | (Expr::Fold(_, Kind::Real | Kind::Int, _) | Expr::Draw(Variate::UniformInt, _), _) => {
                all()
            }
            _ => false,
        }
    }
}

/// Classifies the sum of `start` and a delay. `delay` is the class of `now` plus that delay.
fn later(start: Option<RelativeTime>, delay: Option<RelativeTime>) -> Option<RelativeTime> {
    match (start, delay) {
        (Some(RelativeTime::Never), _) | (_, Some(RelativeTime::Never)) => {
            Some(RelativeTime::Never)
        }
        (Some(RelativeTime::Now), other) | (other, Some(RelativeTime::Now)) => other,
        _ => start.filter(|_| start == delay),
    }
}

fn extreme(op: Fold, classes: &[Option<RelativeTime>]) -> Option<RelativeTime> {
    let known = classes.iter().flatten().copied();
    let best = if op == Fold::Min { known.min() } else { known.max() }?;
    match (op, best) {
        // `Past` includes `Now`, so a minimum with one due operand is due whatever the others are.
        _ if !classes.contains(&None) => Some(best),
        (Fold::Min, RelativeTime::Past | RelativeTime::Now) => Some(RelativeTime::Past),
        (Fold::Max, RelativeTime::Pending | RelativeTime::Never) => Some(best),
        _ => None,
    }
}

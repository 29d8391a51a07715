//! Times, known only by where they lie from `now`.

use super::abstraction::Probe;
use crate::csts::eval::{Fault, World};
use crate::csts::expr::{Binary, Expr, Fold, Kind};
use crate::csts::variate::Variate;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Moment {
    /// `now` or earlier.
    Past,
    Now,
    /// Finite, and later than `now`.
    Pending,
    Never,
}

impl Moment {
    /// The number that stands for this in a state.
    pub fn code(self) -> f64 {
        match self {
            Self::Past => -1.0,
            Self::Now => 0.0,
            Self::Pending => 1.0,
            Self::Never => f64::INFINITY,
        }
    }

    /// The moment of a code, or of a time while `now` is 0.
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

impl Probe<'_> {
    /// Where `time` lies, by a guess if need be.
    pub fn settled_moment(&mut self, time: &Expr) -> Result<Moment, Fault> {
        let known = self.moment(time)?;
        Ok(known.unwrap_or_else(|| [Moment::Pending, Moment::Past][self.guess(2) as usize]))
    }

    /// Where `time` lies; `None` if it is finite but may lie on either side of `now`.
    fn moment(&mut self, time: &Expr) -> Result<Option<Moment>, Fault> {
        let time = self.select(time)?;
        let is_time = |expr: &Expr| {
            expr.contains(&|inner| match inner {
                Expr::Read(place) => self.abstraction.is_time[place.slot as usize],
                other => *other == Expr::Now,
            })
        };
        match (time, time.operands()) {
            (Expr::Now, _) => {
                self.now();
                Ok(Some(Moment::Now))
            }
            (Expr::Read(place), _) if self.abstraction.is_time[place.slot as usize] => {
                place.resolve(self).map(|slot| Some(Moment::of(self.content(slot))))
            }
            (Expr::Binary(Binary::Add, ..), [a, b]) if is_time(a) != is_time(b) => {
                let (start, delay) = if is_time(a) { (a, b) } else { (b, a) };
                Ok(later(self.moment(start)?, self.sign(delay)?))
            }
            (Expr::Fold(op @ (Fold::Min | Fold::Max), ..), operands) => {
                let moments = operands.iter().map(|operand| self.moment(operand));
                Ok(extreme(*op, &moments.collect::<Result<Vec<_>, _>>()?))
            }
            _ => Ok(match self.sign(time)? {
                sign if self.is_initial() => sign,
                Some(Moment::Now) => Some(Moment::Past),
                sign => sign.filter(|&sign| sign != Moment::Pending),
            }),
        }
    }

    /// Where `now + delay` lies.
    fn sign(&mut self, delay: &Expr) -> Result<Option<Moment>, Fault> {
        let delay = self.select(delay)?;
        let value = delay.eval(self)?;
        Ok(match value.is_nan() {
            true => self.is_positive(delay).then_some(Moment::Pending),
            false => Some(Moment::of(value)),
        })
    }

    /// Whether `expr` is positive with probability 1.
    fn is_positive(&self, expr: &Expr) -> bool {
        let all = || expr.operands().iter().all(|operand| self.is_positive(operand));
        match (expr, expr.operands()) {
            (Expr::Const(value, _), _) => *value > 0.0,
            (Expr::Read(place), _) => place
                .slots()
                .all(|slot| !self.abstraction.is_time[slot as usize] && self.content(slot) > 0.0),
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

/// Where a time lies that is `start` plus a delay, given where `now` plus that delay lies.
fn later(start: Option<Moment>, delay: Option<Moment>) -> Option<Moment> {
    match (start, delay) {
        (Some(Moment::Never), _) | (_, Some(Moment::Never)) => Some(Moment::Never),
        (Some(Moment::Now), other) | (other, Some(Moment::Now)) => other,
        _ => start.filter(|_| start == delay),
    }
}

fn extreme(op: Fold, moments: &[Option<Moment>]) -> Option<Moment> {
    let known = moments.iter().flatten().copied();
    let best = if op == Fold::Min { known.min() } else { known.max() }?;
    match (op, best) {
        // `Past` takes in `Now`, so an unsure operand cannot undo a due minimum.
        _ if !moments.contains(&None) => Some(best),
        (Fold::Min, Moment::Past | Moment::Now) => Some(Moment::Past),
        (Fold::Max, Moment::Pending | Moment::Never) => Some(best),
        _ => None,
    }
}

//! Evaluates expressions, for constant folding, for runs and for the checker.
//!
//! NaN stands for a finite number that the checker does not track. It never arises otherwise: an
//! operation that would make one is a [`Fault`].

use super::expr::{Binary, Expr, Fold, Kind, Location, Place, Unary};
use super::limits::MAX_INTEGER;
use super::variate::{Parameters, Variate};

pub(super) const UNKNOWN: f64 = f64::NAN;

/// Why a coupling or an expression cannot be carried out. `Spec::explain` puts it in words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    DivisionByZero,
    Undefined,
    Overflow,
    Parameters(Variate),
    Index { variable: u32, index: f64 },
    Range { variable: u32, value: f64 },
    Conflict { variable: u32 },
}

/// What an expression is evaluated against.
pub(super) trait Environment {
    fn read(&mut self, location: Location) -> f64;
    fn now(&mut self) -> f64;
    fn draw(&mut self, variate: Variate, parameters: Parameters) -> f64;

    /// Whether the clock has reached `time`.
    fn has_reached(&mut self, time: &Expr) -> Result<bool, Fault>
    where
        Self: Sized,
    {
        Ok(self.now() >= time.eval(self)?)
    }

    /// Picks one of `options` outcomes that an unknown value leaves open.
    fn guess(&mut self, _options: u32) -> u32 {
        0
    }
}

impl Expr {
    pub fn holds(&self, env: &mut impl Environment) -> Result<bool, Fault> {
        Ok(self.eval(env)? != 0.0)
    }

    /// Most nodes are constants or plain variables, so those two cases are inlined.
    #[inline]
    pub fn eval(&self, env: &mut impl Environment) -> Result<f64, Fault> {
        match self {
            Self::Const(value, _) => Ok(*value),
            Self::Read(Place { location, index: None, .. }) => Ok(env.read(*location)),
            _ => self.eval_branch(env),
        }
    }

    fn eval_branch(&self, env: &mut impl Environment) -> Result<f64, Fault> {
        match self {
            Self::Const(value, _) => Ok(*value),
            Self::Now => Ok(env.now()),
            Self::Read(place) => place.resolve(env).map(|location| env.read(location)),
            Self::Unary(op, operand) => unary(*op, operand, env),
            Self::Binary(op, Kind::Bool, operands) => {
                let (a, b) = (operands[0].eval(env)?, operands[1].eval(env)?);
                Ok(f64::from(compare(*op, a, b, env)))
            }
            Self::Binary(op, kind, operands) => {
                arithmetic(*op, *kind, operands[0].eval(env)?, operands[1].eval(env)?)
            }
            Self::Fold(op, kind, operands) => fold(*op, *kind, operands, env),
            Self::If(parts) => parts[if parts[0].holds(env)? { 1 } else { 2 }].eval(env),
            Self::Draw(variate, operands) => {
                let mut parameters = Parameters::default();
                for (parameter, operand) in parameters.iter_mut().zip(operands) {
                    *parameter = operand.eval(env)?;
                }
                if variate.accepts(parameters) {
                    Ok(env.draw(*variate, parameters))
                } else if parameters.iter().any(|parameter| parameter.is_nan()) {
                    Ok(if variate.kind() == Kind::Bool { env.guess(2).into() } else { UNKNOWN })
                } else {
                    Err(Fault::Parameters(*variate))
                }
            }
        }
    }
}

impl Place {
    pub fn resolve(&self, env: &mut impl Environment) -> Result<Location, Fault> {
        let Some(index) = &self.index else { return Ok(self.location) };
        let value = index.value.eval(env)?;
        let offset = value - index.first;
        if offset >= 0.0 && offset < f64::from(index.length) {
            Ok(self.location + offset as u32)
        } else if offset.is_nan() {
            Ok(self.location + env.guess(index.length))
        } else {
            Err(Fault::Index { variable: self.variable, index: value })
        }
    }
}

fn unary(op: Unary, operand: &Expr, env: &mut impl Environment) -> Result<f64, Fault> {
    let x = operand.eval(env)?;
    let result = match op {
        Unary::Due => return env.has_reached(operand).map(f64::from),
        Unary::Not => return Ok(1.0 - x),
        Unary::Negate => -x,
        Unary::Abs => x.abs(),
        Unary::Floor => return exact(x.floor()),
        Unary::Ceil => return exact(x.ceil()),
        Unary::Sqrt => x.sqrt(),
        Unary::Exp => x.exp(),
        Unary::Ln => x.ln(),
    };
    if result.is_nan() && !x.is_nan() { Err(Fault::Undefined) } else { Ok(result) }
}

fn exact(integer: f64) -> Result<f64, Fault> {
    if integer.abs() > MAX_INTEGER { Err(Fault::Overflow) } else { Ok(integer) }
}

fn compare(op: Binary, mut a: f64, mut b: f64, env: &mut impl Environment) -> bool {
    if a.is_nan() || b.is_nan() {
        if !a.is_infinite() && !b.is_infinite() {
            return env.guess(2) == 1;
        }
        // Every finite number compares with infinity in the same way, so 0 can stand for the
        // unknown one.
        *(if a.is_nan() { &mut a } else { &mut b }) = 0.0;
    }
    match op {
        Binary::Equal => a == b,
        Binary::Unequal => a != b,
        Binary::Less => a < b,
        Binary::AtMost => a <= b,
        Binary::Greater => a > b,
        _ => a >= b,
    }
}

fn arithmetic(op: Binary, kind: Kind, a: f64, b: f64) -> Result<f64, Fault> {
    let unknown = a.is_nan() || b.is_nan();
    let result = match op {
        Binary::Divide | Binary::Quotient | Binary::Modulo if b == 0.0 => {
            return Err(Fault::DivisionByZero);
        }
        Binary::Add | Binary::Subtract if unknown && a.is_infinite() => a,
        Binary::Add if unknown && b.is_infinite() => b,
        _ if unknown => return Ok(UNKNOWN),
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Quotient => (a as i64).div_euclid(b as i64) as f64,
        Binary::Modulo => (a as i64).rem_euclid(b as i64) as f64,
        _ => a.powf(b),
    };
    match kind {
        _ if result.is_nan() => Err(Fault::Undefined),
        Kind::Int => exact(result),
        _ => Ok(result),
    }
}

fn fold(op: Fold, kind: Kind, operands: &[Expr], env: &mut impl Environment) -> Result<f64, Fault> {
    let mut result = op.neutral();
    for operand in operands {
        let x = operand.eval(env)?;
        result = match op {
            Fold::All | Fold::Any if x != result => return Ok(x),
            Fold::All | Fold::Any => result,
            Fold::Sum => arithmetic(Binary::Add, kind, result, x)?,
            Fold::Max if x == f64::INFINITY || result == f64::INFINITY => f64::INFINITY,
            _ if x.is_nan() || result.is_nan() => UNKNOWN,
            Fold::Min => result.min(x),
            Fold::Max => result.max(x),
        };
    }
    Ok(result)
}

impl Fold {
    /// The value of a fold over nothing.
    pub fn neutral(self) -> f64 {
        match self {
            Self::All => 1.0,
            Self::Any | Self::Sum => 0.0,
            Self::Min => f64::INFINITY,
            Self::Max => f64::NEG_INFINITY,
        }
    }
}

/// The environment for an expression that only reads these values: it draws no variate and does not
/// read the clock.
pub(super) struct PureEnvironment<'a>(pub &'a [f64]);

impl Environment for PureEnvironment<'_> {
    fn read(&mut self, location: Location) -> f64 {
        self.0[location as usize]
    }

    fn now(&mut self) -> f64 {
        0.0
    }

    fn draw(&mut self, _: Variate, _: Parameters) -> f64 {
        UNKNOWN
    }
}

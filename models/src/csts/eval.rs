//! The one evaluator, shared by constant folding, runs and the checker.
//!
//! NaN stands for a finite number that the checker does not track. It never arises otherwise: an
//! operation that would make one is a [`Fault`].

use super::expr::{Binary, Expr, Fold, Kind, Place, Slot, Unary};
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
pub(super) trait World {
    fn read(&mut self, slot: Slot) -> f64;
    fn now(&mut self) -> f64;
    fn draw(&mut self, variate: Variate, parameters: Parameters) -> f64;

    /// Picks one of `options` outcomes that an unknown value leaves open.
    fn guess(&mut self, _options: u32) -> u32 {
        0
    }
}

impl Expr {
    pub fn holds(&self, world: &mut impl World) -> Result<bool, Fault> {
        Ok(self.eval(world)? != 0.0)
    }

    /// Leaves are most of any tree, so they are evaluated in line.
    #[inline]
    pub fn eval(&self, world: &mut impl World) -> Result<f64, Fault> {
        match self {
            Self::Const(value, _) => Ok(*value),
            Self::Read(Place { slot, index: None, .. }) => Ok(world.read(*slot)),
            _ => self.eval_branch(world),
        }
    }

    fn eval_branch(&self, world: &mut impl World) -> Result<f64, Fault> {
        match self {
            Self::Const(value, _) => Ok(*value),
            Self::Now => Ok(world.now()),
            Self::Read(place) => place.resolve(world).map(|slot| world.read(slot)),
            Self::Unary(op, operand) => unary(*op, operand.eval(world)?),
            Self::Binary(op, Kind::Bool, operands) => {
                let (a, b) = (operands[0].eval(world)?, operands[1].eval(world)?);
                Ok(f64::from(compare(*op, a, b, world)))
            }
            Self::Binary(op, kind, operands) => {
                arithmetic(*op, *kind, operands[0].eval(world)?, operands[1].eval(world)?)
            }
            Self::Fold(op, kind, operands) => fold(*op, *kind, operands, world),
            Self::If(parts) => parts[if parts[0].holds(world)? { 1 } else { 2 }].eval(world),
            Self::Draw(variate, operands) => {
                let mut parameters = Parameters::default();
                for (parameter, operand) in parameters.iter_mut().zip(operands) {
                    *parameter = operand.eval(world)?;
                }
                if variate.accepts(parameters) {
                    Ok(world.draw(*variate, parameters))
                } else if parameters.iter().any(|parameter| parameter.is_nan()) {
                    Ok(if variate.kind() == Kind::Bool { world.guess(2).into() } else { UNKNOWN })
                } else {
                    Err(Fault::Parameters(*variate))
                }
            }
        }
    }
}

impl Place {
    pub fn resolve(&self, world: &mut impl World) -> Result<Slot, Fault> {
        let Some(index) = &self.index else { return Ok(self.slot) };
        let value = index.value.eval(world)?;
        let offset = value - index.first;
        if offset >= 0.0 && offset < f64::from(index.length) {
            Ok(self.slot + offset as u32)
        } else if offset.is_nan() {
            Ok(self.slot + world.guess(index.length))
        } else {
            Err(Fault::Index { variable: self.variable, index: value })
        }
    }
}

fn unary(op: Unary, x: f64) -> Result<f64, Fault> {
    let result = match op {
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

fn compare(op: Binary, mut a: f64, mut b: f64, world: &mut impl World) -> bool {
    if a.is_nan() || b.is_nan() {
        if !a.is_infinite() && !b.is_infinite() {
            return world.guess(2) == 1;
        }
        // Against infinity, every finite number compares alike.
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

fn fold(op: Fold, kind: Kind, operands: &[Expr], world: &mut impl World) -> Result<f64, Fault> {
    let mut result = op.neutral();
    for operand in operands {
        let x = operand.eval(world)?;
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

/// The world of an expression over `values` that neither draws nor reads the clock.
pub(super) struct Still<'a>(pub &'a [f64]);

impl World for Still<'_> {
    fn read(&mut self, slot: Slot) -> f64 {
        self.0[slot as usize]
    }

    fn now(&mut self) -> f64 {
        0.0
    }

    fn draw(&mut self, _: Variate, _: Parameters) -> f64 {
        UNKNOWN
    }
}

//! Compiled expressions: names resolved, quantifiers written out and constants folded.
//!
//! Every value is an `f64`. A boolean is 0 or 1, an enumeration's value is its number among the
//! specification's symbols, and `never` is infinity.

use std::ops::Range;

use super::variate::Variate;

/// The number of a scalar variable, or of one element of an array.
pub(super) type Location = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Bool,
    Int,
    Real,
    Symbol,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expr {
    Const(f64, Kind),
    Now,
    Read(Place),
    Unary(Unary, Box<Expr>),
    /// The kind is that of the result.
    Binary(Binary, Kind, Box<[Expr; 2]>),
    Fold(Fold, Kind, Box<[Expr]>),
    If(Box<[Expr; 3]>),
    Draw(Variate, Box<[Expr]>),
}

/// A variable or array element, to read or to assign.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub variable: u32,
    /// With an index, the location of the array's first element.
    pub location: Location,
    pub index: Option<Box<Index>>,
}

/// An index that is known only at run time.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Index {
    pub value: Expr,
    pub first: f64,
    pub length: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Not,
    Negate,
    Abs,
    Floor,
    Ceil,
    Sqrt,
    Exp,
    Ln,
    /// Whether the clock has reached a time variable. Only properties can use it.
    Due,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Modulo,
    Power,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fold {
    All,
    Any,
    Sum,
    Min,
    Max,
}

/// How tightly operators bind, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Precedence {
    Lowest,
    Implies,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Operand,
}

impl Unary {
    pub const FUNCTIONS: [(&str, Self); 6] = [
        ("abs", Self::Abs),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
    ];
}

impl Binary {
    const SIGNS: [(&str, Self); 12] = [
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("div", Self::Quotient),
        ("mod", Self::Modulo),
        ("==", Self::Equal),
        ("!=", Self::Unequal),
        ("<", Self::Less),
        ("<=", Self::AtMost),
        (">", Self::Greater),
        (">=", Self::AtLeast),
    ];

    pub fn spelled(text: &str) -> Option<Self> {
        Self::SIGNS.iter().find(|sign| sign.0 == text).map(|sign| sign.1)
    }

    pub fn spelling(self) -> &'static str {
        Self::SIGNS.iter().find(|sign| sign.1 == self).map_or("pow", |sign| sign.0)
    }

    pub fn precedence(self) -> Precedence {
        match self {
            Self::Add | Self::Subtract => Precedence::Sum,
            Self::Multiply | Self::Divide | Self::Quotient | Self::Modulo => Precedence::Product,
            Self::Power => Precedence::Operand,
            _ => Precedence::Comparison,
        }
    }
}

impl Place {
    /// Every location that this may refer to.
    pub fn locations(&self) -> Range<Location> {
        self.location..self.location + self.index.as_ref().map_or(1, |index| index.length)
    }

    /// The location, if it is known before the run.
    pub fn fixed(&self) -> Option<Location> {
        self.index.is_none().then_some(self.location)
    }

    /// Renumbers the locations with `to`, which must keep the elements of an indexed array
    /// adjacent.
    pub fn relocate(&mut self, to: &impl Fn(Location) -> Location) {
        self.location = to(self.location);
        self.index.iter_mut().for_each(|index| index.value.relocate(to));
    }
}

impl Expr {
    pub const TRUE: Self = Self::Const(1.0, Kind::Bool);
    pub const NEVER: Self = Self::Const(f64::INFINITY, Kind::Real);

    pub fn constant(&self) -> Option<f64> {
        if let Self::Const(value, _) = self { Some(*value) } else { None }
    }

    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Read(Place { index: Some(index), .. }) => std::slice::from_ref(&index.value),
            Self::Const(..) | Self::Now | Self::Read(_) => &[],
            Self::Unary(_, operand) => std::slice::from_ref(operand),
            Self::Binary(.., operands) => &operands[..],
            Self::If(operands) => &operands[..],
            Self::Fold(.., operands) | Self::Draw(_, operands) => operands,
        }
    }

    /// Whether this or any expression inside it passes `test`.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.contains(test))
    }

    /// The location and the constant, if this compares the two with `==` or `!=`.
    pub fn test(&self) -> Option<(Location, f64)> {
        match (self, self.operands()) {
            (
                Self::Binary(Binary::Equal | Binary::Unequal, ..),
                [Self::Read(place), Self::Const(value, _)]
                | [Self::Const(value, _), Self::Read(place)],
            ) => Some((place.fixed()?, value + 0.0)),
            _ => None,
        }
    }

    /// Visits every location that this may read, with the constant if the read is a
    /// [test](Self::test).
    pub fn uses(&self, visit: &mut impl FnMut(Location, Option<f64>)) {
        if let Some((location, value)) = self.test() {
            return visit(location, Some(value));
        }
        if let Self::Read(place) = self {
            place.locations().for_each(|location| visit(location, None));
        }
        self.operands().iter().for_each(|operand| operand.uses(visit));
    }

    /// Appends every location that this may read.
    pub fn reads(&self, locations: &mut Vec<Location>) {
        self.uses(&mut |location, _| locations.push(location));
    }

    /// See [`Place::relocate`].
    pub fn relocate(&mut self, to: &impl Fn(Location) -> Location) {
        let operands: &mut [Self] = match self {
            Self::Const(..) | Self::Now => return,
            Self::Read(place) => return place.relocate(to),
            Self::Unary(_, operand) => std::slice::from_mut(operand),
            Self::Binary(.., operands) => &mut operands[..],
            Self::If(operands) => &mut operands[..],
            Self::Fold(.., operands) | Self::Draw(_, operands) => operands,
        };
        operands.iter_mut().for_each(|operand| operand.relocate(to));
    }
}

/// Sorts `items` and removes duplicates.
pub(super) fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

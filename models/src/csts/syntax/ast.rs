//! The syntax tree. Names are slices of the source, so an error can find their positions.

use std::ops::Range;

use crate::csts::expr::{Binary, Kind};

pub(crate) type Span = Range<usize>;

pub(crate) enum Declaration<'s> {
    Constant { name: &'s str, value: Node<'s> },
    Definition(Definition<'s>),
    Variable(Variable<'s>),
    Coupling(Coupling<'s>),
    Measure { name: &'s str, source: Measured<'s> },
    Property(Property<'s>),
}

pub(crate) struct Definition<'s> {
    pub name: &'s str,
    pub parameters: Vec<&'s str>,
    pub body: Node<'s>,
}

pub(crate) struct Variable<'s> {
    pub name: &'s str,
    pub shape: Option<Shape<'s>>,
    pub domain: Domain<'s>,
    pub initial: Initial<'s>,
}

pub(crate) enum Shape<'s> {
    Length(Node<'s>),
    Indexed(Binder<'s>),
}

pub(crate) enum Domain<'s> {
    Bool,
    Int,
    Bounded(Node<'s>, Node<'s>),
    Real,
    Enumeration(Vec<&'s str>),
    Time,
}

pub(crate) enum Initial<'s> {
    Never,
    Each(Node<'s>),
    List(Span, Vec<Node<'s>>),
}

/// `name in first..last`
pub(crate) struct Binder<'s> {
    pub name: &'s str,
    pub first: Node<'s>,
    pub last: Node<'s>,
}

/// `binder, binder where filter`. With no binders it has exactly one instance.
#[derive(Default)]
pub(crate) struct Quantifier<'s> {
    pub binders: Vec<Binder<'s>>,
    pub filter: Option<Node<'s>>,
}

pub(crate) struct Coupling<'s> {
    pub name: &'s str,
    pub over: Quantifier<'s>,
    pub time: Option<Node<'s>>,
    pub condition: Option<Node<'s>>,
    pub assignments: Vec<Assignment<'s>>,
}

pub(crate) struct Assignment<'s> {
    pub over: Quantifier<'s>,
    pub target: Node<'s>,
    pub value: Node<'s>,
}

pub(crate) enum Measured<'s> {
    Firings(Vec<&'s str>),
    Average(Node<'s>),
    Value(Node<'s>),
    Observation { value: Node<'s>, coupling: &'s str },
}

pub(crate) struct Property<'s> {
    pub name: &'s str,
    pub over: Quantifier<'s>,
    pub claim: crate::csts::spec::Claim<Node<'s>>,
}

pub(crate) struct Node<'s> {
    pub form: Form<'s>,
    pub span: Span,
    /// The height of the tree, which the parser bounds.
    pub height: usize,
}

pub(crate) enum Form<'s> {
    Literal(f64, Kind),
    Now,
    Name(&'s str),
    Element(&'s str, Box<Node<'s>>),
    Not(Box<Node<'s>>),
    Negate(Box<Node<'s>>),
    Infix(Infix, Box<[Node<'s>; 2]>),
    If(Box<[Node<'s>; 3]>),
    Call(&'s str, Vec<Node<'s>>),
    Quantified(&'s str, Box<Quantifier<'s>>, Box<Node<'s>>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Infix {
    Implies,
    Or,
    And,
    Value(Binary),
}

impl Form<'_> {
    pub fn height(&self) -> usize {
        let tallest = |nodes: &[Node<'_>]| nodes.iter().map(|node| node.height).max().unwrap_or(0);
        1 + match self {
            Self::Literal(..) | Self::Now | Self::Name(_) => 0,
            Self::Element(_, node) | Self::Not(node) | Self::Negate(node) => node.height,
            Self::Infix(_, nodes) => tallest(&nodes[..]),
            Self::If(nodes) => tallest(&nodes[..]),
            Self::Call(_, nodes) => tallest(nodes),
            Self::Quantified(_, over, body) => (over.binders.iter())
                .flat_map(|binder| [&binder.first, &binder.last])
                .chain(&over.filter)
                .fold(body.height, |height, node| height.max(node.height)),
        }
    }
}

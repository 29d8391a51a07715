//! The sections of a node and their parameters, which JMT writes as nested Java objects.

use super::model::{Class, Model};
use super::unsupported;
use crate::queueing::input::tree::{Fault, Spot};
use crate::queueing::input::xml::Element;

/// A `<parameter>` or `<subParameter>`.
#[derive(Clone, Copy)]
pub(super) struct Parameter<'a>(pub Element<'a>);

impl<'a> Parameter<'a> {
    pub fn name(self) -> &'a str {
        self.0.get("name").unwrap_or_default()
    }

    /// The Java class, without its package.
    pub fn kind(self) -> &'a str {
        let path = self.0.get("classPath").unwrap_or_default();
        path.rsplit('.').next().unwrap_or(path)
    }

    pub fn spot(self) -> Spot {
        self.0.spot()
    }

    pub fn items(self) -> impl Iterator<Item = Self> + Clone {
        self.0.all("subParameter").map(Self)
    }

    /// The items of the array that is this object's first field.
    pub fn listed(self) -> impl Iterator<Item = Self> {
        self.items().take(1).flat_map(Self::items)
    }

    pub fn field(self, name: &str) -> Result<Self, Fault> {
        self.items().find(|item| item.name() == name).ok_or_else(|| {
            let message = format!("the parameter `{name}` is missing here");
            self.0.missing(message, name, self.items().map(Self::name))
        })
    }

    pub fn text(self) -> Result<&'a str, Fault> {
        Ok(self.0.child("value")?.raw_text())
    }

    pub fn is_null(self) -> bool {
        self.0.find("value").is_some_and(|value| value.raw_text().trim() == "null")
    }

    /// Parses the value with one of [`Element`]'s parsers, such as [`Element::number`].
    pub fn parse<T>(self, parser: fn(Element<'a>, &str) -> Result<T, Fault>) -> Result<T, Fault> {
        let value = self.0.child("value")?;
        parser(value, value.raw_text())
    }

    /// The field `name`, as a number that is not negative.
    pub fn number(self, name: &str) -> Result<f64, Fault> {
        self.field(name)?.parse(Element::number)
    }

    /// The items of an array that has one for each class. An item follows the name of its class,
    /// or else stands at the class's index.
    pub fn by_class<'m>(self, model: &'m Model<'a>) -> Result<Vec<(&'m Class<'a>, Self)>, Fault> {
        let (mut items, mut named) = (Vec::<(&Class, Self)>::new(), None);
        for child in self.0.children() {
            if child.tag() == "refClass" {
                named = Some(model.class(child.raw_text(), child)?);
            } else if child.tag() == "subParameter" {
                let class = named.take().or(model.classes.get(items.len()));
                let is_new = |class: &&Class| items.iter().all(|(c, _)| c.index != class.index);
                let fault = || child.fault("this is a second value for one class");
                items.push((class.filter(is_new).ok_or_else(fault)?, Self(child)));
            }
        }
        Ok(items)
    }

    /// Whether this is an array with nothing in it but nulls and times of zero, as newer releases
    /// write for each feature that a node does not use.
    fn is_unused(self) -> bool {
        let is_empty = |element: Element| {
            let item = Parameter(element);
            element.tag() != "subParameter"
                || item.is_null()
                || item.items().next().is_some()
                || ["ZeroServiceTimeStrategy", "DisabledServiceTimeStrategy"].contains(&item.kind())
        };
        self.0.get("array") == Some("true") && self.0.descendants().all(is_empty)
    }
}

/// A `<section>`, with the parameters that nothing has read yet.
pub(super) struct Section<'a> {
    pub element: Element<'a>,
    /// The name of its node.
    owner: &'a str,
    unread: Vec<Parameter<'a>>,
}

impl<'a> Section<'a> {
    pub fn new(element: Element<'a>, owner: &'a str) -> Self {
        Self { element, owner, unread: element.children().map(Parameter).collect() }
    }

    /// Takes the parameter with this name.
    pub fn take(&mut self, name: &str) -> Option<Parameter<'a>> {
        self.take_if(|parameter| parameter.name() == name)
    }

    pub fn take_if(&mut self, is_it: impl Fn(Parameter) -> bool) -> Option<Parameter<'a>> {
        let index = self.unread.iter().position(|&parameter| is_it(parameter))?;
        Some(self.unread.remove(index))
    }

    /// Takes the parameter that has any of these `names`. Releases differ in what they call some.
    pub fn require(&mut self, names: &[&str]) -> Result<Parameter<'a>, Fault> {
        self.take_if(|parameter| names.contains(&parameter.name())).ok_or_else(|| {
            let message = format!("`{}` lacks the parameter `{}`", self.owner, names[0]);
            self.element.missing(message, names[0], self.unread.iter().map(|p| p.name()))
        })
    }

    /// Takes the parameter `name`, and refuses it as `feature` unless each value in it is `usual`.
    pub fn expect_all(&mut self, name: &str, usual: &str, feature: &str) -> Result<(), Fault> {
        let elements = self.take(name).into_iter().flat_map(|parameter| parameter.0.descendants());
        let mut values = elements.filter(|element| element.tag() == "value");
        match values.find(|value| !value.raw_text().trim().eq_ignore_ascii_case(usual)) {
            Some(value) => Err(unsupported(value, self.owner, feature)),
            None => Ok(()),
        }
    }

    /// Refuses any parameter that is left and that could have an effect.
    pub fn finish(self) -> Result<(), Fault> {
        match self.unread.into_iter().find(|parameter| !parameter.is_unused()) {
            Some(left) => {
                let name = left.0.get("name").unwrap_or(left.0.tag());
                Err(unsupported(left.0, self.owner, &format!("the parameter `{name}`")))
            }
            None => Ok(()),
        }
    }
}

//! Stop conditions as text.

use super::condition::{Node, Operand, Relation};
use crate::model::measures::Measures;

/// Far more parentheses than anyone writes, and far fewer than would overflow the stack.
const MAX_NESTING: usize = 64;

/// The known names that an error lists: a few terminal lines.
const NAMES_SHOWN: usize = 60;

/// Longer symbols come first, so that `<=` is not read as `<`.
const RELATIONS: [Relation; 6] = {
    use Relation::{Above, AtLeast, AtMost, Below, Equal, NotEqual};
    [AtMost, AtLeast, Equal, NotEqual, Below, Above]
};

/// A mistake in a condition's text. It is shown with the text, and a pointer to the spot.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}\n  {text}\n  {}^", " ".repeat(column - 1))]
pub struct ConditionError {
    message: String,
    text: String,
    column: usize,
}

impl ConditionError {
    /// The spot, counted in characters from 1.
    pub fn column(&self) -> usize {
        self.column
    }
}

pub(super) fn unknown_name(name: &str, measures: &Measures) -> String {
    format!("unknown measure `{name}`; {}", known_names(measures))
}

fn known_names(measures: &Measures) -> String {
    let mut names = measures.names();
    if names.len() > NAMES_SHOWN {
        let more = format!("and {} more", names.len() - NAMES_SHOWN);
        names.splice(NAMES_SHOWN.., [more]);
    }
    format!("the known measures are {}", names.join(", "))
}

pub(super) fn parse(text: &str, measures: &Measures) -> Parsed<Node<String>> {
    let mut parser = Parser { text, rest: text.trim_start(), measures, wildcard: None };
    let node = parser.any(0)?;
    match parser.rest {
        "" => Ok(node),
        _ => Err(parser.expected("`&&`, `||` or the end of the condition")),
    }
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || "<>=!&|()".contains(c)
}

type Parsed<T> = Result<T, ConditionError>;

struct Parser<'a> {
    text: &'a str,
    /// What is left of `text`, never starting with a space.
    rest: &'a str,
    measures: &'a Measures,
    /// What `*` stands for in names, within `all(…)` or `some(…)`.
    wildcard: Option<String>,
}

impl<'a> Parser<'a> {
    fn any(&mut self, nesting: usize) -> Parsed<Node<String>> {
        let mut terms = vec![self.all(nesting)?];
        while self.symbol("||") || self.keyword("or") {
            terms.push(self.all(nesting)?);
        }
        Ok(if terms.len() == 1 { terms.remove(0) } else { Node::Any(terms) })
    }

    fn all(&mut self, nesting: usize) -> Parsed<Node<String>> {
        let mut terms = vec![self.term(nesting)?];
        while self.symbol("&&") || self.keyword("and") {
            terms.push(self.term(nesting)?);
        }
        Ok(if terms.len() == 1 { terms.remove(0) } else { Node::All(terms) })
    }

    fn term(&mut self, nesting: usize) -> Parsed<Node<String>> {
        if nesting > MAX_NESTING {
            return Err(self.error(format!("parentheses may nest at most {MAX_NESTING} deep")));
        }
        if self.symbol("(") {
            let inner = self.any(nesting + 1)?;
            return if self.symbol(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        for (quantifier, join) in [("all", Node::All as fn(_) -> _), ("some", Node::Any)] {
            let opens = self.rest[self.word().len()..].trim_start().starts_with('(');
            if opens && self.keyword(quantifier) {
                return self.instances(nesting).map(join);
            }
        }
        let left = self.operand()?;
        match RELATIONS.into_iter().find(|relation| self.symbol(&relation.to_string())) {
            Some(relation) => Ok(Node::Compare(left, relation, self.operand()?)),
            None => Err(self.expected("one of <, <=, ==, !=, >= and >")),
        }
    }

    /// Reads the parentheses that follow `all` or `some`, once for each text that `*` can stand for in
    /// their first name that has one.
    fn instances(&mut self, nesting: usize) -> Parsed<Vec<Node<String>>> {
        if self.wildcard.is_some() {
            return Err(self.error("`all` and `some` cannot stand within each other".to_owned()));
        }
        let pattern = self.rest.split(ends_word).find_map(|word| word.split_once('*'));
        let (prefix, suffix) = pattern
            .ok_or_else(|| self.expected("a name with `*` in it, as in `all(waiting[*] == 0)`"))?;
        let (start, names, mut terms) = (self.rest, self.measures.names(), Vec::new());
        // In `waiting*`, the wildcard does not take in the statistic of `waiting_1.mean`.
        let matched =
            names.iter().filter_map(|name| name.strip_prefix(prefix)?.strip_suffix(suffix));
        for wildcard in matched.filter(|text| !text.contains('.')) {
            (self.rest, self.wildcard) = (start, Some(wildcard.to_owned()));
            terms.push(self.term(nesting + 1)?);
        }
        self.wildcard = None;
        match terms.is_empty() {
            true => Err(self.error(unknown_name(&format!("{prefix}*{suffix}"), self.measures))),
            false => Ok(terms),
        }
    }

    fn operand(&mut self) -> Parsed<Operand<String>> {
        let word = self.word();
        let name = word.replace('*', self.wildcard.as_deref().unwrap_or("*"));
        let operand = if self.measures.find(&name).is_some() {
            Operand::Quantity(name)
        } else if name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err(self.error(unknown_name(&name, self.measures)));
        } else {
            let number =
                word.replace('_', "").parse().ok().filter(|number: &f64| number.is_finite());
            Operand::Number(number.ok_or_else(|| self.expected("a measure or a number"))?)
        };
        self.symbol(word);
        Ok(operand)
    }

    /// What stands before the next space or operator.
    fn word(&self) -> &'a str {
        self.rest.split(ends_word).next().unwrap_or("")
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        self.word().eq_ignore_ascii_case(keyword) && self.symbol(self.word())
    }

    fn symbol(&mut self, symbol: &str) -> bool {
        self.rest.strip_prefix(symbol).inspect(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expected(&self, what: &str) -> ConditionError {
        self.error(format!("expected {what}; {}", known_names(self.measures)))
    }

    fn error(&self, message: String) -> ConditionError {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        let plain = |text: &str| text.replace(char::is_control, " ");
        ConditionError { message: plain(&message), text: plain(self.text), column }
    }
}

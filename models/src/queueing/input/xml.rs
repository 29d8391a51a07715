//! What the readers of JMT's two XML formats share: parsing, and access with clear faults.

use std::borrow::Cow;

use roxmltree::{Document, Node, ParsingOptions};

use super::tree::{DECIMAL_COMMA_HINT, Fault, Spot, Value, has_decimal_comma};
use super::{Format, MAX_WARNINGS, jmva, jsimg};
use crate::text::suggest;

/// The most XML nodes, stored results included, which bounds the parser's memory.
const MAX_NODES: u32 = 5_000_000;

/// Reads a `.jmva` or `.jsimg` file, whichever its root element shows it to be.
pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<(Format, Value), Fault> {
    let text = with_declaration_first(text);
    let options = ParsingOptions { nodes_limit: MAX_NODES, ..Default::default() };
    let document = Document::parse_with_options(&text, options)
        .map_err(|error| syntax_fault(&text, &error))?;
    let root = Element(document.root_element());
    match root.tag() {
        "model" => Ok((Format::Jmva, jmva::read(root, warnings)?)),
        "archive" => Ok((Format::Jsimg, jsimg::read(root, root.child("sim")?, warnings)?)),
        "sim" => Ok((Format::Jsimg, jsimg::read(root, root, warnings)?)),
        other => Err(root
            .fault(format!("not a model of Java Modelling Tools: its root is <{other}>"))
            .hint("a .jmva file has the root <model>, and a .jsimg file <archive>")),
    }
}

/// XML allows nothing before `<?xml … ?>`, so any white space there is moved behind it. The rest
/// of the text keeps its offsets.
fn with_declaration_first(text: &str) -> Cow<'_, str> {
    let (space, rest) = text.split_at(text.len() - text.trim_start().len());
    match rest.find("?>") {
        Some(end) if !space.is_empty() && rest.starts_with("<?") => {
            [&rest[..end + 2], space, &rest[end + 2..]].concat().into()
        }
        _ => text.into(),
    }
}

fn syntax_fault(text: &str, error: &roxmltree::Error) -> Fault {
    let position = error.pos();
    let message = error.to_string();
    let Some((cause, rest)) = message.split_once(&format!(" at {position}")) else {
        return Spot::WholeFile.fault(format!("not valid XML: {message}"));
    };
    let lines = text.split_inclusive('\n').take(position.row as usize - 1);
    let line_start: usize = lines.map(str::len).sum();
    let before = text[line_start..].chars().take(position.col as usize - 1);
    let offset = line_start + before.map(char::len_utf8).sum::<usize>();
    if let Some(fault) = word_processor_fault(text, offset) {
        return fault;
    }
    let fault = Spot::from(offset..offset).fault(format!("not valid XML: {cause}{rest}"));
    match error {
        roxmltree::Error::MalformedEntityReference(_) => fault.hint("write & as &amp;"),
        _ => fault,
    }
}

/// Looks in the tag that failed at `offset` for a character that a word processor substitutes. The
/// parser may fail well after it: a curly quote does not end a value that a straight one began.
fn word_processor_fault(text: &str, offset: usize) -> Option<Fault> {
    let tag_start = text[..offset].rfind('<')?;
    let characters = text[tag_start..].char_indices().map(|(index, c)| (tag_start + index, c));
    // A fault in a name is reported at the name's start, so the rest of the name is searched too.
    let name_end = text.len() - text[offset..].trim_start_matches(char::is_alphanumeric).len();
    characters.take_while(|&(index, _)| index <= name_end).find_map(|(index, c)| {
        let end = index + c.len_utf8();
        let delimits_value = || {
            text[..index].trim_end().ends_with('=')
                || text[end..].starts_with([' ', '\n', '/', '>', '?'])
        };
        let (what, hint) = match c {
            '\u{2018}'..='\u{201f}' | '\u{ab}' | '\u{bb}' if delimits_value() => {
                ("a curly quote", "use straight quotes, as in name=\"value\"")
            }
            '\u{a0}' | '\u{202f}' if index >= offset => {
                ("a no-break space", "replace it with a plain space")
            }
            _ => return None,
        };
        Some(Spot::from(index..end).fault(format!("not valid XML: this is {what}")).hint(hint))
    })
}

/// For each tag of a format, the names of its attributes and child elements.
pub(super) type Vocabulary = [(&'static str, &'static [&'static str])];

#[derive(Clone, Copy)]
pub(super) struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub fn spot(self) -> Spot {
        self.0.range().into()
    }

    pub fn fault(self, message: impl Into<String>) -> Fault {
        self.spot().fault(message)
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        self.0.children().filter(Node::is_element).map(Self)
    }

    /// This element and all those within it.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        self.0.descendants().filter(Node::is_element).map(Self)
    }

    pub fn all(self, tag: &str) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(move |child| child.tag() == tag)
    }

    pub fn find(self, tag: &str) -> Option<Self> {
        self.all(tag).next()
    }

    pub fn child(self, tag: &str) -> Result<Self, Fault> {
        let present = self.children().map(Self::tag);
        self.find(tag).ok_or_else(|| self.missing(format!("<{tag}> is missing here"), tag, present))
    }

    pub fn get(self, attribute: &str) -> Option<&'a str> {
        self.0.attribute(attribute)
    }

    pub fn attribute(self, name: &str) -> Result<&'a str, Fault> {
        let present = self.0.attributes().map(|attribute| attribute.name());
        let fault = || self.missing(format!("the attribute `{name}` is missing"), name, present);
        self.get(name).ok_or_else(fault)
    }

    pub fn missing(
        self,
        message: String,
        name: &str,
        present: impl Iterator<Item = &'a str>,
    ) -> Fault {
        match suggest(name, present) {
            Some(near) => self.fault(message).hint(format!("is `{near}` a misspelling of it?")),
            None => self.fault(message),
        }
    }

    /// The text within, exactly as written.
    pub fn raw_text(self) -> &'a str {
        let mut texts = self.0.children().filter(Node::is_text).filter_map(|node| node.text());
        texts.find(|text| !text.trim().is_empty()).unwrap_or_default()
    }

    /// Parses `text`, which is part of this element, as a finite number.
    pub fn signed(self, text: &str) -> Result<f64, Fault> {
        self.parse(text, "a number", |_| true)
    }

    /// Parses `text`, which is part of this element, as a finite number that is not negative.
    pub fn number(self, text: &str) -> Result<f64, Fault> {
        self.parse(text, "a number of 0 or more", |number| number >= 0.0)
    }

    /// Parses a whole number, or -1, which stands for no limit.
    pub fn limit(self, text: &str) -> Result<Option<u32>, Fault> {
        let fits = |n: f64| n == -1.0 || f64::from(n as u32) == n;
        let number = self.parse(text, "a whole number, or -1 for no limit", fits)?;
        Ok((number >= 0.0).then_some(number as u32))
    }

    pub fn whole(self, text: &str) -> Result<u32, Fault> {
        Ok(self.parse(text, "a whole number", |n| f64::from(n as u32) == n)? as u32)
    }

    pub fn boolean(self, text: &str) -> Result<bool, Fault> {
        let fault = |_| self.fault(format!("expected `true` or `false`, found `{}`", text.trim()));
        text.trim().to_ascii_lowercase().parse().map_err(fault)
    }

    fn parse(self, text: &str, what: &str, fits: impl Fn(f64) -> bool) -> Result<f64, Fault> {
        let text = text.trim();
        text.parse().ok().filter(|&n: &f64| n.is_finite() && fits(n)).ok_or_else(|| {
            let fault = self.fault(format!("expected {what}, found `{text}`"));
            if has_decimal_comma(text) { fault.hint(DECIMAL_COMMA_HINT) } else { fault }
        })
    }

    /// Warns of each attribute or element within this one that is not in the `vocabulary` but
    /// resembles a name that is. Other unknown names are taken for additions by newer releases.
    pub fn warn_of_misspellings(self, vocabulary: &Vocabulary, warnings: &mut Vec<String>) {
        let misspellings = self.descendants().flat_map(|element| {
            let known = vocabulary.iter().find(|(tag, _)| *tag == element.tag());
            let known = known.map_or(&[][..], |(_, names)| names);
            let attributes = element.0.attributes().filter(|found| found.namespace().is_none());
            let names = attributes.map(|found| (found.name(), found.range().start));
            let names = names.chain(element.children().map(|c| (c.tag(), c.0.range().start)));
            names.filter(|(name, _)| !known.contains(name)).filter_map(move |(name, offset)| {
                let near = suggest(name, known)?;
                let (line, tag) = (element.0.document().text_pos_at(offset).row, element.tag());
                Some(format!("line {line}: `{name}` in <{tag}> is ignored; did you mean `{near}`?"))
            })
        });
        // Finding a line number reads the file from its start, so stop when no more can be shown.
        warnings.extend(misspellings.take(MAX_WARNINGS));
    }
}

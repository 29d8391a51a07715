//! The parser's cursor over the tokens, and its errors.

use super::ast::Span;
use super::comma;
use super::lexer::{Class, Token};
use crate::text::{InputError, Source};

pub(super) type Parsed<T> = Result<T, InputError>;

/// The reserved words. Words that were added to the format later, such as `until`, are not reserved,
/// because existing files may use them as names.
const KEYWORDS: &str = "and at const coupling define div do else false for if implies in invariant \
    leads-to measure mod never not now or property then time true unless var when where";

pub(super) struct Parser<'s> {
    source: &'s Source,
    tokens: Vec<Token<'s>>,
    next: usize,
    /// How many expressions are open around the cursor.
    pub depth: usize,
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s Source, tokens: Vec<Token<'s>>) -> Self {
        Self { source, tokens, next: 0, depth: 0 }
    }

    pub fn peek(&self) -> Token<'s> {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> Token<'s> {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Token<'s> {
        let token = self.peek();
        self.next += usize::from(token.class != Class::End);
        token
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str, hint: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"), hint)) }
    }

    pub fn at_name(&self) -> bool {
        let token = self.peek();
        token.class == Class::Word && !KEYWORDS.split(' ').any(|word| word == token.text)
    }

    pub fn name(&mut self) -> Parsed<&'s str> {
        if self.at_name() {
            return Ok(self.advance().text);
        }
        let hint = match self.peek().class {
            Class::Word => "this word is reserved: choose another name",
            _ => "a name starts with a letter, and goes on with letters, digits and `_`",
        };
        Err(self.unexpected("a name", hint))
    }

    /// One or more items between commas.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// The span of the next token.
    pub fn here(&self) -> Span {
        self.source.span_of(self.peek().text)
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.source.span_of(self.tokens[self.next.saturating_sub(1)].text).end
    }

    pub fn error(&self, span: Span, message: impl Into<String>, hint: &str) -> InputError {
        self.source.error(span, message).hint(hint)
    }

    /// The error for a decimal comma, if the next token is the comma of one or the digits after it.
    fn decimal_comma(&self) -> Option<InputError> {
        (1..=2).find_map(|back| {
            let [whole, _, fraction] =
                self.tokens.get(self.next.checked_sub(back)?..)?.first_chunk()?;
            let are_numbers = whole.class == Class::Number && fraction.class == Class::Number;
            let [whole, fraction] = [whole, fraction].map(|token| self.source.span_of(token.text));
            let span = are_numbers.then(|| comma::between(self.source, &whole, &fraction))??;
            Some(comma::error(self.source, span))
        })
    }

    pub fn unexpected(&self, wanted: &str, hint: &str) -> InputError {
        if let Some(error) = self.decimal_comma() {
            return error;
        }
        let found = match self.peek() {
            Token { class: Class::End, .. } => "the end of the file".to_owned(),
            Token { text, .. } => format!("`{text}`"),
        };
        self.error(self.here(), format!("expected {wanted}, found {found}"), hint)
    }
}

//! Splits a specification into words, numbers and signs.

use winnow::ascii::digit1;
use winnow::combinator::{alt, not, opt, repeat};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::token::{one_of, take_till, take_while};

use crate::text::{InputError, Source};

/// Each instance of a quantified declaration copies its name, so long names would waste memory.
const MAX_NAME_CHARS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Word,
    Number,
    Sign,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'s> {
    pub class: Class,
    pub text: &'s str,
}

type Lexed<T> = Result<T, EmptyError>;

/// The tokens of `source`, closed by one of class `End`.
pub(super) fn tokens(source: &Source) -> Result<Vec<Token<'_>>, InputError> {
    let mut rest = source.text();
    let mut tokens = Vec::new();
    loop {
        let _ = blanks(&mut rest);
        let Some(first) = rest.chars().next() else {
            tokens.push(Token { class: Class::End, text: rest });
            return Ok(tokens);
        };
        let stray = source.span_of(&rest[..first.len_utf8()]);
        let token = token(&mut rest).map_err(|_| {
            source.error(stray, format!("unexpected character `{first}`")).hint(advice(first))
        })?;
        if token.text.chars().nth(MAX_NAME_CHARS).is_some() {
            let message = format!("a name or number may have {MAX_NAME_CHARS} characters at most");
            return Err(source.error_at(token.text, message).hint("shorten it"));
        }
        tokens.push(token);
    }
}

fn blanks(input: &mut &str) -> Lexed<()> {
    let space = take_while(1.., |c: char| c.is_whitespace() || c == '\u{feff}').void();
    let comment = (alt(("#", "//")), take_till(0.., '\n')).void();
    repeat(0.., alt((space, comment))).parse_next(input)
}

fn token<'s>(input: &mut &'s str) -> Lexed<Token<'s>> {
    let inner = |c: char| c.is_alphanumeric() || c == '_';
    let word = (one_of(|c: char| c.is_alphabetic() || c == '_'), take_while(0.., inner));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    let number = (digit1, opt(('.', digit1)), opt(exponent));
    let pair = alt((":=", "==", "!=", "<=", ">=", ".."));
    let single = one_of(|c| "+-*/<>=:,()[]{}".contains(c));
    alt((
        ("leads-to", not(one_of(inner))).value(Class::Word),
        word.value(Class::Word),
        number.value(Class::Number),
        pair.value(Class::Sign),
        single.value(Class::Sign),
    ))
    .with_taken()
    .map(|(class, text)| Token { class, text })
    .parse_next(input)
}

fn advice(stray: char) -> &'static str {
    match stray {
        '&' | '∧' => "write `and`",
        '|' | '∨' => "write `or`; simultaneous assignments are separated by commas",
        '!' | '¬' | '~' => "write `not`",
        '%' => "write `mod`",
        '^' => "write `pow(x, y)`",
        ';' => "declarations need no terminator, and assignments are separated by commas",
        '.' => "a number has digits on both sides of its point, as in `0.5`",
        '∞' => "write `never`",
        '≤' | '≥' | '≠' => "write `<=`, `>=` or `!=`",
        '−' | '–' | '—' => "write a plain minus sign, `-`",
        '×' | '·' | '÷' => "write `*` or `/`",
        '↦' | '→' => "write `leads-to`",
        '⇒' => "write `implies`",
        '"' | '\'' | '“' | '”' | '„' | '‘' | '’' => {
            "names and values are written without quotes"
        }
        _ => "remove it, or start a comment with `#`",
    }
}

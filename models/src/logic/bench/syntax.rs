//! The grammar of one line of a `.bench` netlist.

use winnow::combinator::{alt, cut_err, delimited, eof, opt, preceded, separated, terminated};
use winnow::error::{ContextError, ErrMode};
use winnow::token::take_while;
use winnow::{ModalResult, Parser};

/// What the parser expected where it stopped.
type Expected = ContextError<&'static str>;

pub(super) enum Statement<'a> {
    Port {
        direction: &'a str,
        net: &'a str,
    },
    /// `table` is the word between `LUT` and its inputs.
    Gate {
        net: &'a str,
        kind: &'a str,
        table: Option<&'a str>,
        sources: Vec<&'a str>,
    },
}

fn token<'a, T>(
    parser: impl Parser<&'a str, T, ErrMode<Expected>>,
) -> impl Parser<&'a str, T, ErrMode<Expected>> {
    terminated(parser, take_while(0.., char::is_whitespace))
}

fn name<'a>(input: &mut &'a str) -> ModalResult<&'a str, Expected> {
    let allowed = |c: char| !c.is_whitespace() && !c.is_control() && !"(),=;".contains(c);
    token(take_while(1.., allowed)).parse_next(input)
}

fn net<'a>(input: &mut &'a str) -> ModalResult<&'a str, Expected> {
    name.context("the name of a net").parse_next(input)
}

fn sources<'a>(input: &mut &'a str) -> ModalResult<Vec<&'a str>, Expected> {
    let nets = separated(1.., cut_err(net), token(','));
    let some = terminated(nets, cut_err(token(')')).context("`,` or `)`"));
    preceded(token('('), alt((token(')').value(Vec::new()), some))).parse_next(input)
}

fn statement<'a>(input: &mut &'a str) -> ModalResult<Statement<'a>, Expected> {
    let first = name.context("`INPUT`, `OUTPUT` or the name of a net").parse_next(input)?;
    let statement = if opt(token('=')).parse_next(input)?.is_some() {
        let kind = name.context("a gate").parse_next(input)?;
        let table =
            if kind.eq_ignore_ascii_case("LUT") { opt(name).parse_next(input)? } else { None };
        let sources = opt(sources).parse_next(input)?.unwrap_or_default();
        Statement::Gate { net: first, kind, table, sources }
    } else {
        let mut port = delimited(token('(').context("`=` or `(`"), net, token(')').context("`)`"));
        Statement::Port { direction: first, net: port.parse_next(input)? }
    };
    (opt(token(';')), eof.context("the end of the line")).parse_next(input)?;
    Ok(statement)
}

/// Parses a line that has no comment. An error holds the text at fault, and what was expected there.
pub(super) fn parse(code: &str) -> Result<Statement<'_>, (&str, &'static str)> {
    statement.parse(code).map_err(|error| {
        let expected = error.inner().context().next().unwrap_or(&"a statement");
        (&code[error.char_span()], *expected)
    })
}

/// The word after the `=` of a line, even if the rest of the line cannot be parsed.
pub(super) fn gate_kind(code: &str) -> Option<&str> {
    (name, token('='), name).parse_peek(code).ok().map(|(_, (_, _, kind))| kind)
}

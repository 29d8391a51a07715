//! Parses text into a syntax tree. `compile` resolves the names and checks the types.

pub(super) mod ast;
pub(super) mod comma;
mod declaration;
mod expression;
mod lexer;
mod parser;

use super::limits::MAX_SOURCE_BYTES;
use crate::text::{InputError, Source};

/// The declarations of `source`, in order.
pub(super) fn parse(source: &Source) -> Result<Vec<ast::Declaration<'_>>, InputError> {
    if source.text().len() > MAX_SOURCE_BYTES {
        let message = format!("a specification may hold {} MiB at most", MAX_SOURCE_BYTES >> 20);
        return Err(InputError::new(source.name(), message)
            .hint("write repeated parts once, with arrays and `for`"));
    }
    parser::Parser::new(source, lexer::tokens(source)?).declarations()
}

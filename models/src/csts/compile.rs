//! From a syntax tree to a [`Spec`]: resolves names, checks types and writes quantifiers out.

mod behaviour;
mod call;
mod data;
mod lower;
mod scope;
mod warnings;

use std::collections::HashMap;

use super::spec::{Label, Spec};
use super::syntax::ast::{Declaration, Definition, Measured, Node, Span};
use super::syntax::comma;
use crate::text::{InputError, Source, suggest};
use scope::{Rules, Typed};
use warnings::Usage;

type Compiled<T> = Result<T, InputError>;

/// What a name at the top level stands for.
enum Global<'a> {
    Constant(Typed),
    Symbol(u32),
    Variable(u32),
    Definition(&'a Definition<'a>),
}

struct Compiler<'a> {
    source: &'a Source,
    spec: Spec,
    globals: HashMap<&'a str, Global<'a>>,
    /// The number of operators and operands produced so far, with quantifiers and definitions
    /// expanded.
    expansion: usize,
    depth: usize,
    /// What the expression being compiled may refer to.
    rules: Rules,
    /// Whether a constant condition makes the expression being compiled unreachable, as `i > 0`
    /// does for `x[i - 1]` when `i` is 0. Its names and types are still checked, but a bad value is
    /// no error.
    unreachable: bool,
    usage: Usage<'a>,
}

pub(super) fn compile<'a>(
    source: &'a Source,
    declarations: &'a [Declaration<'a>],
    settings: &[(String, String)],
) -> Compiled<Spec> {
    check_names(source, declarations, settings)?;
    let spec = Spec {
        source: source.clone(),
        constants: Vec::new(),
        symbols: Vec::new(),
        variables: Vec::new(),
        initial: Vec::new(),
        couplings: Vec::new(),
        measures: Vec::new(),
        properties: Vec::new(),
        warnings: Vec::new(),
    };
    let mut compiler = Compiler {
        source,
        spec,
        globals: HashMap::new(),
        expansion: 0,
        depth: 0,
        rules: Rules::CONSTANT,
        unreachable: false,
        usage: Usage::default(),
    };
    for declaration in declarations {
        match declaration {
            Declaration::Constant { name, value } => compiler.constant(name, value, settings)?,
            Declaration::Variable(variable) => compiler.variable(variable)?,
            Declaration::Definition(definition) => {
                compiler.declare(definition.name, Global::Definition(definition))?;
            }
            _ => {}
        }
    }
    let mut measures = Vec::new();
    for declaration in declarations {
        if let Declaration::Measure { name, source } = declaration {
            compiler.measure(name, source)?;
            measures.push(source);
        }
    }
    for declaration in declarations {
        match declaration {
            Declaration::Coupling(coupling) => compiler.coupling(coupling, &measures)?,
            Declaration::Property(property) => compiler.property(property)?,
            _ => {}
        }
    }
    compiler.spec.warnings = compiler.warnings(declarations);
    Ok(compiler.spec)
}

/// Checks the names that expressions cannot mention: couplings, measures, properties and settings.
fn check_names(
    source: &Source,
    declarations: &[Declaration<'_>],
    settings: &[(String, String)],
) -> Compiled<()> {
    let mut seen = HashMap::new();
    let (mut constants, mut couplings, mut measured) = (Vec::new(), Vec::new(), Vec::new());
    for declaration in declarations {
        let (sort, name) = match declaration {
            Declaration::Constant { name, .. } => ("constant", *constants.push_mut(*name)),
            Declaration::Coupling(coupling) => ("coupling", *couplings.push_mut(coupling.name)),
            Declaration::Property(property) => ("property", property.name),
            Declaration::Measure { name, source } => {
                match source {
                    Measured::Firings(names) => measured.extend(names),
                    Measured::Observation { coupling, .. } => measured.push(*coupling),
                    _ => {}
                }
                ("measure", *name)
            }
            _ => continue,
        };
        if let Some(earlier) = seen.insert((sort, name), name) {
            return Err(repeated(source, name, earlier));
        }
    }
    if let Some(name) = measured.iter().find(|name| !seen.contains_key(&("coupling", **name))) {
        let error = source.error_at(name, format!("there is no coupling `{name}`"));
        return Err(error.hint(alternatives(name, &couplings, "couplings")));
    }
    if let Some((name, _)) = settings.iter().find(|each| !constants.contains(&each.0.as_str())) {
        let error = InputError::new(source.name(), format!("there is no constant `{name}` to set"));
        return Err(error.hint(alternatives(name, &constants, "constants")));
    }
    if couplings.is_empty() {
        return Err(InputError::new(source.name(), "the specification has no coupling")
            .hint("add one, such as `coupling start when not busy do busy := true`"));
    }
    Ok(())
}

fn alternatives(name: &str, known: &[&str], sort: &str) -> String {
    match suggest(name, known) {
        Some(close) => format!("did you mean `{close}`?"),
        None if known.is_empty() => format!("the file has no {sort}"),
        None => format!("the {sort} are: {}", known.join(", ")),
    }
}

fn repeated(source: &Source, name: &str, earlier: &str) -> InputError {
    let line = source.line_of(source.span_of(earlier).start);
    source
        .error_at(name, format!("`{name}` is already declared, on line {line}"))
        .hint("choose another name")
}

impl<'a> Compiler<'a> {
    fn declare(&mut self, name: &'a str, global: Global<'a>) -> Compiled<()> {
        if let Some((earlier, _)) = self.globals.get_key_value(name) {
            return Err(repeated(self.source, name, earlier));
        }
        self.globals.insert(name, global);
        Ok(())
    }

    /// The error for a decimal comma, if such commas explain why `items` are more than `wanted`.
    fn decimal_comma(&self, items: &[Node], wanted: usize) -> Option<InputError> {
        let commas: Vec<_> = comma::candidates(self.source, items).collect();
        let explains = items.len() > wanted && items.len() - commas.len() <= wanted;
        explains.then(|| comma::error(self.source, commas[0].clone()))
    }

    /// The label of the instance of `name` for the given values of its quantifier.
    fn label(&self, name: &str, indices: &[i64]) -> Label {
        let indices: Vec<_> = indices.iter().map(i64::to_string).collect();
        let text =
            if indices.is_empty() { name.into() } else { format!("{name}[{}]", indices.join(",")) };
        Label { text, span: self.source.span_of(name) }
    }

    fn error(
        &self,
        span: &Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> InputError {
        self.source.error(span.clone(), message).hint(hint)
    }
}

//! The name at a position: what it is, and where it is defined.

use gc0_frontend::ir::{Formula, FormulaKind, Function, Local, Program, Role};
use gc0_frontend::print::{self, Name};
use gc0_frontend::source::Span;
use gc0_frontend::{Loaded, NameKind, NameUse};
use lsp_types::{Contents, Hover, Location, MarkupContent, MarkupKind, Position};

use super::workspace::View;
use super::{present, protocol};

pub fn definition(view: &View, position: Position) -> Option<Location> {
    present::location(name_at(view, position)?.definition, view)
}

/// While the text has errors, contracts come from the version that was `last_accepted`.
pub fn hover(view: &View, position: Position, last_accepted: Option<&Loaded>, markdown: bool) -> Option<Hover> {
    let (name, loaded) = (name_at(view, position)?, &view.loaded);
    let spelling = loaded.sources.text(name.definition);
    let declaration = match loaded.program {
        Some(_) => definition_text(loaded, name.kind, |span| span == name.definition),
        None => {
            last_accepted.and_then(|old| definition_text(old, name.kind, |span| old.sources.text(span) == spelling))
        }
    };
    let declaration = declaration.or_else(|| variable_text(loaded.program.as_ref()?, name.definition));
    let code = declaration.unwrap_or_else(|| source_line(loaded, name.definition).to_owned());
    let contents = match markdown {
        true => MarkupContent { kind: MarkupKind::Markdown, value: fenced(&code) },
        false => MarkupContent { kind: MarkupKind::PlainText, value: code },
    };
    Some(Hover {
        contents: Contents::MarkupContent(contents),
        range: Some(protocol::range(name.span, &loaded.sources)),
    })
}

fn fenced(code: &str) -> String {
    // Longer than any run of backticks in the code, so that none can end the block.
    let fence = "`".repeat(code.split(|character| character != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
    format!("{fence}c0\n{code}\n{fence}")
}

fn name_at(view: &View, position: Position) -> Option<NameUse> {
    let file = view.file?;
    let offset = protocol::offset(position, &view.loaded.sources.file(file).text) as u32;
    let after = view.loaded.names.partition_point(|name| (name.span.file, name.span.start) <= (file, offset));
    view.loaded.names[..after].last().copied().filter(|name| name.span.file == file && offset <= name.span.end)
}

/// The function, function type, predicate or struct whose name `is_meant`.
fn definition_text(loaded: &Loaded, kind: NameKind, is_meant: impl Fn(Span) -> bool) -> Option<String> {
    let program = loaded.program.as_ref()?;
    match kind {
        // A function type of C1 is a function too.
        NameKind::Function | NameKind::Typedef => {
            let function = program.functions.iter().find(|it| is_meant(it.name_span))?;
            if loaded.sources.is_hidden(function.span) {
                interface(loaded, function)
            } else {
                Some(contract(program, function))
            }
        }
        NameKind::Predicate => {
            let predicate = program.predicates.iter().find(|it| is_meant(it.name_span))?;
            // As it is written, since its author's line breaks are the best there are.
            Some(loaded.sources.text(predicate.span).to_owned())
        }
        NameKind::Struct => {
            let name = loaded.names.iter().find(|name| name.kind == kind && is_meant(name.definition))?;
            let name = loaded.sources.text(name.definition);
            let fields = program.structs.iter().find(|it| it.name == name)?.fields.as_ref()?;
            let fields = fields
                .iter()
                .filter(|field| !loaded.sources.is_hidden(field.span))
                .map(|field| format!("  {} {};\n", print::ty(program, &field.ty), field.name));
            Some(format!("struct {name} {{\n{}}};", fields.collect::<String>()))
        }
        NameKind::Local | NameKind::Field => None,
    }
}

/// The signature, with the clauses of every prototype and of the definition.
fn contract(program: &Program, function: &Function) -> String {
    let (opening, params) = match function.role {
        Role::Real => ("", function.params()),
        Role::Ghost => ("//@ ghost ", function.params()),
        Role::Dispatcher => ("typedef ", &function.params()[1..]),
    };
    let params: Vec<String> = params.iter().map(|param| declared(program, param)).collect();
    let result = print::ty(program, &function.result);
    let mut lines = vec![format!("{opening}{result} {}({})", function.name, params.join(", "))];
    let names = |name| name_in(program, function, name);
    let clause = |keyword, formula: &Formula| match formula.kind {
        FormulaKind::Unknown { written: false } => format!("//@ {keyword} ?; (not written)"),
        _ => format!("//@ {keyword} {};", print::formula(program, formula, &names)),
    };
    lines.extend(function.pure.then(|| "//@ pure;".to_owned()));
    lines.push(clause("requires", &function.requires));
    // A pure function is known by its body, so it loses nothing by having no postcondition.
    if !function.pure || !matches!(function.ensures.kind, FormulaKind::Unknown { written: false }) {
        lines.push(clause("ensures", &function.ensures));
    }
    lines.extend(function.decreases.iter().map(|it| format!("//@ decreases {};", print::expr(program, it, &names))));
    lines.join("\n")
}

/// The prototype that an object file shows, as it is written, of a function whose definition it hides.
fn interface(loaded: &Loaded, function: &Function) -> Option<String> {
    let is_shown = |name: &&NameUse| name.definition == function.name_span && !loaded.sources.is_hidden(name.span);
    let name = loaded.names.iter().find(is_shown).filter(|name| name.span.file == function.span.file)?;
    let (before, text) = loaded.sources.file(name.span.file).text.split_at(name.span.start as usize);
    // It ends at the first `;` that is in no annotation or comment.
    let mut rest = text;
    while !rest.starts_with(';') {
        rest = match rest.get(..2) {
            Some("//") => rest.split_once('\n')?.1,
            Some("/*") => rest.split_once("*/")?.1,
            _ => &rest[rest.chars().next()?.len_utf8()..],
        };
    }
    let result = before.rsplit(['\n', ';']).next()?.trim_start();
    Some(format!("{result}{}", text[..text.len() - rest.len()].trim_end()))
}

fn name_in(program: &Program, function: &Function, name: Name) -> String {
    match name {
        Name::Local(local) => function.locals[local.index()].name.clone(),
        Name::Result => "\\result".to_owned(),
        Name::Old(index) => {
            format!("\\old({})", print::expr(program, &function.olds[index], &|name| name_in(program, function, name)))
        }
    }
}

/// The local, parameter or field that is declared at `span`.
fn variable_text(program: &Program, span: Span) -> Option<String> {
    let params = program.predicates.iter().flat_map(|predicate| predicate.params.iter().chain(&predicate.bound));
    let mut locals = program.functions.iter().flat_map(|function| &function.locals).chain(params);
    let mut fields = program.structs.iter().flat_map(|structure| structure.fields.iter().flatten());
    let local = locals.find(|local| local.span == span).map(|local| declared(program, local));
    local.or_else(|| fields.find(|it| it.span == span).map(|it| format!("{} {}", print::ty(program, &it.ty), it.name)))
}

fn declared(program: &Program, local: &Local) -> String {
    format!("{} {}", print::ty(program, &local.ty), local.name)
}

fn source_line(loaded: &Loaded, span: Span) -> &str {
    let line = loaded.sources.position(span).line as usize - 1;
    loaded.sources.file(span.file).text.lines().nth(line).unwrap_or_default().trim()
}

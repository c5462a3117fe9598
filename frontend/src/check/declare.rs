//! The first pass: enters functions, typedefs, structs and predicates, and finds clashes.

use std::collections::BTreeSet;

use super::types::Resolved;
use super::{Checker, FunctionEntry, Global, Part, PredicateEntry, duplicate};
use crate::diagnostic::Diagnostic;
use crate::ir::{Role, Type};
use crate::load::{Site, declaring_library};
use crate::names::NameKind;
use crate::source::Span;
use crate::syntax::ast::{self, Item, Keyword};

impl<'a> Checker<'a> {
    pub(super) fn declare_all(&mut self, parts: &'a [Part<'a>]) {
        let items = || {
            parts.iter().enumerate().flat_map(|(part, Part { unit, tree, .. })| {
                tree.items.iter().enumerate().map(move |(item, tree)| (Site { unit: *unit, part, item }, tree))
            })
        };
        for (site, item) in items() {
            if let Item::Struct { name, fields: Some(_) } = item {
                self.defined_tags.insert((site.unit, name.text));
            }
        }
        for (site, item) in items() {
            match item {
                Item::Struct { name, fields: None } => _ = self.struct_id(*name, site),
                Item::Struct { name, fields: Some(fields) } => self.define_struct(*name, fields, site),
                Item::Typedef(ast::Binding { ty, name }) => {
                    let ty = self.resolve(ty, site);
                    self.declare_typedef(*name, ty, site);
                }
                Item::FunctionType(tree) => {
                    let entry = self.function_entry(tree, Role::Dispatcher, site);
                    self.functions.push(entry);
                    let ty = Type::Function(self.function_id(self.functions.len() - 1));
                    self.declare_typedef(tree.name, Some(ty.into()), site);
                }
                Item::Function(function) => self.declare_function(function, site),
                Item::Predicate(_) | Item::PredicatePrototype { .. } => {}
            }
        }
        // A predicate sees every type and function, wherever it stands.
        for (site, item) in items() {
            if let Item::Predicate(predicate) = item {
                self.declare_predicate(predicate, site);
            }
        }
        for (site, item) in items() {
            if let Item::PredicatePrototype { name, params } = item {
                self.match_predicate_prototype(*name, params, site.at_end());
            }
        }
    }

    fn declare_typedef(&mut self, name: ast::Name<'a>, ty: Option<Resolved>, site: Site) {
        if let Some(first) = self.globals.get_binding(name.text, site) {
            return self.report(self.clash(name, first));
        }
        if name.text == "main" {
            return self.report(Diagnostic::error("main-signature", name.span, "`main` must be a function"));
        }
        self.note_name(name.span, name.span, NameKind::Typedef);
        self.globals.insert(name.text, site, Global::Typedef { ty, span: name.span });
    }

    fn function_entry(&mut self, tree: &'a ast::Function<'a>, role: Role, site: Site) -> FunctionEntry<'a> {
        FunctionEntry {
            declarations: vec![(site, tree)],
            principal: 0,
            params: self.param_types(&tree.params, site, tree.ghost),
            result: self.result_type(&tree.result, site, tree.ghost),
            pure: tree.clauses.iter().any(|clause| clause.keyword == Keyword::Pure),
            role,
            targets: BTreeSet::new(),
            wraps: None,
            wrapper: None,
            id: None,
        }
    }

    fn declare_function(&mut self, tree: &'a ast::Function<'a>, site: Site) {
        let name = tree.name;
        let mut entry = self.function_entry(tree, if tree.ghost { Role::Ghost } else { Role::Real }, site);
        if name.text == "main" && (!entry.params.is_empty() || entry.result.as_ref().is_some_and(|ty| *ty != Type::Int))
        {
            let error = Diagnostic::error("main-signature", name.span, "`main` must be declared as `int main()`");
            self.report(error.with_note("the command line is read with the library <args>"));
        }
        if name.text == "main" && tree.ghost {
            self.report(Diagnostic::error("main-signature", name.span, "`main` cannot be ghost"));
        }
        let conflict = match self.globals.get_binding(name.text, site) {
            Some(&Global::Function(first)) => match self.conflict(first, &entry) {
                None if self.adds_to_standard(first, &entry) => return self.wrap_standard(first, entry),
                None if self.binds_later_calls_only(first, &entry) => {
                    entry.wraps = Some(first);
                    None
                }
                None => return self.functions[first].absorb(entry),
                conflict => conflict,
            },
            Some(first) => Some(self.clash(name, first)),
            None => None,
        };
        // A function that is refused keeps its entry, so that its body is still checked.
        match conflict {
            Some(error) => self.report(error),
            None => self.globals.insert(name.text, site, Global::Function(self.functions.len())),
        }
        self.functions.push(entry);
        if self.is_standard(site) {
            self.declare_formatter(name.text, site);
        }
    }

    fn adds_to_standard(&self, first: usize, new: &FunctionEntry<'a>) -> bool {
        let (site, tree) = new.principal();
        let has_clause = tree.clauses.iter().any(|clause| clause.operand.is_some());
        has_clause && self.is_standard(self.functions[first].principal().0) && !self.is_standard(site)
    }

    /// The standard library's contracts are trusted, so added clauses go to a wrapper, which has both.
    fn wrap_standard(&mut self, standard: usize, mut entry: FunctionEntry<'a>) {
        if let Some(wrapper) = self.functions[standard].wrapper {
            return self.functions[wrapper].absorb(entry);
        }
        let index = self.functions.len();
        let wrapped = &mut self.functions[standard];
        entry.declarations.splice(..0, wrapped.declarations.iter().copied());
        (entry.principal, entry.pure, entry.wraps) = (wrapped.declarations.len(), wrapped.pure, Some(standard));
        wrapped.wrapper = Some(index);
        self.functions.push(entry);
    }

    /// In cc0, a contract that follows the definition does not bind the calls above it. Programs that
    /// end a file with their interface rely on that, so `--classic` makes such a prototype a wrapper.
    fn binds_later_calls_only(&self, first: usize, new: &FunctionEntry<'a>) -> bool {
        let old = &self.functions[first];
        let is_ordinary = !old.pure && !new.pure && !old.is_ghost() && !self.is_standard(old.principal().0);
        self.program.classic && is_ordinary && old.is_defined() && !new.principal().1.clauses.is_empty()
    }

    /// `printf` and `format` have no signature in C0, so each arrives with a function that it calls.
    fn declare_formatter(&mut self, companion: &str, site: Site) {
        match companion {
            "print" => self.globals.insert("printf", site, Global::Printf),
            "string_join" => self.globals.insert("format", site, Global::Format),
            _ => {}
        }
    }

    /// Why `new` cannot be another declaration of the function `first`.
    fn conflict(&self, first: usize, new: &FunctionEntry<'a>) -> Option<Diagnostic> {
        let old = &self.functions[first];
        let ((old_site, old_tree), (site, tree)) = (old.principal(), new.principal());
        let same_signature = old.has_signature_of(new);
        let overrides_standard = self.is_standard(old_site)
            && !self.is_standard(site)
            && (tree.body.is_some() || !same_signature || (new.pure && !old.pure));
        if overrides_standard || tree.ghost != old_tree.ghost || (tree.body.is_some() && old.is_defined()) {
            return Some(self.clash(tree.name, &Global::Function(first)));
        }
        (!same_signature).then(|| signature_mismatch(tree.name, old_tree.name.span))
    }

    fn clash(&self, name: ast::Name<'_>, first: &Global) -> Diagnostic {
        let error = match first {
            Global::Function(entry) => duplicate("function", name, self.functions[*entry].principal().1.name.span),
            Global::Typedef { span, .. } => duplicate("type", name, *span),
            Global::Printf | Global::Format => {
                Diagnostic::error("duplicate", name.span, format!("there is already a function called `{}`", name.text))
            }
        };
        match declaring_library(name.text).filter(|_| self.globals.get_standard(name.text).is_some()) {
            Some(library) => error.with_help(format!("<{library}> has this name: choose another")),
            None => error,
        }
    }

    fn declare_predicate(&mut self, tree: &'a ast::Predicate<'a>, site: Site) {
        let (name, end) = (tree.name, site.at_end());
        let first = self.predicate_names.get(name.text, end).map(|&first| &self.predicates[first]);
        if let Some(first) = first.filter(|first| first.site.unit == site.unit) {
            self.report(duplicate("predicate", name, first.tree.name.span));
        } else if let Some(function) = self.test_function(name.text, end).filter(|f| f.principal().0.unit == site.unit)
        {
            self.report(duplicate("function", name, function.principal().1.name.span));
        } else if name.text == "acc" {
            self.report(Diagnostic::error("syntax", name.span, "a predicate cannot be called `acc`"));
        } else {
            self.predicate_names.insert(name.text, site, self.predicates.len());
        }
        let params = self.param_types(&tree.params, end, true);
        self.predicates.push(PredicateEntry { site, tree, params, id: None });
    }

    fn match_predicate_prototype(&mut self, name: ast::Name<'a>, params: &[ast::Binding<'a>], site: Site) {
        let params = self.param_types(params, site, true);
        let Some(&entry) = self.predicate_names.get(name.text, site) else {
            if self.skipped_names.insert(name.text) {
                let error =
                    Diagnostic::error("undefined-predicate", name.span, format!("`{}` is never defined", name.text));
                self.report(
                    error.with_help("give it a body, as in `predicate p(int x) = x > 0;`, or `= ?;` to leave it open"),
                );
            }
            return;
        };
        let definition = self.predicates[entry].tree.name.span;
        self.note_name(name.span, definition, NameKind::Predicate);
        if !same_params(&params, &self.predicates[entry].params) {
            self.report(signature_mismatch(name, definition));
        }
    }

    /// The `bool` function called `name`: one whose call could be mistaken for a claim.
    pub(super) fn test_function(&self, name: &str, from: Site) -> Option<&FunctionEntry<'a>> {
        let &Global::Function(entry) = self.globals.get(name, from)? else { return None };
        Some(&self.functions[entry]).filter(|function| function.result == Some(Type::Bool))
    }

    fn param_types(&mut self, params: &[ast::Binding<'a>], site: Site, ghost: bool) -> Vec<Type> {
        params.iter().map(|param| self.small_type(&param.ty, site, ghost).unwrap_or(Type::Void)).collect()
    }
}

fn same_params(a: &[Type], b: &[Type]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b || [a, b].contains(&&Type::Void))
}

fn signature_mismatch(name: ast::Name<'_>, other: Span) -> Diagnostic {
    Diagnostic::error("signature-mismatch", name.span, format!("`{}` is also declared with other types", name.text))
        .with_label(other, "the other declaration")
        .with_help("all declarations of one name must have the same types")
}

impl FunctionEntry<'_> {
    pub(super) fn has_signature_of(&self, other: &Self) -> bool {
        same_params(&self.params, &other.params)
            && self.result.as_ref().zip(other.result.as_ref()).is_none_or(|(a, b)| a == b)
    }

    fn absorb(&mut self, other: Self) {
        if other.principal().1.body.is_some() {
            self.principal = self.declarations.len();
        }
        self.pure |= other.pure;
        self.declarations.extend(other.declarations);
    }
}

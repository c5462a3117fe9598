//! The second pass: checks and lowers one function or predicate.

mod call;
mod cast;
mod coercion;
mod expr;
mod flow;
mod format;
mod formula;
mod function_pointer;
mod ghost;
mod loops;
mod old;
mod permission;
mod place;
mod quantifier;
mod sequence;
mod stmt;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, Global, duplicate};
use crate::diagnostic::Diagnostic;
use crate::ir::{Body, Expr, Formula, Function, Local, LocalId, NodeId, Predicate, Provenance, Role, Type};
use crate::load::Site;
use crate::names::NameKind;
use crate::source::Span;
use crate::syntax::ast::{self, Keyword};
use flow::Flow;
pub use function_pointer::dispatch;
use loops::Enclosing;
use old::OldOperand;

pub fn function(checker: &mut Checker<'_>, entry: usize) -> Function {
    let entry = &checker.functions[entry];
    let (site, tree) = entry.principal();
    let (declarations, params) = (entry.declarations.clone(), entry.params.clone());
    let (result, pure, wraps, role, id) = (entry.result.clone(), entry.pure, entry.wraps, entry.role, entry.id);
    let wraps_standard = wraps.is_some_and(|wrapped| checker.is_standard(checker.functions[wrapped].principal().0));
    // A library's bodies are built with all of their checks, so nothing in the wrapper is trusted.
    let provenance = if wraps_standard { Provenance::Library } else { checker.units.provenance(site.unit) };
    let classic = checker.program.classic && provenance != Provenance::Standard;
    let mut lowerer = Lowerer::new(checker, site);
    (lowerer.result, lowerer.pure, lowerer.ghost) = (result, pure, tree.ghost);
    if let (Role::Dispatcher, Some(id)) = (role, id) {
        lowerer.add_param(ast::Name { text: "function", ..tree.name }, Type::Pointer(Type::Function(id).into()), None);
    }
    for ((param, ty), assignment) in tree.params.iter().zip(params).zip(flow::param_assignments(tree)) {
        lowerer.add_param(param.name, ty, assignment);
    }

    // In the order of the source, which is that of the `\old` operands.
    let mut contract = Contract::default();
    let mut body = if provenance == Provenance::Standard { Body::Native } else { Body::Missing };
    for &(site, declaration) in &declarations {
        let earlier = contract.ensures.len();
        lowerer.add_clauses(site, declaration, &mut contract);
        // cc0 tests postconditions from the inside out: the definition's before its prototype's.
        if classic {
            contract.ensures.rotate_left(earlier);
        }
        if wraps_standard && lowerer.checker.is_standard(site) {
            continue;
        }
        if role != Role::Dispatcher {
            lowerer.checker.note_name(declaration.name.span, tree.name.span, NameKind::Function);
        }
        if let Some(block) = &declaration.body {
            body = Body::Code(lowerer.body(block, tree.name));
        }
    }
    if let Some(wrapped) = wraps {
        let wrapped = lowerer.checker.function_id(wrapped);
        body = Body::Code(lowerer.forwarding(wrapped, 0, tree.name.span));
    }
    Function {
        name: tree.name.text.to_owned(),
        name_span: tree.name.span,
        span: tree.span,
        provenance,
        param_count: lowerer.param_assignments.len(),
        requires: lowerer.join_clauses(contract.requires, classic, tree.name.span),
        ensures: lowerer.join_clauses(contract.ensures, classic, tree.name.span),
        locals: lowerer.locals,
        result: lowerer.result.unwrap_or(Type::Void),
        olds: lowerer.olds,
        pure,
        decreases: contract.decreases,
        role,
        body,
    }
}

pub fn predicate(checker: &mut Checker<'_>, entry: usize) -> Predicate {
    let entry = &checker.predicates[entry];
    let (site, tree, params) = (entry.site, entry.tree, entry.params.clone());
    checker.note_name(tree.name.span, tree.name.span, NameKind::Predicate);
    let provenance = checker.units.provenance(site.unit);
    let mut lowerer = Lowerer::new(checker, site);
    tree.params.iter().zip(params).for_each(|(param, ty)| lowerer.add_param(param.name, ty, None));
    lowerer.enter(site, &tree.params);
    lowerer.site = site.at_end();
    let body = lowerer.clause(&tree.body, Context::Specification);
    let name = tree.name.text.to_owned();
    let bound = lowerer.locals.split_off(tree.params.len());
    Predicate { name, name_span: tree.name.span, span: tree.span, provenance, params: lowerer.locals, bound, body }
}

#[derive(Default)]
struct Contract {
    requires: Vec<Formula>,
    ensures: Vec<Formula>,
    decreases: Option<Expr>,
}

/// Where the expression being lowered stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    /// Real or ghost.
    Code,
    Ensures {
        on_definition: bool,
    },
    /// The operand of `\old`.
    Old {
        in_ensures: bool,
    },
    /// The measure of a function.
    Decreases,
    /// A precondition or a predicate.
    Specification,
    /// A specification among the statements of a body.
    Assertion,
}

struct Lowerer<'c, 'a> {
    checker: &'c mut Checker<'a>,
    site: Site,
    context: Context,
    /// In a ghost function or statement, or in one of its specifications.
    ghost: bool,
    pure: bool,
    result: Option<Type>,
    /// A local whose type has an error is `void`.
    locals: Vec<Local>,
    ghost_locals: FxHashSet<LocalId>,
    scope: FxHashMap<&'a str, LocalId>,
    /// The keys of `scope`, in order of declaration.
    declared: Vec<&'a str>,
    /// For each parameter, an assignment to it.
    param_assignments: Vec<Option<Span>>,
    flow: Flow,
    innermost_loop: Option<Enclosing>,
    olds: Vec<Expr>,
    old_operand: OldOperand,
    /// A ghost statement is being lowered, and not a ghost function.
    in_ghost_stmt: bool,
    node_count: u32,
}

impl<'c, 'a> Lowerer<'c, 'a> {
    fn new(checker: &'c mut Checker<'a>, site: Site) -> Self {
        Self {
            checker,
            site,
            context: Context::Code,
            ghost: false,
            pure: false,
            result: None,
            locals: Vec::new(),
            ghost_locals: FxHashSet::default(),
            scope: FxHashMap::default(),
            declared: Vec::new(),
            param_assignments: Vec::new(),
            flow: Flow::default(),
            innermost_loop: None,
            olds: Vec::new(),
            old_operand: OldOperand::default(),
            in_ghost_stmt: false,
            node_count: 0,
        }
    }

    fn add_param(&mut self, name: ast::Name<'a>, ty: Type, assignment: Option<Span>) {
        let id = self.add_local(name, ty);
        self.flow.assign(id);
        self.param_assignments.push(assignment);
    }

    /// Starts on one declaration of the function, with its own names for the parameters.
    fn enter(&mut self, site: Site, params: &[ast::Binding<'a>]) {
        self.site = site;
        self.close_scope(0);
        // A dispatcher's first parameter is not written.
        for (id, param) in (self.param_assignments.len() - params.len()..).zip(params) {
            self.bind(param.name, LocalId(id as u32));
        }
    }

    fn add_clauses(&mut self, site: Site, declaration: &ast::Function<'a>, contract: &mut Contract) {
        self.enter(site, &declaration.params);
        for clause in &declaration.clauses {
            let Some(operand) = &clause.operand else { continue };
            match clause.keyword {
                Keyword::Requires => contract.requires.push(self.clause(operand, Context::Specification)),
                Keyword::Ensures => {
                    let on_definition = declaration.body.is_some();
                    contract.ensures.push(self.clause(operand, Context::Ensures { on_definition }));
                }
                _ => self.add_measure(clause.span, operand, contract),
            }
        }
    }

    fn add_measure(&mut self, span: Span, measure: &ast::Expr<'a>, contract: &mut Contract) {
        if !self.pure && !self.ghost {
            let message = "only a pure or ghost function can have `decreases`";
            let error = Diagnostic::error("misplaced-annotation", span, message);
            self.checker
                .report(error.with_help("add `//@ pure;`, or drop it: other functions need not be seen to end"));
        } else if let Some(first) = &contract.decreases {
            let error = Diagnostic::error("duplicate", span, "a function can have only one `decreases`");
            self.checker.report(error.with_label(first.span, "the first is here"));
        } else {
            contract.decreases = self.within(Context::Decreases, |this| this.integer(measure));
        }
    }

    fn within<T>(&mut self, context: Context, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let lowered = lower(self);
        self.context = outer;
        lowered
    }

    fn in_real_code(&self) -> bool {
        self.context == Context::Code && !self.ghost
    }

    /// Whether the rules for the body of a pure function apply. The standard library is trusted.
    fn must_be_pure(&self) -> bool {
        self.pure && matches!(self.context, Context::Code | Context::Decreases) && !self.checker.is_standard(self.site)
    }

    fn add_local(&mut self, name: ast::Name<'a>, ty: Type) -> LocalId {
        self.locals.push(Local { name: name.text.to_owned(), span: name.span, ty });
        self.flow.declare();
        let id = LocalId(self.locals.len() as u32 - 1);
        self.ghost_locals.extend(self.ghost.then_some(id));
        id
    }

    fn bind(&mut self, name: ast::Name<'a>, id: LocalId) {
        self.checker.note_name(name.span, self.locals[id.index()].span, NameKind::Local);
        if let Some(&Global::Typedef { span, .. }) = self.checker.globals.get_binding(name.text, self.site) {
            self.checker.report(duplicate("type", name, span));
        }
        if let Some(first) = self.scope.insert(name.text, id) {
            let error = duplicate("variable", name, self.locals[first.index()].span);
            self.checker.report(error.with_help("choose another name: in C0 one variable cannot hide another"));
        } else {
            self.declared.push(name.text);
        }
    }

    fn close_scope(&mut self, outer_count: usize) {
        for name in self.declared.drain(outer_count..) {
            self.scope.remove(name);
        }
    }

    /// Marks a statement or conjunct that is dropped. In an accepted program that would be unsound.
    fn left_out<T>(&self) -> Option<T> {
        assert!(self.checker.reporter.has_errors(), "part of the program was dropped without an error");
        None
    }

    fn node_id(&mut self) -> NodeId {
        self.node_count += 1;
        NodeId(self.node_count - 1)
    }

    fn refuse<T>(
        &mut self,
        code: &'static str,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.checker.fail(Diagnostic::error(code, span, message).with_help(help))
    }
}

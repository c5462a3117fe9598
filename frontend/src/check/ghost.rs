//! Ghost code may be dropped, so what it reaches must have no effect that a run could show.
//!
//! Its own text is checked as it is lowered. Here, that is followed into predicates and contracts.

use crate::diagnostic::Diagnostic;
use crate::facts::Facts;
use crate::facts::graph::close_over;
use crate::ir::{ExprKind, FunctionId, Node, PredicateId, Program};
use crate::reporter::Reporter;
use crate::source::Span;

/// Something that ghost code names, and that need not be ghost itself.
#[derive(Clone, Copy)]
pub enum Used {
    Function(FunctionId),
    Predicate(PredicateId),
}

pub fn check(program: &Program, facts: &Facts, uses: &[(Span, Used)], reporter: &mut Reporter) {
    let culprits = culprits(program);
    for &(span, used) in uses {
        let (name, culprit, effects) = match used {
            Used::Function(id) => (&program[id].name, None, facts.function_effects(id)),
            Used::Predicate(id) => (&program[id].name, culprits[id.index()], facts.predicate_effects(id)),
        };
        let error = || Diagnostic::error("ghost-effect", span, format!("ghost code cannot use `{name}`"));
        let error = match culprit {
            Some((at, label)) => error().with_label(at, label),
            None if effects.world => error().with_label(span, "a contract that this reaches may do input or output"),
            None => continue,
        };
        reporter.report(error.with_help("have the specifications that ghost code uses call only pure functions"));
    }
}

/// For each predicate, something in it or in one that it reaches which ghost code cannot have.
fn culprits(program: &Program) -> Vec<Option<(Span, &'static str)>> {
    let mut edges = vec![Vec::new(); program.predicates.len()];
    let mut own = vec![None; program.predicates.len()];
    for (at, predicate) in program.predicates.iter().enumerate() {
        Node::Formula(&predicate.body).walk(&mut |node| match node {
            Node::Instance(instance) => edges[at].push(instance.predicate.index()),
            Node::Expr(expr) => match expr.kind {
                ExprKind::Alloc(_) | ExprKind::AllocArray(..) => own[at] = Some((expr.span, "this allocates")),
                ExprKind::Call { function, .. } if !program[function].pure => {
                    own[at] = Some((expr.span, "this function is not pure"))
                }
                _ => {}
            },
            _ => {}
        });
    }
    close_over(&edges, &own, |a, b| *a = a.or(*b))
}

//! Imprecision travels along every edge that facts do.
//!
//! A pure function or a predicate is *vague* if what the verifier learns from it comes through a `?`:
//! in a contract, an `\old`, a body, or anything that those name. Using one makes the state imprecise,
//! so that weakening a specification far away cannot make a precise proof fail.

use gc0_frontend::facts::graph;
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, FunctionId, Node, PredicateId};
use gc0_frontend::source::Span;

use super::Overview;

impl Overview<'_> {
    pub fn vagueness(&self, id: FunctionId) -> Option<Span> {
        self.vague[id.index()]
    }

    pub fn predicate_vagueness(&self, id: PredicateId) -> Option<Span> {
        self.vague[self.program.functions.len() + id.index()]
    }

    pub fn is_vague(&self, node: Node<'_>) -> bool {
        node.any(&mut |node| match node {
            Node::Instance(instance) => self.predicate_vagueness(instance.predicate).is_some(),
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => self.vagueness(*function).is_some(),
            _ => false,
        })
    }

    /// Notes the precise predicates that were not seen to frame themselves. Any that has one of them in
    /// its body is no better.
    pub fn set_unframed(&mut self, unframed: &[PredicateId]) {
        let (edges, functions) = (self.edges(), self.program.functions.len());
        let mut own = vec![false; edges.len()];
        unframed.iter().for_each(|id| own[functions + id.index()] = true);
        self.unframed = graph::close_over(&edges, &own, |known, other| *known |= *other).split_off(functions);
        self.trace_vagueness();
    }

    pub(super) fn trace_vagueness(&mut self) {
        let program = self.program;
        let functions = program.function_ids().map(|id| program[id].pure.then(|| self.own_vagueness(id)).flatten());
        let predicates = program.predicates.iter().zip(&self.unframed).map(|(predicate, &unframed)| {
            self.imprecision(Node::Formula(&predicate.body)).or(unframed.then_some(predicate.name_span))
        });
        let own: Vec<Option<Span>> = functions.chain(predicates).collect();
        self.vague = graph::close_over(&self.edges(), &own, |known, other| *known = known.or(*other));
    }

    fn own_vagueness(&self, id: FunctionId) -> Option<Span> {
        let function = &self.program[id];
        let mut found = (!self.has_footprint(id)).then_some(function.requires.span);
        function.walk_all(&mut |node| match node {
            // A missing postcondition hides nothing, since the definition says it all.
            Node::Formula(Formula { kind: FormulaKind::Unknown { written: true }, span, .. }) => {
                found = found.or(Some(*span))
            }
            Node::Expr(call @ Expr { kind: ExprKind::Call { function, .. }, .. }) if !self.program[*function].pure => {
                found = found.or_else(|| self.imprecision(Node::Expr(call)));
            }
            _ => {}
        });
        found
    }

    /// For each pure function and then each predicate, the functions and predicates that it names.
    fn edges(&self) -> Vec<Vec<usize>> {
        let program = self.program;
        let vertex = |node: Node<'_>| match node {
            Node::Instance(instance) => Some(program.functions.len() + instance.predicate.index()),
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => Some(function.index()),
            _ => None,
        };
        let mut edges = vec![Vec::new(); program.functions.len() + program.predicates.len()];
        let (of_functions, of_predicates) = edges.split_at_mut(program.functions.len());
        for (function, edges) in program.functions.iter().zip(of_functions).filter(|(function, _)| function.pure) {
            function.walk_all(&mut |node| edges.extend(vertex(node)));
        }
        for (predicate, edges) in program.predicates.iter().zip(of_predicates) {
            Node::Formula(&predicate.body).walk(&mut |node| edges.extend(vertex(node)));
        }
        edges
    }
}

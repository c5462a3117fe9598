//! Which functions are small enough to inline, and which run often enough for that to pay.

use gc0_frontend::facts::graph;
use gc0_frontend::ir::{Body, Expr, ExprKind, FormulaKind, FunctionId, Node, Stmt, StmtKind};

use super::Checks;

pub struct Inlining {
    sizes: Vec<Option<usize>>,
    hot: Vec<bool>,
}

impl Inlining {
    pub fn new(checks: &Checks<'_>) -> Self {
        let program = checks.program;
        let mut callers = vec![Vec::new(); program.functions.len()];
        // Whatever a specification calls, it calls again and again.
        let mut hot = vec![false; program.functions.len()];
        for predicate in program.predicates.iter().filter(|_| checks.has_specifications()) {
            each_call(Node::Formula(&predicate.body), true, &mut |callee, _| hot[callee.index()] = true);
        }
        for (caller, function) in program.functions.iter().enumerate() {
            for stmt in function.stmts() {
                each_call(Node::Stmt(stmt), false, &mut |callee, in_loop| {
                    callers[callee.index()].push(caller);
                    hot[callee.index()] |= in_loop;
                });
            }
        }
        let components = graph::components(&callers);
        for (callee, callers) in callers.iter().enumerate() {
            hot[callee] |= callers.iter().any(|&caller| components[caller] == components[callee]);
        }
        let sizes = program.function_ids().map(|id| size(checks, id)).collect();
        Self { sizes, hot: graph::close_over(&callers, &hot, |a, b| *a |= *b) }
    }

    /// About how many nodes a copy of the function would have; `None` if it is never inlined.
    pub fn size(&self, function: FunctionId) -> Option<usize> {
        self.sizes[function.index()]
    }

    /// Whether a function may be called from a loop or a recursion.
    pub fn is_hot(&self, function: FunctionId) -> bool {
        self.hot[function.index()]
    }
}

fn is_loop(node: Node<'_>) -> bool {
    matches!(node, Node::Stmt(Stmt { kind: StmtKind::Loop { .. }, .. }))
}

fn has_real_loop(node: Node<'_>) -> bool {
    let mut found = is_loop(node);
    if matches!(node, Node::Stmt(stmt) if !matches!(stmt.kind, StmtKind::Ghost(_))) {
        node.children(&mut |child| found = found || has_real_loop(child));
    }
    found
}

fn each_call(node: Node<'_>, in_loop: bool, visit: &mut dyn FnMut(FunctionId, bool)) {
    if let Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) = node {
        visit(*function, in_loop);
    }
    let in_loop = in_loop || is_loop(node);
    node.children(&mut |child| each_call(child, in_loop, visit));
}

/// A specification counts only as far as it is checked, so that a verified function is inlined
/// just where an unchecked one is.
fn size(checks: &Checks<'_>, id: FunctionId) -> Option<usize> {
    let function = &checks.program[id];
    let Body::Code(stmts) = &function.body else { return None };
    // Beside a loop a call costs little, and a profile should name the function that has the loop.
    if stmts.iter().any(|stmt| has_real_loop(Node::Stmt(stmt))) {
        return None;
    }
    let mut size: usize = stmts.iter().map(|stmt| code_size(Node::Stmt(stmt))).sum();
    if checks.has_specifications() && checks.plan(id).everything {
        function.walk(&mut |node| match node {
            Node::Formula(formula) if matches!(formula.kind, FormulaKind::Unknown { .. }) => {}
            Node::Formula(_) => size += 3,
            Node::Instance(_) => size += 12,
            Node::Stmt(Stmt { kind: StmtKind::Ghost(ghost), .. }) => size += code_size(Node::Stmt(ghost)),
            _ => {}
        });
    }
    Some(size)
}

/// The number of nodes that are not part of a specification.
pub fn code_size(node: Node<'_>) -> usize {
    let own = match node {
        Node::Formula(_) | Node::Instance(_) => return 0,
        Node::Stmt(Stmt { kind: StmtKind::SpecAssert(_) | StmtKind::Fold(_) | StmtKind::Unfold(_), .. }) => return 0,
        Node::Stmt(Stmt { kind: StmtKind::Ghost(_), .. }) => return 0,
        Node::Expr(Expr { kind: ExprKind::Unfolding { .. }, .. }) | Node::Place(_) => 0,
        _ => 1,
    };
    let mut size = own;
    node.children(&mut |child| size += code_size(child));
    size
}

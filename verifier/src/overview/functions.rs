//! What is known of each function from its text, and from the units that are verified first.

use gc0_frontend::facts::graph;
use gc0_frontend::ir::{
    Body, Expr, ExprKind, Formula, FormulaKind, Function, FunctionId, Node, Program, Provenance, Role, Stmt, StmtKind,
    Type,
};

use super::Overview;
use crate::report::Unit;
use crate::savings::{Bound, Reading};

/// The calls among the functions that a run may leave out: the pure ones and the ghost ones.
pub struct Recursions {
    calls: Vec<Vec<usize>>,
    components: Vec<usize>,
    /// Whether each of them is `string_join`, or leads to it.
    joins_strings: Vec<bool>,
}

impl Recursions {
    pub fn new(program: &Program) -> Self {
        let may_be_left_out = |function: &Function| function.pure || function.role == Role::Ghost;
        let callees = |function: &Function| {
            let mut callees = Vec::new();
            if may_be_left_out(function) {
                function.walk_all(&mut |node| match node {
                    Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. })
                        if may_be_left_out(&program[*function]) =>
                    {
                        callees.push(function.index());
                    }
                    _ => {}
                });
            }
            callees
        };
        let calls: Vec<Vec<usize>> = program.functions.iter().map(callees).collect();
        let is_join =
            |function: &Function| function.provenance == Provenance::Standard && function.name == "string_join";
        let joins: Vec<bool> = program.functions.iter().map(is_join).collect();
        let joins_strings = graph::close_over(&calls, &joins, |known, other| *known |= *other);
        Self { components: graph::components(&calls), joins_strings, calls }
    }
}

#[derive(Default)]
pub struct Traits {
    /// It is pure, and its body may be unrolled.
    is_defined: bool,
    /// It is ordinary, and returns whenever its precondition holds.
    is_total: bool,
    has_footprint: bool,
    may_drop: bool,
    has_tests: bool,
    has_ghost_variables: bool,
    has_calls_in_precondition: bool,
    looks_back: bool,
    pub(super) window: Vec<Bound>,
}

fn has_test(formula: &Formula) -> bool {
    let is_test = |node| matches!(node, Node::Formula(Formula { kind: FormulaKind::Test(test), .. }) if !matches!(test.kind, ExprKind::Bool(true)));
    Node::Formula(formula).any(&mut |node| is_test(node))
}

/// Whether a function is pure, with a body of declarations, `if` and `return` only. Those of the
/// standard library need not be.
fn is_definition(function: &Function) -> bool {
    let is_imperative =
        |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Assign { .. } | StmtKind::Loop { .. }, .. }));
    function.pure
        && matches!(function.body, Body::Code(_))
        && !function.stmts().iter().any(|stmt| Node::Stmt(stmt).any(&mut |node| is_imperative(node)))
}

fn reads_to_claim(formula: &Formula) -> bool {
    let is_claim = |node| {
        matches!(
            node,
            Node::Instance(_) | Node::Formula(Formula { kind: FormulaKind::Acc { .. } | FormulaKind::Part { .. }, .. })
        )
    };
    let (mut reads, root) = (false, Node::Formula(formula));
    root.children(&mut |child| {
        reads |= match child {
            Node::Formula(inner) => reads_to_claim(inner),
            _ => may_read(child),
        }
    });
    reads && !matches!(formula.kind, FormulaKind::Test(_)) && root.any(&mut |node| is_claim(node))
}

/// Whether evaluating `root` may read the heap.
pub fn may_read(root: Node<'_>) -> bool {
    root.any(&mut |node| match node {
        Node::Expr(expr) => {
            matches!(expr.kind, ExprKind::Call { .. } | ExprKind::Unfolding { .. } | ExprKind::Elements { .. })
        }
        _ => matches!(node, Node::Place(_)),
    })
}

impl Traits {
    pub fn of(overview: &Overview<'_>, id: FunctionId) -> Self {
        let (function, facts) = (&overview.program[id], &overview.facts);
        let is_call = |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Call { .. }, .. }));
        let mut traits = Self {
            is_defined: is_definition(function) && !overview.is_doubtful(id),
            has_footprint: function.pure && facts.has_precise_requires(id),
            may_drop: !function.pure
                && facts.has_precise_requires(id)
                && facts.is_precise(Node::Formula(&function.ensures)),
            has_calls_in_precondition: Node::Formula(&function.requires).any(&mut |node| is_call(node))
                && !facts.function_effects(id).world,
            ..Self::default()
        };
        function.walk(&mut |node| match node {
            Node::Formula(test @ Formula { kind: FormulaKind::Test(_), .. }) => traits.has_tests |= has_test(test),
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => {
                traits.has_tests = traits.has_tests || has_test(&overview.program[*function].requires);
            }
            Node::Expr(Expr { kind: ExprKind::OnEntry(_), .. }) => traits.looks_back = true,
            Node::Stmt(Stmt { kind: StmtKind::Ghost(_), .. }) => traits.has_ghost_variables = true,
            _ => {}
        });
        traits
    }
}

impl Overview<'_> {
    /// For each pure or ghost function, those that it calls.
    pub fn optional_calls(&self) -> &[Vec<usize>] {
        &self.recursions.calls
    }

    pub fn joins_strings(&self, id: FunctionId) -> bool {
        self.recursions.joins_strings[id.index()]
    }

    /// Callees come before their callers.
    pub fn recursion_rank(&self, id: FunctionId) -> usize {
        self.recursions.components[id.index()]
    }

    fn recursive_callees(&self, id: FunctionId) -> impl Iterator<Item = usize> {
        self.recursions.calls[id.index()]
            .iter()
            .copied()
            .filter(move |&callee| self.recursions.components[callee] == self.recursion_rank(id))
    }

    pub fn recurse_together(&self, caller: FunctionId, callee: FunctionId) -> bool {
        self.recursion_rank(caller) == self.recursion_rank(callee) && self.recursive_callees(caller).next().is_some()
    }

    pub fn recurses_alone(&self, id: FunctionId) -> bool {
        self.recursive_callees(id).all(|callee| callee == id.index())
    }

    /// Whether a function is pure, imprecise and recursive, so that its definition is used only
    /// once it has been seen to end.
    pub fn is_doubtful(&self, id: FunctionId) -> bool {
        self.program[id].pure && self.recursive_callees(id).next().is_some() && !self.facts.has_precise_requires(id)
    }

    pub fn trust_definition(&mut self, id: FunctionId) {
        self.traits[id.index()].is_defined = is_definition(&self.program[id]);
    }

    pub fn has_definition(&self, id: FunctionId) -> bool {
        self.traits[id.index()].is_defined || self.reading(id) == Reading::Definition
    }

    /// Whether it is a function of its arguments and of the values that its precondition claims.
    pub fn has_footprint(&self, id: FunctionId) -> bool {
        self.traits[id.index()].has_footprint
    }

    /// Whether its footprint can be trusted only once its precondition is seen to frame itself. That is so
    /// if values on the heap have a say in what it claims. It is also so where the function's own unit may not
    /// refuse it: a library's never does, and one that calls itself may be cut short by the budget.
    pub fn must_frame_itself(&self, id: FunctionId) -> bool {
        let Function { requires, provenance, .. } = &self.program[id];
        let mut recurses = |node| matches!(node, Node::Expr(&Expr { kind: ExprKind::Call { function, .. }, .. }) if self.recurse_together(id, function));
        reads_to_claim(requires)
            || Node::Formula(requires).any(&mut recurses)
            || (*provenance == Provenance::Library && may_read(Node::Formula(requires)))
    }

    /// Has these functions count as imprecise ones do.
    pub fn distrust_footprints(&mut self, functions: &[FunctionId]) {
        functions.iter().for_each(|id| self.traits[id.index()].has_footprint = false);
        if !functions.is_empty() {
            self.trace_vagueness();
        }
    }

    pub fn set_total(&mut self, id: FunctionId, is_total: bool) {
        self.traits[id.index()].is_total = is_total;
    }

    pub fn is_total(&self, id: FunctionId) -> bool {
        self.traits[id.index()].is_total
    }

    pub fn set_window(&mut self, id: FunctionId, window: Vec<Bound>) {
        self.traits[id.index()].window = window;
    }

    /// Whether a call gives the same value whenever it is made on the same heap.
    pub fn is_repeatable(&self, id: FunctionId) -> bool {
        let effects = self.facts.function_effects(id);
        let may_be_new = effects.allocates && matches!(self.program[id].result, Type::Pointer(_) | Type::Array(_));
        !effects.world && !may_be_new
    }

    /// Whether its caller gets back only what its postcondition claims.
    pub fn may_drop(&self, id: FunctionId) -> bool {
        self.traits[id.index()].may_drop
    }

    /// Whether a unit has a written test to prove or to use. Without one, more knowledge of values
    /// would save only C0's own tests, which cost less than finding it.
    pub fn has_tests(&self, unit: Unit) -> bool {
        matches!(unit, Unit::Function(id) if self.traits[id.index()].has_tests)
    }

    pub fn has_ghost_variables(&self, unit: Unit) -> bool {
        matches!(unit, Unit::Function(id) if self.traits[id.index()].has_ghost_variables)
    }

    pub fn has_calls_in_precondition(&self, id: FunctionId) -> bool {
        self.traits[id.index()].has_calls_in_precondition
    }

    /// Whether it has an `\old` that is evaluated where it stands.
    pub fn looks_back(&self, id: FunctionId) -> bool {
        self.traits[id.index()].looks_back
    }
}

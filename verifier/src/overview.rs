//! What every unit's verification needs to know of the program as a whole.

use gc0_frontend::facts::{Facts, ResourceSet, graph};
use gc0_frontend::ir::{
    Body, Expr, ExprKind, Formula, FormulaKind, Function, FunctionId, Node, PredicateId, Program, Provenance, Stmt,
    StmtKind,
};
use gc0_frontend::source::{Sources, Span};

use crate::symbolic::Bound;

pub struct Overview<'p> {
    pub program: &'p Program,
    pub sources: &'p Sources,
    pub facts: Facts,
    /// For each pure function, the pure functions that its contract, measure and body call.
    pub pure_calls: Vec<Vec<usize>>,
    /// The component of each function in `pure_calls`.
    pub recursions: Vec<usize>,
    /// For each pure function, a `?` in a contract that its value is known through.
    vague: Vec<Option<Span>>,
    /// The pure functions whose bodies may be unrolled.
    defined: Vec<bool>,
    /// For each function, the bounds on the indexes that its value depends on.
    pub windows: Vec<Vec<Bound>>,
    pub string_length: Option<FunctionId>,
    /// Whether any pure function's value depends on an instance.
    pub has_heap_functions: bool,
    /// Whether any specification has effects on the world.
    pub has_spec_effects: bool,
    /// Whether the user has written any `acc`.
    pub mentions_acc: bool,
}

impl<'p> Overview<'p> {
    pub fn new(program: &'p Program, sources: &'p Sources) -> Self {
        let facts = Facts::new(program);
        let pure_calls: Vec<Vec<usize>> =
            program.functions.iter().map(|function| pure_callees(program, function)).collect();
        let own_vagueness = |id: FunctionId| {
            let function = Some(&program[id]).filter(|function| function.pure)?;
            let imprecise = !facts.has_precise_requires(id);
            imprecise.then_some(function.requires.span).or_else(|| written_unknown(&function.ensures))
        };
        let vague: Vec<Option<Span>> = program.function_ids().map(own_vagueness).collect();
        let mut overview = Self {
            program,
            sources,
            recursions: graph::components(&pure_calls),
            vague: graph::close_over(&pure_calls, &vague, |known, other| *known = known.or(*other)),
            pure_calls,
            defined: Vec::new(),
            windows: vec![Vec::new(); program.functions.len()],
            string_length: program
                .function_ids()
                .find(|&id| program[id].provenance == Provenance::Standard && program[id].name == "string_length"),
            has_heap_functions: program.functions.iter().any(|function| {
                function.pure && Node::Formula(&function.requires).any(&mut |node| matches!(node, Node::Instance(_)))
            }),
            has_spec_effects: false,
            mentions_acc: false,
            facts,
        };
        overview.defined =
            program.function_ids().map(|id| is_definition(&program[id]) && !overview.is_doubtful(id)).collect();
        overview.survey_specifications();
        overview
    }

    fn survey_specifications(&mut self) {
        let (program, facts) = (self.program, &self.facts);
        self.has_spec_effects = program.predicate_ids().any(|id| facts.predicate_effects(id).world);
        let mut survey = |provenance: Provenance, node: Node<'p>| match node {
            Node::Formula(Formula { kind: FormulaKind::And(_), .. })
            | Node::Stmt(_)
            | Node::Expr(_)
            | Node::Place(_) => {}
            Node::Formula(Formula { kind, .. }) => {
                self.mentions_acc |= provenance == Provenance::User && matches!(kind, FormulaKind::Acc { .. });
                self.has_spec_effects = self.has_spec_effects || facts.effects(program, node).world;
            }
            Node::Instance(_) => self.has_spec_effects = self.has_spec_effects || facts.effects(program, node).world,
        };
        for function in &program.functions {
            function.walk(&mut |node| survey(function.provenance, node));
        }
        for predicate in &program.predicates {
            Node::Formula(&predicate.body).walk(&mut |node| survey(predicate.provenance, node));
        }
        let mut olds = program.functions.iter().flat_map(|function| &function.olds);
        self.has_spec_effects |= olds.any(|old| facts.effects(program, Node::Expr(old)).world);
    }

    /// Whether a function is pure, imprecise and recursive, so that its definition is used only
    /// once it has been seen to end.
    pub fn is_doubtful(&self, id: FunctionId) -> bool {
        let recursive =
            self.pure_calls[id.index()].iter().any(|&callee| self.recursions[callee] == self.recursions[id.index()]);
        recursive && !self.facts.has_precise_requires(id)
    }

    pub fn trust_definition(&mut self, id: FunctionId) {
        self.defined[id.index()] = is_definition(&self.program[id]);
    }

    pub fn has_definition(&self, id: FunctionId) -> bool {
        self.defined[id.index()]
    }

    pub fn recurse_together(&self, caller: FunctionId, callee: FunctionId) -> bool {
        self.program[caller].pure && self.recursions[caller.index()] == self.recursions[callee.index()]
    }

    pub fn vagueness(&self, id: FunctionId) -> Option<Span> {
        self.vague[id.index()]
    }

    /// The resources that an instance's truth can depend on.
    pub fn depends_on(&self, predicate: PredicateId) -> &ResourceSet {
        match self.facts.has_precise_body(predicate) {
            true => self.facts.predicate_claims(predicate),
            false => &self.facts.predicate_effects(predicate).touches,
        }
    }

    /// The place of what makes a formula imprecise, or `None` if it is precise.
    pub fn imprecision(&self, node: Node<'_>) -> Option<Span> {
        if self.facts.is_precise(node) {
            return None;
        }
        let mut inner = None;
        node.children(&mut |child| inner = inner.or_else(|| self.imprecision(child)));
        inner.or(Some(match node {
            Node::Stmt(stmt) => stmt.span,
            Node::Formula(formula) => formula.span,
            Node::Expr(expr) => expr.span,
            Node::Place(place) => place.span,
            Node::Instance(instance) => instance.span,
        }))
    }
}

fn pure_callees(program: &Program, function: &Function) -> Vec<usize> {
    let mut callees = Vec::new();
    let mut visit = |node| match node {
        Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) if program[*function].pure => {
            callees.push(function.index())
        }
        _ => {}
    };
    if function.pure {
        function.walk(&mut visit);
        function.decreases.iter().for_each(|measure| Node::Expr(measure).walk(&mut visit));
    }
    callees
}

fn written_unknown(formula: &Formula) -> Option<Span> {
    let mut found = None;
    Node::Formula(formula).walk(&mut |node| {
        if let Node::Formula(Formula { kind: FormulaKind::Unknown { written: true }, span, .. }) = node {
            found = found.or(Some(*span));
        }
    });
    found
}

/// Whether a function is pure, with a body of declarations, `if` and `return` only. Those of the
/// standard library need not be.
fn is_definition(function: &Function) -> bool {
    let is_imperative = |stmt: &Stmt| {
        !matches!(stmt.kind, StmtKind::Declare { .. } | StmtKind::Block(_) | StmtKind::If { .. } | StmtKind::Return(_))
    };
    let Body::Code(stmts) = &function.body else { return false };
    function.pure
        && !stmts
            .iter()
            .any(|stmt| Node::Stmt(stmt).any(&mut |node| matches!(node, Node::Stmt(inner) if is_imperative(inner))))
}

//! Which formulas are precise.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Function, FunctionId, Node, Program, Provenance};

pub struct Precision {
    /// The predicates and functions that a precise formula may name.
    predicates: Vec<bool>,
    functions: Vec<bool>,
    /// For each function, whether its precondition is precise, and whether its postcondition is.
    contracts: Vec<(bool, bool)>,
}

impl Precision {
    /// Starts with all, and strikes out those that reach a `?` until none is left to strike.
    pub fn new(program: &Program) -> Self {
        let (predicates, functions) = (vec![true; program.predicates.len()], vec![true; program.functions.len()]);
        let mut known = Self { predicates, functions, contracts: Vec::new() };
        loop {
            let predicates = program.predicates.iter().map(|p| known.has_no_unknown(Node::Formula(&p.body), &[]));
            let may_be_named =
                |f: &Function| (f.pure || f.provenance == Provenance::Standard) && known.of(f, &f.requires);
            let (predicates, functions) = (predicates.collect(), program.functions.iter().map(may_be_named).collect());
            if predicates == known.predicates && functions == known.functions {
                let contract = |f: &Function| (known.of(f, &f.requires), known.of(f, &f.ensures));
                return Self { contracts: program.functions.iter().map(contract).collect(), ..known };
            }
            known = Self { predicates, functions, ..known };
        }
    }

    pub fn of_contract(&self, function: FunctionId) -> (bool, bool) {
        self.contracts[function.index()]
    }

    pub fn of(&self, function: &Function, formula: &Formula) -> bool {
        self.has_no_unknown(Node::Formula(formula), &function.olds)
    }

    pub fn of_entry(&self, function: &Function) -> bool {
        function.olds.iter().all(|old| self.has_no_unknown(Node::Expr(old), &function.olds))
    }

    fn has_no_unknown(&self, node: Node<'_>, olds: &[Expr]) -> bool {
        !node.any(&mut |node| match node {
            Node::Formula(part) => matches!(part.kind, FormulaKind::Unknown { .. }),
            Node::Instance(instance) => !self.predicates[instance.predicate.index()],
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => !self.functions[function.index()],
            Node::Expr(Expr { kind: ExprKind::Old(at), .. }) => !self.has_no_unknown(Node::Expr(&olds[*at]), olds),
            _ => false,
        })
    }
}

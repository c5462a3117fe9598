//! Whether a formula holds, its footprint, and whether it is precise.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Instance, Node, Program, Provenance, Resource};

use super::expr::Within;
use super::{Frame, Machine, Permissions, Reason, Step, Stop, require};
use crate::outcome::Ending;

impl Machine<'_> {
    /// Needs `formula` to hold, and gives its footprint.
    pub(super) fn check(&mut self, formula: &Formula, frame: &Frame) -> Step<Permissions> {
        let mut claimed = Permissions::default();
        self.check_part(formula, frame, &mut claimed)?;
        Ok(claimed)
    }

    pub(super) fn check_instance(&mut self, instance: &Instance, frame: &Frame, claimed: &mut Permissions) -> Step<()> {
        let inner = Frame { locals: self.eval_all(&instance.args, frame, Within::Specification)?, ..Frame::default() };
        let body = &self.program[instance.predicate].body;
        self.at(instance.span, |this| this.nested(|this| this.check_part(body, &inner, claimed)))
    }

    fn check_part(&mut self, formula: &Formula, frame: &Frame, claimed: &mut Permissions) -> Step<()> {
        self.visited.insert((formula.span, true));
        self.at(formula.span, |this| match &formula.kind {
            FormulaKind::Unknown { .. } => Ok(()),
            FormulaKind::Test(test) => {
                let holds = this.branch(test, frame, Within::Specification)?;
                this.insist(holds, Reason::FalseTest)
            }
            FormulaKind::Acc { resource, base } => {
                let base = this.eval(base, frame, Within::Specification)?;
                if matches!(this.program[*resource], Resource::Elements(_)) && this.length(&base) == 0 {
                    return Ok(());
                }
                let permission = (base.object().ok_or(Stop::Ended(Ending::CHECK_FAILED))?, *resource);
                require(this.owned.contains(&permission), Ending::CHECK_FAILED)?;
                this.insist(claimed.insert(permission), Reason::Overlap)
            }
            FormulaKind::Instance(instance) => this.check_instance(instance, frame, claimed),
            FormulaKind::And(parts) => parts.iter().try_for_each(|part| this.check_part(part, frame, claimed)),
            FormulaKind::If { condition, then, otherwise } => {
                let arm = if this.branch(condition, frame, Within::Specification)? { then } else { otherwise };
                this.check_part(arm, frame, claimed)
            }
            _ => unimplemented!("a construct of the extended language"),
        })
    }
}

/// Which predicates and functions a precise formula may name.
pub struct Precision {
    predicates: Vec<bool>,
    functions: Vec<bool>,
}

impl Precision {
    /// Starts with all, and strikes out those that reach a `?` until none is left to strike.
    pub fn new(program: &Program) -> Self {
        let (predicates, functions) = (vec![true; program.predicates.len()], vec![true; program.functions.len()]);
        let mut known = Self { predicates, functions };
        loop {
            let predicates = program.predicates.iter().map(|predicate| known.of(&predicate.body)).collect();
            let functions = program.functions.iter();
            let functions =
                functions.map(|f| (f.pure || f.provenance == Provenance::Standard) && known.of(&f.requires)).collect();
            if predicates == known.predicates && functions == known.functions {
                return known;
            }
            known = Self { predicates, functions };
        }
    }

    pub fn of(&self, formula: &Formula) -> bool {
        !Node::Formula(formula).any(&mut |node| match node {
            Node::Formula(part) => matches!(part.kind, FormulaKind::Unknown { .. }),
            Node::Instance(instance) => !self.predicates[instance.predicate.index()],
            Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => !self.functions[function.index()],
            _ => false,
        })
    }
}

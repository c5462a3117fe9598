//! Every step that `--checks dynamic` takes, from the program's text alone.

use gc0_frontend::ir::{
    BinaryOp, Expr, ExprKind, FormulaKind, Function, Instance, Node, NodeId, Program, Resource, Role, SeqOp, Stmt,
    StmtKind,
};
use gc0_frontend::plan::{Duty, Site};

use crate::report::Unit;

pub type Key = (Site, NodeId, Duty);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Duty(Key),
    /// Finding out what a return or an iteration drops.
    Exit(Site),
}

/// As what a node is evaluated.
#[derive(Clone, Copy)]
pub enum Setting {
    Code { ghost: bool },
    Specification(Site),
}

pub struct Steps<'p, 'v> {
    program: &'p Program,
    unit: Unit,
    visit: &'v mut dyn FnMut(Step),
}

fn may_be_illegal(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr)
}

impl<'p, 'v> Steps<'p, 'v> {
    pub fn new(program: &'p Program, unit: Unit, visit: &'v mut dyn FnMut(Step)) -> Self {
        Self { program, unit, visit }
    }

    pub fn of_unit(&mut self) {
        let id = match self.unit {
            Unit::Predicate(id) => return self.at(Site::Code, Node::Formula(&self.program[id].body)),
            Unit::Function(id) => id,
        };
        let function = &self.program[id];
        if self.program.main == Some(id) {
            self.at(Site::Start, Node::Formula(&function.requires));
        }
        function.olds.iter().for_each(|old| self.at(Site::Olds, Node::Expr(old)));
        let setting = Setting::Code { ghost: function.role == Role::Ghost };
        function.stmts().iter().for_each(|stmt| self.within(setting, Node::Stmt(stmt)));
    }

    fn at(&mut self, site: Site, node: Node<'p>) {
        self.within(Setting::Specification(site), node);
    }

    fn duties(&mut self, setting: Setting, node: NodeId, duties: &[Duty]) {
        duties.iter().for_each(|&duty| (self.visit)(Step::Duty((setting.site(), node, duty))));
    }

    pub fn within(&mut self, setting: Setting, node: Node<'p>) {
        let duties: &[Duty] = match node {
            Node::Stmt(stmt) => return self.statement(setting, stmt),
            Node::Expr(expr) => return self.expression(setting, expr),
            Node::Place(place) if place.index.is_some() => &[Duty::Safe, Duty::Owned],
            Node::Place(_) => &[Duty::NotNull, Duty::Owned],
            Node::Instance(_) => &[Duty::Holds],
            Node::Formula(formula) => match &formula.kind {
                FormulaKind::Test(_) => &[Duty::Holds],
                FormulaKind::Acc { resource, .. } => match self.program[*resource] {
                    Resource::Slot(_) => &[Duty::NotNull, Duty::Owned, Duty::Separate],
                    Resource::Elements(_) => &[Duty::Owned, Duty::Separate],
                },
                FormulaKind::Part { .. } => &[Duty::Safe, Duty::Owned, Duty::Separate],
                FormulaKind::Instance(instance) => {
                    self.duties(setting, instance.id, &[Duty::Separate]);
                    &[]
                }
                FormulaKind::Unknown { .. }
                | FormulaKind::And(_)
                | FormulaKind::If { .. }
                | FormulaKind::Forall { .. }
                | FormulaKind::Bind { .. } => &[],
            },
        };
        self.duties(setting, node.id(), duties);
        node.children(&mut |child| self.within(setting, child));
    }

    fn function(&self) -> &'p Function {
        let Unit::Function(id) = self.unit else { unreachable!("a predicate has no statements") };
        &self.program[id]
    }

    fn arguments(&mut self, site: Site, instance: &'p Instance) {
        instance.args.iter().for_each(|arg| self.at(site, Node::Expr(arg)));
    }

    fn statement(&mut self, setting: Setting, stmt: &'p Stmt) {
        let (id, ghost) = (stmt.id, matches!(setting, Setting::Code { ghost: true }));
        match &stmt.kind {
            StmtKind::Ghost(inner) => return self.statement(Setting::Code { ghost: true }, inner),
            StmtKind::SpecAssert(formula) => return self.at(Site::Statement(id), Node::Formula(formula)),
            StmtKind::Unfold(instance) => return self.at(Site::Statement(id), Node::Instance(instance)),
            StmtKind::Fold(instance) => {
                self.arguments(Site::Statement(id), instance);
                return self.at(Site::Fold(id), Node::Formula(&self.program[instance.predicate].body));
            }
            StmtKind::Loop { invariant, guard, body } => {
                self.at(Site::LoopEntry(id), Node::Formula(invariant));
                self.iteration_end(stmt);
                self.duties(setting, id, if ghost { &[Duty::Evaluate] } else { &[] });
                self.within(setting, Node::Expr(guard));
                return body.iter().for_each(|stmt| self.statement(setting, stmt));
            }
            StmtKind::Return(_) => {
                self.at(Site::Return(id), Node::Formula(&self.function().ensures));
                (self.visit)(Step::Exit(Site::Return(id)));
            }
            StmtKind::Assign { op: Some(op), .. } if may_be_illegal(*op) => self.duties(setting, id, &[Duty::Safe]),
            StmtKind::Assert(_) | StmtKind::Error(_) if ghost => self.duties(setting, id, &[Duty::Holds]),
            StmtKind::Declare { .. }
            | StmtKind::Assign { .. }
            | StmtKind::Eval(_)
            | StmtKind::Block(_)
            | StmtKind::If { .. }
            | StmtKind::Assert(_)
            | StmtKind::Error(_)
            | StmtKind::Measure(_)
            | StmtKind::Break
            | StmtKind::Continue => {}
        }
        Node::Stmt(stmt).children(&mut |child| self.within(setting, child));
    }

    fn iteration_end(&mut self, stmt: &'p Stmt) {
        if let StmtKind::Loop { invariant, .. } = &stmt.kind {
            self.at(Site::LoopBack(stmt.id), Node::Formula(invariant));
            (self.visit)(Step::Exit(Site::LoopBack(stmt.id)));
        }
    }

    fn expression(&mut self, setting: Setting, expr: &'p Expr) {
        let duties: &[Duty] = match (&expr.kind, setting) {
            (ExprKind::Call { .. }, Setting::Specification(_)) => &[Duty::Precondition, Duty::Evaluate],
            (ExprKind::Call { function, .. }, Setting::Code { ghost }) => {
                self.at(Site::Call(expr.id), Node::Formula(&self.program[*function].requires));
                if ghost { &[Duty::Evaluate] } else { &[] }
            }
            (ExprKind::Unfolding { instance, body }, _) => {
                self.at(setting.site(), Node::Instance(instance));
                return self.expression(setting, body);
            }
            (ExprKind::OnEntry(operand), _) => return self.at(setting.site(), Node::Expr(operand)),
            (ExprKind::Binary(op, ..), _) if may_be_illegal(*op) => &[Duty::Safe],
            (ExprKind::AllocArray(..) | ExprKind::Untag(_) | ExprKind::Seq(SeqOp::Index | SeqOp::Slice, _), _) => {
                &[Duty::Safe]
            }
            (ExprKind::Elements { bounds: Some(_), .. }, _) => &[Duty::Safe, Duty::Owned],
            (ExprKind::Elements { bounds: None, .. }, _) => &[Duty::Owned],
            (ExprKind::Callee(_), _) => &[Duty::NotNull],
            // These are listed, so that a new kind of expression cannot go without its duties unnoticed.
            (
                ExprKind::Int(_)
                | ExprKind::Bool(_)
                | ExprKind::Char(_)
                | ExprKind::String(_)
                | ExprKind::Null
                | ExprKind::Local(_)
                | ExprKind::Read(_)
                | ExprKind::Unary(..)
                | ExprKind::Binary(..)
                | ExprKind::And(..)
                | ExprKind::Or(..)
                | ExprKind::Conditional { .. }
                | ExprKind::Alloc(_)
                | ExprKind::Result
                | ExprKind::Length(_)
                | ExprKind::Old(_)
                | ExprKind::Quantified { .. }
                | ExprKind::Seq(..)
                | ExprKind::Wrap(_)
                | ExprKind::Tag(_)
                | ExprKind::HasTag(..)
                | ExprKind::Address(_),
                _,
            ) => &[],
        };
        self.duties(setting, expr.id, duties);
        Node::Expr(expr).children(&mut |child| self.within(setting, child));
    }
}

impl Setting {
    fn site(self) -> Site {
        match self {
            Setting::Code { .. } => Site::Code,
            Setting::Specification(site) => site,
        }
    }
}

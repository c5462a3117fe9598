//! Statements. In the model a call or an allocation is a statement, so each is taken out of its expression.

use gc0_frontend::ir::{BinaryOp, Body, Expr, ExprKind, FunctionId, Node, Place, Stmt, StmtKind, Target};

use super::{Exporter, FIRST_STRING, Names, binary, chain, constant, list, number};

fn has_effects(expr: &Expr) -> bool {
    Node::Expr(expr)
        .any(&mut |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::Alloc(_), .. })))
}

impl Exporter<'_> {
    fn temporary(&mut self) -> usize {
        self.unused += 1;
        self.unused - 1
    }

    /// Evaluates `expr` now, so that later effects do not change its value.
    fn saved(&mut self, expr: &Expr, code: &mut Vec<String>) -> Option<String> {
        let (value, variable) = (self.value(expr, code)?, self.temporary());
        code.push(format!("(Assign 0 {variable} {value})"));
        Some(format!("(Var {variable})"))
    }

    /// Adds the calls and allocations of `expr` to `code`, and gives what is left of it.
    fn value(&mut self, expr: &Expr, code: &mut Vec<String>) -> Option<String> {
        if !has_effects(expr) {
            return self.expr(expr, Names::Plain);
        }
        let variable = self.temporary();
        let stmt = match &expr.kind {
            ExprKind::Call { function, args } => self.call(variable, *function, args, code)?,
            ExprKind::Alloc(shape) => {
                let slots = self.program[*shape].slots.iter();
                let fields: Option<Vec<_>> =
                    slots.map(|&slot| Some(self.field(self.program[slot].resource)?.to_string())).collect();
                format!("(Alloc {variable} {})", list(fields?))
            }
            ExprKind::And(left, right) => self.choice(variable, left, [Ok(right), Err(false)], code)?,
            ExprKind::Or(left, right) => self.choice(variable, left, [Err(true), Ok(right)], code)?,
            ExprKind::Conditional { condition, then, otherwise } => {
                self.choice(variable, condition, [Ok(then), Ok(otherwise)], code)?
            }
            _ => return self.strict(expr, &mut |this, operand| this.saved(operand, code)),
        };
        code.push(stmt);
        Some(format!("(Var {variable})"))
    }

    /// Each arm is an expression or a truth value.
    fn choice(
        &mut self,
        variable: usize,
        test: &Expr,
        arms: [Result<&Expr, bool>; 2],
        code: &mut Vec<String>,
    ) -> Option<String> {
        let test = self.value(test, code)?;
        let [then, otherwise] = arms.map(|arm| {
            let mut code = Vec::new();
            let value = arm.map_or_else(|truth| Some(constant(truth)), |expr| self.value(expr, &mut code))?;
            code.push(format!("(Assign 0 {variable} {value})"));
            Some(chain("Seq", code, "Skip"))
        });
        Some(format!("(If 0 {test} {} {})", then?, otherwise?))
    }

    fn call(&mut self, variable: usize, function: FunctionId, args: &[Expr], code: &mut Vec<String>) -> Option<String> {
        let callee = &self.program[function];
        if matches!(callee.body, Body::Native) {
            let printed = match (callee.name.as_str(), args) {
                ("flush", []) => self.string(""),
                ("print", [Expr { kind: ExprKind::String(text), .. }]) => self.string(text),
                ("println", [Expr { kind: ExprKind::String(text), .. }]) => self.string(&format!("{text}\n")),
                ("printchar", [Expr { kind: ExprKind::Char(letter), .. }]) => {
                    self.string(&char::from(*letter).to_string())
                }
                ("printbool", [test]) => {
                    format!("(Cond 0 {} {} {})", self.value(test, code)?, self.string("true"), self.string("false"))
                }
                ("printint", [number]) => self.value(number, code)?,
                _ => return None,
            };
            return Some(format!("(Print 0 {printed})"));
        }
        let in_order = args.iter().any(has_effects);
        let args: Option<Vec<_>> =
            args.iter().map(|arg| if in_order { self.saved(arg, code) } else { self.value(arg, code) }).collect();
        Some(format!("(Call 0 {variable} {} {})", number(&mut self.functions, function), list(args?)))
    }

    fn string(&mut self, text: &str) -> String {
        constant(FIRST_STRING + number(&mut self.strings, text.to_owned()) as i64)
    }

    pub(super) fn block(&mut self, stmts: &[Stmt]) -> Option<String> {
        let mut code = Vec::new();
        for stmt in stmts {
            let last = self.stmt(stmt, &mut code)?;
            code.push(last);
        }
        Some(chain("Seq", code, "Skip"))
    }

    /// Gives a statement's last step, and adds those before it to `code`.
    fn stmt(&mut self, stmt: &Stmt, code: &mut Vec<String>) -> Option<String> {
        Some(match &stmt.kind {
            StmtKind::Declare { value: None, .. } => "Skip".to_owned(),
            StmtKind::Declare { local, value: Some(value) }
            | StmtKind::Assign { target: Target::Local(local), op: None, value } => {
                format!("(Assign 0 {} {})", local.index(), self.value(value, code)?)
            }
            StmtKind::Assign { target: Target::Local(local), op: Some(op), value } => {
                let old = format!("(Var {})", local.index());
                format!("(Assign 0 {} {})", local.index(), binary(*op, &old, &self.value(value, code)?))
            }
            StmtKind::Assign { target: Target::Heap(place), op, value } => self.write(place, *op, value, code)?,
            StmtKind::Eval(expr) => format!("(Assign 0 {} {})", self.temporary(), self.value(expr, code)?),
            StmtKind::Block(stmts) => self.block(stmts)?,
            StmtKind::If { condition, then, otherwise } => {
                format!("(If 0 {} {} {})", self.value(condition, code)?, self.block(then)?, self.block(otherwise)?)
            }
            StmtKind::Loop { invariant, guard, body } => {
                let (guard, invariant) = (self.expr(guard, Names::Plain)?, self.formula(invariant, Names::Plain)?);
                format!("(While 0 {guard} {invariant} {})", self.block(body)?)
            }
            StmtKind::Return(None) => "(Return 0 (Const 0))".to_owned(),
            StmtKind::Return(Some(value)) => format!("(Return 0 {})", self.value(value, code)?),
            StmtKind::Assert(test) => format!("(Assert 0 {})", self.value(test, code)?),
            StmtKind::Error(Expr { kind: ExprKind::String(_), .. }) => "Error".to_owned(),
            StmtKind::SpecAssert(formula) => format!("(SpecAssert 0 {})", self.formula(formula, Names::Plain)?),
            StmtKind::Fold(instance) => format!("(Fold {})", self.instance(instance, Names::Plain)?),
            StmtKind::Unfold(instance) => format!("(Unfold {})", self.instance(instance, Names::Plain)?),
            _ => return None,
        })
    }

    /// Keeps the order that docs/language.md gives for an assignment.
    fn write(&mut self, place: &Place, op: Option<BinaryOp>, value: &Expr, code: &mut Vec<String>) -> Option<String> {
        let (field, is_bare) = (self.field_of(place)?, self.program[place.slot].path.is_empty());
        if op.is_none() && !is_bare && !has_effects(value) {
            return Some(format!("(Write 0 {} {field} {})", self.value(&place.base, code)?, self.value(value, code)?));
        }
        let base = self.saved(&place.base, code)?;
        if !is_bare {
            // Only a write through NULL, which is the test that comes before the right side.
            code.push(format!("(If 0 {base} Skip (Write 0 {base} {field} (Const 0)))"));
        }
        let value = self.saved(value, code)?;
        let value = op.map_or(value.clone(), |op| binary(op, &format!("(Read 0 {base} {field})"), &value));
        Some(format!("(Write 0 {base} {field} {value})"))
    }
}

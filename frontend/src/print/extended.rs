//! The forms that only annotations have: implication, quantifiers, parts and sequences.

use super::Name;
use super::expr::{LOOSEST, OR, POSTFIX, PREFIX, Printer};
use crate::ir::{BinaryOp, Binder, Expr, ExprKind, Formula, FormulaKind, Node, Resource, SeqOp};

impl Printer<'_> {
    pub(super) fn implication(&mut self, condition: &Expr, then: Node<'_>, needed: u8) {
        self.group(LOOSEST < needed, |this| {
            this.expr(condition, OR);
            this.out.push_str(" ==> ");
            this.node(then, if is_implication(then) || is_quantifier(then) { LOOSEST } else { OR });
        });
    }

    pub(super) fn quantifier(&mut self, universal: bool, binder: &Binder, body: Node<'_>, needed: u8) {
        self.group(LOOSEST < needed, |this| {
            this.out.push_str(if universal { r"\forall " } else { r"\exists " });
            this.name(Name::Local(binder.variable), LOOSEST);
            this.out.push_str(" in ");
            this.dotted(binder.range.operands(), OR);
            this.out.push_str(": ");
            this.node(body, LOOSEST);
        });
    }

    /// `base[..]`, `base[index]` or `base[from..to]`.
    pub(super) fn subscripted<'e>(&mut self, base: &Expr, subscripts: impl Iterator<Item = &'e Expr>) {
        let mut subscripts = subscripts.peekable();
        self.expr(base, POSTFIX);
        self.out.push_str(if subscripts.peek().is_some() { "[" } else { "[.." });
        self.dotted(subscripts, LOOSEST);
        self.out.push(']');
    }

    pub(super) fn sequence(&mut self, op: SeqOp, operands: &[Expr], needed: u8) {
        match op {
            SeqOp::Literal => {
                self.out.push('[');
                self.separated(operands, ", ", |this, value| this.expr(value, LOOSEST));
                self.out.push(']');
            }
            SeqOp::Concat => self.operator(operands, BinaryOp::Add, needed),
            SeqOp::Equal => self.operator(operands, BinaryOp::Equal, needed),
            SeqOp::Contains => self.infix(&operands[0], "in", &operands[1], BinaryOp::Less.precedence(), needed),
            SeqOp::Index | SeqOp::Slice => self.subscripted(&operands[0], operands[1..].iter()),
            SeqOp::Permutation => self.call(r"\permutation", operands),
        }
    }

    pub(super) fn operator(&mut self, operands: &[Expr], op: BinaryOp, needed: u8) {
        self.infix(&operands[0], op.symbol(), &operands[1], op.precedence(), needed);
    }

    /// The `acc` of the struct in `*pointer` that has the fields which `claims` claims.
    pub(super) fn whole_struct(&mut self, pointer: &Expr, claims: &Formula) {
        let program = self.program;
        let mut common: Option<Vec<&str>> = None;
        Node::Formula(claims).walk(&mut |node| {
            if let Node::Formula(Formula { kind: FormulaKind::Acc { resource, .. }, .. }) = node
                && let Resource::Slot(slot) = program[*resource]
            {
                let fields = program[slot].path.split('.');
                let common = common.get_or_insert_with(|| fields.clone().collect());
                common.truncate(fields.zip(&*common).take_while(|(field, other)| field == *other).count());
            }
        });
        let path = common.unwrap_or_default().join(".");
        self.out.push_str(if path.is_empty() { "acc(*" } else { "acc(" });
        self.expr(pointer, if path.is_empty() { PREFIX } else { POSTFIX });
        self.out.extend([if path.is_empty() { "" } else { "->" }, &path, ")"]);
    }

    fn dotted<'e>(&mut self, parts: impl Iterator<Item = &'e Expr>, needed: u8) {
        self.separated(&parts.collect::<Vec<_>>(), "..", |this, part| this.expr(part, needed));
    }

    fn node(&mut self, node: Node<'_>, needed: u8) {
        match node {
            Node::Formula(formula) => self.formula(formula, needed),
            Node::Expr(expr) => self.expr(expr, needed),
            _ => unreachable!("a body is a formula or an expression"),
        }
    }
}

/// Whether a conditional was written with `==>`. Its `true` then has the place of the arrow.
pub fn is_implication(node: Node<'_>) -> bool {
    let (then, otherwise) = match node {
        Node::Formula(Formula { kind: FormulaKind::Test(test), .. }) => return is_implication(Node::Expr(test)),
        Node::Formula(Formula { kind: FormulaKind::If { then, otherwise, .. }, .. }) => match &otherwise.kind {
            FormulaKind::Test(test) => (then.span, test),
            _ => return false,
        },
        Node::Expr(Expr { kind: ExprKind::Conditional { then, otherwise, .. }, .. }) => (then.span, &**otherwise),
        _ => return false,
    };
    let arrow = otherwise.span;
    matches!(otherwise.kind, ExprKind::Bool(true))
        && arrow.end - arrow.start == "==>".len() as u32
        && arrow.end <= then.start
}

fn is_quantifier(node: Node<'_>) -> bool {
    match node {
        Node::Formula(Formula { kind: FormulaKind::Test(test), .. }) => is_quantifier(Node::Expr(test)),
        Node::Formula(formula) => matches!(formula.kind, FormulaKind::Forall { .. }),
        _ => matches!(node, Node::Expr(Expr { kind: ExprKind::Quantified { .. }, .. })),
    }
}

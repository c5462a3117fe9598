//! Expressions and formulas, with as few parentheses as will do.

use super::extended::is_implication;
use super::{Name, resource_affixes, ty};
use crate::ir::{
    BinaryOp, Expr, ExprKind, Formula, FormulaKind, Instance, Node, Place, Program, Role, SeqOp, Type, UnaryOp,
};

pub const LOOSEST: u8 = 0;
pub const OR: u8 = 1;
const AND: u8 = 2;
pub const PREFIX: u8 = 11;
pub const POSTFIX: u8 = 12;

pub struct Printer<'a> {
    pub(super) program: &'a Program,
    names: &'a dyn Fn(Name) -> String,
    pub(super) out: String,
}

impl<'a> Printer<'a> {
    pub fn collect(program: &'a Program, names: &'a dyn Fn(Name) -> String, write: impl FnOnce(&mut Self)) -> String {
        let mut printer = Self { program, names, out: String::new() };
        write(&mut printer);
        printer.out
    }

    /// Writes `formula` so that it binds at least as tightly as `needed`.
    pub fn formula(&mut self, formula: &Formula, needed: u8) {
        match &formula.kind {
            FormulaKind::Unknown { .. } => self.out.push('?'),
            FormulaKind::Test(test) => self.expr(test, needed),
            FormulaKind::Instance(instance) => self.instance(instance),
            FormulaKind::Acc { resource, base } => {
                let (prefix, suffix) = resource_affixes(self.program, *resource);
                self.out.extend(["acc(", prefix]);
                self.expr(base, if prefix.is_empty() { POSTFIX } else { PREFIX });
                self.out.extend([&suffix, ")"]);
            }
            FormulaKind::And(conjuncts) if conjuncts.is_empty() => self.out.push_str("true"),
            FormulaKind::And(conjuncts) => self.group(AND < needed, |this| {
                this.separated(conjuncts, " && ", |this, conjunct| this.formula(conjunct, AND));
            }),
            FormulaKind::If { condition, then, .. } if is_implication(Node::Formula(formula)) => {
                self.implication(condition, Node::Formula(then), needed)
            }
            FormulaKind::If { condition, then, otherwise } => self.group(LOOSEST < needed, |this| {
                this.expr(condition, OR);
                this.out.push_str(" ? ");
                this.formula(then, LOOSEST);
                this.out.push_str(" : ");
                this.formula(otherwise, LOOSEST);
            }),
            FormulaKind::Part { base, from, to, .. } => {
                self.out.push_str("acc(");
                self.subscripted(base, [from].into_iter().chain(to));
                self.out.push(')');
            }
            FormulaKind::Forall { binder, body } => self.quantifier(true, binder, Node::Formula(body), needed),
            FormulaKind::Bind { value, body, .. } => self.whole_struct(value, body),
        }
    }

    pub fn instance(&mut self, instance: &Instance) {
        self.call(&self.program[instance.predicate].name, &instance.args);
    }

    /// Writes `expr` so that it binds at least as tightly as `needed`.
    pub fn expr(&mut self, expr: &Expr, needed: u8) {
        match &expr.kind {
            ExprKind::Int(value) => self.group(*value < 0 && PREFIX < needed, |this| this.out += &value.to_string()),
            ExprKind::Bool(value) => self.out += &value.to_string(),
            ExprKind::Char(value) => self.quoted('\'', [char::from(*value)]),
            ExprKind::String(value) => self.quoted('"', value.chars()),
            ExprKind::Null if expr.ty == Type::Pointer(Type::Void.into()) => {
                self.group(PREFIX < needed, |this| this.out.push_str("(void*)NULL"))
            }
            ExprKind::Null => self.out.push_str("NULL"),
            ExprKind::Local(local) => self.name(Name::Local(*local), needed),
            ExprKind::Result => self.name(Name::Result, needed),
            ExprKind::Old(index) => self.name(Name::Old(*index), needed),
            ExprKind::Read(place) => self.place(place, needed),
            ExprKind::Unary(UnaryOp::Not, operand) if let ExprKind::Seq(SeqOp::Equal, operands) = &operand.kind => {
                self.operator(operands, BinaryOp::NotEqual, needed)
            }
            ExprKind::Unary(op, operand) => self.group(PREFIX < needed, |this| this.unary(*op, operand)),
            ExprKind::Binary(op, left, right) => self.infix(left, op.symbol(), right, op.precedence(), needed),
            ExprKind::And(left, right) => self.infix(left, "&&", right, AND, needed),
            ExprKind::Or(left, right) => self.infix(left, "||", right, OR, needed),
            ExprKind::Conditional { condition, then, .. } if is_implication(Node::Expr(expr)) => {
                self.implication(condition, Node::Expr(then), needed)
            }
            ExprKind::Conditional { condition, then, otherwise } => self.group(LOOSEST < needed, |this| {
                this.expr(condition, OR);
                this.out.push_str(" ? ");
                this.expr(then, LOOSEST);
                this.out.push_str(" : ");
                this.expr(otherwise, LOOSEST);
            }),
            ExprKind::Call { function, args } if self.program[*function].role == Role::Dispatcher => {
                self.out.push_str("(*");
                self.expr(&args[0], PREFIX);
                self.call(")", &args[1..]);
            }
            ExprKind::Call { function, args } => self.call(&self.program[*function].name, args),
            ExprKind::Alloc(shape) => {
                self.out.extend(["alloc(", &ty(self.program, &self.program[*shape].element), ")"]);
            }
            ExprKind::AllocArray(shape, length) => {
                self.out.extend(["alloc_array(", &ty(self.program, &self.program[*shape].element), ", "]);
                self.expr(length, LOOSEST);
                self.out.push(')');
            }
            ExprKind::Length(array) => self.call("\\length", std::slice::from_ref(array)),
            // The parentheses around the body end it, whatever follows.
            ExprKind::Unfolding { instance, body } => self.group(PREFIX <= needed, |this| {
                this.out.push_str("unfolding ");
                this.instance(instance);
                this.out.push_str(" in ");
                this.group(true, |this| this.expr(body, LOOSEST));
            }),
            ExprKind::Quantified { universal, binder, body } => {
                self.quantifier(*universal, binder, Node::Expr(body), needed)
            }
            ExprKind::OnEntry(operand) => self.on_entry(operand),
            ExprKind::Elements { base, bounds, .. } => {
                self.subscripted(base, bounds.iter().flat_map(|pair| pair.iter()))
            }
            ExprKind::Seq(op, operands) => self.sequence(*op, operands, needed),
            ExprKind::Wrap(operand) | ExprKind::Callee(operand) => self.expr(operand, needed),
            ExprKind::Tag(operand) | ExprKind::Untag(operand) => self.group(PREFIX < needed, |this| {
                this.out.extend(["(", &ty(this.program, &expr.ty), ")"]);
                this.expr(operand, PREFIX);
            }),
            ExprKind::HasTag(tag, pointer) => {
                self.out.extend(["\\hastag(", &ty(self.program, tag), ", "]);
                self.expr(pointer, LOOSEST);
                self.out.push(')');
            }
            ExprKind::Address(function) => {
                self.group(PREFIX < needed, |this| this.out.extend(["&", &this.program[*function].name]))
            }
        }
    }

    pub fn place(&mut self, place: &Place, needed: u8) {
        let path = self.program[place.slot].path.as_str();
        if place.index.is_none() && path.is_empty() {
            return self.group(PREFIX < needed, |this| {
                this.out.push('*');
                this.expr(&place.base, PREFIX);
            });
        }
        self.expr(&place.base, POSTFIX);
        let Some(index) = &place.index else { return self.out.extend(["->", path]) };
        self.out.push('[');
        self.expr(index, LOOSEST);
        self.out.extend(["]", if path.is_empty() { "" } else { "." }, path]);
    }

    /// A parameter that is assigned stands in the operand as a `\old` of its own, which is not written.
    fn on_entry(&mut self, operand: &Expr) {
        let names = |name| {
            let text = (self.names)(name);
            let inner = text.strip_prefix("\\old(").and_then(|rest| rest.strip_suffix(')'));
            inner.filter(|_| matches!(name, Name::Old(_))).unwrap_or(&text).to_owned()
        };
        let operand = super::expr(self.program, operand, &names);
        self.out.extend(["\\old(", &operand, ")"]);
    }

    fn unary(&mut self, op: UnaryOp, operand: &Expr) {
        self.out.push_str(op.symbol());
        let start = self.out.len();
        self.expr(operand, PREFIX);
        // `--` would be one token.
        if op == UnaryOp::Negate && self.out[start..].starts_with('-') {
            self.out.insert(start, ' ');
        }
    }

    pub(super) fn infix(&mut self, left: &Expr, symbol: &str, right: &Expr, precedence: u8, needed: u8) {
        self.group(precedence < needed, |this| {
            this.expr(left, precedence);
            this.out.extend([" ", symbol, " "]);
            this.expr(right, precedence + 1);
        });
    }

    pub(super) fn call(&mut self, name: &str, args: &[Expr]) {
        self.out.push_str(name);
        self.group(true, |this| this.separated(args, ", ", |this, arg| this.expr(arg, LOOSEST)));
    }

    pub(super) fn name(&mut self, name: Name, needed: u8) {
        let text = (self.names)(name);
        self.group(precedence_of_text(&text) < needed, |this| this.out += &text);
    }

    fn quoted(&mut self, quote: char, text: impl IntoIterator<Item = char>) {
        self.out.push(quote);
        for c in text {
            match crate::syntax::ESCAPES.iter().find(|(_, meant)| *meant == c) {
                Some(&(letter, _)) if c == quote || !matches!(c, '\'' | '"') => self.out.extend(['\\', letter]),
                _ => self.out.push(c),
            }
        }
        self.out.push(quote);
    }

    pub(super) fn separated<T>(&mut self, items: &[T], separator: &str, mut write: impl FnMut(&mut Self, &T)) {
        for (at, item) in items.iter().enumerate() {
            self.out.push_str(if at == 0 { "" } else { separator });
            write(self, item);
        }
    }

    pub(super) fn group(&mut self, parenthesised: bool, write: impl FnOnce(&mut Self)) {
        self.out.extend(parenthesised.then_some('('));
        write(self);
        self.out.extend(parenthesised.then_some(')'));
    }
}

/// How tightly a printed expression binds, judged by its loosest operator outside all brackets.
pub fn precedence_of_text(text: &str) -> u8 {
    let mut loosest = if text.starts_with(['-', '!', '~', '*', '&']) || is_cast(text) { PREFIX } else { POSTFIX };
    let (mut depth, mut quote, mut escaped) = (0, None, false);
    let mut word_start = 0;
    for (at, c) in text.char_indices() {
        match (quote, c) {
            (Some(_), _) if escaped => escaped = false,
            (Some(_), '\\') => escaped = true,
            (Some(open), _) if c == open => quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') => quote = Some(c),
            (None, '(' | '[') => depth += 1,
            (None, ')' | ']') => depth -= 1,
            (None, ' ') if depth == 0 => {
                loosest = loosest.min(precedence_of_word(&text[word_start..at]));
                word_start = at + 1;
            }
            (None, _) => {}
        }
    }
    loosest
}

fn is_cast(text: &str) -> bool {
    text.starts_with('(') && text.split_once(')').is_some_and(|(inside, _)| inside.ends_with('*'))
}

fn precedence_of_word(word: &str) -> u8 {
    match word {
        "?" | "==>" | "\\forall" | "\\exists" => LOOSEST,
        "in" => BinaryOp::Less.precedence(),
        "||" => OR,
        "&&" => AND,
        _ => crate::syntax::BINARY_OPS.iter().find(|op| op.symbol() == word).map_or(PREFIX - 1, |op| op.precedence()),
    }
}

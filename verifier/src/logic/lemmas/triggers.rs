//! What in a quantifier's body tells at which values it is worth instantiating.

use crate::logic::quantifier::Opened;
use crate::logic::{Lane, Node, Op, Range, Symbol, Term, Terms};

/// How many quantifiers deep a body is searched.
const NESTING: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Head {
    Symbol(Symbol),
    Op(Op),
}

impl Head {
    pub fn of(node: &Node) -> Option<Head> {
        match *node {
            Node::App(
                symbol @ (Symbol::Select(_)
                | Symbol::Count(_)
                | Symbol::Before
                | Symbol::Slice(_)
                | Symbol::Value(_)
                | Symbol::Length
                | Symbol::Tag),
                _,
            ) => Some(Head::Symbol(symbol)),
            Node::Op(op, ..) => Some(Head::Op(op)),
            _ => None,
        }
    }
}

/// A term in the body, one of whose operands is linear in the variable.
#[derive(Clone, Copy, PartialEq)]
pub struct Trigger {
    pub term: Term,
    pub head: Head,
    position: usize,
    operand: Term,
    /// What it indexes, unless that depends on a bound variable.
    pub whole: Option<Term>,
}

fn operands(node: &Node) -> Vec<Term> {
    let mut operands = Vec::new();
    node.each_child(|child| operands.push(child));
    operands
}

/// Whether a term is made from its generic variables by arithmetic alone.
fn is_arithmetic(terms: &Terms, term: Term) -> bool {
    terms.generic_parts(&[term]).into_iter().all(|part| !matches!(terms.node(part), Node::App(..)))
}

impl Trigger {
    /// Whether its operand is more than the variable itself.
    pub fn is_shifted(&self, terms: &Terms) -> bool {
        !matches!(terms.node(self.operand), Node::Var(..))
    }

    /// The values of `variable` that give this trigger the operand that `term` has.
    pub fn values(&self, terms: &mut Terms, variable: Term, term: Term) -> Vec<Term> {
        let mut targets = operands(terms.node(term));
        if self.head != Head::Op(Op::Mul) {
            targets = targets.get(self.position).copied().into_iter().collect();
        }
        targets.into_iter().filter_map(|target| terms.solve(self.operand, variable, target)).collect()
    }
}

pub struct Pattern {
    pub opened: Opened,
    pub triggers: Vec<Trigger>,
    /// The values that the body tests its variable against.
    pub points: Vec<Term>,
    /// The single values in the concatenations that it indexes, each with its index.
    pub lone_values: Vec<(Term, Term)>,
    /// The values in the body that are unknown functions of the variable.
    pub unknowns: Vec<Term>,
    /// Whether an instance has a term that triggers another.
    pub feeds_itself: bool,
    /// What follows by induction, if the body orders each value before its neighbour.
    pub order: Term,
}

impl Pattern {
    pub fn of(terms: &mut Terms, application: Term) -> Self {
        let opened = open(terms, application).expect("only quantifiers have patterns");
        let order = order_between_any_two(terms, opened);
        let mut pattern = Self {
            opened,
            triggers: Vec::new(),
            points: Vec::new(),
            lone_values: Vec::new(),
            unknowns: Vec::new(),
            feeds_itself: false,
            order,
        };
        let mut reads = Vec::new();
        pattern.search(terms, opened.matrix, &mut vec![opened.variable], &mut reads);
        // Arithmetic is a poor guide, so it serves only where nothing is indexed by the variable itself.
        if pattern.triggers.iter().any(|trigger| matches!(trigger.head, Head::Symbol(_))) {
            pattern.triggers.retain(|trigger| matches!(trigger.head, Head::Symbol(_)));
        }
        pattern.feeds_itself = pattern.triggers.iter().any(|trigger| {
            let is_rival = |&read: &Term| match terms.node(read) {
                Node::App(symbol, args) => {
                    Head::Symbol(*symbol) == trigger.head
                        && Some(args[0]) == trigger.whole
                        && args[1] != trigger.operand
                }
                _ => false,
            };
            reads.iter().any(is_rival)
        });
        pattern
    }

    pub fn is_about_counts(&self) -> bool {
        self.triggers.iter().any(|trigger| matches!(trigger.head, Head::Symbol(Symbol::Count(_))))
    }

    /// Collects triggers and points, and the `reads` at an index that depends on the variable alone.
    fn search(&mut self, terms: &mut Terms, body: Term, bound: &mut Vec<Term>, reads: &mut Vec<Term>) {
        let variable = self.opened.variable;
        for part in terms.generic_parts(&[body]) {
            let node = terms.node(part).clone();
            if bound.len() == 1 {
                self.lone_values.extend(terms.lone_values(part, variable));
            }
            let has_any =
                |terms: &Terms, term, variables: &[Term]| variables.iter().any(|&it| terms.mentions(term, it));
            let is_own = |terms: &Terms, term| terms.mentions(term, variable) && !has_any(terms, term, &bound[1..]);
            let is_solvable = |terms: &Terms, term| terms.factor_of(term, variable).is_some() && is_own(terms, term);
            if matches!(node, Node::App(Symbol::Select(Lane::Member) | Symbol::Witness(_), _)) && is_own(terms, part) {
                self.unknowns.push(part);
            }
            if let Some(head) = Head::of(&node) {
                let operands = operands(&node);
                let indexes = matches!(
                    head,
                    Head::Symbol(Symbol::Select(_) | Symbol::Count(_) | Symbol::Before | Symbol::Slice(_))
                );
                let whole = (indexes && !has_any(terms, operands[0], bound)).then(|| operands[0]);
                if matches!(head, Head::Symbol(Symbol::Select(_)))
                    && is_own(terms, operands[1])
                    && is_arithmetic(terms, operands[1])
                {
                    reads.push(part);
                }
                for (position, operand) in
                    operands.into_iter().enumerate().filter(|&(_, operand)| is_solvable(terms, operand))
                {
                    self.triggers.push(Trigger { term: part, head, position, operand, whole });
                }
            } else if let Node::Is(side, value) = node
                && is_solvable(terms, side)
            {
                let value = terms.int(value);
                self.points.extend(terms.solve(side, variable, value));
            } else if bound.len() <= NESTING.into()
                && terms.mentions(part, variable)
                && let Some(inner) = open(terms, part)
            {
                bound.push(inner.variable);
                self.search(terms, inner.matrix, bound, reads);
                bound.pop();
            }
        }
    }
}

fn open(terms: &mut Terms, application: Term) -> Option<Opened> {
    let Node::App(Symbol::Forall(number), args) = terms.node(application).clone() else { return None };
    Some(terms.open(number, &args))
}

/// From `f(i) <= f(i + 1)` throughout a range, that `f(i) <= f(j)` for any `i < j` in it. Likewise
/// for `<`, `>=` and `>`.
fn order_between_any_two(terms: &mut Terms, opened: Opened) -> Term {
    let Opened { variable, bounds: Some([from, to]), body, .. } = opened else { return Term::TRUE };
    let mut knowledge = crate::logic::Knowledge::default();
    let inside = terms.between(from, variable, to);
    [inside, body].into_iter().for_each(|fact| knowledge.learn(terms, fact));
    let next = terms.offset(variable, 1);
    let mut orders = Vec::new();
    for part in terms.generic_parts(&[body]) {
        let Node::AtMost(side, _) = *terms.node(part) else { continue };
        let Node::Sum(parts, 0) = terms.node(side) else { continue };
        let [(one, 1), (other, -1)] = parts[..] else { continue };
        let follows = |terms: &mut Terms, this, that| terms.substitute(this, &[(variable, next)]) == that;
        let Some((value, neighbour)) =
            [(one, other), (other, one)].into_iter().find(|&(this, that)| follows(terms, this, that))
        else {
            continue;
        };
        let [earlier, later] = [(); 2].map(|()| terms.generic_variable(Range::ANY, 0));
        let [first, second] = [earlier, later].map(|at| terms.substitute(value, &[(variable, at)]));
        for compare in [Terms::less, Terms::at_most] {
            for (step, any_two) in [((value, neighbour), (first, second)), ((neighbour, value), (second, first))] {
                let step = compare(terms, step.0, step.1);
                if knowledge.decide(terms, step) == Some(true) {
                    let (ordered, after, end) =
                        (compare(terms, any_two.0, any_two.1), terms.offset(earlier, 1), terms.offset(to, 1));
                    let inner = terms.for_all(later, Some([after, end]), ordered).holds;
                    orders.push(terms.for_all(earlier, Some([from, to]), inner).holds);
                }
            }
        }
    }
    terms.all(&orders)
}

//! Statements.

use fastrand::Rng;

use super::Generator;
use super::declaration::{Kind, Sort};
use super::fact::Fact;
use super::scope::Scope;
use super::term::{Context, is_instance, is_number_permission};
use super::text::{self, Claim};

pub const MAX_DEPTH: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Move {
    Write,
    Assign,
    Rebind,
    Call,
    Read,
    Demand,
    Branch,
    Loop,
    Return,
    Recurse,
    Open,
    /// A fact is established, something happens, and the fact is needed.
    Recheck,
    /// A fact is established on one path only, and needed after the join.
    Guarded,
    /// The same in a loop, where what one iteration established is of no use to the next.
    GuardedInLoop,
}

impl Move {
    /// Each program stresses some moves and leaves others out.
    pub fn weights(random: &mut Rng) -> Vec<(u32, Self)> {
        use Move::*;
        let usual = [
            (4, Write),
            (2, Assign),
            (2, Rebind),
            (5, Call),
            (2, Read),
            (4, Demand),
            (3, Branch),
            (2, Loop),
            (1, Return),
            (1, Recurse),
            (3, Open),
            (8, Recheck),
            (4, Guarded),
            (3, GuardedInLoop),
        ];
        let scale = |(weight, chosen)| (weight * [u32::from(chosen == Recheck), 1, 1, 3][random.usize(..4)], chosen);
        usual.into_iter().map(scale).collect()
    }
}

impl Generator {
    pub(super) fn stmt(&mut self, scope: &mut Scope) {
        let mut roll = self.random.u32(..self.theme.moves.iter().map(|(weight, _)| weight).sum::<u32>());
        let mut moves = self.theme.moves.iter();
        let chosen = moves.find(|(weight, _)| roll.checked_sub(*weight).map(|rest| roll = rest).is_none());
        let chosen = chosen.expect("the roll is below the sum").1;
        let crowded = self.draft.depth >= MAX_DEPTH || self.draft.budget <= 0;
        let simple = self.pick(&[Move::Write, Move::Demand, Move::Read]);
        let written = self.draft.text.len();
        self.make(scope, if crowded { simple } else { chosen });
        if self.draft.text.len() == written {
            return self.write(scope);
        }
        if self.chance(35) {
            let mark = self.fresh_name("");
            self.line(format!("print(\"[{mark}]\");"));
        }
    }

    pub(super) fn stmts(&mut self, scope: &mut Scope, at_most: usize) {
        for _ in 0..self.random.usize(1..=at_most) {
            self.stmt(scope);
        }
    }

    pub(super) fn make(&mut self, scope: &mut Scope, chosen: Move) {
        self.draft.budget -= 1;
        match chosen {
            Move::Write => self.write(scope),
            Move::Assign => self.assign(scope, "t".into(), Vec::new()),
            Move::Rebind => self.rebind(scope),
            Move::Call => self.any_of_kind(&[Kind::Procedure]).into_iter().for_each(|callee| self.call(scope, &callee)),
            Move::Read => {
                let read = self.observation(scope, Context::Code);
                self.line(format!("printint({read});"))
            }
            Move::Demand => {
                let fact = self.some_fact(scope);
                self.demand(scope, &fact)
            }
            Move::Branch => self.branch(scope),
            Move::Loop => self.repeat(scope, |this, inner| this.stmts(inner, 3)),
            Move::Return => {
                let condition = self.condition(scope).text;
                self.branch_on(&mut scope.clone(), &condition, Self::leave)
            }
            Move::Recurse => self.recurse(scope),
            Move::Open => self.open(scope),
            Move::Recheck => self.recheck(scope),
            Move::Guarded => self.guarded(scope),
            Move::GuardedInLoop if scope.loose => self.write_loop(scope, false, Self::guarded_in_loop),
            Move::GuardedInLoop => self.recheck(scope),
        }
    }

    pub(super) fn write(&mut self, scope: &mut Scope) {
        let link = self
            .some_claim(scope, |claim| !is_instance(claim) && !is_number_permission(claim))
            .filter(|_| self.chance(40));
        if let Some(link) = link {
            let target = if self.chance(25) { "NULL".to_owned() } else { self.operand(scope, Sort::Node) };
            let link = self.location_under(scope, &link);
            scope.held.retain(|claim| !claim.text.contains(&link) || claim.text == format!("acc({link})"));
            return self.line(format!("{link} = {target};"));
        }
        let target = self.record(|this| this.location(scope).unwrap_or("t".into()));
        self.assign(scope, target.text, target.needs);
    }

    /// Assigns a number, and remembers that the two sides are now equal.
    pub(super) fn assign(&mut self, scope: &mut Scope, target: String, needs: Vec<String>) {
        let mut value = self.record(|this| this.number(scope, Context::Code));
        // A call on the right runs between the tests of the target and the write.
        let procedure = self.any_of_kind(&[Kind::Procedure]).filter(|callee| callee.result == Some(Sort::Int));
        if let Some(callee) = procedure.filter(|_| scope.loose && self.chance(15))
            && let Some(args) = self.arguments(scope, &callee)
        {
            let operator = self.pick(&["=", "+="]);
            return self.line(format!("{target} {operator} {} + {};", value.text, callee.apply(&args)));
        }
        let operator = self.pick(&["=", "=", "=", "=", "+=", "-="]);
        self.line(format!("{target} {operator} {};", value.text));
        if target == "t" {
            scope.forget("t");
        }
        if operator == "=" && !value.text.contains(&target) {
            value.needs.extend(needs.into_iter().filter(|need| !value.needs.contains(need)).collect::<Vec<_>>());
            self.draft.facts.push(Fact { text: format!("{target} == {}", value.text), ..value });
        }
    }

    /// Points the local reference at something else.
    fn rebind(&mut self, scope: &mut Scope) {
        let Some(sort) = self.random.choice(self.theme.sorts.clone()) else { return self.make(scope, Move::Assign) };
        let [first, second, local] = sort.variables();
        let (value, sources) = match self.random.u32(..5) {
            0 => (self.allocation(sort), vec![]),
            1 => (format!("{} ? {first} : {second}", self.condition(scope).text), vec![first, second]),
            2 if sort == Sort::Node && scope.allows(&["acc(a->next)".into()]) => ("a->next".into(), vec!["a->next"]),
            3 => (first.to_owned(), vec![first]),
            _ => (second.to_owned(), vec![second]),
        };
        self.line(format!("{local} = {value};"));
        scope.forget(local);
        for permission in self.permissions(sort, local) {
            if sources.iter().all(|&source| scope.holds(&text::rename(&permission, &[(local.into(), source.into())]))) {
                scope.held.push(Claim::always(permission));
            }
        }
    }

    pub(super) fn allocation(&mut self, sort: Sort) -> String {
        match sort {
            Sort::Array if self.theme.long_arrays => "alloc_array(int, 2)".into(),
            Sort::Array => format!("alloc_array(int, {})", self.pick(&["0", "1", "x & 3", "y % 3"])),
            Sort::Node => "alloc(Node)".into(),
            Sort::Box | Sort::Int => "alloc(int)".into(),
        }
    }

    fn arm(&mut self, scope: &Scope, condition: String, fill: impl FnOnce(&mut Self, &mut Scope)) -> Scope {
        let mut arm = scope.assuming(condition);
        self.draft.depth += 1;
        fill(self, &mut arm);
        self.draft.depth -= 1;
        arm
    }

    pub(super) fn branch_on(&mut self, scope: &mut Scope, condition: &str, fill: impl FnOnce(&mut Self, &mut Scope)) {
        self.line(format!("if ({condition}) {{"));
        let then = self.arm(scope, condition.to_owned(), fill);
        self.line("}");
        scope.join(&then, &scope.assuming(text::negate(condition)));
    }

    fn branch(&mut self, scope: &mut Scope) {
        let condition = self.condition(scope);
        self.draft.facts.push(condition.clone());
        if self.chance(40) {
            return self.branch_on(scope, &condition.text, |this, arm| this.stmts(arm, 2));
        }
        self.line(format!("if ({}) {{", condition.text));
        let then = self.arm(scope, condition.text.clone(), |this, arm| this.stmts(arm, 2));
        self.line("} else {");
        let otherwise = self.arm(scope, text::negate(&condition.text), |this, arm| this.stmts(arm, 2));
        self.line("}");
        scope.join(&then, &otherwise);
    }

    pub(super) fn repeat(&mut self, scope: &mut Scope, fill: impl FnOnce(&mut Self, &mut Scope)) {
        let precise = if scope.loose { self.chance(self.theme.precision / 2 + 10) } else { self.chance(85) };
        self.write_loop(scope, precise, fill);
    }

    /// A loop of at most three iterations.
    fn write_loop(&mut self, scope: &mut Scope, precise: bool, fill: impl FnOnce(&mut Self, &mut Scope)) {
        let mut claims = scope.held.clone();
        if scope.loose {
            claims = (0..2).filter_map(|_| self.some_claim(scope, |_| true)).map(Claim::always).collect();
            claims.dedup();
        }
        claims.retain(|_| self.chance(if precise { 85 } else { 25 }));
        let counter = self.fresh_name("i");
        // A claim that only the first iteration has is dropped at its end.
        if let Some(claim) = claims.last_mut().filter(|claim| precise && claim.when.is_empty() && self.chance(25)) {
            claim.when = format!("{counter} == 0");
        }
        let mut inner = scope.with_only(claims.clone(), !precise);
        let mut invariant: Vec<String> = (!precise).then(|| "?".to_owned()).into_iter().collect();
        invariant.push(format!("{counter} >= 0"));
        invariant.extend(claims.iter().map(Claim::formula));
        invariant.extend(self.old_fact(&inner).filter(|fact| fact.is_test() && self.chance(35)).map(|fact| fact.text));

        let mut guard = format!("{counter} < {}", self.pick(&[2, 2, 3]));
        if self.chance(20) {
            guard = format!("{guard} && {}", self.condition(&inner).text);
        }
        self.line(format!("for (int {counter} = 0; {guard}; {counter}++)"));
        self.line(format!("//@ loop_invariant {};\n{{", text::conjoin(&invariant)));
        // Conditions that change from one iteration to the next.
        let known = self.draft.conditions.len();
        let by_turn = |turn| Fact { text: format!("{counter} == {turn}"), needs: Vec::new(), usage: None };
        self.draft.conditions.extend([by_turn(0), by_turn(0), by_turn(1)]);
        inner.variables.push((Sort::Int, counter.clone()));
        let exits = self.draft.exits.len();
        let outer_counter = self.draft.counter.replace(counter.clone());
        inner = self.arm(&inner, guard, fill);
        self.draft.counter = outer_counter;
        for claim in &claims {
            _ = inner.loose || self.obtain(&mut inner, claim);
        }
        self.line("}");
        self.draft.conditions.truncate(known);
        self.draft.facts.retain(|fact| !text::mentions(&fact.text, &counter));

        let kept_back: Vec<Claim> =
            scope.held.iter().filter(|held| claims.iter().all(|claim| claim.text != held.text)).cloned().collect();
        claims.retain(|claim| !text::mentions(&claim.when, &counter));
        self.draft.exits[exits..].iter_mut().for_each(|exit| exit.held.extend(kept_back.iter().cloned()));
        scope.held = if precise { [kept_back, claims].concat() } else { claims };
        scope.loose |= !precise;
    }
}

//! Sequences of statements in which stale knowledge would remove a check that matters.

use super::Generator;
use super::declaration::{Kind, LIBRARY, Sort};
use super::fact::Fact;
use super::scope::Scope;
use super::stmt::{MAX_DEPTH, Move};
use super::term::{Context, is_instance, is_number_permission};
use super::text::{self, Claim};

/// Functions of the library that change or drop a field of their first argument.
const SPOILERS: [&str; 11] = [
    "set",
    "scramble",
    "poke",
    "blur",
    "dropSometimes",
    "dropQuietly",
    "setFirst",
    "pokeFirst",
    "dropArray",
    "pokeBox",
    "dropBox",
];

impl Generator {
    /// Something that may make `fact` false, perhaps inside a branch or a loop.
    fn disturb(&mut self, scope: &mut Scope, fact: &Fact) {
        match self.random.u32(..12) {
            _ if self.draft.depth >= MAX_DEPTH => self.spoil(scope, fact),
            0 => self.repeat(scope, |this, inner| this.spoil(inner, fact)),
            1 | 2 => {
                let condition = self.condition(scope).text;
                self.branch_on(scope, &condition, |this, arm| this.spoil(arm, fact))
            }
            3 => {
                let change = self.pick(&[Move::Write, Move::Call, Move::Call, Move::Rebind, Move::Open]);
                self.make(scope, change)
            }
            _ => self.spoil(scope, fact),
        }
    }

    /// Changes a variable that `fact` names, or its object, or an object that may be the same.
    fn spoil(&mut self, scope: &mut Scope, fact: &Fact) {
        let mut named = scope.variables.clone();
        named.retain(|(sort, name)| text::mentions(&fact.text, name) && (*sort != Sort::Int || name == "t"));
        let (sort, name) = match self.random.choice(named) {
            None => return self.write(scope),
            Some((Sort::Int, _)) => return self.make(scope, Move::Assign),
            Some((sort, name)) if name == sort.local() && self.chance(40) => return self.make(scope, Move::Rebind),
            Some(variable) => variable,
        };
        let subject = if self.chance(55) { name } else { self.operand(scope, sort) };
        let value = self.pick(&["x", "y", "y", "(y - 1)"]);
        if self.chance(40) && self.spoil_by_call(scope, (sort, &subject), value) {
            return;
        }
        let mut permissions = self.permissions(sort, &subject);
        if self.chance(60) {
            permissions.truncate(1);
        }
        let permission = self.pick(&permissions);
        let in_bounds = sort != Sort::Array || self.theme.long_arrays;
        if !(scope.loose || in_bounds && self.obtain(scope, &Claim::always(&permission))) {
            return self.write(scope);
        }
        let value = if is_number_permission(&permission) { value.to_owned() } else { self.operand(scope, sort) };
        let location = self.location_under(scope, &permission);
        self.line(format!("{location} = {value};"));
    }

    fn spoil_by_call(&mut self, scope: &mut Scope, (sort, subject): (Sort, &str), value: &str) -> bool {
        let usual = LIBRARY.iter().filter(|entry| SPOILERS.contains(&entry.name.as_str()));
        let own = self.declarations.iter().filter(|known| known.kind == Kind::Procedure && known.params.len() <= 2);
        let fitting: Vec<_> = usual.chain(own).filter(|callee| callee.params[0].0 == sort).collect();
        let Some(callee) = self.random.choice(fitting).cloned() else { return false };
        let rest = callee.params[1..].iter().map(|&(sort, _)| if sort == Sort::Int { value } else { sort.local() });
        let args: Vec<String> = [subject].into_iter().chain(rest).map(str::to_owned).collect();
        self.call_with(scope, &callee, &args)
    }

    pub(super) fn recheck(&mut self, scope: &mut Scope) {
        if self.chance(20) {
            let setter = self.pick(&[Move::Write, Move::Assign]);
            self.make(scope, setter);
        }
        let fact = self.old_fact(scope).filter(|_| self.chance(30)).unwrap_or_else(|| {
            let fact = self.new_fact(scope);
            self.establish(scope, &fact);
            fact
        });
        self.draft.budget -= 1;
        for _ in 0..self.pick(&[1, 1, 1, 2]) {
            self.disturb(scope, &fact);
        }
        self.demand_if_framed(scope, &fact);
    }

    fn demand_if_framed(&mut self, scope: &mut Scope, fact: &Fact) {
        if scope.loose || fact.needs.iter().all(|need| self.obtain(scope, &Claim::always(need))) {
            self.demand(scope, fact);
        }
    }

    pub(super) fn guarded(&mut self, scope: &mut Scope) {
        let (fact, condition) = (self.new_fact(scope), self.condition(scope));
        if self.chance(25) {
            let outer = self.condition(scope).text;
            self.branch_on(scope, &outer, |this, arm| this.establish_if(arm, &condition.text, &fact));
        } else {
            self.establish_if(scope, &condition.text, &fact);
        }
        self.draft.budget -= 1;
        if self.chance(65) {
            self.spoil(scope, &condition);
        }
        if !scope.loose || self.chance(20) {
            self.branch_on(scope, &condition.text, |this, arm| this.demand_if_framed(arm, &fact));
        } else {
            self.demand(scope, &fact);
        }
    }

    fn establish_if(&mut self, scope: &mut Scope, condition: &str, fact: &Fact) {
        match self.random.u32(..6) {
            0 if scope.loose => self.line(format!("//@ assert ({condition} ? {} : true);", fact.text)),
            1 if fact.is_code() => self.line(format!("assert(!({condition}) || {});", fact.text)),
            _ => self.branch_on(scope, condition, |this, arm| this.establish(arm, fact)),
        }
    }

    /// A loop's body, in which only the first iteration gets to the branch that excuses a check.
    pub(super) fn guarded_in_loop(&mut self, scope: &mut Scope) {
        let first_turn = format!("{} == 0", self.draft.counter.as_deref().expect("this is a loop's body"));
        let (fact, condition) = (self.new_fact(scope), self.record(|this| this.comparison(scope, Context::Code)));
        self.branch_on(scope, &first_turn, |this, arm| this.establish_if(arm, &condition.text, &fact));
        self.draft.budget -= 1;
        self.demand_if_framed(scope, &fact);
        self.spoil(scope, &fact);
    }

    /// Unfolds an instance, works on its parts, and usually folds it again.
    pub(super) fn open(&mut self, scope: &mut Scope) {
        let Some(instance) = self.some_claim(scope, is_instance) else { return self.write(scope) };
        let parts = text::claims(&self.body_of(&instance).unwrap_or_default());
        if scope.loose && self.chance(75) {
            self.read_ahead(scope, &parts);
        }
        self.unfold(scope, &instance);
        self.draft.depth += 1;
        self.stmts(scope, 2);
        self.draft.depth -= 1;
        if self.chance(75) && (scope.loose || parts.iter().all(|part| scope.covers(part))) {
            self.fold(scope, &instance);
        }
    }

    /// A read that the coming unfold could frame, unless what follows the read can be observed.
    fn read_ahead(&mut self, scope: &mut Scope, parts: &[Claim]) {
        let readable: Vec<&Claim> = parts.iter().filter(|part| is_number_permission(&part.text)).collect();
        let Some(part) = self.random.choice(readable) else { return };
        let location = self.location_under(scope, &part.text);
        self.line(format!("t = {location};"));
        match self.random.u32(..8) {
            0..3 => self.line("printint(t);"),
            3 => self.line("t = 6 / y;"),
            4 => self.make(scope, Move::Return),
            5 => self.stmt(scope),
            _ => {}
        }
    }
}

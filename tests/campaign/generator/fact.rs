//! Formulas, and the many ways of requiring one.

use super::Generator;
use super::declaration::{Sort, parameter_list};
use super::scope::Scope;
use super::term::{Context, is_instance, is_number_permission};
use super::text::{self, conjoin};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    Permission,
    Instance,
    /// The value of a function.
    Query,
    Test,
}

impl Topic {
    pub const ALL: [Self; 4] = [Self::Permission, Self::Instance, Self::Query, Self::Test];
}

#[derive(Clone)]
pub struct Fact {
    pub text: String,
    /// What must be held to state it: the claims that it makes, and those that it reads under.
    pub needs: Vec<String>,
    /// A statement that is safe only if the fact holds.
    pub usage: Option<String>,
}

impl Fact {
    pub fn is_test(&self) -> bool {
        text::claims(&self.text).is_empty()
    }

    pub fn is_code(&self) -> bool {
        self.is_test() && is_code(&self.text)
    }

    /// The fact after the claims that it reads under.
    fn framed(&self) -> String {
        let own = text::claims(&self.text);
        let frame = self.needs.iter().filter(|need| own.iter().all(|claim| claim.text != **need));
        conjoin(&frame.chain([&self.text]).cloned().collect::<Vec<_>>())
    }
}

pub fn is_code(test: &str) -> bool {
    !test.contains('\\') && !text::mentions(test, "unfolding")
}

impl Generator {
    /// Makes a fact of the text that `write` gives.
    pub(super) fn record(&mut self, write: impl FnOnce(&mut Self) -> String) -> Fact {
        self.needs.clear();
        let text = write(self);
        let mut needs = std::mem::take(&mut self.needs);
        needs.sort();
        needs.dedup();
        Fact { text, needs, usage: None }
    }

    pub(super) fn test(&mut self, scope: &Scope) -> Fact {
        if self.theme.overflow && self.chance(40) {
            return self.record(|this| this.true_without_overflow(scope));
        }
        if self.theme.partial_operations && self.chance(40) {
            return self.safety_condition(scope);
        }
        self.record(|this| this.boolean(scope, Context::Specification))
    }

    fn true_without_overflow(&mut self, scope: &Scope) -> String {
        const LAWS: [&str; 8] = [
            "L + 1 > L",
            "L - 1 < L",
            "(L >= 0 || -L > 0)",
            "(L <= 0 || L * 2 > L)",
            "(R < 0 || L + R >= L)",
            "(L < R || L - R >= 0)",
            "L * 2 / 2 == L",
            "(L < 0 || L << 1 >= 0)",
        ];
        let left =
            if self.chance(50) { self.observation(scope, Context::Code) } else { self.operand(scope, Sort::Int) };
        let names = [("L".to_owned(), left), ("R".to_owned(), self.operand(scope, Sort::Int))];
        text::rename(self.pick(&LAWS), &names)
    }

    /// False when `x` is `secret`, which a solver can hardly find.
    pub(super) fn hard_test(&mut self, secret: i32) -> String {
        let offset = self.random.i32(1 << 20..);
        let product = secret.wrapping_add(offset).wrapping_mul(secret);
        let value = (product ^ (product >> 13)).wrapping_mul(product);
        let product = format!("((x + {offset}) * x)");
        format!("({product} ^ ({product} >> 13)) * {product} != {:#X}", value as u32)
    }

    fn safety_condition(&mut self, scope: &Scope) -> Fact {
        let mut cases = vec![("L != 0", "6 / L"), ("L > 0", "x % L"), ("L >= 0 && L < 32", "1 << L")];
        let arrays = self.theme.sorts.contains(&Sort::Array) && scope.allows(&["acc(A[..])".into()]);
        cases.extend(arrays.then_some(("L >= 0 && L < 2", "A[L]")));
        let (condition, operation) = self.pick(&cases);
        let operand = self.record(|this| this.number(scope, Context::Code));
        let names = [("L".to_owned(), operand.text)];
        let usage = Some(format!("printint({});", text::rename(operation, &names)));
        Fact { text: text::rename(condition, &names), needs: operand.needs, usage }
    }

    /// A condition for a branch. The same few keep coming back.
    pub(super) fn condition(&mut self, scope: &Scope) -> Fact {
        let guards = scope.held.iter().filter(|claim| !scope.applies(claim));
        let guards = guards.map(|claim| Fact { text: claim.when.clone(), needs: Vec::new(), usage: None });
        let usable = self.draft.conditions.iter().filter(|known| scope.allows(&known.needs)).cloned();
        if let Some(known) = self.random.choice(usable.chain(guards).collect::<Vec<_>>()).filter(|_| self.chance(50)) {
            return known;
        }
        let condition = self.record(|this| this.boolean(scope, Context::Code));
        self.draft.conditions.push(condition.clone());
        condition
    }

    /// A comparison of a function's value: often just what its postcondition promises.
    fn query_fact(&mut self, scope: &Scope) -> Option<Fact> {
        let mut fact = self.record(|this| this.query(scope, Context::Specification).unwrap_or_default());
        let (name, args) = text::application(&fact.text)?;
        let callee = self.find(name)?.clone();
        let promise = text::tests(&callee.ensures).next().filter(|_| self.chance(50));
        let test = promise.map(|test| callee.instantiate(test, &args));
        let test = test.unwrap_or_else(|| format!("\\result {}", self.pick(&["> 0", "== 1", "!= 0", "!= x", "< 3"])));
        fact.text = text::rename(&test, &[("\\result".into(), fact.text.clone())]);
        Some(fact)
    }

    fn claim_fact(&mut self, scope: &Scope, topic: Topic) -> Option<Fact> {
        let first = self.some_claim(scope, |claim| is_instance(claim) == (topic == Topic::Instance))?;
        let second = self.some_claim(scope, |other| other != first).filter(|_| self.chance(25));
        let needs: Vec<String> = [first].into_iter().chain(second).collect();
        Some(Fact { text: conjoin(&needs), needs, usage: None })
    }

    pub(super) fn new_fact(&mut self, scope: &Scope) -> Fact {
        let topic = if self.chance(65) { self.theme.topic } else { self.pick(&Topic::ALL) };
        let on_topic = match topic {
            // A precise state knows its claims anyway.
            Topic::Permission | Topic::Instance if scope.loose || self.chance(25) => self.claim_fact(scope, topic),
            Topic::Query => self.query_fact(scope),
            _ => None,
        };
        let mut fact = on_topic.unwrap_or_else(|| self.test(scope));
        if self.chance(15) {
            let condition = self.condition(scope);
            let other = self.claim_fact(scope, topic).filter(|_| self.chance(40));
            let arm = other.as_ref().map_or("true", |other| &other.text);
            fact.text = format!("({} ? {} : {arm})", condition.text, fact.text);
            fact.needs
                .extend(condition.needs.into_iter().filter(|need| !fact.needs.contains(need)).collect::<Vec<_>>());
            fact.usage = None;
        }
        self.draft.facts.push(fact.clone());
        fact
    }

    /// A fact that has been stated and can be stated here, a recent one by preference.
    pub(super) fn old_fact(&mut self, scope: &Scope) -> Option<Fact> {
        let usable: Vec<&Fact> = self.draft.facts.iter().filter(|fact| scope.allows(&fact.needs)).collect();
        let at = self.random.usize(..usable.len().max(1)).max(self.random.usize(..usable.len().max(1)));
        usable.get(at).map(|&fact| fact.clone())
    }

    pub(super) fn some_fact(&mut self, scope: &Scope) -> Fact {
        self.old_fact(scope).filter(|_| self.chance(60)).unwrap_or_else(|| self.new_fact(scope))
    }

    /// Writes something after which `fact` is known, even in a precise state if that can be done.
    pub(super) fn establish(&mut self, scope: &mut Scope, fact: &Fact) {
        if fact.is_code() && (!scope.loose || self.chance(30)) {
            if self.chance(40) {
                return self.line(format!("assert({});", fact.text));
            }
            self.line(format!("if ({}) {{", text::negate(&fact.text)));
            self.leave(&mut scope.clone());
            self.line("}");
        } else if scope.loose && self.chance(15) {
            self.through_contract(scope, fact, &format!("//@ ensures ? && {};", fact.text));
        } else {
            self.demand(scope, fact);
        }
    }

    /// Writes something that fails unless `fact` holds.
    pub(super) fn demand(&mut self, scope: &mut Scope, fact: &Fact) {
        let claim = text::application(&fact.text).map(|_| fact.text.as_str());
        if let Some(usage) = fact.usage.as_ref().filter(|_| self.chance(60)) {
            return self.line(usage);
        }
        match (claim, self.random.u32(..20)) {
            (Some(instance), 0..3) if is_instance(instance) => self.unfold(scope, instance),
            (Some(instance), 4..7) if is_instance(instance) && scope.loose => self.fold(scope, instance),
            (Some(instance), 7..10) if is_instance(instance) => {
                self.line(format!("//@ assert unfolding {instance} in (true);"))
            }
            (Some(permission), 0..10) if is_number_permission(permission) => {
                let location = self.location_under(scope, permission);
                let access = self.pick(&["printint(L);", "t = L;", "L = x;", "L += 1;"]);
                self.line(access.replace('L', &location))
            }
            (_, 10 | 11) => {
                let returned = text::claims(&fact.framed()).iter().map(|claim| claim.formula()).collect::<Vec<_>>();
                let returned = if fact.is_test() { conjoin(&returned) } else { fact.framed() };
                self.through_contract(scope, fact, &format!("//@ requires {};\n//@ ensures {returned};", fact.framed()))
            }
            (_, 12) if scope.loose => self.through_contract(scope, fact, &format!("//@ requires ? && {};", fact.text)),
            (_, 13) => {
                let invariant =
                    if scope.loose && self.chance(50) { format!("? && {}", fact.text) } else { fact.framed() };
                self.line(format!("while (false)\n//@ loop_invariant {invariant};\n{{ }}"))
            }
            (_, 14) if scope.loose => self.line(format!("//@ assert ? && {};", fact.text)),
            _ => self.line(format!("//@ assert {};", fact.text)),
        }
    }

    /// Calls a new function that does nothing but have this contract.
    fn through_contract(&mut self, scope: &Scope, fact: &Fact, contract: &str) {
        let mut params = scope.variables.clone();
        params.retain(|(_, name)| text::mentions(&fact.framed(), name));
        let name = self.fresh_name("state");
        self.source += &format!("\nvoid {name}({})\n{contract}\n{{ }}\n", parameter_list(&params));
        let args: Vec<&str> = params.iter().map(|(_, name)| name.as_str()).collect();
        self.line(format!("{name}({});", args.join(", ")));
    }
}

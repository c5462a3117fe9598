//! Calls, folds and unfolds: the statements that move claims about.

use super::Generator;
use super::declaration::{Declaration, Sort};
use super::fact::{Fact, is_code};
use super::scope::Scope;
use super::text::{self, Claim, conjoin};

impl Generator {
    pub(super) fn unfold(&mut self, scope: &mut Scope, instance: &str) {
        let body = self.body_of(instance).unwrap_or_default();
        self.line(format!("//@ unfold {instance};"));
        scope.release(instance);
        self.assume(scope, &body);
    }

    pub(super) fn fold(&mut self, scope: &mut Scope, instance: &str) {
        let body = self.body_of(instance).unwrap_or_default();
        for test in text::tests(&body).filter(|test| is_code(test)) {
            if !scope.loose && self.chance(75) {
                self.line(format!("assert({test});"));
            }
        }
        self.line(format!("//@ fold {instance};"));
        text::claims(&body).iter().for_each(|claim| scope.release(&claim.text));
        scope.held.push(Claim::always(instance));
        scope.loose |= self.is_vague(&body);
    }

    /// Takes in the claims of `formula`, and remembers its conjuncts for restating.
    pub(super) fn assume(&mut self, scope: &mut Scope, formula: &str) {
        let claims = text::claims(formula);
        let frame: Vec<String> = claims.iter().filter(|c| c.when.is_empty()).map(|c| c.text.clone()).collect();
        for test in text::tests(formula).filter(|test| !test.contains("\\old") && !test.contains("\\result")) {
            if !test.contains('?') || test.contains("unfolding") {
                self.draft.facts.push(Fact { text: test.to_owned(), needs: frame.clone(), usage: None });
            }
        }
        if let Some(claim) = self.random.choice(&claims) {
            self.draft.facts.push(Fact { text: claim.text.clone(), needs: vec![claim.text.clone()], usage: None });
        }
        scope.held.extend(claims);
        scope.loose |= self.is_vague(formula);
    }

    /// Folds or unfolds once, if that is what it takes to hold `claim`.
    pub(super) fn obtain(&mut self, scope: &mut Scope, claim: &Claim) -> bool {
        if scope.covers(claim) {
            return true;
        }
        let parts = |instance: &str| self.body_of(instance).map(|body| text::claims(&body));
        if parts(&claim.text).is_some_and(|parts| parts.iter().all(|part| scope.covers(part))) {
            self.fold(scope, &claim.text);
        } else if let Some(outer) = scope
            .held
            .iter()
            .find(|held| scope.applies(held) && parts(&held.text).is_some_and(|parts| parts.contains(claim)))
        {
            self.unfold(scope, &outer.text.clone());
        }
        scope.covers(claim)
    }

    /// Calls `callee`, if arguments can be found for which its precondition is likely to be met.
    pub(super) fn call(&mut self, scope: &mut Scope, callee: &Declaration) {
        for _ in 0..6 {
            let Some(mut args) = self.arguments(scope, callee) else { return };
            // The same object twice seldom meets a precondition, and the input brings aliasing anyway.
            if self.chance(85) {
                self.spread(callee, &mut args);
            }
            if self.call_with(scope, callee, &args) {
                return;
            }
        }
    }

    fn spread(&mut self, callee: &Declaration, args: &mut [String]) {
        for at in 1..args.len() {
            let [first, second, _] = callee.params[at].0.variables();
            if args[at] == args[at - 1] && callee.params[at].0 == callee.params[at - 1].0 {
                args[at] = if args[at] == first { second } else { first }.to_owned();
            }
        }
    }

    pub(super) fn call_with(&mut self, scope: &mut Scope, callee: &Declaration, args: &[String]) -> bool {
        let (mut after, written) = (scope.clone(), self.draft.text.len());
        let requires = callee.instantiate(&callee.requires, args);
        let vague = self.is_vague(&requires);
        for claim in text::claims(&requires) {
            if !(after.loose || self.obtain(&mut after, &claim) || vague) {
                self.draft.text.truncate(written);
                return false;
            }
            after.release(&claim.text);
        }
        let tests: Vec<String> = text::tests(&requires).filter(|test| is_code(test)).map(str::to_owned).collect();
        let guard = if after.loose || vague || tests.is_empty() { None } else { Some(conjoin(&tests)) };
        if let Some(guard) = guard {
            self.line(format!("assert({guard});"));
        }
        if vague {
            after = after.with_only(Vec::new(), true);
        }
        let mut ensures = callee.instantiate(&callee.ensures, args);
        match callee.result.map(Sort::local) {
            None => self.line(format!("{};", callee.apply(args))),
            Some(local) => {
                self.line(format!("{local} = {};", callee.apply(args)));
                after.forget(local);
                let mut conjuncts: Vec<String> = text::split(&ensures, " && ").into_iter().map(str::to_owned).collect();
                conjuncts.retain(|conjunct| !text::mentions(conjunct, local));
                ensures = text::rename(&conjoin(&conjuncts), &[("\\result".into(), local.into())]);
            }
        }
        self.assume(&mut after, &ensures);
        *scope = after;
        true
    }

    /// A call of the function that is being written, with a smaller `x`.
    pub(super) fn recurse(&mut self, scope: &mut Scope) {
        let Some(own) = self.draft.signature.clone() else { return };
        let Some(mut args) = self.arguments(scope, &own) else { return };
        self.spread(&own, &mut args);
        let counter = own.params.iter().position(|(_, name)| name == "x").expect("every function has x");
        args[counter] = "(x - 1)".to_owned();
        self.branch_on(scope, "x > 0 && x < 3", |this, arm| _ = this.call_with(arm, &own, &args));
    }
}

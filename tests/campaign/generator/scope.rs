//! A rough model of what the verifier knows at a point of a function.
//!
//! It only steers the generator towards programs that verify. Where it is wrong, the program is
//! refused and then repaired.

use super::declaration::{Sort, Variable};
use super::text::{self, Claim};

#[derive(Clone, Default)]
pub struct Scope {
    pub variables: Vec<Variable>,
    pub held: Vec<Claim>,
    /// The conditions of the branches around this point.
    pub conditions: Vec<String>,
    /// The state is imprecise, so anything may be tried.
    pub loose: bool,
}

impl Scope {
    pub fn names(&self, sort: Sort) -> Vec<String> {
        self.variables.iter().filter(|(other, _)| *other == sort).map(|(_, name)| name.clone()).collect()
    }

    pub fn applies(&self, claim: &Claim) -> bool {
        claim.when.is_empty() || self.conditions.contains(&claim.when)
    }

    pub fn holds(&self, claim: &str) -> bool {
        self.held.iter().any(|held| held.text == claim && self.applies(held))
    }

    pub fn allows(&self, claims: &[String]) -> bool {
        self.loose || claims.iter().all(|claim| self.holds(claim))
    }

    pub fn covers(&self, claim: &Claim) -> bool {
        self.held.contains(claim) || self.holds(&claim.text)
    }

    pub fn release(&mut self, claim: &str) {
        self.held.retain(|held| held.text != claim);
    }

    /// `name` has been assigned.
    pub fn forget(&mut self, name: &str) {
        self.held.retain(|held| !text::mentions(&held.formula(), name));
        self.conditions.retain(|condition| !text::mentions(condition, name));
    }

    pub fn assuming(&self, condition: String) -> Self {
        let mut inner = self.clone();
        inner.conditions.push(condition);
        inner
    }

    /// The scope of a formula or a loop body, which starts from `held` alone.
    pub fn with_only(&self, held: Vec<Claim>, loose: bool) -> Self {
        Self { variables: self.variables.clone(), held, conditions: Vec::new(), loose }
    }

    /// Keeps what both arms of a branch end with.
    pub fn join(&mut self, then: &Self, otherwise: &Self) {
        let kept = |claim: &&Claim| {
            let in_arm = |arm: &Self| arm.covers(claim) || arm.conditions.contains(&text::negate(&claim.when));
            in_arm(then) && in_arm(otherwise)
        };
        self.held = then.held.iter().filter(kept).cloned().collect();
        self.loose = then.loose && otherwise.loose;
    }
}

//! Whole predicates and functions, with their contracts.

use super::declaration::{Declaration, Sort, Variable, parameter_list};
use super::fact::{Fact, Topic};
use super::scope::Scope;
use super::term::Context;
use super::text::{self, Claim, conjoin};
use super::{Draft, Generator};

impl Generator {
    /// `count` variables of each sort that the program has.
    pub(super) fn variables(&self, count: usize) -> Vec<Variable> {
        let sorts = self.theme.sorts.iter().chain(&[Sort::Int]);
        sorts.flat_map(|&sort| sort.variables().into_iter().take(count).map(move |name| (sort, name.into()))).collect()
    }

    /// A formula over `params` that is likely to frame itself and to be satisfiable.
    fn opening_formula(&mut self, params: &[Variable], precise: bool) -> String {
        self.draft = Draft::default();
        let mut scope = Scope { variables: params.to_vec(), loose: !precise, ..Scope::default() };
        let mut conjuncts = Vec::new();
        for (sort, name) in params.iter().filter(|(sort, _)| *sort != Sort::Int) {
            conjuncts
                .extend((*sort == Sort::Array && self.theme.long_arrays).then(|| format!("\\length({name}) == 2")));
            let mut claims = self.claims_on(&scope, *sort, name);
            claims.retain(|_| self.chance(if precise { 85 } else { 30 }));
            for text in claims {
                let when = if self.chance(12) { self.condition(&scope).text } else { String::new() };
                scope.held.push(Claim { when, text });
                conjuncts.extend(scope.held.last().map(Claim::formula));
            }
        }
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
            conjuncts.push(self.test(&scope).text);
        }
        self.mark(conjuncts, precise)
    }

    /// Either one instance on `name` alone, or its permissions.
    fn claims_on(&mut self, scope: &Scope, sort: Sort, name: &str) -> Vec<String> {
        let mut alone = scope.with_only(Vec::new(), false);
        alone.variables.retain(|(other, known)| *other == Sort::Int || known == name);
        let instance = self.instance(&alone).filter(|instance| !instance.contains(&format!("{name}, {name}")));
        instance.filter(|_| self.chance(55)).map_or_else(|| self.permissions(sort, name), |instance| vec![instance])
    }

    fn mark(&mut self, mut conjuncts: Vec<String>, precise: bool) -> String {
        if !precise {
            conjuncts.insert(if self.chance(92) { 0 } else { conjuncts.len() }, "?".into());
        }
        conjoin(&conjuncts)
    }

    pub(super) fn predicate(&mut self) {
        let (name, params, precise) = (self.fresh_name("holds"), self.variables(1), self.chance(65));
        let body = self.opening_formula(&params, precise);
        self.declare(&format!("//@ predicate {name}({}) = {body};", parameter_list(&params)));
    }

    pub(super) fn pure_function(&mut self) {
        let (name, params, precise) = (self.fresh_name("value"), self.variables(1), self.chance(55));
        let requires = self.opening_formula(&params, precise);
        let scope =
            Scope { variables: params.clone(), held: text::claims(&requires), conditions: vec![], loose: !precise };
        let promise = self.pick(&["\\result >= 0", "\\result != 2", "\\result != x", "?"]);
        let ensures = if self.chance(35) { format!("//@ ensures {promise};\n") } else { String::new() };
        let early = match self.chance(50) {
            true => format!(
                "if ({}) return {};",
                self.boolean(&scope, Context::PureBody),
                self.number(&scope, Context::PureBody)
            ),
            false => String::new(),
        };
        let (params, result) = (parameter_list(&params), self.observation(&scope, Context::PureBody));
        self.declare(&format!(
            "int {name}({params})\n//@ pure;\n//@ requires {requires};\n{ensures}{{ {early} return {result}; }}"
        ));
    }

    pub(super) fn function(&mut self) {
        let (name, params) = (self.fresh_name("f"), self.variables(2));
        let result = self.random.choice(self.theme.sorts.clone()).filter(|_| self.chance(15)).unwrap_or(Sort::Int);
        let precise = self.chance(self.theme.precision);
        let requires = self.opening_formula(&params, precise);
        let head = format!("{} {name}({})\n//@ requires {requires};", result.type_name(), parameter_list(&params));
        // A recursive call is written before the postcondition is, and hopes to get everything back.
        let given_back = conjoin(&text::claims(&requires).iter().map(Claim::formula).collect::<Vec<_>>());
        self.draft.signature = Some(Declaration::parse(&format!("{head}\n//@ ensures {given_back};")));
        self.draft.result = result.local();
        self.draft.budget = self.random.i32(3..=8);

        let mut scope = Scope { variables: self.variables(3), ..Scope::default() };
        self.assume(&mut scope, &requires);
        let entry = Scope { variables: params, ..scope.clone() };
        self.line(format!("print(\"<{name}>\");"));
        self.declare_locals();
        if let Some(secret) =
            self.theme.secret.filter(|_| !self.declarations.iter().any(Declaration::is_generated_function))
        {
            let test = self.hard_test(secret);
            self.line(format!("//@ assert {test};"));
        }
        // At the start nothing is known yet, so a read has to leave its options open.
        if scope.loose && self.theme.topic == Topic::Instance && self.chance(30) {
            self.open(&mut scope);
        }
        while self.draft.budget > 0 {
            self.stmt(&mut scope);
        }
        self.leave(&mut scope);

        let ends_precise = if self.chance(85) { precise } else { !precise };
        let ensures = self.postcondition(&entry, ends_precise);
        let body = std::mem::take(&mut self.draft.text);
        self.declare(&format!("{head}\n//@ ensures {ensures};\n{{\n{body}}}"));
    }

    pub(super) fn declare_locals(&mut self) {
        for sort in self.theme.sorts.clone().into_iter().chain([Sort::Int]) {
            let [first, second, local] = sort.variables();
            let start = self.pick(&[first, second]);
            self.line(format!("{} {local} = {start};", sort.type_name()));
        }
    }

    /// Returns, after trying to put together again what the function was given.
    pub(super) fn leave(&mut self, scope: &mut Scope) {
        let given = self.draft.signature.as_ref().map(|own| text::claims(&own.requires));
        for claim in given.iter().flatten() {
            _ = self.chance(10) || self.obtain(scope, claim);
        }
        self.line(format!("return {};", self.draft.result));
        self.draft.exits.push(scope.clone());
    }

    fn postcondition(&mut self, entry: &Scope, precise: bool) -> String {
        let (exits, result) = (std::mem::take(&mut self.draft.exits), self.draft.result);
        let is_hidden = |word: &str| word != result && ["t", "c", "C", "r"].contains(&word);
        let last = exits.last().expect("the function ends with a return");
        let mut claims: Vec<Claim> = Vec::new();
        for claim in last.held.iter().chain(&entry.held) {
            let everywhere = exits.iter().all(|exit| exit.loose || exit.covers(claim));
            let repeated = claims.iter().any(|other| other.text == claim.text);
            let kept = self.chance(if precise { 85 } else { 35 });
            if everywhere && kept && !repeated && !text::words(&claim.formula()).any(is_hidden) {
                claims.push(claim.clone());
            }
        }
        let mut conjuncts: Vec<String> = claims.iter().map(Claim::formula).collect();
        let scope = entry.with_only(claims, !precise);
        for _ in 0..self.pick(&[0, 1, 1, 2]) {
            let fact = if self.chance(35) { Some(self.unchanged(entry)) } else { self.old_fact(&scope) };
            let fits =
                |fact: &Fact| fact.is_test() && scope.allows(&fact.needs) && !text::words(&fact.text).any(is_hidden);
            conjuncts.extend(fact.filter(fits).map(|fact| fact.text));
        }
        text::rename(&self.mark(conjuncts, precise), &[(result.into(), "\\result".into())])
    }

    fn unchanged(&mut self, entry: &Scope) -> Fact {
        self.record(|this| {
            let value = this.observation(entry, Context::Specification);
            format!("{value} {} \\old({value})", this.pick(&["==", "==", ">=", "<="]))
        })
    }
}

//! Expressions, and the claims that frame them.

use super::Generator;
use super::declaration::{Declaration, Kind, Sort};
use super::scope::Scope;
use super::text::{self, Claim};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Code,
    PureBody,
    Specification,
}

impl Generator {
    /// A variable, or now and then something near one.
    pub(super) fn operand(&mut self, scope: &Scope, sort: Sort) -> String {
        let names = scope.names(sort);
        if names.is_empty() || (sort == Sort::Int && self.chance(25)) {
            return self.pick(&["0", "1", "2"]).to_owned();
        }
        // Locals come last, and are chosen less often than parameters.
        let first = self.random.usize(..names.len()).min(self.random.usize(..=names.len()));
        let follows = sort == Sort::Node && scope.loose && self.theme.fields.contains(&"next") && self.chance(12);
        if follows { format!("{}->next", names[first]) } else { names[first].clone() }
    }

    pub(super) fn arguments(&mut self, scope: &Scope, callee: &Declaration) -> Option<Vec<String>> {
        let available = |sort| sort == Sort::Int || !scope.names(sort).is_empty();
        callee.params.iter().map(|&(sort, _)| available(sort).then(|| self.operand(scope, sort))).collect()
    }

    /// Every `acc` on `subject` that this program cares about.
    pub(super) fn permissions(&self, sort: Sort, subject: &str) -> Vec<String> {
        match sort {
            Sort::Node => self.theme.fields.iter().map(|field| format!("acc({subject}->{field})")).collect(),
            Sort::Array => vec![format!("acc({subject}[..])")],
            Sort::Box => vec![format!("acc(*{subject})")],
            Sort::Int => Vec::new(),
        }
    }

    /// A permission or an instance that passes `wanted`: one that is held, or in a loose scope any.
    pub(super) fn some_claim(&mut self, scope: &Scope, wanted: impl Fn(&str) -> bool) -> Option<String> {
        let held = scope.held.iter().filter(|claim| scope.applies(claim));
        let mut claims: Vec<String> = held.map(|claim| claim.text.clone()).collect();
        let sorts: Vec<Sort> = scope.variables.iter().map(|variable| variable.0).collect();
        for sort in sorts.into_iter().filter(|&sort| scope.loose && sort != Sort::Int) {
            let subject = self.operand(scope, sort);
            claims.extend(self.permissions(sort, &subject));
            claims.extend(self.instance(scope));
        }
        claims.retain(|claim| wanted(claim));
        self.random.choice(claims)
    }

    pub(super) fn instance(&mut self, scope: &Scope) -> Option<String> {
        let predicate = self.any_of_kind(&[Kind::Predicate])?;
        Some(predicate.apply(&self.arguments(scope, &predicate)?))
    }

    /// The body of an instance, in terms of its arguments.
    pub(super) fn body_of(&self, instance: &str) -> Option<String> {
        let (name, args) = text::application(instance)?;
        self.find(name).map(|predicate| predicate.instantiate(&predicate.requires, &args))
    }

    /// An `int` location that may be read and written.
    pub(super) fn location(&mut self, scope: &Scope) -> Option<String> {
        let reachable = scope.loose || self.theme.long_arrays;
        let claim =
            self.some_claim(scope, |claim| is_number_permission(claim) && (reachable || !claim.contains('[')))?;
        let location = self.location_under(scope, &claim);
        self.needs.push(claim);
        Some(location)
    }

    pub(super) fn location_under(&mut self, scope: &Scope, permission: &str) -> String {
        let index = match self.random.u32(..8) {
            0..4 => "0".to_owned(),
            4 => "1".to_owned(),
            5 if scope.loose => self.operand(scope, Sort::Int),
            _ => format!("{} & 1", self.operand(scope, Sort::Int)),
        };
        permission["acc(".len()..permission.len() - 1].replace("..", &index)
    }

    /// An `int` that depends on the heap where it can.
    pub(super) fn observation(&mut self, scope: &Scope, context: Context) -> String {
        let found = match self.random.u32(..10) {
            0..4 => self.query(scope, context),
            4..7 if context != Context::Code => self.unfolding(scope),
            7 if context == Context::Specification && !scope.names(Sort::Array).is_empty() => {
                Some(format!("\\length({})", self.operand(scope, Sort::Array)))
            }
            _ => None,
        };
        found.or_else(|| self.location(scope)).unwrap_or_else(|| self.operand(scope, Sort::Int))
    }

    pub(super) fn number(&mut self, scope: &Scope, context: Context) -> String {
        match self.random.u32(..20) {
            0..9 => self.operand(scope, Sort::Int),
            9..15 => self.observation(scope, context),
            15 => {
                let (condition, then) = (self.comparison(scope, context), self.observation(scope, context));
                format!("({condition} ? {then} : {})", self.operand(scope, Sort::Int))
            }
            _ => {
                let partial = scope.loose && self.theme.partial_operations;
                let operators =
                    if partial { &["/", "%", "<<", ">>"][..] } else { &["+", "+", "-", "-", "*", "&", "^"] };
                let (left, operator) = (self.observation(scope, context), self.pick(operators));
                format!("({left} {operator} {})", self.operand(scope, Sort::Int))
            }
        }
    }

    /// A call of a function that writes nothing.
    pub(super) fn query(&mut self, scope: &Scope, context: Context) -> Option<String> {
        let ordinary = scope.loose && context == Context::Specification;
        let callee = self.any_of_kind(if ordinary { &[Kind::Pure, Kind::Observer] } else { &[Kind::Pure] })?;
        let args = self.arguments(scope, &callee)?;
        let needs: Vec<String> = callee.takes(&args).into_iter().map(|claim| claim.text).collect();
        let provable = !self.is_vague(&callee.requires) && text::tests(&callee.requires).count() == 0;
        if !(scope.loose || provable && scope.allows(&needs)) {
            return None;
        }
        self.needs.extend(needs);
        Some(callee.apply(&args))
    }

    fn unfolding(&mut self, scope: &Scope) -> Option<String> {
        let instance = self.some_claim(scope, is_instance)?;
        let read = self.read_inside(scope, &instance, 2);
        self.needs.push(instance);
        Some(read)
    }

    /// Opens `instance` and reads something that it has, under the condition on which it has it.
    fn read_inside(&mut self, scope: &Scope, instance: &str, levels: u32) -> String {
        let mut parts = text::claims(&self.body_of(instance).unwrap_or_default());
        let readable = |text: &str| is_number_permission(text) && (self.theme.long_arrays || !text.contains('['));
        parts.retain(|part| readable(&part.text) || (levels > 1 && is_instance(&part.text)));
        let body = match self.random.choice(parts).filter(|_| !scope.loose || self.chance(80)) {
            None => self.location(scope).unwrap_or("1".into()),
            Some(Claim { when, text }) => {
                let read = match is_instance(&text) {
                    true => self.read_inside(scope, &text, levels - 1),
                    false => self.location_under(scope, &text),
                };
                if when.is_empty() { read } else { format!("{when} ? {read} : 1") }
            }
        };
        format!("(unfolding {instance} in ({body}))")
    }

    pub(super) fn comparison(&mut self, scope: &Scope, context: Context) -> String {
        let sort = self.random.choice(self.theme.sorts.clone()).filter(|&sort| scope.names(sort).len() > 1);
        if let Some(sort) = sort.filter(|_| self.chance(15)) {
            let left = self.operand(scope, sort);
            let mut others = scope.names(sort);
            others.retain(|other| *other != left);
            others.extend((sort != Sort::Array).then(|| "NULL".to_owned()));
            return format!("{left} {} {}", self.pick(&["==", "!=", "!="]), self.pick(&others));
        }
        let names = scope.names(Sort::Int);
        let left =
            if !names.is_empty() && self.chance(30) { self.pick(&names) } else { self.observation(scope, context) };
        if self.chance(55) {
            return format!("{left} {}", self.pick(&["> 0", "> 0", ">= 0", "!= 0", "== 1", "< 2", "!= 2"]));
        }
        let right = if self.chance(50) { self.observation(scope, context) } else { self.operand(scope, Sort::Int) };
        let right = if right == left { "1".to_owned() } else { right };
        format!("{left} {} {right}", self.pick(&["<=", ">=", "!=", "==", "<"]))
    }

    pub(super) fn boolean(&mut self, scope: &Scope, context: Context) -> String {
        let first = self.comparison(scope, context);
        match self.random.u32(..12) {
            0 | 1 => format!("({first} || {})", self.comparison(scope, context)),
            2 => format!("!({first} && {})", self.comparison(scope, context)),
            _ => first,
        }
    }
}

pub fn is_instance(claim: &str) -> bool {
    !claim.starts_with("acc(")
}

pub fn is_number_permission(claim: &str) -> bool {
    !is_instance(claim) && !claim.ends_with("next)")
}

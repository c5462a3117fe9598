//! `main`, which builds a heap from the input and calls the generated functions on it.

use super::declaration::{Declaration, Sort};
use super::scope::Scope;
use super::stmt::Move;
use super::term::is_number_permission;
use super::text::Claim;
use super::{Draft, Generator};

impl Generator {
    pub(super) fn main(&mut self) {
        self.draft = Draft { result: "t", ..Draft::default() };
        // A precise main shows what the back end does when nothing at all is imprecise.
        let precise = self.theme.precision == 100 && self.chance(40);
        let mut scope = Scope { variables: self.variables(3), loose: !precise, ..Scope::default() };
        self.line("int x = input(0);\nint y = input(0);\nint k = 0;");
        if let Some(secret) = self.theme.secret {
            self.line(format!("if (x == 1) x = {secret};"));
        }
        for sort in self.theme.sorts.clone() {
            self.allocate_pair(&mut scope, sort);
            if !precise {
                self.tangle(sort);
            }
        }
        self.declare_locals();
        let probes = self.probes(&scope);
        self.call_functions(&mut scope);
        self.draft.text += &probes;
        self.make(&mut scope, Move::Read);

        let contract = if precise { "//@ requires true;\n//@ ensures true;\n" } else { "" };
        let body = std::mem::take(&mut self.draft.text);
        self.source += &format!("\nint main()\n{contract}{{\n{body}return t;\n}}\n");
    }

    /// Two objects, with values that are 1 unless the input says otherwise.
    fn allocate_pair(&mut self, scope: &mut Scope, sort: Sort) {
        for name in &sort.variables()[..2] {
            match sort {
                Sort::Node => self.allocate_node(name),
                Sort::Array => {
                    let length = if self.theme.long_arrays { "2" } else { "input(0) & 3 ^ 2" };
                    self.line(format!("k = {length};\nint[] {name} = alloc_array(int, k);"));
                    for index in 0..2 {
                        self.line(format!("int {name}{index} = input(0) ^ 1;"));
                        self.line(format!("if ({index} < k) {name}[{index}] = {name}{index};"));
                    }
                }
                Sort::Box | Sort::Int => self.line(format!("int* {name} = alloc(int);\n*{name} = input(0) ^ 1;")),
            }
            scope.held.extend(self.permissions(sort, name).into_iter().map(Claim::always));
            scope.conditions.push(format!("{name} != NULL"));
            for list in ["list", "sorted"] {
                if !scope.loose && sort == Sort::Node && self.find(list).is_some() {
                    self.line(format!("//@ fold {list}({name}->next);"));
                    scope.held.push(Claim::always(format!("{list}({name}->next)")));
                }
            }
        }
    }

    fn allocate_node(&mut self, name: &str) {
        self.line(format!("Node* {name} = alloc(Node);"));
        for field in self.theme.fields.clone().into_iter().filter(|&field| field != "next") {
            self.line(format!("{name}->{field} = input(0) ^ 1;"));
        }
    }

    /// Lets the input link the objects, take a permission away, and make two variables the same.
    fn tangle(&mut self, sort: Sort) {
        let [first, second, _] = sort.variables();
        let linked = sort == Sort::Node && self.theme.fields.contains(&"next");
        if linked {
            self.allocate_node("m");
            self.line("k = input(0);\na->next = k == 1 ? NULL : k == 2 ? b : k == -1 ? a : m;");
            self.line("k = input(0);\nb->next = k == 1 ? m : k == 2 ? a : NULL;");
        }
        if self.chance(85) {
            let drop = match sort {
                Sort::Node => {
                    self.pick(&["dropV", "dropV", "dropV", "dropW", "dropNext"][..2 + self.theme.fields.len()])
                }
                Sort::Array => "dropArray",
                Sort::Box | Sort::Int => "dropBox",
            };
            let third = if linked { "m" } else { second };
            self.line(format!(
                "k = input(0);\nif (k > 0 && k < 4) {drop}(k == 1 ? {first} : k == 2 ? {second} : {third});"
            ));
        }
        let other = match sort {
            Sort::Array => second,
            _ if linked && self.chance(60) => "m",
            _ => "NULL",
        };
        self.line(format!("k = input(0);\n{second} = k == 1 || k == 2 ? {first} : k == 3 ? {other} : {second};"));
    }

    /// Calls the last function, or one before it that the input chooses.
    fn call_functions(&mut self, scope: &mut Scope) {
        let functions: Vec<Declaration> =
            self.declarations.iter().rev().filter(|known| known.is_generated_function()).cloned().collect();
        if !scope.loose {
            return functions.iter().for_each(|function| self.call(scope, function));
        }
        self.line("k = input(0);");
        for (turn, function) in functions.iter().enumerate().rev() {
            let args: Vec<String> = function.params.iter().map(|(_, name)| name.clone()).collect();
            self.line(if turn == 0 { "{".to_owned() } else { format!("if (k == {turn}) {{") });
            self.call_with(scope, function, &args);
            self.line(if turn == 0 { "}" } else { "} else" });
        }
    }

    /// Reads that show whether a permission came back. The input chooses one.
    fn probes(&mut self, scope: &Scope) -> String {
        if !scope.loose {
            return String::new();
        }
        let mut locations = Vec::new();
        for &sort in &self.theme.sorts {
            let linked = sort == Sort::Node && self.theme.fields.contains(&"next");
            let subjects = sort.variables().into_iter().take(2).chain(linked.then_some("m"));
            locations.extend(subjects.flat_map(|subject| self.permissions(sort, subject)));
        }
        locations.retain(|permission| is_number_permission(permission));
        self.line("int probe = input(0) & 7 ^ (input(0) & 1) << 2;");
        let probe = |(turn, permission): (usize, &String)| {
            format!("if (probe == {}) printint({});\n", turn + 1, self.location_under(scope, permission))
        };
        locations.iter().enumerate().map(probe).collect()
    }
}

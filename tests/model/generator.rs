//! Random programs in the model's language, which pass permissions about and then probe them.
//!
//! A run ends at its first failure, so one program has many scenarios, and its input picks one.

use fastrand::Rng;
use gc0_frontend::ir::{FunctionId, Program};

pub const SCENARIOS: usize = 12;
const HELPERS: usize = 5;
const POINTERS: [&str; 3] = ["x", "y", "z"];
const FIELDS: [&str; 3] = ["a", "b", "next"];

const PRELUDE: &str = "#use <conio>
#use <string>
struct Node { int a; int b; struct Node* next; };
typedef struct Node Node;
/*@
predicate cell(Node* n) = acc(n->a);
predicate chain(Node* n) = n == NULL ? true : acc(n->next) && chain(n->next);
predicate sorted(Node* n) = n == NULL ? true : acc(n->b) && acc(n->next) && sorted(n->next) &&
  (n->next == NULL || unfolding sorted(n->next) in n->b <= n->next->b);
predicate small(Node* n) = ? && n->a < 50;
predicate wrapped(Node* n) = acc(n->b) && small(n);
predicate unframed(Node* n) = n->a != 7;
@*/
";

const LINKED_NODES: &str = "Node* x = alloc(Node); Node* y = alloc(Node); Node* z = alloc(Node);
x->next = y; y->next = z; y->b = 10; z->b = 20; int k = 1; int n = 2;
";

/// The input on which a program runs its scenario of this number.
pub fn input_for(scenario: usize) -> String {
    format!("{}\n", "-".repeat(scenario))
}

pub fn scenarios(program: &Program) -> Vec<FunctionId> {
    program.function_ids().filter(|&id| program[id].name.starts_with("scenario")).collect()
}

pub fn program(seed: u64) -> String {
    let mut generator = Generator { rng: Rng::with_seed(seed), helpers: 0, loops: 0 };
    let mut text = PRELUDE.to_owned();
    for _ in 0..HELPERS {
        text += &generator.helper();
    }
    let mut choices = String::new();
    for number in 0..SCENARIOS {
        let (body, result) = (generator.block(&everything(), 4, 2), generator.number(&everything(), 1));
        text += &format!("int scenario{number}() {{\n{LINKED_NODES}{body}return {result};\n}}\n");
        choices += &format!("if (choice == {number}) return scenario{number}();\n");
    }
    text + &format!("int main() {{\nint choice = string_length(readline());\n{choices}return 0;\n}}\n")
}

/// A variable and a field.
type Place = (&'static str, &'static str);

fn everything() -> Vec<Place> {
    POINTERS.into_iter().flat_map(|x| FIELDS.map(|field| (x, field))).collect()
}

struct Generator {
    rng: Rng,
    /// A function calls only earlier helpers, so every run ends.
    helpers: usize,
    loops: usize,
}

impl Generator {
    fn percent(&mut self, chance: u8) -> bool {
        self.rng.u8(..100) < chance
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    /// An `int` field that is most likely owned, or else `variable`.
    fn place(&mut self, owned: &[Place], variable: &str) -> String {
        let numbers: Vec<Place> = owned.iter().copied().filter(|(_, field)| *field != "next").collect();
        match self.rng.u8(..100) {
            0 => format!("{}->next->a", self.pick(&POINTERS)),
            1 => format!("{}->{}", self.pick(&POINTERS), self.pick(&["a", "b"])),
            _ => self.rng.choice(numbers).map_or(variable.to_owned(), |(x, field)| format!("{x}->{field}")),
        }
    }

    fn number(&mut self, owned: &[Place], depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 6 } else { 10 }) {
            0 if self.percent(15) => self.pick(&["2147483647", "(-2147483647 - 1)", "(-1)", "32"]).to_owned(),
            0 | 1 => self.rng.u8(..9).to_string(),
            2 => "k".to_owned(),
            3..6 => self.place(owned, "k"),
            6 if self.percent(50) => format!("({}{})", self.pick(&["-", "~"]), self.number(owned, 0)),
            6 => format!("({} ? {} : {})", self.test(owned, depth - 1), self.number(owned, 0), self.number(owned, 0)),
            _ => format!("({} {} {})", self.number(owned, depth - 1), self.operator(), self.number(owned, depth - 1)),
        }
    }

    fn operator(&mut self) -> &'static str {
        if self.percent(25) { self.pick(&["/", "%", "<<", ">>"]) } else { self.pick(&["+", "-", "*", "&", "|", "^"]) }
    }

    fn test(&mut self, owned: &[Place], depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 4 } else { 6 }) {
            0 => format!("{} {} {}", self.pick(&POINTERS), self.pick(&["==", "!="]), self.pick(&["x", "y", "NULL"])),
            1..4 => {
                let comparison = self.pick(&["<", "<=", ">", ">=", "==", "!="]);
                format!("{} {comparison} {}", self.number(owned, depth), self.number(owned, 0))
            }
            4 => format!("!({})", self.test(owned, depth - 1)),
            _ => format!(
                "({} {} {})",
                self.test(owned, depth - 1),
                self.pick(&["&&", "||"]),
                self.test(owned, depth - 1)
            ),
        }
    }

    /// An instance, and the places that it claims if the nodes are linked as they were at first.
    fn instance(&mut self) -> (String, Vec<Place>) {
        let first = self.rng.usize(..POINTERS.len());
        let (x, onwards) = (POINTERS[first], POINTERS[first..].iter().copied());
        let predicate =
            self.pick(&["cell", "cell", "chain", "chain", "sorted", "sorted", "small", "wrapped", "unframed"]);
        let claims = match predicate {
            "cell" => vec![(x, "a")],
            "wrapped" => vec![(x, "b")],
            "chain" => onwards.map(|x| (x, "next")).collect(),
            "sorted" => onwards.flat_map(|x| [(x, "b"), (x, "next")]).collect(),
            _ => Vec::new(),
        };
        (format!("{predicate}({x})"), claims)
    }

    /// An instance that most likely holds.
    fn likely_instance(&mut self, owned: &[Place]) -> Option<(String, Vec<Place>)> {
        let (instance, claims) = self.instance();
        (claims.iter().all(|claim| owned.contains(claim)) || self.percent(5)).then_some((instance, claims))
    }

    /// A formula that most likely holds where `owned` is, and what it then passes on.
    fn formula(&mut self, owned: &[Place]) -> (String, Vec<Place>) {
        let imprecise = self.percent(25);
        let (mut conjuncts, mut claimed) = (vec![if imprecise { "?" } else { "true" }.to_owned()], Vec::new());
        for _ in 0..self.rng.usize(..=owned.len() + 1) {
            let left: Vec<Place> = owned.iter().copied().filter(|place| !claimed.contains(place)).collect();
            match (self.rng.u8(..10), self.rng.choice(left.iter().copied())) {
                (0, _) => conjuncts.push(format!("{} != 7", self.number(&claimed, 1))),
                (1, _) => {
                    let unfolded = self.likely_instance(&claimed);
                    conjuncts.extend(unfolded.map(|(instance, inside)| {
                        format!("(unfolding {instance} in {} != 7)", self.place(&inside, "k"))
                    }));
                }
                (2 | 3, _) => {
                    let Some((instance, claims)) = self.likely_instance(&left) else { continue };
                    conjuncts.push(instance);
                    claimed.extend(claims);
                }
                (4, Some((x, field))) => {
                    conjuncts.push(format!("({} ? acc({x}->{field}) : true)", self.test(&claimed, 0)));
                    claimed.push((x, field));
                }
                (_, Some((x, field))) => {
                    conjuncts.push(format!("acc({x}->{field})"));
                    claimed.push((x, field));
                }
                (_, None) => {}
            }
        }
        (conjuncts.join(" && "), if imprecise { owned.to_vec() } else { claimed })
    }

    fn call(&mut self) -> String {
        let mut args = POINTERS;
        match self.rng.u8(..20) {
            0 => self.rng.shuffle(&mut args),
            1 => args[self.rng.usize(..3)] = self.pick(&["x", "y", "NULL", "alloc(Node)"]),
            _ => {}
        }
        format!("helper{}({}, n)", self.rng.usize(..self.helpers), args.join(", "))
    }

    fn block(&mut self, owned: &[Place], length: usize, depth: u8) -> String {
        (0..self.rng.usize(1..=length)).map(|_| self.stmt(owned, depth) + "\n").collect()
    }

    fn stmt(&mut self, owned: &[Place], depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 15 } else { 20 }) {
            0..3 if self.helpers > 0 => format!("printint({});", self.call()),
            3 if self.helpers > 0 => format!("{} += {};", self.place(owned, "n"), self.call()),
            4 | 5 => format!("{} = {};", self.place(owned, "n"), self.number(owned, 2)),
            6 => format!("{} {}= {};", self.place(owned, "n"), self.operator(), self.number(owned, 0)),
            7 => {
                let links: Vec<Place> = owned.iter().copied().filter(|(_, field)| *field == "next").collect();
                let target = self.pick(&["x", "z", "NULL", "alloc(Node)"]);
                self.rng.choice(links).map_or(String::new(), |(x, _)| format!("{x}->next = {target};"))
            }
            8 => format!("/*@ assert {}; @*/", self.formula(owned).0),
            9 => {
                let word = self.pick(&["fold", "unfold"]);
                self.likely_instance(owned).map_or(String::new(), |(instance, _)| format!("/*@ {word} {instance}; @*/"))
            }
            10 if self.percent(10) => format!("if ({}) error(\"stop\");", self.test(owned, 0)),
            10 if self.percent(20) => format!("assert({});", self.test(owned, 0)),
            11 => format!("if ({}) return {};", self.test(owned, 0), self.number(owned, 0)),
            15 => {
                let (test, then) = (self.test(owned, 1), self.block(owned, 2, depth - 1));
                format!("if ({test}) {{\n{then}}} else {{\n{}}}", self.block(owned, 2, depth - 1))
            }
            16.. => self.repeat(owned, depth),
            _ => format!("printint(n + {}); print(\" \");", self.number(owned, 2)),
        }
    }

    /// A loop whose invariant may claim less as it goes on, and whose body may use what is kept back.
    fn repeat(&mut self, owned: &[Place], depth: u8) -> String {
        self.loops += 1;
        let (i, (mut invariant, mut inside)) = (format!("i{}", self.loops), self.formula(owned));
        if self.percent(30) {
            invariant = format!("{i} < 1 ? {invariant} : {}", self.formula(&inside).0);
        }
        if self.percent(15) {
            inside = owned.to_vec();
        }
        let (rounds, body) = (self.rng.u8(..4), self.block(&inside, 3, depth - 1));
        format!("for (int {i} = 0; {i} < {rounds}; {i}++)\n//@ loop_invariant {invariant};\n{{\n{body}}}")
    }

    fn helper(&mut self) -> String {
        let (requires, owned) = self.formula(&everything());
        let ensures = if self.percent(40) { requires.clone() } else { self.formula(&owned).0 };
        let (body, result) = (self.block(&owned, 2, 1), self.number(&owned, 1));
        self.helpers += 1;
        let contract = format!("//@ requires {requires};\n//@ ensures {ensures} && \\result != 7;\n");
        let head = format!("int helper{}(Node* x, Node* y, Node* z, int k)\n", self.helpers - 1);
        format!("{head}{contract}{{\nint n = k;\n{body}return {result};\n}}\n")
    }
}

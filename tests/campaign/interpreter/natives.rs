//! The native functions that the campaign's programs use. Any other ends the attempt, and so does
//! a string that is not ASCII.

use super::{Step, Stop, Value};
use crate::outcome::Input;

pub struct World<'a> {
    pub stdout: String,
    /// How many calls have printed or read.
    pub effects: u32,
    args: &'a [String],
    unread: &'a str,
    met_end: bool,
    /// The options of `<args>`: the native that registered each, its name, and its cell.
    options: Vec<(String, Value, Value)>,
}

impl<'a> World<'a> {
    pub fn new(input: &'a Input) -> Self {
        let Input { args, stdin } = input;
        Self { stdout: String::new(), effects: 0, args, unread: stdin, met_end: false, options: Vec::new() }
    }

    pub(super) fn call(&mut self, name: &str, args: &[Value]) -> Step<Value> {
        let text = |text: &str| Value::String(text.into());
        Ok(match (name, args) {
            _ if args.iter().any(|arg| matches!(arg, Value::String(text) if !text.is_ascii())) => {
                return Err(Stop::GaveUp);
            }
            ("print", [s]) => self.print(s.text()),
            ("println", [s]) => self.print(&format!("{}\n", s.text())),
            ("printint", [i]) => self.print(&i.int().to_string()),
            ("printbool", [b]) => self.print(&(b.int() != 0).to_string()),
            ("printchar", [c]) => self.print(&char::from(c.int() as u8).to_string()),
            ("flush", []) => self.print(""),
            ("eof", []) => self.met_end.into(),
            ("__conio_line", []) => text(self.read_line()),
            ("string_length", [s]) => Value::Int(s.text().len() as i64),
            ("string_charat", [s, i]) => Value::Int(s.text().as_bytes()[i.int() as usize].into()),
            ("string_equal", [a, b]) => (a == b).into(),
            ("string_join", [a, b]) => text(&[a.text(), b.text()].concat()),
            ("string_fromint", [i]) => text(&i.int().to_string()),
            ("string_fromchar", [c]) => text(&char::from(c.int() as u8).to_string()),
            ("string_sub", [s, from, to]) => text(&s.text()[from.int() as usize..to.int() as usize]),
            ("char_ord" | "char_chr", [c]) => c.clone(),
            ("__args_count", []) => Value::Int(self.args.len() as i64),
            ("__args_word", [i]) => text(self.args.get(i.int() as usize).map_or("", String::as_str)),
            ("__args_is_int", [s]) => decimal(s, &Value::Int(10)).map(|_| true.into())?,
            ("__args_int_value", [s]) => Value::Int(decimal(s, &Value::Int(10))?),
            ("args_flag" | "args_int" | "args_string", [option, cell]) => {
                self.effects += 1;
                self.options.push((format!("__{name}_cell"), option.clone(), cell.clone()));
                Value::Int(0)
            }
            ("__args_flag_cell" | "__args_int_cell" | "__args_string_cell", [wanted]) => {
                let last = self.options.iter().rfind(|(_, option, _)| option == wanted);
                last.filter(|(native, ..)| native == name).map_or(Value::Ref(None), |(.., cell)| cell.clone())
            }
            ("__parse_is_int", [s, base]) => decimal(s, base).map(|_| true.into())?,
            ("__parse_int_value", [s, base]) => Value::Int(decimal(s, base)?),
            _ => return Err(Stop::GaveUp),
        })
    }

    fn print(&mut self, text: &str) -> Value {
        self.effects += 1;
        self.stdout += text;
        Value::Int(0)
    }

    fn read_line(&mut self) -> &'a str {
        self.effects += 1;
        self.met_end = !self.unread.contains('\n');
        let (line, rest) = self.unread.split_once('\n').unwrap_or((self.unread, ""));
        self.unread = rest;
        line
    }
}

/// Only well-formed decimal numbers are modelled.
fn decimal(text: &Value, base: &Value) -> Step<i64> {
    let is_modelled = base.int() == 10 && !text.text().starts_with('+');
    text.text().parse::<i32>().ok().map(i64::from).filter(|_| is_modelled).ok_or(Stop::GaveUp)
}

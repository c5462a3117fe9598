//! The native functions that the campaign's programs use. Any other ends the attempt.

use super::{Step, Stop, Value};
use crate::outcome::Input;

pub struct World<'a> {
    pub stdout: String,
    /// How many calls have printed or read.
    pub effects: u32,
    args: &'a [String],
    unread: &'a str,
    met_end: bool,
}

impl<'a> World<'a> {
    pub fn new(input: &'a Input) -> Self {
        Self { stdout: String::new(), effects: 0, args: &input.args, unread: &input.stdin, met_end: false }
    }

    pub(super) fn call(&mut self, name: &str, args: &[Value]) -> Step<Value> {
        let text = |text: &str| Value::String(text.into());
        Ok(match (name, args) {
            ("print", [s]) => self.print(s.text()),
            ("println", [s]) => self.print(&format!("{}\n", s.text())),
            ("printint", [i]) => self.print(&i.int().to_string()),
            ("printbool", [b]) => self.print(&(b.int() != 0).to_string()),
            ("printchar", [c]) => self.print(&char::from(c.int() as u8).to_string()),
            ("flush", []) => self.print(""),
            ("eof", []) => self.met_end.into(),
            ("__conio_line", []) => text(self.read_line()),
            ("string_length", [s]) => Value::Int(s.text().len() as i32),
            ("string_charat", [s, i]) => Value::Int(s.text().as_bytes()[i.int() as usize].into()),
            ("string_equal", [a, b]) => (a == b).into(),
            ("string_join", [a, b]) => text(&[a.text(), b.text()].concat()),
            ("string_fromint", [i]) => text(&i.int().to_string()),
            ("char_ord" | "char_chr", [c]) => c.clone(),
            ("__args_count", []) => Value::Int(self.args.len() as i32),
            ("__args_word", [i]) => text(self.args.get(i.int() as usize).map_or("", String::as_str)),
            ("__args_is_int", [s]) => decimal(s, &Value::Int(10)).map(|_| true.into())?,
            ("__args_int_value", [s]) => Value::Int(decimal(s, &Value::Int(10))?),
            // Options are registered by natives that are not modelled, so none has been.
            ("__args_flag_cell" | "__args_int_cell" | "__args_string_cell", _) => Value::Ref(None),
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
fn decimal(text: &Value, base: &Value) -> Step<i32> {
    text.text().parse().ok().filter(|_| base.int() == 10).ok_or(Stop::GaveUp)
}

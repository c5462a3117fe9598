//! Lines that start with `#`.

use super::{Lexer, Use, is_word, prefix};
use crate::diagnostic::Diagnostic;
use crate::syntax::literal::{self, Fault};

impl Lexer<'_> {
    pub(super) fn directive(&mut self) {
        // A backslash at the end of a line continues it.
        let mut lines = self.rest().split_inclusive('\n');
        let continued: usize = lines.by_ref().take_while(|line| line.ends_with("\\\n")).map(str::len).sum();
        let length = continued + prefix(&self.rest()[continued..], |c| c != '\n').len();
        let line = self.rest()[..length].trim_end();
        let name = prefix(&line[1..], is_word);
        if name == "use" {
            self.use_directive(line);
        } else if self.open_braces > 0 || length == self.rest().len() {
            let help = "a directive is a whole line outside all functions; a comment starts with `//`";
            self.fault("directive", line.len(), "`#` cannot be here", help);
        } else {
            let help = match name {
                "include" => "write `#use <conio>` or `#use \"file.c0\"`",
                _ => "C0 has no preprocessor: its only directive is `#use`",
            };
            let warning = Diagnostic::warning("directive", self.span(line.len()), format!("`#{name}` is ignored"));
            self.reporter.report(warning.with_help(help));
        }
        self.at += length;
    }

    fn use_directive(&mut self, line: &str) {
        let target = line["#use".len()..].trim_ascii_start();
        let library = target.starts_with('<');
        let parts = target.strip_prefix(['<', '"']).and_then(|rest| rest.split_once(if library { '>' } else { '"' }));
        let Some((name, after)) = parts else {
            self.reporter.lose_declarations();
            let Fault { message, help } = match target.chars().find(|&c| !c.is_ascii()) {
                Some(c) => literal::stray(c),
                None => Fault {
                    message: "`#use` must name a library or a file".to_owned(),
                    help: "write `#use <conio>` or `#use \"file.c0\"`",
                },
            };
            return self.fault("directive", line.len(), message, help);
        };
        let span = self.span(line.len() - after.len());
        let after = after.trim_ascii();
        let is_comment = after.starts_with("//") || (after.starts_with("/*") && after.ends_with("*/"));
        if let Some(c) = after.chars().next().filter(|_| !is_comment) {
            let Fault { message, help } = match c.is_ascii() {
                true => Fault {
                    message: "unexpected text after `#use`".to_owned(),
                    help: "it takes no `;` and has a line to itself",
                },
                false => literal::stray(c),
            };
            self.fault("directive", line.len(), message, help);
        } else if !self.lexed.tokens.is_empty() {
            self.fault(
                "directive",
                line.len(),
                "`#use` must come before all declarations",
                "move it to the top of the file",
            );
        }
        self.lexed.uses.push(Use { library, name: name.to_owned(), span });
    }
}

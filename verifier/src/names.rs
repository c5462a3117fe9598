//! How the names in a contract or a predicate are written in the terms of the unit being verified.

use std::cell::Cell;
use std::rc::Rc;

use gc0_frontend::ir::{Expr, Function, Local, Predicate, Program};
use gc0_frontend::print::{self, Name};

/// How many arguments are put in for parameters to spell one name. Each call in a precondition can double them.
const SUBSTITUTIONS: u32 = 64;

pub enum Names<'p> {
    Own { locals: [&'p [Local]; 2], olds: &'p [Expr] },
    Callee { function: &'p Function, args: &'p [Expr], caller: Rc<Names<'p>> },
    Predicate { predicate: &'p Predicate, args: &'p [Expr], user: Rc<Names<'p>> },
}

fn local_name([first, second]: [&[Local]; 2], index: usize) -> String {
    first.get(index).unwrap_or_else(|| &second[index - first.len()]).name.clone()
}

impl<'p> Names<'p> {
    pub fn of(function: &'p Function) -> Rc<Self> {
        Rc::new(Names::Own { locals: [&function.locals, &[]], olds: &function.olds })
    }

    pub fn of_predicate(predicate: &'p Predicate) -> Rc<Self> {
        Rc::new(Names::Own { locals: [&predicate.params, &predicate.bound], olds: &[] })
    }

    pub fn text(&self, program: &Program, expr: &Expr) -> String {
        print::expr(program, expr, &|name| self.name(program, name))
    }

    pub fn name(&self, program: &Program, name: Name) -> String {
        self.spell(program, name, &Cell::new(SUBSTITUTIONS))
    }

    fn spell(&self, program: &Program, name: Name, substitutions_left: &Cell<u32>) -> String {
        match (self, name) {
            (
                Names::Callee { args, caller: outer, .. } | Names::Predicate { args, user: outer, .. },
                Name::Local(local),
            ) if local.index() < args.len() && substitutions_left.get() > 0 => {
                substitutions_left.update(|left| left - 1);
                print::expr(program, &args[local.index()], &|name| outer.spell(program, name, substitutions_left))
            }
            (Names::Own { locals, .. }, Name::Local(local)) => local_name(*locals, local.index()),
            (Names::Callee { function, .. }, Name::Local(local)) => local_name([&function.locals, &[]], local.index()),
            (Names::Predicate { predicate, .. }, Name::Local(local)) => {
                local_name([&predicate.params, &predicate.bound], local.index())
            }
            (Names::Own { olds, .. }, Name::Old(index)) => format!("\\old({})", self.text(program, &olds[index])),
            (Names::Callee { function, .. }, Name::Old(index)) => {
                format!("\\old({})", self.text(program, &function.olds[index]))
            }
            (_, Name::Result | Name::Old(_)) => "\\result".to_string(),
        }
    }
}

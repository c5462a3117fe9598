//! Files in memory, and checks that hold of every result.

use std::collections::HashSet;
use std::io;
use std::path::{Component, Path, PathBuf};

use gc0_frontend::diagnostic::render;
use gc0_frontend::ir::{Function, Node, Program};
use gc0_frontend::{Files, Loaded, Request, STACK_BYTES, load, load_text, print};

pub struct Memory<'a>(pub &'a [(&'a str, &'a [u8])]);

impl Files for Memory<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let found = self.0.iter().find(|(name, _)| Path::new(name) == self.identity(path));
        found.map(|(_, bytes)| bytes.to_vec()).ok_or(io::ErrorKind::NotFound.into())
    }

    fn identity(&self, path: &Path) -> PathBuf {
        let mut plain = PathBuf::new();
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => _ = plain.pop(),
                _ => plain.push(component),
            }
        }
        plain
    }
}

pub fn load_bytes(bytes: &[u8], classic: bool) -> Loaded {
    load_file("t.c0", bytes, classic)
}

pub fn load_file(name: &str, bytes: &[u8], classic: bool) -> Loaded {
    let request = Request { files: vec![name.into()], classic, ..Request::default() };
    load(&request, &Memory(&[(name, bytes)])).unwrap()
}

pub fn rendered(loaded: &Loaded) -> String {
    loaded.diagnostics.iter().map(|diagnostic| render(diagnostic, &loaded.sources, false)).collect()
}

/// The code and line of each error.
pub fn errors(loaded: &Loaded) -> Vec<(&'static str, u32)> {
    let errors = loaded.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    errors.map(|error| (error.code, loaded.sources.position(error.span).line)).collect()
}

#[track_caller]
pub fn accept(text: &str, classic: bool) -> Program {
    accept_file("t.c0", text, classic)
}

#[track_caller]
pub fn accept_file(name: &str, text: &str, classic: bool) -> Program {
    let loaded = load_text(name, text, classic);
    let errors = rendered(&loaded);
    loaded.program.unwrap_or_else(|| panic!("refused:\n{text:.2000}\n{errors}"))
}

pub fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    program.functions.iter().find(|function| function.name == name).unwrap()
}

/// Node ids are unique, and the program prints as text that loads and prints the same again.
#[track_caller]
pub fn assert_well_formed(program: &Program) {
    for function in &program.functions {
        let mut ids = HashSet::new();
        function.walk(&mut |node: Node<'_>| assert!(ids.insert(node.id()), "a shared id in {}", function.name));
    }
    let text = print::program(program);
    assert!(print::program(&accept_file("t.c1", &text, program.classic)) == text, "prints differently:\n{text:.2000}");
}

pub fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(test).unwrap().join().unwrap();
}

//! A session with a real editor.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::PROGRAM;
use crate::support::{self, Ending, PATIENCE};

/// Asks about the call in `pass_on`, then breaks `half` without saving. Prints what it saw as JSON.
const SCRIPT: &str = r#"
local id = vim.lsp.start_client({ cmd = { vim.env.GC0, 'lsp' }, root_dir = vim.fn.getcwd() })
vim.lsp.buf_attach_client(0, id)
vim.wait(60000, function() return vim.lsp.get_client_by_id(id).initialized end)
local at = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = 11, character = 10 } }
local seen = {}
for _, method in ipairs({ 'hover', 'definition', 'inlayHint' }) do
  seen[method] = vim.lsp.get_client_by_id(id).request_sync('textDocument/' .. method, at, 60000, 0).result
end
vim.api.nvim_buf_set_lines(0, 7, 8, true, { '  /* é😀 */ return n / 2 + 1;' })
vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)
seen.diagnostics = vim.diagnostic.get(0)
io.stdout:write(vim.fn.json_encode(seen))
"#;

#[test]
fn neovim_gets_hover_definitions_hints_and_diagnostics() {
    if !crate::tool::is_installed("nvim") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a file.c0"), PROGRAM).unwrap();
    fs::write(folder.path().join("session.lua"), SCRIPT).unwrap();
    let mut command = Command::new("nvim");
    command.args(["--headless", "--clean", "-n", "a file.c0", "-c", "luafile session.lua", "-c", "qall!"]);
    command.current_dir(folder.path()).env("GC0", env!("CARGO_BIN_EXE_gc0"));
    command.envs(["XDG_CACHE_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME"].map(|name| (name, folder.path())));
    let finished = support::finish(&mut command, "", PATIENCE);
    assert_eq!(finished.ending, Ending::SUCCESS, "{finished}");

    let seen: Value = serde_json::from_str(&finished.stdout).unwrap_or_else(|_| panic!("{finished}"));
    assert!(seen["hover"]["contents"]["value"].as_str().unwrap().contains("//@ requires n >= 0;"));
    assert!(seen["definition"]["uri"].as_str().unwrap().ends_with("/a%20file.c0"));
    assert_eq!(seen["definition"]["range"]["start"], json!({"line": 3, "character": 4}));
    assert_eq!(seen["inlayHint"][0]["label"], "check size >= 0");
    // Neovim has turned UTF-16 units into bytes.
    let found = &seen["diagnostics"][0];
    assert_eq!(json!([found["code"], found["lnum"], found["col"]]), json!(["unproved", 7, "  /* é😀 */ ".len()]));
}

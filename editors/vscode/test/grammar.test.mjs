// The grammar, under the tokenizer that VS Code uses.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";

import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const here = (path) => new URL(path, import.meta.url);
await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = await new textmate.Registry({
  onigLib: oniguruma,
  loadGrammar: async () => JSON.parse(readFileSync(here("../syntaxes/c0.tmLanguage.json"), "utf8")),
}).loadGrammar("source.c0");

function tokenize(source) {
  let state = textmate.INITIAL;
  return source.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.map(({ startIndex, endIndex, scopes }) => ({ text: line.slice(startIndex, endIndex), scopes }));
  });
}

/** The pieces of `source` whose innermost scope starts with `scope`, joined by spaces. */
function marked(source, scope) {
  const found = tokenize(source).filter(({ scopes }) => scopes.at(-1).startsWith(scope));
  return found.map(({ text }) => text.trim()).join(" ");
}

const CASES = {
  "code": [
    ["#use <conio> // output", "string", "<conio>"],
    ["struct Node* n = alloc(struct Node);", "entity.name.type", "Node Node"],
    ["int x = 0x1F + 12 + x1;", "constant.numeric", "0x1F 12"],
    [String.raw`s = "a\n\"//@\q"; c = '\'';`, "constant.character", String.raw`\n \" \'`],
    [String.raw`s = "\q";`, "invalid", String.raw`\q`],
    ['s = "unclosed\nreturn 1;', "keyword.control", "return"],
  ],
  "comments": [
    ["/* a /* b */ if */ while", "keyword", "while"],
    ["// @requires x > 0;", "keyword", ""],
    ["/* //@ requires x; */", "keyword", ""],
    ["//@ requires p; // ensures q;", "keyword.other", "requires"],
  ],
  "annotations": [
    ["//@ requires acc(p->f);\nint requires; acc(1);", "keyword.other", "requires acc"],
    ["/*@ predicate p(int x) = true;\n  @ fold p(1); @*/ fold(1);", "keyword.other", "predicate fold"],
    ["//@ loop_invariant p->pure && q.fold; decreases n;", "keyword.other", "loop_invariant decreases"],
    ["//@ requires ? && (a ? b : c);\n//@ ensures a ? ? : b;", "keyword.other.imprecision", "? ?"],
    [String.raw`//@ ensures \result == \old(\length(A));`, "support.function", String.raw`\old \length`],
    [String.raw`//@ ensures \result > 0;`, "variable.language", String.raw`\result`],
    ["return unfolding list(n) in 1 + length(n->next);", "keyword.other", "unfolding in"],
  ],
  "quantifiers": [
    [String.raw`//@ assert \forall i in 0..n: \exists j in s: i == j;`, "keyword.other", String.raw`\forall in \exists in`],
    ["//@ assert a ==> b == c;", "keyword.operator.implication", "==>"],
    ["//@ assert acc(A[0..n]) && acc(B[..]);", "keyword.operator.range", ".. .."],
    ["//@ assert acc(A[0..10]);", "constant.numeric", "0 10"],
  ],
  "ghost code": [
    ["//@ ghost seq<int> seen = [];", "storage", "ghost seq int"],
    ["/*@ ghost seq<struct Node*> all() pure; { return []; } @*/", "storage", "ghost seq struct"],
    ["//@ assert x in [1, 2] && y in s;", "keyword.other", "in in"],
    [String.raw`//@ assert \permutation(s, t);`, "support.function", String.raw`\permutation`],
  ],
  "the new words as names": [
    ["int ghost = 1; int seq = in[0] - in->f * in; return in - 1;", "keyword.other", ""],
    ["int f(int ghost, int seq)\n//@ requires ghost > 0 && seq < 3 && in == 1;", "storage", "int int int"],
  ],
  "C1": [
    [String.raw`//@ requires \hastag(int*, p);`, "support.function", String.raw`\hastag`],
    ["void* p = (void*)&f; break; continue;", "keyword.control", "break continue"],
  ],
};

for (const [name, cases] of Object.entries(CASES)) {
  test(name, () => {
    for (const [source, scope, expected] of cases) {
      assert.equal(marked(source, scope), expected, `${scope} in ${source}`);
    }
  });
}

test("every example is known to its end", () => {
  const names = readdirSync(here("../../../examples")).filter((name) => /\.[ch][01]$/.test(name));
  assert.ok(names.length > 0);
  for (const name of names) {
    const tokens = tokenize(readFileSync(here(`../../../examples/${name}`), "utf8") + "\nlast");
    assert.deepEqual(tokens.at(-1).scopes, ["source.c0", "variable.other.c0"], name);
    const unmarked = tokens.filter(({ scopes }) => /^(source|meta)/.test(scopes.at(-1)));
    assert.equal(unmarked.map(({ text }) => text.replace(/[\s()[\]{},;]/g, "")).join(""), "", name);
  }
});

// The packaged extension in a real VS Code: code-server, seen through Chromium. `test/editor.sh` runs this.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";

const { TOOLS, GC0, CHROMIUM, SCREENSHOT } = process.env;
const tools = createRequire(join(TOOLS, "package.json"));
const folder = mkdtempSync(join(tmpdir(), "gc0-vscode-"));
const project = join(folder, "project");

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function configure(settings) {
  const quiet = { "workbench.startupEditor": "none", "files.autoSave": "off" };
  write(join(project, ".vscode/settings.json"), JSON.stringify({ ...quiet, "gc0.path": GC0, ...settings }));
}

const HALF = "int half(int n)\n//@ requires n >= 0;\n{\n  return n / 2;\n}\n";
write(join(project, "half.c0"), HALF);
write(
  join(project, "main.c0"),
  `#use "half.c0"

int pass_on(int size) {
  return half(size);
}

int first(int[] A)
//@ requires \\length(A) > 0;
{
  return A[0];
}
`,
);
configure({});

const codeServer = [tools.resolve("code-server/lib/vscode/out/server-main.js"), "--server-data-dir", join(folder, "data")];
const env = { ...process.env, HOME: folder, XDG_CONFIG_HOME: folder, EXTENSIONS_GALLERY: "{}" };
const vsix = fileURLToPath(new URL("../gc0.vsix", import.meta.url));
execFileSync(process.execPath, [...codeServer, "--install-extension", vsix], { env, encoding: "utf8" });

const flags = "--without-connection-token --host 127.0.0.1 --port 0 --telemetry-level off --disable-workspace-trust";
const server = spawn(process.execPath, [...codeServer, ...flags.split(" ")], { env, stdio: ["ignore", "pipe", "ignore"], detached: true });
let browser;
after(async () => {
  await browser?.close();
  process.kill(-server.pid, "SIGKILL");
  await once(server, "exit");
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

async function address() {
  for await (const line of createInterface(server.stdout)) {
    const found = /listening on (\d+)/.exec(line);
    if (found) {
      server.stdout.resume();
      return `http://127.0.0.1:${found[1]}/`;
    }
  }
  throw new Error("code-server did not start");
}

test("a session in VS Code", async (session) => {
  const origin = await address();
  const args = ["--disable-quic", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  browser = await tools("playwright-core").chromium.launch({ executablePath: CHROMIUM, args });
  const page = await browser.newPage({ viewport: { width: 1100, height: 560 } });
  page.setDefaultTimeout(60_000);
  await page.goto(`${origin}?folder=${encodeURIComponent(project)}`);
  await page.getByRole("treeitem", { name: "main.c0" }).dblclick();
  const code = page.locator(".editor-instance .view-lines").first();
  const errors = (count) => page.locator(`[id="status.problems"] a[aria-label*="${count ? `Errors: ${count}` : "No Problems"}"]`).waitFor();

  await session.test("errors and checks are shown", async () => {
    await errors(1);
    await code.getByText(/check\ssize\s>=\s0/).waitFor();
  });
  await session.test("an annotation is not coloured as a comment or a name", async () => {
    const colour = (text) => code.getByText(text, { exact: true }).first().evaluate((span) => getComputedStyle(span).color);
    assert.notEqual(await colour("requires"), await colour("size"));
  });
  await session.test("a hover shows the contract", async () => {
    await code.getByText("half", { exact: true }).hover();
    await page.locator(".monaco-hover").getByText("requires").first().waitFor();
    if (SCREENSHOT) {
      await page.screenshot({ path: SCREENSHOT });
    }
  });
  await session.test("a used file is read again when it changes", async () => {
    write(join(project, "half.c0"), HALF.replace("n >= 0", "n >= 7"));
    await code.getByText(/check\ssize\s>=\s7/).waitFor();
  });
  await session.test("the classic setting takes effect at once", async () => {
    configure({ "gc0.classic": true });
    await errors(0);
  });
  await session.test("a missing gc0 is reported", async () => {
    configure({ "gc0.path": "bin/nowhere" });
    await page.locator(".notifications-toasts").getByText(`Cannot run "${project}/bin/nowhere"`).waitFor();
  });
});

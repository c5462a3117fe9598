// Runs `gc0 lsp` for C0 files, and starts it again when its settings change.

import { execFile } from "node:child_process";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";

import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

/** The settings that are keys of the server's `initializationOptions`. */
const SERVER_SETTINGS = ["classic", "static", "files", "libraries", "libraryDirs", "budget"];
const PROBE_MILLISECONDS = 20_000;

let client: LanguageClient | undefined;
/** Starts and stops wait for each other here, so that there are never two servers. */
let turn: Promise<void> = Promise.resolve();

export function activate(context: vscode.ExtensionContext): Promise<void> {
  const log = vscode.window.createOutputChannel("gc0");
  const restart = (): Promise<void> => inTurn(() => stop().then(() => start(log)));
  context.subscriptions.push(
    log,
    vscode.commands.registerCommand("gc0.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => (change.affectsConfiguration("gc0") ? restart() : undefined)),
  );
  return restart();
}

export function deactivate(): Promise<void> {
  return inTurn(stop);
}

function inTurn(step: () => Promise<void>): Promise<void> {
  turn = turn.then(step, step);
  return turn;
}

async function start(log: vscode.OutputChannel): Promise<void> {
  const settings = vscode.workspace.getConfiguration("gc0");
  const root = vscode.workspace.workspaceFolders?.find((folder) => folder.uri.scheme === "file")?.uri.fsPath;
  const command = locate(settings.get<string>("path") || "gc0", root);
  // The client's own messages for a missing server name no cause and no mend.
  try {
    await promisify(execFile)(command, ["--version"], { timeout: PROBE_MILLISECONDS });
  } catch (cause) {
    log.appendLine(String(cause));
    void offerSetting(`Cannot run "${command}". Install gc0, or give its place in the setting gc0.path.`);
    return;
  }
  client = new LanguageClient(
    "gc0",
    { command, args: ["lsp"], options: { cwd: root } },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "c0" })),
      initializationOptions: Object.fromEntries(SERVER_SETTINGS.map((key) => [key, settings.get<unknown>(key)])),
      outputChannel: log,
    },
  );
  // The client has shown the user why it failed, and a change of settings tries again.
  await client.start().catch((cause: unknown) => {
    log.appendLine(String(cause));
  });
}

async function stop(): Promise<void> {
  const running = client;
  client = undefined;
  // Stopping fails if the server has gone already.
  await running?.stop().catch(() => undefined);
}

/** As a shell in `root` would read `path`. */
function locate(path: string, root: string | undefined): string {
  if (path.startsWith("~/")) {
    return join(homedir(), path.slice(2));
  }
  return path.includes("/") ? resolve(root ?? "", path) : path;
}

async function offerSetting(message: string): Promise<void> {
  if (await vscode.window.showErrorMessage(message, "Open the Setting")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "gc0.path");
  }
}

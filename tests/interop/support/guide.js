// Follows a page of docs/guides as a reader does: its commands in order, in terminals, in an empty folder.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { doc } from "./proxies.js";
import { until } from "./recipe.js";
import { freePort } from "./wardkey.js";

const DONE = "the command has ended";

/** A shell that keeps its variables from one command to the next, and ends at the first that fails. */
class Terminal {
  #output = "";

  constructor(folder, env, scratch) {
    this.scratch = mkdtempSync(join(scratch, "terminal-"));
    // Its own process group, so that Ctrl-C reaches what it runs and nothing else.
    this.shell = spawn("bash", ["-euo", "pipefail"], { cwd: folder, env, detached: true });
    this.closed = once(this.shell, "close");
    this.shell.stdout.on("data", (text) => (this.#output += text));
    this.shell.stdin.write("exec 2>&1\n");
  }

  /** Runs a command, which reads `input`, until it has printed `end`. Gives what it has printed. */
  async run(command, { input = "", end = DONE } = {}) {
    const [script, typed] = ["script", "typed"].map((name) => join(this.scratch, name));
    writeFileSync(script, command);
    writeFileSync(typed, `${input}\n`);
    this.#output = "";
    this.shell.stdin.write(`source ${script} <${typed}; echo ${DONE}\n`);
    const describe = () => `${command}\n${this.#output}`;
    await until(() => this.#output.includes(end) || this.shell.exitCode !== null, describe);
    assert.ok(this.#output.includes(end), describe());
    return this.#output.replace(DONE, "").trim();
  }

  async close() {
    if (this.shell.exitCode === null && this.shell.signalCode === null) process.kill(-this.shell.pid, "SIGTERM");
    await this.closed;
  }
}

export class Guide {
  /** `replacements` maps what the guide shows to what the test uses. The sections in `without` are another reader's. */
  static async open(t, name, { replacements = {}, without = [] } = {}) {
    const guide = new Guide();
    const port = await freePort();
    guide.url = `http://localhost:${port}`;
    const sections = doc(`guides/${name}`).split(/^(?=## )/m);
    guide.text = sections.filter((it) => !without.some((heading) => it.startsWith(`## ${heading}\n`))).join("");
    for (const [shown, used] of Object.entries({ "http://localhost:8080": guide.url, ...replacements })) {
      assert.ok(guide.text.includes(shown), `${name} does not show ${shown}`);
      guide.text = guide.text.replaceAll(shown, used);
    }
    guide.commands = guide.blocks("sh");

    const root = mkdtempSync(join(tmpdir(), "wardkey-guide-"));
    symlinkSync(resolve(process.env.WARDKEY_BIN), join(root, "wardkey"));
    const env = { PATH: `${root}:${dirname(process.execPath)}:/usr/bin:/bin`, BOX_WEB_PORT: String(port) };
    mkdirSync(join(root, "empty"));
    guide.openTerminal = (folder) => new Terminal(folder, env, root);
    guide.terminal = guide.openTerminal(join(root, "empty"));
    t.after(async () => {
      await Promise.all([guide.terminal.close(), guide.server?.close()]);
      rmSync(root, { recursive: true });
    });
    return guide;
  }

  blocks(language) {
    const blocks = [...this.text.matchAll(/^```(\w+)\n(.*?)^```$/gms)];
    return blocks.filter(([, it]) => it === language).map(([, , block]) => block);
  }

  /** Runs the guide's next command, which must have these words in it. */
  run(words, options = {}) {
    return this.terminal.run(this.#next(words), options);
  }

  /** Stops the server if it runs, and starts it by the guide's next command, in a terminal of its own. */
  async serve(words) {
    await this.server?.close();
    this.server = this.openTerminal(await this.folder());
    const output = await this.server.run(this.#next(words), { end: "Wardkey is listening" });
    const shownOnce = (what) => output.match(new RegExp(`Its ${what} is shown only this once: (\\S+)`))?.[1];
    return { password: shownOnce("password"), secret: shownOnce("secret") };
  }

  folder() {
    return this.terminal.run("pwd");
  }

  async save(name, content) {
    writeFileSync(join(await this.folder(), name), content);
  }

  /** What a person does on a page. Each address and each name must be one that the guide gives. */
  on(page) {
    const told = (words) => assert.ok(this.text.replace(/\s+/g, " ").includes(words), `the guide does not say ${words}`);
    const named = (name, locator) => (told(`**${name}**`), locator.first());
    const click = async (locator) => (await locator.click(), page.waitForLoadState());
    return {
      open: (address) => (told(`<${address}>`), page.goto(address)),
      follow: (name) => click(named(name, page.getByRole("link", { name: new RegExp(`^${name}`) }))),
      press: (name) => click(named(name, page.getByRole("button", { name, exact: true }))),
      field: (name) => named(name, page.getByLabel(name, { exact: true })),
      see: (words) => page.getByText(words).first().waitFor(),
    };
  }

  assertFinished() {
    assert.deepEqual(this.commands, [], "the guide has further commands");
  }

  #next(words) {
    const command = this.commands.shift();
    assert.ok(command?.includes(words), `the guide's next command has no "${words}":\n${command}`);
    return command;
  }
}

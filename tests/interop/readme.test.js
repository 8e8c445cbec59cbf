// The README's examples, run as a reader would run them.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { SECRET, Wardkey } from "./support/wardkey.js";

test("the README leads from nothing to a user, a token and a reset link", async (t) => {
  const wardkey = await Wardkey.start();
  t.after(() => wardkey.stop());
  const readme = readFileSync(new URL("../../README.md", import.meta.url), "utf8");
  const script = [...readme.matchAll(/^```sh\n(.*?)^```$/gms)].map(([, block]) => block).join("echo\n");
  const output = execFileSync("bash", ["-euo", "pipefail", "-c", script.replaceAll("http://localhost:8080", wardkey.url)], {
    env: { PATH: process.env.PATH, SECRET },
    encoding: "utf8",
  });

  const [email, resetUrl] = output.split("\n").filter(Boolean).slice(-2);
  assert.equal(email, "ada@clinic.example");
  assert.match(await (await fetch(resetUrl)).text(), /New password/);
});

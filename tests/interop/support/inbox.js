// A real mail server, aiosmtpd, on loopback. It takes any password, or none.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { freePort } from "./wardkey.js";

const SERVER = `
import email, email.policy, json, logging, sys
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

class Printer:
    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        print(json.dumps([envelope.rcpt_tos[0], mail.get_body(["plain"]).get_content()]), flush=True)
        return "250 OK"

logging.disable(logging.WARNING)
Controller(Printer(), hostname="127.0.0.1", port=int(sys.argv[1]),
           auth_require_tls=False, authenticator=lambda *_: AuthResult(success=True)).start()
print("ready", flush=True)
sys.stdin.read()
`;

/** Starts the server. `next` waits for a mail, and gives its recipient and its text. */
export async function startMailServer() {
  const port = String(await freePort());
  const server = spawn("/usr/bin/python3", ["-c", SERVER, port], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: server.stdout })[Symbol.asyncIterator]();
  assert.equal((await lines.next()).value, "ready");
  return { port, next: async () => JSON.parse((await lines.next()).value), stop: () => server.stdin.end() };
}

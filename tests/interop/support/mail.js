// A real mail server for Wardkey to send through.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { freePort } from "./wardkey.js";

// aiosmtpd, which prints each mail as a line of JSON.
const MAIL_SERVER = `
import email, email.policy, json, logging, ssl, sys
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

class Printer:
    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        parts = {kind: body.get_content() for kind in ("plain", "html") if (body := mail.get_body([kind])) is not None}
        print(json.dumps({"to": envelope.rcpt_tos, "subject": mail["subject"], **parts}), flush=True)
        return "250 OK"

def check(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b"wardkey", b"relay-pass"), handled=False)

logging.disable(logging.WARNING)
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain("cert.pem", "key.pem")
strict = dict(tls_context=tls, require_starttls=True, auth_required=True, authenticator=check)
lenient = dict(auth_require_tls=False, authenticator=lambda *_: AuthResult(success=True))
Controller(Printer(), hostname="127.0.0.1", port=int(sys.argv[1]),
           **(lenient if sys.argv[2] == "true" else strict)).start()
print("ready", flush=True)
sys.stdin.read()
`;

/**
 * Starts the server. `env` has Wardkey's settings for it, and `next` waits for a mail.
 * It insists on encryption and a password. A `lenient` one has no encryption, and takes any password or none.
 */
export async function startMailServer({ lenient = false } = {}) {
  const [folder, port] = [mkdtempSync(join(tmpdir(), "wardkey-mail-")), String(await freePort())];
  const certificate = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=mail -keyout key.pem -out cert.pem";
  const extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
  execFileSync("openssl", `${certificate} ${extensions}`.split(" "), { cwd: folder, stdio: "ignore" });
  const args = ["-c", MAIL_SERVER, port, String(lenient)];
  const smtp = spawn("/usr/bin/python3", args, { cwd: folder, stdio: ["pipe", "pipe", "inherit"] });
  const mails = createInterface({ input: smtp.stdout })[Symbol.asyncIterator]();
  assert.equal((await mails.next()).value, "ready");
  return {
    port,
    env: {
      BOX_MODULE_PROVIDER_DEFAULT_HOST: "127.0.0.1",
      BOX_MODULE_PROVIDER_DEFAULT_PORT: port,
      BOX_MODULE_PROVIDER_DEFAULT_TLS: String(!lenient),
      BOX_MODULE_PROVIDER_DEFAULT_FROM: "Clinic <id@clinic.example>",
      BOX_MODULE_PROVIDER_DEFAULT_USERNAME: "wardkey",
      BOX_MODULE_PROVIDER_DEFAULT_PASSWORD: "relay-pass",
      SSL_CERT_FILE: join(folder, "cert.pem"),
    },
    next: async () => JSON.parse((await mails.next()).value),
    stop() {
      smtp.stdin.end();
      rmSync(folder, { recursive: true });
    },
  };
}

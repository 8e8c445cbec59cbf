// nginx and Caddy in front of a small upstream, each configured by the file that the docs show.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, before, beforeEach, describe, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { PASSWORD, SECRET, Wardkey, freePort } from "./support/wardkey.js";

const PROXIES = {
  nginx: {
    example: "gate.nginx.conf",
    main: (site) => `daemon off; master_process off; pid nginx.pid; events {}
      http { access_log off; client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
             uwsgi_temp_path uwsgi; scgi_temp_path scgi; include ${site}; }`,
    command: (folder, main) => ["/usr/sbin/nginx", ["-p", folder, "-c", main, "-e", "stderr"]],
  },
  caddy: {
    example: "gate.Caddyfile",
    main: (site) => `{\n\tadmin off\n\tlog {\n\t\tlevel error\n\t}\n}\nimport ${site}\n`,
    command: (_, main) => ["caddy", ["run", "--adapter", "caddyfile", "--config", main]],
  },
};

const doc = (name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), "utf8");
let wardkey, upstream, arrived, ada;

before(async () => {
  upstream = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    arrived.push({ method, url, headers, body: await text(incoming) });
    response.end("from upstream");
  });
  await once(upstream.listen(0, "127.0.0.1"), "listening");

  wardkey = await Wardkey.start({ WARDKEY_TRUSTED_PROXIES: "127.0.0.1" });
  await wardkey.api("PUT", "/User/ada", { password: PASSWORD });
  await wardkey.api("PUT", "/Client/chart", { secret: SECRET, grant_types: ["password", "basic"] });
  const operations = { reads: "FhirRead", creates: "FhirCreate" };
  for (const [id, operation] of Object.entries(operations)) {
    const matcho = { client: { id: "chart" }, operation: { id: operation } };
    await wardkey.api("PUT", `/AccessPolicy/${id}`, { engine: "matcho", hosts: ["fhir.localhost"], matcho });
  }
  await wardkey.api("PUT", "/AccessPolicy/open", { engine: "allow", hosts: ["open.localhost"] });
  const grant = { grant_type: "password", username: "ada", password: PASSWORD, scope: "user/*.read" };
  const body = new URLSearchParams({ ...grant, client_id: "chart", client_secret: SECRET });
  const reply = await fetch(`${wardkey.url}/auth/token`, { method: "POST", body });
  ada = { authorization: `Bearer ${(await reply.json()).access_token}` };
});

after(async () => {
  await wardkey.stop();
  upstream.close();
});

/** Starts a proxy on its example, in which only the three port numbers are replaced. */
async function start(proxy) {
  const port = await freePort();
  const ports = { 8000: port, 8080: new URL(wardkey.url).port, 9000: upstream.address().port };
  const folder = mkdtempSync(join(tmpdir(), "wardkey-gate-"));
  const [site, main] = [join(folder, "site"), join(folder, "main")];
  writeFileSync(
    site,
    doc(`examples/${proxy.example}`).replace(/\b(8000|8080|9000)\b/g, (shown) => ports[shown]),
  );
  writeFileSync(main, proxy.main(site));
  const env = { PATH: process.env.PATH, HOME: folder };
  const child = spawn(...proxy.command(folder, main), { env, stdio: ["ignore", "ignore", "inherit"] });
  const exited = once(child, "exit");

  // Unlike fetch, this sends the path and the Host header as they are given.
  async function send(method, path, headers = {}, body = undefined) {
    const options = { host: "127.0.0.1", port, method, path, headers: { host: `fhir.localhost:${port}`, ...headers } };
    const [response] = await once(request(options).end(body), "response");
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }
  async function stop() {
    child.kill("SIGTERM");
    await exited;
    rmSync(folder, { recursive: true });
  }
  for (let tries = 0; tries < 200 && child.exitCode === null; tries++) {
    if (await send("GET", "/").catch(() => false)) return { send, stop };
    await pause(100);
  }
  await stop();
  assert.fail("the proxy did not start");
}

for (const [name, settings] of Object.entries(PROXIES)) {
  describe(name, () => {
    let proxy;
    before(async () => (proxy = await start(settings)));
    after(() => proxy.stop());
    beforeEach(() => (arrived = []));

    test("the docs show the file that is tested", () => {
      assert.ok(doc("gate.md").includes(doc(`examples/${settings.example}`)));
    });

    test("an allowed read arrives with its identity", async () => {
      const reply = await proxy.send("GET", "/fhir/Patient/p1?_format=json", ada);
      assert.equal(reply.body, "from upstream");
      const [{ url, headers }] = arrived;
      assert.equal(url, "/fhir/Patient/p1?_format=json");
      assert.equal(headers["x-auth-user"], "ada");
      assert.equal(headers["x-auth-client"], "chart");
      assert.equal(headers["x-auth-scope"], "user/*.read");
    });

    test("an allowed write arrives with its body", async () => {
      await proxy.send("POST", "/fhir/Task", ada, '{"resourceType":"Task"}');
      assert.equal(arrived[0].body, '{"resourceType":"Task"}');
    });

    test("a forged identity does not arrive, even when the caller has none of its own", async () => {
      const forged = { "X-Auth-User": "forged", "X-Auth-Patient": "forged", "X-Auth-Scope": "forged" };
      const chart = { authorization: `Basic ${btoa(`chart:${SECRET}`)}` };
      await proxy.send("GET", "/fhir/Patient/p1", { ...ada, ...forged });
      await proxy.send("GET", "/fhir/Patient/p1", { ...chart, ...forged });
      assert.deepEqual(
        arrived.map(({ headers }) => headers["x-auth-user"] ?? ""),
        ["ada", ""],
      );
      await proxy.send("GET", "/fhir/Patient/p1", { ...chart, X_Auth_User: "forged" });
      assert.doesNotMatch(JSON.stringify(arrived), /forged/);
    });

    test("a caller cannot strip its identity on the way", async () => {
      for (const connection of ["X-Auth-User", ["keep-alive", "x-auth-user"]]) {
        await proxy.send("GET", "/fhir/Patient/p1", { ...ada, connection });
      }
      assert.ok(arrived.every(({ headers }) => headers["x-auth-user"] === "ada"));
    });

    test("a denied write never arrives, however it is dressed", async () => {
      for (const disguise of [
        {},
        { "X-Forwarded-Method": "GET" },
        { "X-Original-Method": "GET" },
        { "X-Forwarded-Host": "open.localhost" },
      ]) {
        const reply = await proxy.send("PUT", "/fhir/Patient/p1", { ...ada, ...disguise }, "{}");
        assert.equal(reply.status, 403, JSON.stringify(disguise));
      }
      await proxy.send("PUT", "/fhir/Patient/p1", { ...ada, host: "open.localhost" }, "{}");
      assert.deepEqual(arrived, []);
    });

    test("a caller without a credential is challenged", async () => {
      const reply = await proxy.send("GET", "/fhir/Patient/p1");
      assert.equal(reply.status, 401);
      assert.match(reply.headers["www-authenticate"], /^Bearer/);
      assert.deepEqual(arrived, []);
    });

    test("an ambiguous path never arrives", async () => {
      for (const path of ["/a/../Patient/p1", "//Patient/p1", "/a%2Fb/Patient/p1", "/a;b/Patient/p1"]) {
        assert.equal((await proxy.send("GET", path, ada)).status, 403, path);
      }
      assert.deepEqual(arrived, []);
    });
  });
}

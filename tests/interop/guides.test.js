// Each guide in docs/guides, followed from an empty folder: its commands as written, and its clicks in Chromium.
import assert from "node:assert/strict";
import { createHash, pbkdf2Sync, randomBytes, scryptSync } from "node:crypto";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { launchBrowser, signIn, totp } from "./support/browser.js";
import { FhirServer } from "./support/fhir-server.js";
import { Guide } from "./support/guide.js";
import { startMailServer } from "./support/mail.js";
import { PASSWORD, SECRET, freePort } from "./support/wardkey.js";

const LONG = { timeout: 180_000 };
const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1"/></svg>';
let browser;

before(async () => (browser = await launchBrowser()));
after(() => browser.close());

/** Signs in and consents. Gives the address, at which no app listens, that the browser is then sent to. */
async function consent(guide, page, address, username, password) {
  await page.goto(address);
  await signIn(page, username, password);
  const isCallback = (request) => new URL(request.url()).pathname === "/callback";
  const [request] = await Promise.all([page.waitForEvent("requestfailed", isCallback), guide.on(page).press("Allow")]);
  return request.url();
}

test("a clinic's first hour ends with a nurse who sees her app, a backup and no finding", LONG, async (t) => {
  const smtp = await startMailServer({ lenient: true });
  t.after(smtp.stop);
  const replacements = { "smtp.clinic.example": "127.0.0.1", "PORT=587": `PORT=${smtp.port}` };
  const guide = await Guide.open(t, "first-hour.md", { replacements });
  const page = await browser.newPage();
  const { open, follow, press, field, see } = guide.on(page);

  await guide.run("WARDKEY_STRICT=true");
  const { password } = await guide.serve("exec wardkey");
  await open(`${guide.url}/admin`);
  await signIn(page, "admin", password);
  await see("1 of 5 done");

  await open(`${guide.url}/auth/two-factor`);
  await page.getByLabel("Password", { exact: true }).fill(password);
  await press("Set up");
  await field("Code").fill(totp(await page.locator("#key").textContent()));
  await press("Turn on");
  await see("Save your recovery codes");
  await open(`${guide.url}/admin`);

  await guide.serve("BOX_MODULE_PROVIDER_DEFAULT_HOST");
  await follow("Mail");
  await field("Send it to").fill("me@clinic.example");
  await press("Send a test mail");
  assert.deepEqual((await smtp.next()).to, ["me@clinic.example"]);

  await follow("Settings");
  await follow("Look");
  await field("Name").fill("Riverside Clinic");
  await field("Logo").setInputFiles({ name: "logo.svg", mimeType: "image/svg+xml", buffer: Buffer.from(LOGO) });
  await field("Colour").fill("#1a237e");
  await press("Preview");
  await press("Save");

  await follow("Users");
  await follow("Add user");
  await field("Given name").fill("Ada");
  await field("Family name").fill("Novak");
  await field("E-mail").fill("ada@clinic.example");
  await press("Add user");
  await field("Role name").fill("nurse");
  await press("Give role");
  await follow("Mail an invitation");
  await press("Mail an invitation");
  const { to, plain: invitation } = await smtp.next();
  assert.deepEqual(to, ["ada@clinic.example"]);
  assert.match(invitation, /Riverside Clinic/);
  const hers = await browser.newPage();
  await hers.goto(invitation.match(/http:\S+/)[0]);
  await hers.getByLabel("New password").fill(PASSWORD);
  await hers.getByLabel("Confirm password").fill(PASSWORD);
  await guide.on(hers).press("Set password");
  await guide.on(hers).see("Ada Novak");

  await follow("Clients");
  await follow("Add client");
  await follow("Web app");
  await field("Name").fill("Ward Planner");
  await field("Redirect addresses").fill("https://planner.clinic.example/callback");
  await field("Everyone who can sign in may enter").uncheck();
  await field("nurse").check();
  await field("Home address").fill("https://planner.clinic.example");
  await press("Add client");
  await see("shown only once");
  await hers.reload();
  assert.match(await hers.getByRole("link", { name: "Ward Planner" }).getAttribute("href"), /planner\.clinic\.example/);

  await guide.serve("WARDKEY_BACKUP_DIR");
  assert.match(await guide.run("wardkey restore"), /ada@clinic\.example.*nurse/);
  assert.match(await guide.run("wardkey doctor"), / 0 findings/);
  await follow("Overview");
  await see("Check-up");
  assert.equal(await page.getByText("Next steps").count(), 0);
  guide.assertFinished();
});

test("a web app signs a nurse in, by hand and then with a library", LONG, async (t) => {
  const port = String(await freePort());
  const guide = await Guide.open(t, "web-app.md", { replacements: { 3000: port } });
  const page = await browser.newPage();
  const json = async (words, options) => JSON.parse((await guide.run(words, options)).replace("Paste the address:", ""));

  await guide.serve("wardkey --strict");
  await guide.run("wardkey user add", { input: PASSWORD });
  await guide.run("wardkey client add");
  assert.equal((await json("openid-configuration")).issuer, guide.url);
  const input = await consent(guide, page, await guide.run("/auth/authorize"), "ada", PASSWORD);
  const tokens = await json("grant_type=authorization_code", { input });
  assert.ok(tokens.id_token && tokens.refresh_token && tokens.expires_in === 3600);
  const [claims, userinfo] = [await json(".id_token"), await json("/auth/userinfo")];
  for (const { name, email, groups } of [claims, userinfo]) {
    assert.deepEqual([name, email, groups], ["Ada Novak", "ada@clinic.example", ["nurse"]]);
  }
  await guide.run("grant_type=refresh_token");
  assert.equal(await json("/auth/introspect"), true);
  assert.equal(await json("/auth/revoke"), false);

  symlinkSync(fileURLToPath(new URL("node_modules", import.meta.url)), join(await guide.folder(), "node_modules"));
  await guide.save("app.mjs", guide.blocks("js")[0]);
  await guide.run("node app.mjs", { end: "is listening" });
  const { open, press, see } = guide.on(page);
  await open(`http://localhost:${port}/`);
  await see("Hello, Ada Novak. Your roles: nurse.");
  await open(`http://localhost:${port}/logout`);
  await press("Sign out");
  await see("You are signed out.");
  await open(`http://localhost:${port}/`);
  await signIn(page, "ada", PASSWORD);
  await see("Hello, Ada Novak.");
  guide.assertFinished();
});

test("a patient's app reads her records from a FHIR server, and nobody else's", LONG, async (t) => {
  const fhir = await FhirServer.start("Bearer the-upstreams-token");
  t.after(() => fhir.stop());
  const replacements = { "http://127.0.0.1:9000/fhir": fhir.url, 3000: String(await freePort()) };
  const guide = await Guide.open(t, "fhir-server.md", { replacements });

  const { secret } = await guide.serve("WARDKEY_FHIR_UPSTREAM");
  assert.equal(await guide.run("/fhir/Patient"), "401");
  await guide.run("client add lab");
  await guide.run("grant_type=client_credentials");
  assert.equal((await fhir.call("GET", "Observation"))[1].total, 2);
  await guide.run("client add diary");
  const address = await guide.run("/auth/authorize");
  const input = await consent(guide, await browser.newPage(), address, "mira", guide.text.match(/password: (\S+)/)[1]);
  assert.match(await guide.run("grant_type=authorization_code", { input }), /"patient": "mira"/);
  assert.equal(await guide.run("/fhir/Observation"), "mira-pulse");
  assert.equal(await guide.run("Patient/bo"), guide.blocks("text").at(-1).trim());
  await guide.terminal.run(`SECRET=${secret}`);
  assert.match(await guide.run("AuditEvent"), /read.* User\/mira/);
  guide.assertFinished();
});

/** The end of the guide to moving in: Ada signs in as before, and `admin` reaches the console. */
async function checkMove(guide, key, adminPassword) {
  const { password = adminPassword } = await guide.serve("wardkey");
  assert.match(await guide.run("wardkey user list"), /ada@clinic\.example.*nurse/);
  const hers = await browser.newPage();
  await guide.on(hers).open(`${guide.url}/auth/login`);
  await signIn(hers, "ada@clinic.example", PASSWORD);
  await hers.getByLabel("Code", { exact: true }).fill(totp(key));
  await hers.getByRole("button", { name: "Continue" }).click();
  await guide.on(hers).see("signed in as");

  const page = await browser.newPage();
  await guide.on(page).open(`${guide.url}/admin`);
  await signIn(page, "admin", password);
  await page.getByRole("link", { name: "Policies" }).first().waitFor();
  guide.assertFinished();
}

test("users and apps move in from Aidbox's dumps", LONG, async (t) => {
  const [salt, key] = [randomBytes(16), "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"];
  const password = `$s0$e0801$${salt.toString("base64")}$${scryptSync(PASSWORD, salt, 32).toString("base64")}`;
  const secret = `__sha256:${createHash("sha256").update(SECRET).digest("hex").toUpperCase()}`;
  const dumps = {
    User: [
      { id: "admin", password },
      { id: "ada", email: "ada@clinic.example", password, twoFactor: { enabled: true, secretKey: key } },
    ],
    Role: [{ id: "r1", name: "nurse", user: { resourceType: "User", id: "ada" } }],
    Client: ["root", "lab"].map((id) => ({ id, secret, grant_types: ["basic"] })),
    AccessPolicy: [{ id: "lab", engine: "allow", link: [{ resourceType: "Client", id: "lab" }] }],
    AuthConfig: [{ id: "default", theme: { brand: "Riverside Clinic" } }],
  };
  const aidbox = createServer((request, response) => {
    const resourceType = request.url.match(/^\/(\w+)\/\$dump$/)[1];
    const line = (resource) => `${JSON.stringify({ ...resource, resourceType, meta: { versionId: "7" } })}\n`;
    response.end((dumps[resourceType] ?? []).map(line).join(""));
  }).listen(0, "127.0.0.1");
  await once(aidbox, "listening");
  t.after(() => aidbox.close());
  const replacements = { "https://aidbox.clinic.example": `http://127.0.0.1:${aidbox.address().port}` };
  const guide = await Guide.open(t, "moving-in.md", { replacements, without: ["From Keycloak"] });

  await guide.run("mkdir");
  await guide.terminal.run(`AIDBOX_CLIENT=root:${SECRET}`);
  await guide.run("$dump");
  await guide.run("--dry-run");
  await guide.run("wardkey import");
  await guide.run("wardkey user reset admin", { input: "brisk-heron-77" });
  await checkMove(guide, key, "brisk-heron-77");
  const asLab = await fetch(`${guide.url}/User/ada`, { headers: { authorization: `Basic ${btoa(`lab:${SECRET}`)}` } });
  assert.equal(asLab.status, 200);
});

test("users move in from a Keycloak realm", LONG, async (t) => {
  const credential = (type, secret, data) => ({ type, secretData: JSON.stringify(secret), credentialData: JSON.stringify(data) });
  const salt = randomBytes(16);
  const hash = { value: pbkdf2Sync(PASSWORD, salt, 27_500, 64, "sha256").toString("base64"), salt: salt.toString("base64") };
  const credentials = [
    credential("password", hash, { algorithm: "pbkdf2-sha256", hashIterations: 27_500 }),
    credential("otp", { value: "12345678901234567890" }, { subType: "totp", digits: 6, period: 30, algorithm: "HmacSHA1" }),
  ];
  const ada = { id: "7c1f", username: "ada", email: "ada@clinic.example", enabled: true, realmRoles: ["nurse"], credentials };
  const guide = await Guide.open(t, "moving-in.md", { without: ["From Aidbox"] });

  await guide.run("mkdir");
  await guide.save("clinic-realm.json", JSON.stringify({ id: "c", realm: "clinic", roles: { realm: [{ name: "nurse" }] } }));
  await guide.save("clinic-users-0.json", JSON.stringify({ realm: "clinic", users: [ada] }));
  await guide.run("--dry-run");
  await guide.run("wardkey import");
  assert.match(await guide.run("wardkey client add"), /secret/);
  await checkMove(guide, "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ");
});

// Apache with mod_auth_openidc, oauth2-proxy and Gitea, each set up by its recipe in docs/apps.md.
// Only addresses, secrets and oauth2-proxy's intervals differ from what the manual shows.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { launchBrowser, signIn } from "./support/browser.js";
import { Recipe, until } from "./support/recipe.js";
import { PASSWORD, Wardkey, freePort } from "./support/wardkey.js";

let browser;
before(async () => (browser = await launchBrowser()));
after(() => browser.close());

/** A strict Wardkey with the nurse `ada`, the clerk `cleo` and the recipe's Client; and the app's address. */
async function prepare(t, { client, shownUrl, replacements }) {
  const wardkey = await Wardkey.start({ WARDKEY_STRICT: "true" });
  const port = await freePort();
  const url = `http://localhost:${port}`;
  const recipe = new Recipe(wardkey, {
    [shownUrl]: url,
    "CLIENT-SECRET": randomBytes(16).toString("hex"),
    "COOKIE-SECRET": randomBytes(16).toString("hex"),
    ...replacements?.(port),
  });
  t.after(() => Promise.all([recipe.stop(), wardkey.stop()]));
  const addNurse = recipe.command("wardkey user add");
  await recipe.run(addNurse, PASSWORD);
  await recipe.run(addNurse.replaceAll("ada", "cleo").replace("nurse", "clerk"), PASSWORD);
  recipe.addFile(client);
  await recipe.run(recipe.command(`wardkey apply ${client}`));
  return { wardkey, recipe, port, url };
}

/** A new browser that has opened `url` and, if the app has one, pressed its sign-in button. */
async function visit(t, url, button) {
  const context = await browser.newContext();
  t.after(() => context.close());
  const page = await context.newPage();
  await page.goto(url);
  if (button) await page.getByRole("link", { name: button }).click();
  return page;
}

async function enter(page, name, url) {
  await signIn(page, name, PASSWORD);
  await page.getByRole("button", { name: "Allow" }).click();
  await page.waitForURL((at) => at.origin === url);
}

/** Wardkey's own page turns the clerk away, and the app is given nothing for her. */
async function assertClerkIsRefused(page, wardkey, appName) {
  const refusal = page.waitForResponse((reply) => reply.status() === 403);
  await signIn(page, "cleo", PASSWORD);
  assert.equal(new URL((await refusal).url()).origin, wardkey.url);
  await page.getByRole("heading", { name: appName }).waitFor();
  const sessions = (await wardkey.api("GET", "/Session")).entry.map(({ resource }) => resource);
  const cleo = (await wardkey.api("GET", "/User?.userName=cleo")).entry[0].resource;
  assert.deepEqual(sessions.filter(({ user, client }) => client && user?.id === cleo.id), []);
}

/** What the app answers to this browser's cookies, without following it to Wardkey. */
const probe = (page, url) => page.request.get(url, { maxRedirects: 0, headers: { accept: "text/html" } });

async function assertMustSignIn(page, url, wardkey) {
  // The browser may take a file that it has just fetched from its cache.
  await page.goto(`${url}?again`);
  assert.equal(new URL(page.url()).origin, wardkey.url);
  await page.getByLabel("Username or e-mail").waitFor();
}

test("mod_auth_openidc admits a nurse and no clerk, and is told when she is deactivated", async (t) => {
  const { wardkey, recipe, port, url } = await prepare(t, { client: "apache.yaml", shownUrl: "https://wiki.clinic.example" });
  const modules = ["mpm_event", "authn_core", "authz_core", "authz_user", "auth_openidc"];
  const server = [
    ...modules.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    `Listen 127.0.0.1:${port}`,
    "ServerName localhost",
    "PidFile apache.pid",
    "ErrorLog app.log",
    'CustomLog app.log "%u %m %U%q %>s"',
    "DocumentRoot site",
  ];
  recipe.addFile("apache.conf", `${server.join("\n")}\n`);
  mkdirSync(join(recipe.folder, "site"));
  writeFileSync(join(recipe.folder, "site/handover"), "Bed 4 is free");
  const notes = `${url}/handover`;
  await recipe.serve(`/usr/sbin/apache2 -X -d ${recipe.folder} -f apache.conf`, notes);

  await assertClerkIsRefused(await visit(t, notes), wardkey, "Ward wiki");
  const page = await visit(t, notes);
  await enter(page, "ada", url);
  assert.equal(await (await probe(page, notes)).text(), "Bed 4 is free");
  const { id } = (await wardkey.api("GET", "/User?.userName=ada")).entry[0].resource;
  await until(() => recipe.log().includes(`${id} GET /handover 200`), () => recipe.log());

  // Her browser sends nothing until Apache has been told.
  await recipe.run(recipe.command("wardkey user deactivate"));
  await until(() => recipe.log().includes("POST /oidc?logout=backchannel 200"), () => recipe.log());
  assert.equal((await probe(page, notes)).status(), 302);
  await assertMustSignIn(page, notes, wardkey);
});

test("oauth2-proxy admits a nurse and no clerk, and drops her once it cannot renew her token", async (t) => {
  const upstream = createServer(({ headers }, response) => response.end(JSON.stringify(headers)));
  await once(upstream.listen(0, "127.0.0.1"), "listening");
  t.after(() => upstream.close().closeAllConnections());
  const { wardkey, recipe, url } = await prepare(t, {
    client: "oauth2-proxy.yaml",
    shownUrl: "https://rota.clinic.example",
    replacements: (port) => ({
      '"127.0.0.1:4180"': `"127.0.0.1:${port}"`,
      "127.0.0.1:9000/": `127.0.0.1:${upstream.address().port}/`,
      "access_token_expiration: 120": "access_token_expiration: 2",
      'cookie_refresh = "1m"': 'cookie_refresh = "1s"',
    }),
  });
  recipe.addProgram("oauth2-proxy");
  recipe.addFile("oauth2-proxy.cfg");
  await recipe.serve(recipe.command("oauth2-proxy"), `${url}/ping`);
  const forwarded = async (page) => (await probe(page, url)).json();
  const untilTokenExpires = () => pause(2100);

  await assertClerkIsRefused(await visit(t, url), wardkey, "Ward rota");
  const page = await visit(t, url);
  await enter(page, "ada", url);
  const headers = await forwarded(page);
  assert.deepEqual([headers["x-forwarded-email"], headers["x-forwarded-groups"]], ["ada@clinic.example", "nurse"]);

  await page.goto(`${wardkey.url}/auth/logout`);
  await page.getByRole("button", { name: "Sign out" }).click();
  await page.waitForURL((at) => at.pathname !== "/auth/logout");
  await untilTokenExpires();
  assert.equal((await forwarded(page))["x-forwarded-user"], headers["x-forwarded-user"]);
  await assertMustSignIn(page, `${url}/oauth2/sign_out`, wardkey);

  await signIn(page, "ada", PASSWORD);
  await page.waitForURL((at) => at.origin === url);
  await recipe.run(recipe.command("wardkey user deactivate"));
  await untilTokenExpires();
  await assertMustSignIn(page, url, wardkey);
});

test("Gitea admits a nurse and no clerk, and keeps her until she is blocked there too", async (t) => {
  const { wardkey, recipe, port, url } = await prepare(t, { client: "gitea.yaml", shownUrl: "https://git.clinic.example" });
  const { id } = (await wardkey.api("GET", "/User?.userName=ada")).entry[0].resource;
  await wardkey.api("PUT", "/Role/ada-runs-gitea", { name: "gitea-admin", user: { resourceType: "User", id } });
  const offline = {
    server: `HTTP_ADDR = 127.0.0.1\nHTTP_PORT = ${port}\nDISABLE_SSH = true\nOFFLINE_MODE = true`,
    database: "DB_TYPE = sqlite3\nSQLITE_JOURNAL_MODE = WAL",
    security: "INSTALL_LOCK = true",
    picture: "DISABLE_GRAVATAR = true\nENABLE_FEDERATED_AVATAR = false",
    "cron.update_checker": "ENABLED = false",
    actions: "ENABLED = false",
    mirror: "ENABLED = false",
    indexer: "ISSUE_INDEXER_TYPE = db",
    // Its own key for signing in other apps would take long to make.
    oauth2: "JWT_SIGNING_ALGORITHM = HS256",
  };
  recipe.addProgram("gitea");
  recipe.addFile("gitea.ini", Object.entries(offline).map(([name, lines]) => `[${name}]\n${lines}\n`).join(""));
  await recipe.run("mkdir -p custom/conf && cp gitea.ini custom/conf/app.ini && gitea migrate");
  await recipe.run(recipe.command("gitea admin auth add-oauth"));
  const created = await recipe.run(recipe.command("gitea admin user create"));
  recipe.env.GITEA_TOKEN = created.match(/\b[0-9a-f]{40}\b/)[0];
  await recipe.serve("gitea web", `${url}/api/healthz`);
  const [login, button, admin] = [`${url}/user/login`, "Sign in with wardkey", `${url}/-/admin/users`];

  await assertClerkIsRefused(await visit(t, login, button), wardkey, "Gitea");
  const page = await visit(t, login, button);
  await enter(page, "ada", url);
  const listsUsers = async () => (await (await probe(page, admin)).text()).includes("keeper@clinic.example");
  assert.ok(await listsUsers());
  const token = await recipe.run("gitea admin user generate-access-token --username ada --raw");
  const useToken = () => fetch(`${url}/api/v1/user`, { headers: { authorization: `token ${token.trim()}` } });
  assert.equal((await (await useToken()).json()).email, "ada@clinic.example");

  await recipe.run(recipe.command("wardkey user deactivate"));
  assert.deepEqual([await listsUsers(), (await useToken()).status], [true, 200]);
  const blocked = JSON.parse(await recipe.run(recipe.command("curl")));
  assert.equal(blocked.login_name, id);
  assert.deepEqual([await listsUsers(), (await useToken()).status], [false, 403]);
});

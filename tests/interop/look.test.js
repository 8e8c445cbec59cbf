// A clinic gives the pages its own look, in a real browser.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { checkPage, launchBrowser, signIn } from "./support/browser.js";
import { PASSWORD, Wardkey } from "./support/wardkey.js";

const NAME = "Gemeinschaftspraxis für Kinder- und Jugendmedizin am Nordbahnhof";
const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 150 40">
  <script>document.documentElement.setAttribute("data-ran", "yes")</script>
  <path fill="#1a237e" d="M14 4h12v10h10v12H26v10H14V26H4V14h10z"/>
  <text x="44" y="29" font-family="sans-serif" font-size="26" font-weight="700" fill="#1a237e">NORD</text>
</svg>`;

let browser, wardkey, admin, visitor;

const setTheme = (theme) => wardkey.api("PUT", "/AuthConfig/default", { theme });
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const signInButton = (scope) => scope.locator("form button").filter({ hasText: /^Sign in$/ });
const styleOf = (locator, property) => locator.evaluate((it, name) => getComputedStyle(it)[name], property);

async function openConsole(options) {
  const page = await browser.newPage(options);
  await page.goto(`${wardkey.url}/admin`);
  await signIn(page, "admin", PASSWORD);
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  return page;
}

/** `checkPage`, and the narrowest phone too. */
async function check(page, name) {
  await page.setViewportSize({ width: 320, height: 640 });
  assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= 320, `${name} overflows`);
  if (await page.locator(".side").count()) {
    const [brand, signOut] = await Promise.all([".side .brand", ".operator button"].map((it) => page.locator(it).boundingBox()));
    assert.ok(brand.x + brand.width <= signOut.x, `the name overlaps a button on ${name}`);
  }
  if (process.env.SCREENSHOTS) {
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-320.png`), fullPage: true });
  }
  await checkPage(page, name);
}

async function checkLoginAndConsole(name) {
  await visitor.goto(`${wardkey.url}/auth/login`);
  await check(visitor, `${name}-login`);
  await admin.goto(`${wardkey.url}/admin`);
  await check(admin, `${name}-overview`);
}

before(async () => {
  [browser, wardkey] = await Promise.all([launchBrowser(), Wardkey.start()]);
  [admin, visitor] = await Promise.all([openConsole(), browser.newPage()]);
});

after(() => Promise.all([browser?.close(), wardkey?.stop()]));

test("a new server's next steps lead to where they are done", async () => {
  await admin.getByText("0 of 5 done").waitFor();
  await admin.getByRole("link", { name: "Make backups" }).click();
  await admin.getByText("WARDKEY_BACKUP_DIR").waitFor();
  await check(admin, "server");
  await admin.getByRole("link", { name: "Sign-in", exact: true }).click();
  await check(admin, "settings");
  await wardkey.api("PUT", "/User/ada", {});
});

test("without JavaScript, a look is previewed in both schemes and then saved", async () => {
  const page = await openConsole({ javaScriptEnabled: false });
  await page.goto(`${wardkey.url}/admin/settings/look`);
  await page.getByLabel("Name", { exact: true }).fill(NAME);
  await page.getByLabel("Colour").fill("#1a237e");
  await page.getByLabel("Your own stylesheet").fill("@media (prefers-color-scheme: dark) { h1 { font-style: italic } }");
  await page.getByLabel("Logo").setInputFiles({ name: "logo.png", mimeType: "image/png", buffer: Buffer.from(LOGO) });
  await press(page, "Preview");
  await page.getByText("Nothing is saved yet").waitFor();

  const [light, dark] = ["Light", "Dark"].map((it) => page.frameLocator(`[title="${it} login page"]`));
  assert.equal(await styleOf(signInButton(light), "backgroundColor"), "rgb(26, 35, 126)");
  assert.notEqual(await styleOf(signInButton(dark), "backgroundColor"), "rgb(26, 35, 126)");
  assert.equal(await styleOf(light.locator("h1"), "fontStyle"), "normal");
  assert.equal(await styleOf(dark.locator("h1"), "fontStyle"), "italic");
  assert.ok(await dark.locator("img").evaluate((it) => it.naturalWidth > 0));
  assert.equal((await wardkey.api("GET", "/AuthConfig")).total, 0);

  await page.getByRole("button", { name: "Save" }).dblclick();
  await page.getByText("Nothing is saved yet").waitFor({ state: "detached" });
  assert.equal(await page.locator(".notice.bad").count(), 0);
  const { theme } = await wardkey.api("GET", "/AuthConfig/default");
  assert.deepEqual([theme.brand, atob(theme.logo), theme.title], [NAME, LOGO, undefined]);
  await page.goBack();
  await page.getByText("Nothing is saved yet").waitFor();
  await page.close();
});

test("a dark colour and a very light one can be read in both schemes", async () => {
  await checkLoginAndConsole("navy");
  assert.equal(await styleOf(signInButton(visitor), "backgroundColor"), "rgb(26, 35, 126)");
  assert.ok(await visitor.locator(".logo").evaluate((it) => it.naturalWidth > 0));

  await admin.goto(`${wardkey.url}/admin/settings/look`);
  await admin.getByLabel("Colour").fill("#fff9c4");
  await press(admin, "Preview");
  await admin.getByText("Nothing is saved yet").waitFor();
  await check(admin, "preview");
  await press(admin, "Save");
  await admin.getByText("Saved.", { exact: true }).waitFor();
  await checkLoginAndConsole("pale");
});

test("a logo that is opened by itself runs no script", async () => {
  await visitor.goto(`${wardkey.url}/auth/theme/logo`);
  assert.equal(await visitor.locator("script").count(), 1);
  assert.equal(await visitor.locator("svg").getAttribute("data-ran"), null);
});

test("a PNG arrives whole, and can be removed", async () => {
  const buffer = await admin.locator(".logo").screenshot();
  await admin.goto(`${wardkey.url}/admin/settings/look`);
  await admin.getByLabel("Replace the logo").setInputFiles({ name: "a; ü.bin", mimeType: "text/html", buffer });
  await press(admin, "Save");
  await admin.getByText("Saved.", { exact: true }).waitFor();
  const served = await fetch(`${wardkey.url}/auth/theme/logo`);
  assert.equal(served.headers.get("content-type"), "image/png");
  assert.deepEqual(Buffer.from(await served.arrayBuffer()), buffer);
  await admin.getByLabel("Remove the logo").check();
  await press(admin, "Save");
  await admin.locator(".logo").waitFor({ state: "detached" });
  await check(admin, "no-logo");
});

test("the sample stylesheet can be read in both schemes", async () => {
  await setTheme({ css: readFileSync(new URL("../../docs/examples/theme.css", import.meta.url), "utf8") });
  await visitor.goto(`${wardkey.url}/auth/login`);
  await check(visitor, "sample");
  assert.equal(await styleOf(visitor.locator("body"), "backgroundColor"), "rgb(250, 246, 240)");
});

test("a styleUrl whose host hangs leaves the login page usable, and applies once it answers", async (t) => {
  const waiting = [];
  const host = createServer((_, response) => waiting.push(response)).listen(0, "127.0.0.1");
  await once(host, "listening");
  t.after(() => host.close().closeAllConnections());
  await setTheme({ styleUrl: `http://127.0.0.1:${host.address().port}/theme.css` });

  const page = await browser.newPage();
  await page.goto(`${wardkey.url}/auth/login`, { waitUntil: "domcontentloaded" });
  await page.waitForFunction(() => performance.getEntriesByName("first-contentful-paint").length > 0);
  await page.locator(".reveal").waitFor();
  assert.equal(waiting.length, 1);
  waiting[0].writeHead(200, { "content-type": "text/css" }).end(":root { --accent: rgb(1, 2, 3) }");
  await page.waitForLoadState("load");
  assert.equal(await styleOf(signInButton(page), "backgroundColor"), "rgb(1, 2, 3)");
  await page.close();
});

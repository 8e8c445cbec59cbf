// The console's forms in a real browser: going back to an answer, and a Session that ends over typed text.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { checkPage, launchBrowser, signIn } from "./support/browser.js";
import { PASSWORD, Wardkey } from "./support/wardkey.js";

let browser, wardkey;

before(async () => {
  [browser, wardkey] = await Promise.all([launchBrowser(), Wardkey.start()]);
  await wardkey.api("PUT", "/User/ada", { userName: "ada", password: PASSWORD });
  await wardkey.api("PUT", "/Role/r", { name: "helpdesk", user: { reference: "User/admin" } });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
});

async function open(route, { user = "admin", ...options } = {}) {
  const page = await (await browser.newContext(options)).newPage();
  await page.goto(`${wardkey.url}/admin${route}`);
  await signIn(page, user, PASSWORD);
  await page.getByRole("navigation", { name: "Console" }).waitFor();
  return page;
}

const see = (page, text) => page.getByText(text).first().waitFor();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

test("Back to the answer of a form shows a page, no secret, and repeats nothing", async () => {
  for (const [route, fields, button, answer, heading] of [
    ["/add/Client/service", { Name: "Lab" }, "Add client", "shown only once", "Backend service"],
    ["/User/ada/do/reset", {}, "Hand out a reset link", "shown only once", "Hand out a reset link?"],
    ["/User/ada/yaml", {}, "Check without saving", "This is valid", "ada"],
    ["/User/ada", { "Role name": "HelpDesk" }, "Give role", "Did you mean", "ada"],
    ["/integrity", {}, "Verify", "Audit trail", "Integrity"],
  ]) {
    const page = await open(route);
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
    await Promise.all([page.waitForEvent("load"), press(page, button)]);
    await see(page, answer);
    if (fields["Role name"]) await checkPage(page, "console-role-hint");
    await page.getByRole("link", { name: "Sessions", exact: true }).click();
    await see(page, "Each sign-in to a browser");
    await page.goBack();
    await page.getByRole("heading", { level: 1, name: heading }).waitFor();
    assert.equal(page.url(), `${wardkey.url}/admin${route}`);
    assert.equal(await page.getByText("shown only once").count(), 0);
  }
  assert.equal((await wardkey.api("GET", "/Client")).total, 2);
});

test("YAML outlives the Session, without JavaScript and without its secret", async () => {
  for (const javaScriptEnabled of [false, true]) {
    const id = `chart-${javaScriptEnabled}`;
    const page = await open("/new/Client", { javaScriptEnabled });
    await page.getByLabel("YAML").fill(`id: ${id}\nname: An hour's work\nsecret: harbor-lamp-9\n`);
    for (const { resource } of (await wardkey.api("GET", "/Session")).entry) await wardkey.api("DELETE", `/Session/${resource.id}`);
    await press(page, "Save");
    await signIn(page, "admin", PASSWORD);
    await see(page, "Here is what you had typed");
    const text = await page.getByLabel("YAML").inputValue();
    assert.match(text, /An hour's work/);
    assert.doesNotMatch(await page.content(), /harbor-lamp-9/);
    if (javaScriptEnabled) await checkPage(page, "console-unsent");
    await page.getByLabel("YAML").fill(text.replace("********", "harbor-lamp-9"));
    await press(page, "Save");
    await see(page, "Saved.");
    assert.equal((await wardkey.api("GET", `/Client/${id}`)).name, "An hour's work");
  }
});

test("the pages that warn, and those of a reader, are accessible", async () => {
  await wardkey.api("PUT", "/User/left", { userName: "left", password: PASSWORD, inactive: true });
  await wardkey.api("PUT", "/User/gone", {});
  await wardkey.api("DELETE", "/User/gone");
  await wardkey.api("PUT", "/User/clerk", { password: PASSWORD });
  const reads = { engine: "matcho", link: [{ reference: "User/clerk" }], matcho: { "request-method": "get" } };
  await wardkey.api("PUT", "/AccessPolicy/reads", reads);
  for (const [user, route, text] of [
    ["admin", "/User/left/do/reset", "is deactivated"],
    ["admin", "/User/gone", "See its history"],
    ["clerk", "/User/left", "Not throttled"],
    ["clerk", "/User/left/edit", "but not change it"],
    ["clerk", "/User/left/yaml", "userName: left"],
  ]) {
    const page = await open(route, { user });
    await see(page, text);
    await checkPage(page, `console-${user}${route.replaceAll("/", "-")}`);
  }
});

test("no date of the audit trail is clipped", async () => {
  const page = await open("/AuditEvent");
  for (const width of [1024, 1180, 1280, 1366, 1440]) {
    await page.setViewportSize({ width, height: 800 });
    const clipped = await page.evaluate(() => {
      const edge = document.querySelector("main .card").getBoundingClientRect().right;
      const times = [...document.querySelectorAll("time")].filter((it) => it.getBoundingClientRect().right > edge);
      const inputs = [...document.querySelectorAll("[type=date]")].filter((input) => {
        const given = input.offsetWidth;
        input.style.width = "max-content";
        const needed = input.offsetWidth;
        input.style.width = "";
        return given < needed;
      });
      return [...times, ...inputs].map((it) => it.outerHTML);
    });
    assert.deepEqual(clipped, [], `at ${width} px`);
  }
});

// The console's policy tester in a real browser: Back, Forward and Reload, and the page's looks.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { checkPage, launchBrowser, signIn } from "./support/browser.js";
import { PASSWORD, Wardkey, freePort } from "./support/wardkey.js";

let browser, wardkey;

before(async () => {
  const port = await freePort();
  browser = await launchBrowser();
  wardkey = await Wardkey.start({ BOX_WEB_PORT: String(port), BOX_WEB_BASE_URL: `http://localhost:${port}/id/` });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
});

test("Back, Forward and Reload show each answer again, with what was typed", async () => {
  await wardkey.api("PUT", "/User/desk", { password: PASSWORD });
  await wardkey.api("PUT", "/AccessPolicy/desk-resets", { engine: "matcho", link: ["User/desk"], matcho: { uri: "#^/auth/" } });
  const page = await browser.newPage();
  await page.goto(`${wardkey.url}/admin/tester`);
  await signIn(page, "admin", PASSWORD);
  const field = (label) => page.getByLabel(label, { exact: true });
  const expectAnswer = async (verdict, body) => {
    await page.getByRole("heading", { name: verdict, exact: true }).waitFor();
    assert.equal(await field("Body").inputValue(), body);
  };

  await field("User").fill("desk");
  await field("Wants to").selectOption("POST");
  await field("Address").fill(`${wardkey.url}/auth/force-reset-password`);
  await field("Body").fill("# Whom\nuserId: admin");
  await page.getByRole("button", { name: "Explain" }).dblclick();
  await expectAnswer("Denied", "# Whom\nuserId: admin");
  await page.getByText("Only a full administrator can change").waitFor();
  await checkPage(page, "tester-denied");

  await page.getByRole("link", { name: "desk-resets" }).click();
  await page.waitForURL(/AccessPolicy/);
  await page.goBack();
  await expectAnswer("Denied", "# Whom\nuserId: admin");

  await field("Body").fill("userId: desk");
  await page.getByRole("button", { name: "Explain" }).click();
  await expectAnswer("Allowed", "userId: desk");
  await page.reload();
  await expectAnswer("Allowed", "userId: desk");
  await page.goBack();
  await page.getByRole("heading", { name: "Denied", exact: true }).waitFor();
  await page.goForward();
  await expectAnswer("Allowed", "userId: desk");
  assert.ok((await wardkey.api("GET", "/User/desk")).password, "the reset was not carried out");
});

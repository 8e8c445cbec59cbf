// Passkeys in Chromium, whose virtual authenticators play a phone and a security key.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import * as oidc from "openid-client";
import { checkPage, launchBrowser, signIn, totp } from "./support/browser.js";
import { PASSWORD, SECRET, Wardkey } from "./support/wardkey.js";

const PHONE = { transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
const SYNCED = { ...PHONE, defaultBackupEligibility: true, defaultBackupState: true };
const SECURITY_KEY = { transport: "usb" };
const KEY = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
let app, appUrl, browser, wardkey;

before(async () => {
  app = createServer((_, response) => response.setHeader("content-type", "text/html").end("The app"));
  await once(app.listen(0, "127.0.0.1"), "listening");
  appUrl = `http://127.0.0.1:${app.address().port}`;
  browser = await launchBrowser();
  wardkey = await Wardkey.start({ WARDKEY_REQUIRE_PASSKEY: "doctor", WARDKEY_REQUIRE_SECOND_FACTOR: "nurse" });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
  app.close();
});

/** A browser of its own with one authenticator. Without `autofill`, only the buttons ask for a passkey. */
async function device(t, options, { autofill = false } = {}) {
  const context = await browser.newContext({ baseURL: wardkey.url });
  const [page, faults] = [await context.newPage(), []];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  if (!autofill) await page.addInitScript(() => (PublicKeyCredential.isConditionalMediationAvailable = async () => false));
  const cdp = await context.newCDPSession(page);
  await cdp.send("WebAuthn.enable");
  const { authenticatorId } = await cdp.send("WebAuthn.addVirtualAuthenticator", { options: { protocol: "ctap2", ...options } });
  const control = (command, more) => cdp.send(`WebAuthn.${command}`, { authenticatorId, ...more });
  return { page, control, signOut: () => context.clearCookies() };
}

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();
const sees = (page, text) => page.getByText(text).first().waitFor();

async function addUser(id, more = {}, role) {
  await wardkey.api("PUT", `/User/${id}`, { email: `${id}@clinic.example`, ...more });
  if (role) await wardkey.api("POST", "/Role", { name: role, user: { reference: `User/${id}` } });
}

async function openInvitation(page, id, role) {
  await addUser(id, {}, role);
  const { data } = await wardkey.api("POST", "/auth/invite", { userId: id, delivery: "slip" });
  await page.goto(data.url);
}

async function accept(page, button = "Use a passkey instead") {
  await press(page, button);
  await follow(page, "I have saved them");
  await sees(page, "signed in as");
}

test("someone with a passkey adds a password and removes it again", async (t) => {
  const { page } = await device(t, PHONE);
  await openInvitation(page, "odile");
  await accept(page);
  await page.goto("/auth/account");
  await follow(page, "Add a password");
  await press(page, "Use a passkey");
  await page.locator("#newPassword").fill("brisk heron on the weir");
  await page.locator("#confirmPassword").fill("brisk heron on the weir");
  await checkPage(page, "add-password");
  await press(page, "Set password");
  await sees(page, "Your password is set");
  await press(page, "Sign in with a passkey");
  await page.getByRole("link", { name: "remove your password" }).waitFor();
  await checkPage(page, "account-with-both");
  await follow(page, "remove your password");
  await sees(page, "Confirm that it is you");
  await checkPage(page, "remove-password");
  await press(page, "Use a passkey");
  await sees(page, "Your password is removed");
  assert.equal((await wardkey.api("GET", "/User/odile")).password, undefined);
});

test("an invitation is accepted with a passkey alone, which after a restart signs in to an app without typing", async (t) => {
  const { page, signOut } = await device(t, PHONE);
  await openInvitation(page, "ada");
  await page.getByRole("button", { name: "Use a passkey instead" }).waitFor();
  await checkPage(page, "invitation");
  await accept(page);
  assert.equal((await wardkey.api("GET", "/User/ada")).password, undefined);
  await signOut();
  await wardkey.restart();

  const auth = { authorization_code: { redirect_uri: `${appUrl}/cb` } };
  await wardkey.api("PUT", "/Client/ward", { secret: SECRET, first_party: true, requireSecondFactor: true, grant_types: ["code"], auth });
  const config = await oidc.discovery(new URL(wardkey.url), "ward", SECRET, undefined, { execute: [oidc.allowInsecureRequests] });
  await page.goto(oidc.buildAuthorizationUrl(config, { redirect_uri: `${appUrl}/cb`, scope: "openid", state: "s1" }).href);
  await page.getByRole("button", { name: "Sign in with a passkey" }).waitFor();
  await checkPage(page, "login");
  await page.getByRole("button", { name: "Sign in with a passkey" }).dblclick();
  await sees(page, "The app");
  const claims = (await oidc.authorizationCodeGrant(config, new URL(page.url()), { expectedState: "s1" })).claims();
  assert.deepEqual([claims.sub, claims.amr], ["ada", ["pop", "mfa"]]);
});

test("only one answer is sent if both prompts of a double click give one", async (t) => {
  const { page, signOut } = await device(t, PHONE);
  await openInvitation(page, "wen");
  await accept(page);
  await signOut();
  await page.goto("/auth/login");
  await page.evaluate(() => {
    // The first prompt is past being aborted, and answers once the second has begun.
    const [get, submit] = [navigator.credentials.get.bind(navigator.credentials), HTMLFormElement.prototype.submit];
    const waiting = [];
    navigator.credentials.get = ({ publicKey }) =>
      new Promise((resolve) => {
        if (waiting.push(resolve) === 2) get({ publicKey }).then((answer) => waiting.forEach((give) => give(answer)));
      });
    HTMLFormElement.prototype.submit = function () {
      sessionStorage.setItem("sent", Number(sessionStorage.getItem("sent")) + 1);
      submit.call(this);
    };
  });
  await page.getByRole("button", { name: "Sign in with a passkey" }).dblclick();
  await sees(page, "signed in as");
  assert.equal(await page.evaluate(() => sessionStorage.getItem("sent")), "1");
});

test("the browser's autofill signs in with a synced passkey", async (t) => {
  const { page, signOut } = await device(t, SYNCED, { autofill: true });
  await openInvitation(page, "bo");
  await accept(page);
  await signOut();
  // A virtual authenticator picks the offered passkey by itself.
  await page.goto("/auth/login", { waitUntil: "commit" });
  await sees(page, "signed in as");
});

test("a cancelled prompt leaves a usable page, and so does one that has been open for hours", async (t) => {
  const { page, control, signOut } = await device(t, PHONE);
  await openInvitation(page, "cy", "doctor");
  await control("setUserVerified", { isUserVerified: false });
  await press(page, "Create a passkey");
  await sees(page, "No passkey was used");
  await checkPage(page, "required-cancelled");
  await control("setUserVerified", { isUserVerified: true });
  await accept(page, "Create a passkey");

  await signOut();
  await page.goto("/auth/login");
  await page.getByLabel("This is a shared computer").check();
  await page.evaluate(() => (Date.now = () => new Date().getTime() + 3 * 3600_000));
  const renewal = page.waitForResponse((response) => response.status() === 400);
  await press(page, "Sign in with a passkey");
  await renewal;
  await sees(page, "signed in as");
  const { entry } = await wardkey.api("GET", "/Session?user=cy&_sort=-_createdAt");
  assert.equal(entry[0].resource.ctx.shared, true);

  await signOut();
  await page.goto("/auth/login");
  await control("clearCredentials");
  await press(page, "Sign in with a passkey");
  await sees(page, "No passkey was used");
  await signIn(page, "admin", PASSWORD);
  await sees(page, "signed in as");
});

test("a passkey is added, named and removed on the account page, and shown in the console", async (t) => {
  const { page } = await device(t, PHONE);
  await addUser("dee", { password: PASSWORD });
  await page.goto("/auth/account");
  await signIn(page, "dee", PASSWORD);
  await follow(page, "Add a passkey");
  await checkPage(page, "confirm-password");
  await page.getByLabel("Password", { exact: true }).fill(PASSWORD);
  await press(page, "Continue");
  await page.getByLabel("Name of the new passkey").fill("Zoë’s <phone>");
  await press(page, "Add a passkey");
  await follow(page, "I have saved them");
  await sees(page, "Zoë’s <phone> · Not used yet");
  await checkPage(page, "account");

  await follow(page, "Manage passkeys");
  await press(page, "Use a passkey");
  await press(page, "Add a passkey");
  await sees(page, "holds one of your passkeys already");
  await page.getByText("Rename").click();
  await checkPage(page, "list");
  await page.getByLabel("New name for").fill("Work phone");
  await press(page, "Save name");
  await sees(page, "Last used");

  const { page: desk } = await device(t, PHONE);
  await desk.goto("/admin/User/dee");
  await signIn(desk, "admin", PASSWORD);
  await sees(desk, "Work phone");
  await checkPage(desk, "console-user");
  await follow(desk, "Remove");
  await checkPage(desk, "console-remove");

  await press(page, "Remove");
  await sees(page, "The passkey is removed");
});

test("a security key without a PIN meets a required enrolment, and then follows the password", async (t) => {
  const { page, signOut } = await device(t, SECURITY_KEY);
  await addUser("eve", { password: PASSWORD }, "nurse");
  await page.goto("/auth/login");
  await signIn(page, "eve", PASSWORD);
  await page.getByRole("button", { name: "Use a passkey instead" }).waitFor();
  await checkPage(page, "enrol");
  await accept(page);
  await signOut();
  await page.goto("/auth/login");
  await signIn(page, "eve", PASSWORD);
  await page.getByText("Use a recovery code instead").click();
  await checkPage(page, "second-step");
  await press(page, "Use a passkey");
  await sees(page, "signed in as");
});

test("without JavaScript no passkey button shows, and a required authenticator moves to a new phone", async (t) => {
  const context = await browser.newContext({ baseURL: wardkey.url, javaScriptEnabled: false });
  t.after(() => context.close());
  const page = await context.newPage();
  const giveCode = async (code, button) => {
    await page.getByLabel("Code", { exact: true }).fill(code);
    await press(page, button);
  };
  await addUser("fay", { password: PASSWORD, twoFactor: { enabled: true, secretKey: KEY } }, "nurse");
  await wardkey.api("PUT", "/AuthConfig/default", { twoFactor: { validPastTokensCount: 4 } });
  await page.goto("/auth/two-factor");
  assert.equal(await page.getByRole("button", { name: "Sign in with a passkey" }).count(), 0);
  await signIn(page, "fay", PASSWORD);
  await giveCode(totp(KEY, 2), "Continue");
  await follow(page, "Move to a new phone");
  await giveCode(totp(KEY), "Continue");
  await giveCode(totp(await page.locator("#key").textContent()), "Turn on");
  await sees(page, "Save your recovery codes");
});

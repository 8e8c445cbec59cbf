// One person's way through self-service, in a real browser, with a real mail server and a webhook.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { after, before, test } from "node:test";
import jsQR from "jsqr";
import { URI } from "otpauth";
import { PNG } from "pngjs";
import { checkPage, launchBrowser, signIn, totp } from "./support/browser.js";
import { startMailServer } from "./support/mail.js";
import { PASSWORD, Wardkey, freePort } from "./support/wardkey.js";

const EMAIL = "mira@clinic.example";
const NEW_PASSWORD = "brisk-heron-77";

let browser, wardkey, smtp, receiver, page, key, recoveryCodes;
const hook = { status: 200, calls: [] };

/** Receives the webhook's calls, and stands in for the app that users return to. */
async function startReceiver() {
  receiver = createServer(async (request, response) => {
    if (request.method !== "POST") return response.end("The app");
    hook.calls.push({ headers: request.headers, body: await json(request) });
    response.writeHead(hook.status).end();
  }).listen(0, "127.0.0.1");
  await once(receiver, "listening");
  receiver.url = `http://127.0.0.1:${receiver.address().port}`;
}

before(async () => {
  [smtp] = await Promise.all([startMailServer(), startReceiver()]);
  const port = String(await freePort());
  browser = await launchBrowser();
  wardkey = await Wardkey.start({
    BOX_WEB_PORT: port,
    BOX_WEB_BASE_URL: `http://localhost:${port}/id/`,
    ...smtp.env,
    WARDKEY_SIGNUP: "true",
    WARDKEY_SIGNUP_DOMAINS: "clinic.example",
  });
  await wardkey.api("PUT", "/AuthConfig/default", {
    twoFactor: {
      issuerName: "St Anne",
      validPastTokensCount: 4,
      webhook: { endpoint: receiver.url, headers: { "X-Key": "k1" }, timeout: 5000 },
    },
  });
  await wardkey.api("PUT", "/Client/diary", {
    name: "Diary",
    grant_types: ["code"],
    auth: { authorization_code: { redirect_uri: `${receiver.url}/back` } },
  });
  page = await browser.newPage();
});

after(async () => {
  smtp?.stop();
  receiver?.close();
  await browser?.close();
  await wardkey?.stop();
});

const press = (on, name) => on.getByRole("button", { name, exact: true }).click();
const follow = (on, name) => on.getByRole("link", { name }).click();
const see = (on, text) => on.getByText(text).first().waitFor();

async function enterCode(on, code, button = "Continue") {
  await on.getByLabel("Code", { exact: true }).fill(code);
  await press(on, button);
}

async function choosePassword(password, button) {
  await page.getByLabel("New password").fill(password);
  await page.getByLabel("Confirm password").fill(password);
  await press(page, button);
}

/** Shows the next mail as a mail program would, and follows its link. */
async function followMail(name, label) {
  let mail;
  do mail = await smtp.next();
  while (mail.subject.endsWith("account was changed"));
  assert.deepEqual(mail.to, [EMAIL]);
  await page.goto("about:blank");
  await page.setContent(mail.html);
  await checkPage(page, name);
  const link = await page.getByRole("link", { name: label }).getAttribute("href");
  assert.ok(link.startsWith(wardkey.url) && mail.plain.includes(link), mail.plain);
  await page.goto(link);
}

async function newBrowser(username, password) {
  const other = await browser.newPage();
  await other.goto(`${wardkey.url}/auth/account`);
  await signIn(other, username, password);
  return other;
}

test("a newcomer signs up on the way to an app, confirms by mail, and arrives there", { timeout: 120_000 }, async () => {
  await page.goto(`${wardkey.url}/auth/authorize?response_type=code&client_id=diary&state=s1&scope=openid+profile`);
  await checkPage(page, "login-with-sign-up");
  await follow(page, "Create an account");
  await page.getByLabel("Name").fill("Mira Holt");
  await page.getByLabel("E-mail").fill("mira@other.example");
  await press(page, "Send the link");
  await see(page, "ends in @clinic.example");
  await checkPage(page, "sign-up");
  await page.getByLabel("E-mail").fill(EMAIL);
  await press(page, "Send the link");
  await see(page, "Check your mail");
  await checkPage(page, "link-sent");

  await followMail("sign-up-mail", "Choose a password");
  await checkPage(page, "sign-up-password");
  await choosePassword(PASSWORD, "Create account");
  await press(page, "Allow");
  await page.waitForURL(`${receiver.url}/back?*`);
  const answer = new URL(page.url()).searchParams;
  assert.ok(answer.get("code") && answer.get("state") === "s1");
});

test("she enrols by the QR image, and is shown ten recovery codes", async () => {
  await page.goto(wardkey.url);
  await follow(page, "Your account");
  await follow(page, "Set up second factor");
  await checkPage(page, "second-factor-off");
  await page.getByLabel("Password", { exact: true }).fill(PASSWORD);
  await press(page, "Set up");
  await see(page, "Scan this");
  await checkPage(page, "enrol");

  const image = PNG.sync.read(await page.getByAltText("QR code").screenshot());
  const scanned = URI.parse(jsQR(new Uint8ClampedArray(image.data), image.width, image.height).data);
  key = scanned.secret.base32;
  assert.deepEqual([scanned.issuer, scanned.label], ["St Anne", EMAIL]);
  assert.equal(await page.locator("#key").textContent(), key);

  await enterCode(page, totp(key, 2), "Turn on");
  await see(page, "Save your recovery codes");
  recoveryCodes = await page.getByRole("listitem").allTextContents();
  assert.equal(new Set(recoveryCodes).size, 10);
  await checkPage(page, "recovery-codes");
  await follow(page, "I have saved them");
  await see(page, "Your second factor is on");
  await checkPage(page, "second-factor-on");
});

test("she signs in with a code, and once with a recovery code", async () => {
  const withApp = await newBrowser(EMAIL, PASSWORD);
  await enterCode(withApp, totp(key));
  await see(withApp, "Recent sign-ins");

  const withoutPhone = await newBrowser(EMAIL, PASSWORD);
  await enterCode(withoutPhone, recoveryCodes[0]);
  await see(withoutPhone, "9 recovery codes are left");

  const again = await newBrowser(EMAIL, PASSWORD);
  await enterCode(again, recoveryCodes[0]);
  await see(again, "The code is wrong");
  await checkPage(again, "recovery-code-spent");
});

test("she forgets her password, and resets it by mail and a code", { timeout: 120_000 }, async () => {
  await page.goto(`${wardkey.url}/auth/login`);
  await follow(page, "Forgot your password?");
  await checkPage(page, "forgot-password");
  await page.getByLabel("E-mail").fill(EMAIL);
  await press(page, "Send the link");
  await followMail("reset-mail", "Choose a new password");
  await enterCode(page, recoveryCodes[1]);
  await choosePassword(NEW_PASSWORD, "Set password");
  await see(page, "Your password is set");
  await signIn(page, EMAIL, NEW_PASSWORD);
  await enterCode(page, recoveryCodes[2]);
  await see(page, "You are signed in as");
});

test("she ends another browser's session, and revokes the app", async () => {
  const other = await newBrowser(EMAIL, NEW_PASSWORD);
  await enterCode(other, recoveryCodes[3]);
  await see(other, "This browser");

  await page.goto(`${wardkey.url}/auth/account`);
  await checkPage(page, "account");
  await press(page, "End session");
  await see(page, "That session has ended");
  await other.reload();
  await other.getByLabel("Username or e-mail").waitFor();

  await press(page, "Revoke");
  await see(page, "You have not given any app access");
  await follow(page, "Change password");
  await checkPage(page, "change-password");
});

test("she turns her second factor off with a code", async () => {
  await page.goto(`${wardkey.url}/auth/two-factor`);
  await follow(page, "Turn off");
  await checkPage(page, "turn-off");
  await enterCode(page, recoveryCodes[4], "Turn off");
  await see(page, "Your second factor is off");
});

test("a colleague whose codes come by webhook is told when that fails, and asks again", async () => {
  const twoFactor = { enabled: true, secretKey: key, transport: "sms" };
  await wardkey.api("PUT", "/User/ben", { password: PASSWORD, twoFactor });
  hook.status = 503;
  const bens = await newBrowser("ben", PASSWORD);
  await see(bens, "The code could not be sent");
  await checkPage(bens, "code-not-sent");

  hook.status = 200;
  await press(bens, "Send a new code");
  await see(bens, "We have sent you a code");
  const { headers, body } = hook.calls.at(-1);
  assert.deepEqual([hook.calls.length, headers["x-key"], body.user.id], [2, "k1", "ben"]);
  await enterCode(bens, body.token);
  await see(bens, "Recent sign-ins");
});

// Signing in, the TOTP step and a password reset, in a real browser.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { checkPage, launchBrowser, signIn, totp } from "./support/browser.js";
import { PASSWORD, Wardkey, freePort } from "./support/wardkey.js";

const KEY = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
let browser, wardkey;

before(async () => {
  const port = await freePort();
  browser = await launchBrowser();
  wardkey = await Wardkey.start({
    BOX_WEB_PORT: String(port),
    BOX_WEB_BASE_URL: `http://localhost:${port}/id/`,
    BOX_SECURITY_USER_PASSWORD_MIN_LENGTH: "12",
  });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
});

function addUser(id, more = {}) {
  return wardkey.api("PUT", `/User/${id}`, { email: `${id}@clinic.example`, password: PASSWORD, ...more });
}

async function enterCode(page, code) {
  await page.getByLabel("Code", { exact: true }).fill(code);
  await page.getByRole("button", { name: "Continue" }).click();
}

async function choosePassword(page, password, again) {
  await page.getByLabel("New password").fill(password);
  await page.getByLabel("Confirm password").fill(again);
  await page.getByRole("button", { name: "Set password" }).click();
}

test("a user signs in and out without JavaScript, and nothing is loaded from elsewhere", async () => {
  await addUser("ada");
  const page = await browser.newPage({ javaScriptEnabled: false });
  const strays = [];
  page.on("response", (response) => {
    if (!response.url().startsWith(wardkey.url) || response.status() >= 400) strays.push(response.url());
  });
  await page.goto(wardkey.url);
  await signIn(page, "Ada@Clinic.example ", PASSWORD);
  await page.getByText("You are signed in as").waitFor();
  const cookie = (await page.context().cookies()).find(({ name }) => name === "asid");
  assert.deepEqual([cookie.httpOnly, cookie.sameSite, cookie.path], [true, "Lax", "/id"]);

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByText("You are signed out").waitFor();
  await page.goto(wardkey.url);
  assert.equal(page.url(), `${wardkey.url}/auth/login`);
  assert.deepEqual(strays, []);
});

test("a user with a second factor is signed in only after the code, and stays so across a restart", async () => {
  await addUser("ben", { twoFactor: { enabled: true, secretKey: KEY } });
  const page = await browser.newPage();
  await page.goto(`${wardkey.url}/auth/login`);
  await checkPage(page, "login");
  await signIn(page, "ben", "not the password");
  await page.getByText("The username or password is wrong").waitFor();
  await checkPage(page, "login-error");
  await signIn(page, "ben", PASSWORD);
  await enterCode(page, "12345");
  await page.getByText("The code is wrong").waitFor();
  await checkPage(page, "code-error");
  assert.ok((await page.context().cookies()).every(({ name }) => name !== "asid"));

  await enterCode(page, totp(KEY).replace(/^.../, "$& "));
  await page.getByText("You are signed in as").waitFor();
  await wardkey.restart();
  await page.reload();
  await page.getByText("You are signed in as").waitFor();
  await checkPage(page, "home");
});

test("a forced reset asks for the code, sets the password, and works once", async () => {
  await addUser("cleo", { twoFactor: { enabled: true, secretKey: KEY } });
  await wardkey.api("PUT", "/AuthConfig/default", { twoFactor: { validPastTokensCount: 2 } });
  const { data } = await wardkey.api("POST", "/auth/force-reset-password", { userId: "cleo" });
  const page = await browser.newPage();
  await page.goto(data.resetUrl);
  assert.equal(await page.getByLabel("New password").count(), 0);
  await enterCode(page, totp(KEY, 1));
  await choosePassword(page, "short", "short");
  await page.getByText("must be at least 12 characters").waitFor();
  await choosePassword(page, "Grüne-Wiese-41", "Grüne-Wiese-14");
  await page.getByText("The two passwords are not the same").waitFor();
  await checkPage(page, "new-password");
  await choosePassword(page, "Grüne-Wiese-41", "Grüne-Wiese-41");
  await page.getByText("Your password is set").waitFor();

  await signIn(page, "cleo", "Grüne-Wiese-41".normalize("NFD"));
  await enterCode(page, totp(KEY));
  await page.getByText("You are signed in as").waitFor();
  await page.goto(data.resetUrl);
  await page.getByRole("link", { name: "Back to login" }).waitFor();
  await checkPage(page, "spent-link");
});

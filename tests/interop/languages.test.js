// The people's pages in their readers' languages, in a real browser and with a real mail server.
// The steps find things by their ids and addresses, so the same ones serve for every language.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { checkPage, launchBrowser, totp } from "./support/browser.js";
import { FhirServer } from "./support/fhir-server.js";
import { startMailServer } from "./support/mail.js";
import { PASSWORD, Wardkey } from "./support/wardkey.js";

const BRAND = "Gemeinschaftspraxis Sankt-Annen-Krankenhausgesellschaft Oberammergau";
const AUTHORIZATION = "Bearer only-wardkey-has-this";
/** What is rightly the same in every language: the test's own data, and the names of products and zones. */
const DATA = `${BRAND} Wardkey Inés Ruiz ines bo cy di ed es de ar clinic example Vita Labora Rio nurse doctor keyed
  Lind Chrome Linux CET CEST observation`;
const PHONES = ["light", "dark"].map((colorScheme) => ({ name: colorScheme, width: 320, height: 568, colorScheme }));
let app, browser, fhir, folder, smtp;

const builtIn = (tag) => readFileSync(new URL(`../../templates/locales/${tag}.ftl`, import.meta.url), "utf8");
const wordsOf = (text) => text.toLowerCase().match(/\p{L}+/gu) ?? [];
/** The parts of a Fluent file that nobody reads on a page: comments, keys, variables and selectors. */
const SYNTAX = /(^#.*|^[\w-]+ =|\$\w+|\[\w+\])/m;

/** The English file with each letter of its texts replaced by an Arabic one. */
function pseudoArabic() {
  const disguise = (text) => text.replace(/[a-z]/gi, (letter) => String.fromCodePoint(0x627 + (letter.codePointAt(0) % 20)));
  return builtIn("en").split(SYNTAX).map((part, index) => (index % 2 ? part : disguise(part))).join("");
}

before(async () => {
  folder = mkdtempSync(join(tmpdir(), "wardkey-locales-"));
  writeFileSync(join(folder, "ar.ftl"), pseudoArabic());
  app = createServer((_, response) => response.end("The app")).listen(0, "127.0.0.1");
  await once(app, "listening");
  app.url = `http://127.0.0.1:${app.address().port}`;
  [smtp, fhir, browser] = await Promise.all([startMailServer(), FhirServer.start(AUTHORIZATION), launchBrowser()]);
  await fhir.call("PUT", "Patient/p2", { resourceType: "Patient", id: "p2", name: [{ family: "Lind" }], birthDate: "1961-04-02", identifier: [{ value: "4711" }] });
});

after(async () => {
  await browser?.close();
  smtp?.stop();
  fhir?.stop();
  app?.close();
  rmSync(folder, { recursive: true });
});

async function openClinic(context, env = {}) {
  const wardkey = await Wardkey.start({
    ...smtp.env,
    WARDKEY_SIGNUP: "true",
    WARDKEY_REQUIRE_SECOND_FACTOR: "all",
    WARDKEY_MAIL_NOTICES: "false",
    WARDKEY_TIMEZONE: "Europe/Berlin",
    ...env,
  });
  context.after(() => wardkey.stop());
  const emergencyAccess = [{ holder: "nurse", role: "doctor", duration: 7200, notify: ["bo@clinic.example"] }];
  await wardkey.api("PUT", "/AuthConfig/main", { theme: { brand: BRAND }, twoFactor: { validPastTokensCount: 4 }, emergencyAccess });
  const client = { grant_types: ["code"], auth: { authorization_code: { redirect_uri: `${app.url}/back` } }, client_uri: app.url };
  await wardkey.api("PUT", "/Client/vita", { ...client, name: "Vita" });
  await wardkey.api("PUT", "/Client/labora", { ...client, name: "Labora", first_party: true, allowedRoles: ["doctor"] });
  await wardkey.api("PUT", "/Client/smart", { ...client, name: "Vita", type: "smart-app", client_uri: undefined });
  await wardkey.api("PUT", "/IdentityProvider/rio", { active: true, title: "Rio", system: app.url, base_url: app.url, client: { id: "a", secret: "b" }, linking: { accountPage: true } });
  return wardkey;
}

/** Someone whose browser asks for one language, and who must meet no word that its file lacks. */
class Visitor {
  static async of(wardkey, locale, file, views) {
    const visitor = Object.assign(new Visitor(), { wardkey, views, tag: locale.split("-")[0] });
    visitor.known = new Set(wordsOf(`${file.split(SYNTAX).filter((_, index) => index % 2 === 0)} ${DATA}`));
    visitor.page = await browser.newPage({ locale });
    visitor.page.setDefaultTimeout(60_000);
    await visitor.page.addInitScript(() => window.PublicKeyCredential && (PublicKeyCredential.isConditionalMediationAvailable = async () => false));
    return visitor;
  }

  go(route) {
    return this.page.goto(this.wardkey.url + route);
  }

  ask(client, more = "") {
    return this.go(`/auth/authorize?response_type=code&client_id=${client}&state=s1${more}`);
  }

  async click(selector) {
    await Promise.all([this.page.waitForEvent("load"), this.page.locator(selector).first().click()]);
  }

  /** Fills in fields by their ids, and sends the form of the last one. */
  async send(fields) {
    for (const [id, value] of Object.entries(fields)) await this.page.locator(`#${id}`).fill(value);
    await this.click(`form:has(#${Object.keys(fields).at(-1)}) [type=submit]`);
  }

  assertKnown(text, name) {
    assert.deepEqual(wordsOf(text).filter((word) => !this.known.has(word)), [], `untranslated on ${name}`);
  }

  /** Checks the page. `landmark` shows that it is the one that is meant. */
  async look(name, landmark) {
    await this.page.locator(landmark).first().waitFor();
    const { lang, dir, text } = await this.page.evaluate(() => {
      const copy = document.documentElement.cloneNode(true);
      // Codes, the names of languages, and the user's id.
      for (const element of copy.querySelectorAll("code, .languages a, .facts dd:last-child")) element.remove();
      const named = [...copy.querySelectorAll("*")].flatMap((element) => [
        ...["aria-label", "alt", "title", "placeholder", "data-held", "data-cancelled", "data-hide"].map((it) => element.getAttribute(it)),
        ...[...element.childNodes].map((node) => node.nodeType === Node.TEXT_NODE ? node.data : ""),
      ]);
      return { lang: copy.lang, dir: copy.dir, text: named.join(" ") };
    });
    assert.deepEqual([lang, dir], [this.tag, this.tag === "ar" ? "rtl" : "ltr"], name);
    this.assertKnown(text, name);
    await checkPage(this.page, `${this.tag}-${name}`, this.views);
  }

  /** Shows the next mail as a mail program would, and gives its link. */
  async readMail(name) {
    const mail = await smtp.next();
    await this.page.goto("about:blank");
    await this.page.setContent(mail.html);
    await this.look(name, "h2");
    this.assertKnown(`${mail.subject} ${mail.plain.replace(/http:\S+/, "")}`, name);
    return mail.plain.match(/http:\S+/)?.[0];
  }

  /** From an app through sign-up, the mail, a second factor and consent, and back to the app. */
  async signUp() {
    await this.ask("vita", "&scope=openid+profile+email+offline_access+user/Observation.rs");
    await this.look("login", "#username");
    await this.click("a[href*=signup]");
    await this.send({ name: "Inés Ruiz", email: "ines" });
    await this.look("sign-up", "#email-error");
    await this.send({ email: "ines@clinic.example" });
    await this.look("link-sent", "[role=status]");
    await this.page.goto(await this.readMail("mail-sign-up"));
    await this.send({ newPassword: "password1", confirmPassword: "password1" });
    await this.look("weak-password", "[name=insist]");
    await this.send({ newPassword: PASSWORD, confirmPassword: PASSWORD });
    await this.send({ totp: "1" });
    await this.look("enrol", "#totp-error");
    this.key = await this.page.locator("#key").textContent();
    await this.send({ totp: totp(this.key, 3) });
    await this.look("recovery-codes", ".codes");
    await this.click("a.button");
    await this.look("consent", ".scopes");
    await this.click("[value=allow]");
    const answer = new URL(this.page.url());
    assert.ok(answer.origin === app.url && answer.searchParams.get("code") && answer.searchParams.get("state") === "s1");
  }
}

/** The pages that a signed-in user meets. */
async function tourAccount(visitor, id) {
  const { page, wardkey } = visitor;
  const visit = async (route, name, landmark) => {
    await visitor.go(route);
    await visitor.look(name, landmark);
  };
  await wardkey.api("PUT", "/Role/nurse", { name: "nurse", user: { reference: `User/${id}` } });
  await visit("/", "home", ".app");
  await visitor.ask("labora");
  await visitor.look("app-refused", "[role=alert]");
  await visit("/admin", "forbidden", "[role=alert]");
  await visit("/no/such/page", "not-found", "[role=alert]");
  await visit("/auth/account/password", "change-password", "#currentPassword");
  await visit("/auth/two-factor", "second-factor-on", "a[href*=recovery-codes]");
  await visit("/auth/account/providers/rio", "link-provider", "form[action$=link]");
  await visit("/auth/callback/rio?state=old", "provider-failed", "[role=alert]");

  const devTools = await page.context().newCDPSession(page);
  await devTools.send("WebAuthn.enable");
  const options = { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
  await devTools.send("WebAuthn.addVirtualAuthenticator", { options });
  await visit("/auth/passkeys", "confirm-code", "#totp");
  await visitor.send({ totp: totp(visitor.key, 2) });
  await visitor.click("form[data-passkey] button");
  await visitor.go("/auth/passkeys");
  await visitor.send({ totp: totp(visitor.key, 1) });
  await page.locator("form[data-passkey] button").click();
  await visitor.look("passkeys", "form[data-passkey] .error");
  await visit("/auth/account/password/remove", "remove-password", "form[data-passkey]");

  await visit("/auth/emergency", "emergency", "#reason");
  await visitor.send({ reason: "Lind" });
  await visitor.readMail("mail-emergency");
  await visitor.ask("labora");
  await visit("/auth/account", "account", "#sessions");

  await page.route("**/oauth.js", (route) => route.abort());
  await visitor.ask("labora", "&response_mode=form_post");
  await visitor.look("form-post", "form");
  await wardkey.api("PATCH", `/User/${id}`, { fhirUser: { reference: "Practitioner/d1" } });
  await wardkey.api("PUT", "/AccessPolicy/reads", { engine: "matcho", matcho: { "request-method": "get" }, link: [{ reference: `User/${id}` }] });
  await visitor.ask("smart", `&redirect_uri=${app.url}/back&scope=launch/patient+patient/*.rs&aud=${wardkey.url}/fhir&code_challenge_method=S256&code_challenge=${"A".repeat(43)}`);
  await visitor.send({ name: "Lind" });
  await visitor.look("patient-picker", ".patients");

  await visit("/auth/end-session?client_id=vita", "sign-out", "form");
  await page.evaluate(() => (document.querySelector("[name=form_owner]").value = "bo"));
  await visitor.click("form button");
  await visitor.look("someone-else", "[role=alert]");
  await visitor.go("/auth/logout");
  await visitor.click("form button");
  await visitor.send({ username: "ines@clinic.example", password: "no" });
  await visitor.look("login-error", "#password-error");
  await visitor.send({ password: PASSWORD });
  await visitor.look("code", "#totp");
}

/** The pages behind mailed links, and those of someone who has only a password. */
async function tourLinks(visitor) {
  const { page, wardkey, tag } = visitor;
  await visitor.ask("unknown");
  await visitor.look("app-error", "[role=alert]");
  await visitor.go("/auth/forgot-password");
  await visitor.look("forgot-password", "#email");
  await visitor.send({ email: "bo@clinic.example" });
  await visitor.readMail("mail-reset");
  await visitor.go("/auth/signup");
  await visitor.send({ name: "Bo", email: "bo@clinic.example" });
  await visitor.readMail("mail-registered");
  await visitor.go("/auth/reset-password?token=old");
  await visitor.look("dead-link", "[role=alert]");

  await wardkey.api("PUT", "/User/cy", { inactive: true, password: PASSWORD });
  await page.goto((await wardkey.api("POST", "/auth/force-reset-password", { userId: "cy" })).data.resetUrl);
  await visitor.look("reset-deactivated", ".notice.bad");
  await wardkey.api("PUT", "/User/di", { email: "di@clinic.example", preferredLanguage: tag, period: { start: "2099-03-05" } });
  await wardkey.api("POST", "/auth/invite", { userId: "di" });
  await page.goto(await visitor.readMail("mail-invitation"));
  await visitor.send({ newPassword: PASSWORD, confirmPassword: PASSWORD });
  await visitor.look("ready", "[role=status]");
  await wardkey.api("PUT", "/User/ed", {});
  await wardkey.api("PUT", "/Role/keyed", { name: "keyed", user: { reference: "User/ed" } });
  await page.goto((await wardkey.api("POST", "/auth/invite", { userId: "ed", delivery: "slip" })).data.url);
  await visitor.look("first-passkey", "form[data-passkey]");

  Object.assign(wardkey.env, { WARDKEY_REQUIRE_SECOND_FACTOR: "nurse", WARDKEY_MAIL_NOTICES: "true" });
  await wardkey.restart();
  await visitor.go("/auth/two-factor");
  await visitor.send({ username: "bo", password: PASSWORD });
  await visitor.look("second-factor-off", "#password");
  await visitor.go("/auth/passkeys");
  await visitor.look("confirm", "#password");
  await wardkey.api("PATCH", "/User/bo", { password: "brisk-heron-77" });
  await visitor.readMail("mail-changed");
}

async function tour(context, locale, file, views) {
  const wardkey = await openClinic(context, {
    WARDKEY_LOCALES_DIR: folder,
    WARDKEY_REQUIRE_PASSKEY: "keyed",
    WARDKEY_FHIR_UPSTREAM: fhir.url,
    WARDKEY_FHIR_UPSTREAM_AUTHORIZATION: AUTHORIZATION,
  });
  await wardkey.api("PUT", "/User/bo", { email: "bo@clinic.example", password: PASSWORD, preferredLanguage: locale });
  const visitor = await Visitor.of(wardkey, locale, file, views);
  await visitor.signUp();
  await tourAccount(visitor, (await wardkey.api("GET", "/User?email=ines@clinic.example")).entry[0].resource.id);
  await tourLinks(visitor);
  await visitor.page.close();
}

test("a patient whose browser asks for Spanish signs up on the way to an app, and meets no English word", async (context) => {
  const visitor = await Visitor.of(await openClinic(context), "es-MX", builtIn("es"), PHONES.slice(0, 1));
  await visitor.signUp();
});

test("the switch works without JavaScript, and the app's request goes on", async (context) => {
  const wardkey = await openClinic(context, { WARDKEY_REQUIRE_SECOND_FACTOR: "nurse" });
  const page = await browser.newPage({ javaScriptEnabled: false });
  await page.goto(`${wardkey.url}/auth/authorize?response_type=code&client_id=vita&state=s1&scope=openid`);
  await page.getByRole("link", { name: "Français" }).click();
  await page.getByLabel("Identifiant ou adresse e-mail").fill("admin");
  await page.getByLabel("Mot de passe").fill(PASSWORD);
  await page.getByRole("button", { name: "Se connecter", exact: true }).click();
  await page.getByRole("button", { name: "Autoriser" }).click();
  await page.waitForURL(`${app.url}/back?*state=s1*`);
});

test("going back from behind the code page shows the login page, in the same language", async (context) => {
  const wardkey = await openClinic(context);
  const secretKey = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
  await wardkey.api("PUT", "/User/bo", { password: PASSWORD, twoFactor: { enabled: true, secretKey } });
  const visitor = await Visitor.of(wardkey, "fr", builtIn("fr"), PHONES.slice(0, 1));
  await visitor.go("/auth/login");
  await visitor.send({ username: "bo", password: PASSWORD });
  await visitor.send({ totp: totp(secretKey) });
  await visitor.page.goBack();
  await visitor.look("login", "#username");
});

test("every page and mail is German, accessible and fits 320 px, light and dark", (context) => tour(context, "de-DE", builtIn("de"), PHONES));

test("in a made-up right-to-left language, no page or mail has a word of its own", (context) => tour(context, "ar", pseudoArabic(), PHONES.slice(0, 1)));

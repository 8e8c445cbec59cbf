// npm's openid-client, unmodified and told only Wardkey's address, with its user in Chromium.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { exportJWK, generateKeyPair } from "jose";
import * as oidc from "openid-client";
import { checkPage, launchBrowser, signIn } from "./support/browser.js";
import { PASSWORD, Wardkey } from "./support/wardkey.js";

const SECRET = "k9+Tz/4%q:w=";
const ASSERTIONS = ["urn:ietf:params:oauth:client-assertion-type:jwt-bearer"];
let app, appUrl, browser, wardkey;

before(async () => {
  // The app is on 127.0.0.1 and Wardkey on localhost, so the browser counts them as two sites.
  app = createServer((_, response) => response.setHeader("content-type", "text/html").end("The app"));
  await once(app.listen(0, "127.0.0.1"), "listening");
  appUrl = `http://127.0.0.1:${app.address().port}`;
  browser = await launchBrowser();
  wardkey = await Wardkey.start();
  await wardkey.api("PUT", "/User/ada", {
    email: "ada@clinic.example",
    password: PASSWORD,
    name: { givenName: "Ada", familyName: "Byron" },
  });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
  app.close();
});

/** Stores a client, and returns openid-client's configuration for it. */
async function register(id, authentication, more = {}, options = {}) {
  await wardkey.api("PUT", `/Client/${id}`, {
    name: "Ward Planner",
    grant_types: ["authorization_code"],
    post_logout_redirect_uris: [`${appUrl}/bye`],
    ...more,
    auth: {
      authorization_code: { redirect_uri: `${appUrl}/cb`, pkce: true, refresh_token: true, ...options },
      ...more.auth,
    },
  });
  const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
  return oidc.discovery(new URL(wardkey.url), id, undefined, authentication, { execute });
}

/** Runs the code flow in `page`, where `act` plays the user, and returns the tokens. */
async function codeFlow(config, page, parameters, act) {
  const checks = {
    pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
    expectedState: oidc.randomState(),
    expectedNonce: oidc.randomNonce(),
    maxAge: parameters.max_age,
  };
  const url = oidc.buildAuthorizationUrl(config, {
    redirect_uri: `${appUrl}/cb`,
    scope: "openid",
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
    ...parameters,
  });
  const arrival = page.waitForResponse((response) => response.url().startsWith(`${appUrl}/cb`));
  await page.goto(url.href);
  await act?.();
  const request = (await arrival).request();
  await page.getByText("The app", { exact: true }).waitFor();
  const posted = { method: "POST", headers: request.headers(), body: request.postData() };
  const callback = request.method() === "POST" ? new Request(request.url(), posted) : new URL(page.url());
  return oidc.authorizationCodeGrant(config, callback, checks);
}

function press(page, name) {
  return page.getByRole("button", { name }).click();
}

test("a confidential client signs a user in, uses and revokes its tokens, and signs her out", async () => {
  await wardkey.api("PUT", "/Scope/shifts", {
    scope: "shifts",
    title: "Plan your shifts",
    description: "See and change the rota of your ward.",
  });
  const client = { secret: SECRET, description: "Rotas and hand-overs for the wards." };
  const config = await register("web", oidc.ClientSecretBasic(SECRET), client, { rotate_refresh_token: true });
  const page = await browser.newPage();
  const tokens = await codeFlow(config, page, { scope: "openid profile email shifts offline_access" }, async () => {
    await signIn(page, "ada", PASSWORD);
    await page.getByLabel("See your e-mail address").uncheck();
    await checkPage(page, "consent");
    await press(page, "Allow");
  });
  assert.equal(tokens.scope, "openid profile shifts offline_access");
  const info = await oidc.fetchUserInfo(config, tokens.access_token, tokens.claims().sub);
  assert.deepEqual([info.sub, info.name, info.email], ["ada", "Ada Byron", undefined]);

  const refreshed = await oidc.refreshTokenGrant(config, tokens.refresh_token);
  assert.notEqual(refreshed.refresh_token, tokens.refresh_token);
  assert.equal((await oidc.tokenIntrospection(config, refreshed.access_token)).sub, "ada");
  await oidc.tokenRevocation(config, refreshed.access_token);
  assert.deepEqual(await oidc.tokenIntrospection(config, refreshed.access_token), { active: false });

  const bye = { id_token_hint: tokens.id_token, post_logout_redirect_uri: `${appUrl}/bye`, state: "s" };
  await page.goto(oidc.buildEndSessionUrl(config, bye).href);
  await checkPage(page, "app-logout");
  await press(page, "Sign out");
  await page.waitForURL(`${appUrl}/bye?state=s`);
  await assert.rejects(oidc.refreshTokenGrant(config, refreshed.refresh_token), { error: "invalid_grant" });
  await assert.rejects(codeFlow(config, page, { prompt: "none" }), { error: "login_required" });
});

test("a public client gets its answer by form post, a new sign-in on demand, and a hybrid answer", async () => {
  const config = await register("spa", oidc.None(), { first_party: true });
  const page = await browser.newPage();
  const enter = () => signIn(page, "ada", PASSWORD);
  const first = await codeFlow(config, page, { response_mode: "form_post" }, enter);
  const silent = await codeFlow(config, page, { prompt: "none", max_age: 1000, id_token_hint: first.id_token });
  assert.equal(silent.claims().auth_time, first.claims().auth_time);
  oidc.useCodeIdTokenResponseType(config);
  assert.deepEqual((await codeFlow(config, page, { prompt: "login" }, enter)).claims().amr, ["pwd"]);
});

test("consent and form post work without JavaScript, and a denial reaches the client", async () => {
  const config = await register("plain", oidc.ClientSecretPost(SECRET), { secret: SECRET });
  const page = await browser.newPage({ javaScriptEnabled: false });
  const denied = codeFlow(config, page, {}, async () => {
    await signIn(page, "ada", PASSWORD);
    await press(page, "Deny");
  });
  await assert.rejects(denied, { error: "access_denied" });
  const tokens = await codeFlow(config, page, { response_mode: "form_post" }, async () => {
    await press(page, "Allow");
    await press(page, "Continue");
  });
  assert.equal(tokens.claims().sub, "ada");
});

test("the pages for a client without scopes and for a wrong address are accessible", async () => {
  await register("bare", oidc.None(), {}, { pkce: false });
  const page = await browser.newPage();
  const url = `${wardkey.url}/auth/authorize?client_id=bare&response_type=code`;
  await page.goto(url);
  await signIn(page, "ada", PASSWORD);
  await page.getByText("See your whole user record").waitFor();
  await checkPage(page, "consent-record");
  await page.goto(`${url}&redirect_uri=${appUrl}/elsewhere`);
  await page.getByText("The redirect_uri is not registered").waitFor();
  await checkPage(page, "authorize-error");
});

for (const algorithm of ["RS256", "RS384", "ES256", "ES384"]) {
  test(`a client authenticates everywhere by private_key_jwt with ${algorithm}`, async () => {
    const { privateKey, publicKey } = await generateKeyPair(algorithm);
    const client = {
      first_party: true,
      grant_types: ["authorization_code", "client_credentials"],
      jwks: [{ ...(await exportJWK(publicKey)), kid: "k1" }],
      auth: { client_credentials: { client_assertion_types: ASSERTIONS } },
    };
    const authentication = oidc.PrivateKeyJwt({ key: privateKey, kid: "k1" });
    const config = await register(algorithm, authentication, client, { client_assertion_types: ASSERTIONS });
    const own = await oidc.clientCredentialsGrant(config, { scope: "system/*.rs" });
    assert.equal((await oidc.tokenIntrospection(config, own.access_token)).sub, algorithm);

    const page = await browser.newPage();
    const { refresh_token } = await codeFlow(config, page, {}, () => signIn(page, "ada", PASSWORD));
    await oidc.refreshTokenGrant(config, refresh_token);
    await oidc.tokenRevocation(config, refresh_token);
    await assert.rejects(oidc.refreshTokenGrant(config, refresh_token), { error: "invalid_grant" });
  });
}

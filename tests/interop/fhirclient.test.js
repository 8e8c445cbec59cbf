// npm's fhirclient, unmodified, as a SMART app in Chromium. A small FHIR server stands beside Wardkey:
// it passes on Wardkey's SMART configuration, and checks tokens against Wardkey's keys.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { checkPage, launchBrowser, signIn } from "./support/browser.js";
import { PASSWORD, Wardkey } from "./support/wardkey.js";

const LIBRARY = readFileSync(new URL("node_modules/fhirclient/build/fhir-client.js", import.meta.url));
const SCOPE = "openid fhirUser offline_access patient/Patient.r patient/Observation.rs?category=laboratory";
let appUrl, browser, fhirUrl, wardkey;
const servers = [];

async function listen(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  servers.push(server);
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

function serveApp(request, response) {
  if (request.url === "/fhir-client.js") return response.end(LIBRARY);
  const start = (options) => `FHIR.oauth2.authorize(${JSON.stringify({ clientId: "growth", redirectUri: "/cb", ...options })})`;
  const script = {
    "/launch": start({ scope: `launch ${SCOPE}`, pkceMode: "required" }),
    "/standalone": start({ scope: `launch/patient ${SCOPE}`, pkceMode: "required", iss: fhirUrl }),
    "/cb": "window.ready = FHIR.oauth2.ready()",
  }[request.url.split("?")[0]];
  response.setHeader("content-type", "text/html; charset=utf-8");
  response.end(`<script src="/fhir-client.js"></script><script>${script}</script>`);
}

async function serveFhir(request, response) {
  response.setHeader("access-control-allow-origin", "*").setHeader("access-control-allow-headers", "authorization");
  response.setHeader("content-type", "application/json");
  if (request.method === "OPTIONS") return response.end();
  if (request.url.endsWith("/.well-known/smart-configuration")) {
    return response.end(JSON.stringify(await wardkey.api("GET", "/.well-known/smart-configuration")));
  }
  const keys = createRemoteJWKSet(new URL(`${wardkey.url}/.well-known/jwks.json`));
  const token = request.headers.authorization?.split(" ")[1];
  const verified = await jwtVerify(token, keys, { issuer: wardkey.url, audience: fhirUrl }).catch(() => {});
  const id = verified?.payload.context.patient;
  response.statusCode = request.url === `/r4/Patient/${id}` ? 200 : 403;
  response.end(JSON.stringify({ resourceType: "Patient", id }));
}

before(async () => {
  appUrl = await listen(serveApp);
  fhirUrl = `${await listen(serveFhir)}/r4`;
  browser = await launchBrowser();
  wardkey = await Wardkey.start({ WARDKEY_FHIR_BASE_URL: fhirUrl });
  await wardkey.api("PUT", "/Client/growth", {
    type: "smart-app",
    grant_types: ["code"],
    smart: { name: "Growth Chart", launch_uri: `${appUrl}/launch` },
    auth: {
      authorization_code: {
        redirect_uri: `${appUrl}/cb`,
        pkce: true,
        token_format: "jwt",
        refresh_token: true,
        access_token_expiration: 300,
      },
    },
  });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
  servers.forEach((server) => server.close());
});

/** Opens the app as a new user, and returns what it knows after a refresh and a read of its patient. */
async function runApp(id, fhirUser, findAddress) {
  await wardkey.api("PUT", `/User/${id}`, { password: PASSWORD, fhirUser: { reference: fhirUser } });
  const page = await browser.newPage();
  await page.goto(await findAddress(), { waitUntil: "commit" });
  await signIn(page, id, PASSWORD);
  await page.getByText("Read patient records of the selected patient").waitFor();
  await checkPage(page, `smart-consent-${id}`);
  await page.getByRole("button", { name: "Allow" }).click();
  await page.waitForFunction(() => "ready" in window);
  return page.evaluate(async () => {
    const client = await window.ready;
    const first = client.state.tokenResponse.access_token;
    await client.refresh();
    return {
      isRefreshed: client.state.tokenResponse.access_token !== first,
      patient: (await client.patient.read()).id,
      encounter: client.encounter.id,
      user: client.user.fhirUser,
    };
  });
}

test("an EHR launches the app with its patient and encounter", async () => {
  const params = { user: "doc", client: "growth", iss: fhirUrl, ctx: { patient: "p1", encounter: "e1" } };
  const launch = async () => (await wardkey.api("POST", "/rpc", { method: "aidbox.smart/get-launch-uri", params })).result.uri;
  const known = await runApp("doc", "Practitioner/d1", launch);
  assert.deepEqual(known, { isRefreshed: true, patient: "p1", encounter: "e1", user: "Practitioner/d1" });
});

test("a patient opens the app by herself, and it gets her own record", async () => {
  const known = await runApp("mira", "Patient/p2", () => `${appUrl}/standalone`);
  assert.deepEqual(known, { isRefreshed: true, patient: "p2", encounter: null, user: "Patient/p2" });
});

// Asks the browser for a passkey, and posts its answer in the form that holds the challenge.
const form = document.querySelector("form[data-passkey]");
// Set while the page is renewed on the way to a prompt.
const RENEWING = "wardkey-passkey-renewing";
const shownAt = Date.now();
let pending;
let isSent = false;

const decode = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

function encode(buffer) {
  const bytes = Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte));
  return btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

function options() {
  const publicKey = JSON.parse(form.dataset.passkey);
  publicKey.challenge = decode(publicKey.challenge);
  const lists = [publicKey.user ?? [], publicKey.allowCredentials ?? [], publicKey.excludeCredentials ?? []];
  for (const named of lists.flat()) named.id = decode(named.id);
  return publicKey;
}

// Older browsers, and some password managers, have no `toJSON`.
function serialize(credential) {
  const response = {};
  for (const part of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
    if (credential.response[part]) response[part] = encode(credential.response[part]);
  }
  const { credProps } = credential.getClientExtensionResults();
  const { id, type } = credential;
  return JSON.stringify({ id, type, rawId: encode(credential.rawId), response, clientExtensionResults: { credProps } });
}

function send(answer) {
  // After a double click both prompts can answer, and the second would find the challenge spent.
  if (isSent) return;
  isSent = true;
  form.elements.passkey.value = answer;
  // The login page's box "This is a shared computer" is in the other form.
  for (const { name, value } of document.querySelectorAll(".shared input:is(:checked, [type=hidden])")) {
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
  form.submit();
}

function say(text) {
  for (const earlier of document.querySelectorAll(".notice.bad, form[data-passkey] .error")) earlier.remove();
  if (!text) return;
  const message = Object.assign(document.createElement("p"), { className: "error", textContent: text });
  message.setAttribute("role", "alert");
  form.append(message);
}

async function ask(mediation) {
  pending?.abort();
  pending = new AbortController();
  const request = { publicKey: options(), signal: pending.signal, ...(mediation && { mediation }) };
  const credential = await (request.publicKey.user ? navigator.credentials.create(request) : navigator.credentials.get(request));
  send(serialize(credential));
}

async function offerAutofill() {
  if (!document.querySelector("[autocomplete~=webauthn]")) return;
  if (!(await window.PublicKeyCredential.isConditionalMediationAvailable?.()) || pending) return;
  // Nobody has asked for it, so its failure needs no message.
  await ask("conditional").catch(() => {});
}

async function prompt() {
  say();
  const attempt = ask();
  const own = pending;
  try {
    await attempt;
  } catch (error) {
    // A second click has taken over.
    if (pending !== own) return;
    pending = undefined;
    say(error.name === "InvalidStateError" ? form.dataset.held : form.dataset.cancelled);
    await offerAutofill();
  }
}

// Browsers that block storage throw, and then a renewal takes one more click.
function swapFlag(value) {
  try {
    const wasSet = sessionStorage.getItem(RENEWING) === form.action;
    sessionStorage.setItem(RENEWING, value);
    return wasSet;
  } catch {
    return false;
  }
}

function start() {
  form.hidden = false;
  for (const element of document.querySelectorAll("[data-with-passkeys]")) element.hidden = false;
  document.querySelector("[data-without-passkeys]")?.remove();
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (isSent) return;
    // The prompt needs some of the challenge's life. An empty answer brings the page back with a new one.
    if (Date.now() - shownAt < form.dataset.life * 600) return prompt();
    // A name that was typed would be lost, so that form waits for another click.
    if (!form.querySelector("#name")) swapFlag(form.action);
    send("");
  });
  window.addEventListener("pageshow", () => (isSent = false));
  return swapFlag("") ? prompt() : offerAutofill();
}

if (form && window.PublicKeyCredential) start();

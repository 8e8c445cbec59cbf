// The peer: oidc-provider with an unbounded in-memory store. Usage: node peer.js PORT SECRET
import { generateKeyPairSync } from "node:crypto";
import { createRequire } from "node:module";

// The interop tests install and lock the package.
const installed = createRequire(new URL("../tests/interop/", import.meta.url));
const { default: Provider } = await import(installed.resolve("oidc-provider"));
const [port, secret] = process.argv.slice(2);
const stored = new Map();

class Store {
  /** @param {string} model */
  constructor(model) {
    this.model = model;
  }

  /** @param {string} id @param {object} payload */
  async upsert(id, payload) {
    stored.set(`${this.model} ${id}`, payload);
  }

  /** @param {string} id @returns {Promise<object | undefined>} */
  async find(id) {
    return stored.get(`${this.model} ${id}`);
  }
}

/** @param {string} id */
const client = (id) => ({
  client_id: id,
  client_secret: secret,
  grant_types: ["client_credentials"],
  redirect_uris: [],
  response_types: [],
});

const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
new Provider(`http://127.0.0.1:${port}`, {
  adapter: Store,
  clients: [client("opaque"), client("jwt")],
  jwks: { keys: [{ ...key, alg: "RS256" }] },
  routes: { token: "/auth/token", introspection: "/auth/introspect" },
  ttl: { ClientCredentials: 3600 },
  features: {
    clientCredentials: { enabled: true },
    devInteractions: { enabled: false },
    introspection: { enabled: true, allowedPolicy: async () => true },
    resourceIndicators: {
      enabled: true,
      defaultResource: (_context, { clientId }) => (clientId === "jwt" ? "https://api.example" : undefined),
      getResourceServerInfo: () => ({ scope: "", accessTokenFormat: "jwt" }),
    },
  },
}).listen(Number(port), "127.0.0.1");

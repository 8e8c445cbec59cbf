// Drives the system's Chromium.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import axe from "axe-core";
import { Secret, TOTP } from "otpauth";
import { chromium } from "playwright-core";

export function launchBrowser() {
  return chromium.launch({
    executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
  });
}

/** Fills in and submits the login page. */
export async function signIn(page, username, password) {
  await page.getByLabel("Username or e-mail").fill(username);
  await page.getByLabel("Password", { exact: true }).fill(password);
  await page.getByRole("button", { name: "Sign in", exact: true }).click();
}

/** What an authenticator app shows for a base32 key, now or `stepsBack` steps ago. */
export function totp(key, stepsBack = 0) {
  return new TOTP({ secret: Secret.fromBase32(key) }).generate({ timestamp: Date.now() - stepsBack * 30_000 });
}

const VIEWS = [
  { name: "desktop", width: 1280, height: 800, colorScheme: "light" },
  { name: "phone", width: 360, height: 740, colorScheme: "dark" },
];

/**
 * Asserts that the page, light on a desktop and dark on a phone, has no serious finding of axe-core
 * and does not scroll sideways. `views` names others. If SCREENSHOTS names a folder, each is saved there.
 */
export async function checkPage(page, name, views = VIEWS) {
  for (const { name: view, width, height, colorScheme } of views.toReversed()) {
    await page.setViewportSize({ width, height });
    await page.emulateMedia({ colorScheme });
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    assert.deepEqual(serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), [], `${name} on a ${view}`);
    assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= width, `${name} overflows a ${view}`);
    if (process.env.SCREENSHOTS) {
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${view}.png`), fullPage: true });
    }
  }
}

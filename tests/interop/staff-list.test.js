// Two months of a staff list, in a real browser and with a real mail server.
import { after, before, test } from "node:test";
import { startApps } from "./support/apps.js";
import { checkPage, launchBrowser, signIn } from "./support/browser.js";
import { startMailServer } from "./support/mail.js";
import { PASSWORD, Wardkey } from "./support/wardkey.js";

const MAY = ["Ada", "Bo", "Cy", "Di", "Ed"].map((name, index) => ({ number: 1001 + index, name, department: "Billing" }));
const addressOf = (name) => `${name.toLowerCase()}@clinic.example`;

let browser, wardkey, smtp, app;

before(async () => {
  smtp = await startMailServer();
  browser = await launchBrowser();
  wardkey = await Wardkey.start(smtp.env);
  app = await startApps(wardkey, { invoices: ["Billing"], rota: ["Billing", "Lab"] });
});

after(async () => {
  await browser.close();
  await wardkey.stop();
  smtp.stop();
  app.close();
});

const see = (page, text) => page.getByText(text).first().waitFor();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

async function upload(page, name, people) {
  const rows = people.map((it) => `${it.number};${it.name};Novak;${addressOf(it.name)};${it.department};Aktiv;03/04/2020`);
  const sheet = ["Personalnummer;Vorname;Name;Work Email;Abteilung;Status;Eintritt", ...rows].join("\r\n");
  await page.goto(`${wardkey.url}/admin/User`);
  await page.getByRole("link", { name: "Sync a staff list" }).click();
  await page.getByLabel("File").setInputFiles({ name, mimeType: "text/csv", buffer: Buffer.from(sheet) });
}

/** Follows an invitation into these apps, and gives a tab for each. */
async function accept(name, mail, apps) {
  const context = await browser.newContext();
  const home = await context.newPage();
  await home.goto(mail.match(/https?:\/\/\S+/)[0]);
  await home.getByLabel("New password").fill("brisk-heron-77");
  await home.getByLabel("Confirm password").fill("brisk-heron-77");
  await press(home, "Set password");
  const tabs = [];
  for (const client of apps) {
    const tab = await context.newPage();
    await tab.goto(await home.getByRole("link", { name: client }).getAttribute("href"));
    await see(tab, `Welcome to ${client}, ${addressOf(name)}`);
    tabs.push(tab);
  }
  return tabs;
}

test("a sheet invites everyone, and the next moves one person and signs out another", { timeout: 120_000 }, async () => {
  const page = await (await browser.newContext()).newPage();
  await page.goto(`${wardkey.url}/admin`);
  await signIn(page, "admin", PASSWORD);
  await see(page, "Overview");
  await upload(page, "may.csv", MAY);
  await checkPage(page, "staff-upload");
  await press(page, "Upload");
  await see(page, "whether the day or the month comes first");
  await page.getByLabel("Abteilung").selectOption("Roles");
  await page.getByLabel("A date such as").selectOption("dmy");
  await checkPage(page, "staff-columns");
  await press(page, "Preview");
  await see(page, "5 joiners");
  await page.getByLabel("Mail an invitation").check();
  await page.getByRole("button", { name: "Confirm" }).dblclick();
  await see(page, "5 people were invited");
  await checkPage(page, "staff-done");

  const inbox = new Map();
  while (inbox.size < MAY.length) {
    const { to, plain } = await smtp.next();
    inbox.set(to[0], plain);
  }
  const [invoices, rota] = await accept("Ada", inbox.get(addressOf("Ada")), ["invoices", "rota"]);
  const [leaver] = await accept("Bo", inbox.get(addressOf("Bo")), ["rota"]);

  await upload(page, "june.csv", [{ ...MAY[0], department: "Lab" }, ...MAY.slice(2)]);
  await press(page, "Upload");
  await press(page, "Preview");
  await see(page, "0 joiners, 1 mover, 1 leaver");
  await checkPage(page, "staff-preview");
  await press(page, "Confirm");
  await see(page, "is synced");

  await Promise.all([invoices, rota, leaver].map((tab) => tab.reload()));
  await see(rota, "Welcome to rota");
  await see(invoices, "Your session has ended");
  await see(leaver, "Your session has ended");
  await leaver.goto(`${wardkey.url}/auth/account`);
  await leaver.getByLabel("Username or e-mail").waitFor();
});

// Comforts for password fields, above all a button that shows what has been typed. The pages work without them.
"use strict";

const words = document.currentScript.dataset;

for (const input of document.querySelectorAll('.field > input[type="password"]')) {
  const verb = document.createTextNode("");
  const object = Object.assign(document.createElement("span"), {
    className: "unseen",
    textContent: ` ${input.labels[0]?.textContent.toLowerCase() ?? ""}`,
  });
  const button = Object.assign(document.createElement("button"), { type: "button", className: "reveal" });
  button.append(verb, object);

  const show = (isShown) => {
    input.type = isShown ? "text" : "password";
    verb.data = isShown ? words.hide : words.show;
  };
  show(false);
  button.addEventListener("click", () => show(input.type === "password"));
  // The caret stays in the field, and a phone's keyboard stays open.
  button.addEventListener("mousedown", (event) => event.preventDefault());
  // A browser remembers what a text field held, and the next person may press Back.
  input.form?.addEventListener("submit", () => show(false));
  window.addEventListener("pagehide", () => show(false));

  // A spelling checker may send a text field to its maker.
  input.spellcheck = false;
  input.autocapitalize = "none";
  input.setAttribute("autocorrect", "off");
  input.after(button);
}

// A person is here, who can be warned of a weak password before it is set and not only afterwards.
const warn = Object.assign(document.createElement("input"), { type: "hidden", name: "warn", value: "true" });
document.getElementById("newPassword")?.form.append(warn);

// No page is cached, so going back to the code page would ask to send the password again. It shows the login page instead.
if (location.pathname.endsWith("/auth/login")) window.addEventListener("pagehide", () => history.replaceState(null, "", location.href));

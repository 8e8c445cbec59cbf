// Comforts that the console works without: times in the reader's zone, copy buttons, and a Back that works.
"use strict";

const local = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
for (const time of document.querySelectorAll("time")) {
  const instant = new Date(time.dateTime);
  if (Number.isNaN(instant.getTime())) continue;
  time.title = time.textContent;
  time.textContent = local.format(instant);
}

// Browsers offer the clipboard only over https and on localhost.
for (const box of navigator.clipboard ? document.querySelectorAll(".copyable") : []) {
  const source = box.firstElementChild;
  const button = Object.assign(document.createElement("button"), {
    type: "button",
    className: "quiet",
    textContent: "Copy",
    ariaLive: "polite",
  });
  button.addEventListener("click", async () => {
    const copying = navigator.clipboard.writeText(source.value ?? source.textContent);
    button.textContent = await copying.then(() => "Copied", () => "Not copied");
    setTimeout(() => (button.textContent = "Copy"), 2000);
  });
  box.append(button);
}

// No page is cached, so going back to the answer of a form would ask to send the form again. Rewriting
// the entry as the page is left makes it an ordinary visit, which shows no secret and repeats nothing.
addEventListener("pagehide", () => {
  history.replaceState(null, "", document.querySelector("[data-page]")?.dataset.page ?? location.href);
});

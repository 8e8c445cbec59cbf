// Loads the theme's `styleUrl`. A link in the page itself would keep the page blank, and hold up its
// scripts, for as long as that host takes to answer. This one is waited for only briefly.
"use strict";

{
  const PATIENCE_MS = 1000;
  const script = document.currentScript;
  const link = Object.assign(document.createElement("link"), { rel: "stylesheet", href: script.dataset.stylesheet });
  link.setAttribute("blocking", "render");
  script.after(link);
  setTimeout(() => link.removeAttribute("blocking"), PATIENCE_MS);
}

// Makes the addresses in the ready-made reading lines absolute.
"use strict";

for (const span of document.querySelectorAll("[data-address]")) {
  const url = new URL(span.dataset.address, location.href);
  const path = () => decodeURIComponent((url.host && `//${url.host}`) + url.pathname).replace(/^\/(?=\w:)/, "");
  span.textContent = url.protocol === "file:" ? path() : url.href;
}

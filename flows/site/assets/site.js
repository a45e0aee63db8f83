// What every page may have: ready-made addresses, the notice on an old version, and the front page's search.
// These are plain scripts, since a page opened from a folder may not load modules.
"use strict";

const tarifwerk = { versions: null }; // the book's versions.js fills this in

for (const span of document.querySelectorAll("[data-address]")) {
  const url = new URL(span.dataset.address, location.href);
  const path = () => decodeURIComponent((url.host && `//${url.host}`) + url.pathname).replace(/^\/(?=\w:)/, "");
  span.textContent = url.protocol === "file:" ? path() : url.href;
}

function showSuperseded(notice, { latest, tables }) {
  const [same, gone] = notice.querySelectorAll("a");
  const { version, table } = notice.dataset;
  same.hidden = Boolean(table) && !tables.includes(table);
  gone.hidden = !same.hidden;
  notice.hidden = version === latest;
  // The link leads to what the reader has chosen here.
  for (const event of ["click", "focus", "pointerenter"])
    same.addEventListener(event, () => (same.hash = location.hash));
}

function startSearch(input) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").replaceAll("_", " ").toLowerCase();
  const report = document.getElementById("no-match");
  const search = () => {
    const sought = plain(input.value).split(/\s+/).filter(Boolean);
    const fits = (...nodes) => sought.every((word) => nodes.some((node) => plain(node.dataset.words).includes(word)));
    for (const book of document.querySelectorAll(".book")) {
      const tables = [...book.querySelectorAll(".chips li")];
      for (const table of tables)
        table.hidden = fits(book) ? "minor" in table.dataset && !(sought.length && fits(table)) : !fits(book, table);
      book.hidden = !fits(book) && tables.every(({ hidden }) => hidden);
    }
    report.textContent = sought.length && !document.querySelector(".book:not([hidden])") ? report.dataset.text : "";
  };
  input.addEventListener("input", search);
  input.parentNode.hidden = false;
}

addEventListener("DOMContentLoaded", () => {
  const [notice, search] = ["superseded", "search"].map((id) => document.getElementById(id));
  if (notice && tarifwerk.versions) showSuperseded(notice, tarifwerk.versions);
  if (search) startSearch(search);
});

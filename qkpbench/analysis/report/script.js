"use strict";

// Without this script all pages stand one below the other, and the links still lead to them.
const pages = [...document.querySelectorAll(".page")];
const dialog = document.querySelector("dialog");

/** Show the page that holds what the address names, or else the first. */
function followAddress() {
  const target = document.getElementById(location.hash.slice(1));
  const shown = target?.closest(".page") ?? pages[0];
  for (const page of pages) page.hidden = page !== shown;
  for (const link of document.querySelectorAll("header a")) {
    link.ariaCurrent = link.hash === `#${shown.id}` ? "page" : null;
    if (link.ariaCurrent) {
      document.title = `${link.textContent} - qkpbench report`;
      link.scrollIntoView({inline: "nearest"});
    }
  }
  dialog.close();
  if (target?.matches("details")) target.open = true;
  if (target && target !== shown) target.scrollIntoView();
  else scrollTo(0, 0);
}

function enlarge(picture) {
  dialog.querySelector("div").replaceChildren(picture.cloneNode());
  dialog.showModal();
}

// Sorting

const NUMBER = /(\d+(?:\.\d+)?(?:e[-+]?\d+)?)/;
const collator = new Intl.Collator("en", {numeric: true});

/** A cell's number, and then its side: <1.001 comes before 1.001, and ≥1.001 after it. Hits such as 3/4 are shares. */
function numberKey(text) {
  const side = {"<": -1, ">": 1, "≥": 1}[text[0]] ?? 0;
  const [numerator, denominator] = text.replace(/^[<>≥≈]/, "").replace("∞", "Infinity").split("/");
  const number = parseFloat(numerator) / (denominator ? parseFloat(denominator) : 1);
  return Number.isNaN(number) ? [text] : [number, side];
}

/** A text's words and numbers in turn, so that epsilon=0.05 comes before epsilon=0.1. */
function textKey(text) {
  if (Number.isFinite(Number(text))) return [Number(text)];
  return text.split(NUMBER).map((part, place) => place % 2 ? Number(part) : part).filter(part => part !== "");
}

function compareKeys(first, second) {
  for (let place = 0; place < Math.min(first.length, second.length); place++) {
    const a = first[place], b = second[place];
    if (a === b) continue;
    if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
    return typeof a === "number" ? a - b : collator.compare(a, b);
  }
  return first.length - second.length;
}

function sortBy(header) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.ariaSort = null;
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const keyOf = header.matches(".number") ? numberKey : textKey;
  const body = header.closest("table").tBodies[0];
  const entries = [...body.rows].map(row => {
    const text = row.cells[header.cellIndex].textContent.replace(/^–$/, "");
    return {row, text, key: keyOf(text)};
  });
  entries.sort((a, b) => {
    if (!a.text || !b.text) return !a.text - !b.text;  // empty cells stay last
    // Integers beyond 2^53 may tie as numbers, but their digits still tell them apart.
    return sign * (compareKeys(a.key, b.key) || collator.compare(a.text, b.text));
  });
  body.append(...entries.map(entry => entry.row));
}

// Filtering

/** Keep the rows whose names hold every word. A number must match whole, so that 10 does not find 100. */
function filterBy(input) {
  const patterns = input.value.split(/\s+/).filter(Boolean).map(word => {
    const literal = word.replace(/[.*+?^$()[\]{}|\\]/g, "\\$&");
    const before = /^\d/.test(word) ? "(?<![\\d.])" : "", after = /\d$/.test(word) ? "(?!\\.?\\d)" : "";
    return new RegExp(before + literal + after, "i");
  });
  const table = input.closest("details").querySelector("table"), rows = [...table.tBodies[0].rows];
  if (table.tFoot) table.tFoot.hidden = patterns.length > 0;  // it sums up all rows
  for (const row of rows) {
    const names = [...row.querySelectorAll(".key, .text")].map(cell => cell.textContent).join(" ");
    row.hidden = !patterns.every(pattern => pattern.test(names));
  }
  const kept = rows.filter(row => !row.hidden).length;
  input.nextElementSibling.value = patterns.length ? `${kept} of ${rows.length} rows` : "";
}

/** Keep the keys in view when a table scrolls sideways. Each must stick to the right of those before it. */
function pinKeys(table) {
  const keys = [...table.querySelectorAll("th.key")];
  const offsets = [0];
  for (const key of keys) offsets.push(offsets.at(-1) + key.getBoundingClientRect().width);
  for (const cell of table.querySelectorAll(".key")) cell.style.left = `${offsets[cell.cellIndex]}px`;
  table.classList.add("pinned");
}

for (const box of document.querySelectorAll(".scroll")) {
  const table = box.querySelector("table");
  const resizes = new ResizeObserver(() => {
    pinKeys(table);
    box.previousElementSibling.hidden = box.scrollWidth <= box.clientWidth;  // many systems hide scroll bars
  });
  resizes.observe(box);
  resizes.observe(table);
}
for (const filter of document.querySelectorAll(".filter")) filter.hidden = false;

document.addEventListener("click", event => {
  const header = event.target.closest("th[scope]"), button = event.target.closest(".enlarge");
  if (header) sortBy(header);
  else if (button) enlarge(button.querySelector("img"));
  else if (event.target.closest("dialog")) dialog.close();
});
document.addEventListener("input", event => filterBy(event.target));

// A printout has every table, and leaves the page as it was.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
  addEventListener("afterprint", () => folded.forEach(details => { details.open = false; }), {once: true});
});

addEventListener("hashchange", followAddress);
followAddress();

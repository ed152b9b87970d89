"use strict";

// Without this script all pages stand one below the other, and the links still lead to them.
const pages = [...document.querySelectorAll(".page")];
const folds = [...document.querySelectorAll("details")];
const dialog = document.querySelector("dialog");

/** Show the page that holds what the address names, or else the first. After Back it is as it was left. */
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
  if (history.state) return restoreView(history.state);
  if (target?.matches("details")) target.open = true;
  fitTables();
  if (target && target !== shown) target.scrollIntoView();
  else scrollTo(0, 0);
}

/** Keep the reader's place, filters and orders in the browser's history, since a link may leave the file. */
function rememberView() {
  const foldsNow = folds.map(fold => {
    const sorted = fold.querySelector("[aria-sort]"), box = fold.querySelector(".scroll");
    return {
      open: fold.open,
      filter: fold.querySelector("input")?.value,
      order: sorted && {column: sorted.cellIndex, direction: sorted.ariaSort},
      place: box && [box.scrollLeft, box.scrollTop],
    };
  });
  history.replaceState({top: scrollY, folds: foldsNow}, "");
}

function restoreView(view) {
  for (const [index, fold] of folds.entries()) {
    // The study may have written the report anew, with other tables.
    if (view.folds.length !== folds.length) break;
    const {open, filter, order, place} = view.folds[index], input = fold.querySelector("input");
    fold.open = open;
    if (input) {
      input.value = filter ?? "";
      filterBy(input);
    }
    const header = order && fold.querySelectorAll("th[scope]")[order.column];
    if (header) sortBy(header, order.direction);
    if (place) fold.querySelector(".scroll")?.scrollTo(...place);
  }
  fitTables();
  scrollTo(0, view.top);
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

function sortBy(header, direction) {
  const sign = direction === "ascending" ? 1 : -1;
  for (const other of header.parentNode.cells) other.ariaSort = null;
  header.ariaSort = direction;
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

/** The words of a filter. Commas part them as spaces do, except in a number such as 9,960. */
function wordsOf(filter) {
  return filter.replace(/(?<=\d),(?=\d{3}(?!\d))/g, "").replace(/\s*=\s*/g, "=").split(/[\s,]+/).filter(Boolean);
}

/** A number must match whole, so that 10 does not find 100. So must a key, so that n=1 does not find seen=1. */
function patternOf(word) {
  const literal = word.replace(/[.*+?^$()[\]{}|\\]/g, "\\$&").replaceAll("=", "[= ]");
  let before = "";
  if (/^\d/.test(word)) before = "(?<![\\d.])";
  else if (/^\w+=/.test(word)) before = "\\b";
  const after = /\d$/.test(word) ? "(?!\\.?\\d)" : "";
  return new RegExp(before + literal + after, "i");
}

/** Keep the rows whose names hold every word. A word such as n=960 may also name a column and its cell. */
function filterBy(input) {
  const words = wordsOf(input.value), patterns = words.map(patternOf);
  const table = input.closest("details").querySelector("table"), rows = [...table.tBodies[0].rows];
  const headers = [...table.querySelectorAll("th[scope]")].map(header => header.textContent);
  if (table.tFoot) table.tFoot.hidden = words.length > 0;  // it sums up all rows
  for (const row of rows) {
    const names = [...row.querySelectorAll(".key, .text")].map(cell => cell.textContent).join("\n");
    const cells = [...row.cells].map(cell => `${headers[cell.cellIndex]}=${cell.textContent}`).join("\n");
    row.hidden = !patterns.every((pattern, index) => pattern.test(words[index].includes("=") ? cells : names));
  }
  const kept = rows.filter(row => !row.hidden).length;
  input.nextElementSibling.value = words.length ? `${kept} of ${rows.length} rows` : "";
}

// Wide tables

const MOST_PINNED = 0.5;  // of the width in view
const PAPER_WIDTH = 670;  // pixels, which fit between the margins of A4 and of Letter

function widthsOf(cells) {
  return [...cells].map(cell => cell.getBoundingClientRect().width);
}

function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/** Keep the keys in view when a table scrolls sideways, if they leave room for the figures. */
function fitTable(box) {
  const table = box.querySelector("table"), widths = widthsOf(table.querySelectorAll("th.key"));
  for (const cell of table.querySelectorAll(".key")) cell.style.left = `${sum(widths.slice(0, cell.cellIndex))}px`;
  table.classList.toggle("pinned", sum(widths) <= MOST_PINNED * box.clientWidth);
  box.previousElementSibling.hidden = box.scrollWidth <= box.clientWidth;  // many systems hide scroll bars
}

function fitTables() {
  document.querySelectorAll(".page:not([hidden]) details[open] .scroll").forEach(fitTable);
}

/** The header over each column, or nothing if the table has no such row. */
function groupHeaders(table) {
  if (table.tHead.rows.length < 2) return [];
  return [...table.tHead.rows[0].cells].flatMap(cell => Array(cell.colSpan).fill(cell));
}

/** Deal the columns out to parts that fit the paper. Each has the keys, and a solver's columns stay together. */
function partsOf(table) {
  const widths = widthsOf(table.querySelectorAll("th[scope]")), groups = groupHeaders(table);
  const columns = [...widths.keys()], keys = columns.slice(0, table.querySelectorAll("th.key").length);
  const fit = chosen => sum(chosen.map(column => widths[column])) <= PAPER_WIDTH;
  const parts = [[...keys]];
  for (const column of columns.slice(keys.length)) {
    const group = columns.filter(other => other >= column && groups[column] && groups[other] === groups[column]);
    const coming = group.length && fit([...keys, ...group]) ? group : [column];
    if (parts.at(-1).length > keys.length && !fit([...parts.at(-1), ...coming])) parts.push([...keys]);
    parts.at(-1).push(column);
  }
  return parts;
}

function copyWith(table, columns) {
  const copy = table.cloneNode(true);
  for (const row of copy.rows) {
    let start = 0;
    for (const cell of [...row.cells]) {
      const end = start + cell.colSpan, kept = columns.filter(column => start <= column && column < end).length;
      if (kept) cell.colSpan = kept;
      else cell.remove();
      start = end;
    }
  }
  return copy;
}

/** A printout has every table, and a wide one in parts. Afterwards the page is as it was. */
function preparePrintout() {
  const folded = folds.filter(fold => !fold.open), copies = [];
  for (const fold of folded) fold.open = true;
  document.body.classList.add("printing");
  // All are measured before any is changed, since each change would lay the page out again.
  const tables = [...document.querySelectorAll(".scroll table")].map(table => ({table, parts: partsOf(table)}));
  const wide = tables.filter(({parts}) => parts.length > 1);
  for (const {table, parts} of wide) {
    const own = parts.map(columns => copyWith(table, columns));
    table.after(...own);
    table.hidden = true;
    copies.push(...own);
  }
  addEventListener("afterprint", () => {
    for (const copy of copies) copy.remove();
    for (const {table} of wide) table.hidden = false;
    for (const fold of folded) fold.open = false;
    document.body.classList.remove("printing");
  }, {once: true});
}

for (const box of document.querySelectorAll(".scroll")) {
  const resizes = new ResizeObserver(() => fitTable(box));
  resizes.observe(box);
  resizes.observe(box.querySelector("table"));
}
for (const filter of document.querySelectorAll(".filter")) filter.hidden = false;

document.addEventListener("click", event => {
  const header = event.target.closest("th[scope]"), button = event.target.closest(".enlarge");
  if (event.target.closest("a")) rememberView();
  else if (header) sortBy(header, header.ariaSort === "ascending" ? "descending" : "ascending");
  else if (button) enlarge(button.querySelector("img"));
  else if (event.target.closest("dialog")) dialog.close();
});
document.addEventListener("input", event => filterBy(event.target));
addEventListener("beforeprint", preparePrintout);
addEventListener("beforeunload", rememberView);
addEventListener("hashchange", followAddress);
addEventListener("pageshow", followAddress);  // only now have the pictures their heights
history.scrollRestoration = "manual";
followAddress();

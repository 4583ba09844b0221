// The pieces that views are made of.

import { h } from "./page.js";

export const muted = (...children) => h("span", { class: "muted" }, children);
export const empty = (...children) => h("p", { class: "empty" }, children);
export const notice = (...children) => h("p", { class: "notice" }, children);
export const problem = (...children) => h("p", { class: "problem", role: "alert" }, children);
export const flag = (...children) => h("span", { class: "flag" }, children);
export const rule = (name) => h("span", { class: "rule", title: `Rule ${name}` }, name);
export const joined = (items, between) => items.flatMap((item, number) => (number ? [between, item] : [item]));
export const page = (kind, ...children) => h("div", { class: `page ${kind}` }, children);
export const tools = (...children) => h("div", { class: "tools" }, children);
export const endTools = (...children) => h("div", { class: "tools end" }, children);

const SIGNS = { good: "✓", bad: "✕", open: "○", busy: "…" };

/** One of the server's labels. Each has its own words and sign, so colour only repeats them. */
export const badge = ({ kind, text }) =>
  h("span", { class: `badge ${kind}` }, h("span", { "aria-hidden": "true" }, SIGNS[kind]), text);

export const button = (label, onclick, attributes) => h("button", { type: "button", onclick, ...attributes }, label);

export const labelled = (label, control) => h("label", { class: "field", key: label }, h("span", null, label), control);

export function select(name, options, value, onchange, attributes) {
  const choices = options.map(([key, label]) => h("option", { key, value: key }, label));
  return h("select", { name, value, onchange: (event) => onchange(event.target.value), ...attributes }, choices);
}

/** A text box that reports its value on Enter, or when it is left after a change. */
export function textBox(name, value, onchange, attributes) {
  const plain = { autocomplete: "off", spellcheck: "false", placeholder: " " };
  const changed = ({ target }) => onchange(target.value, target);
  return h("input", { name, value: value ?? "", onchange: changed, ...plain, ...attributes });
}

/** A body begins at its top again when its `subject` changes, as on turning a page. */
export function panelOf({ title, key = title, subject }, heading, ...body) {
  return h(
    "section",
    { class: "panel", key, "aria-label": title },
    h("header", null, h("h2", null, title), heading),
    h("div", { class: "body", key: subject }, body),
  );
}

export const panel = (title, ...content) => panelOf({ title }, ...content);

/** Each column is [heading, row => cell, class, key, its cells' attributes, its heading's]. */
export function table(columns, rows, attributes) {
  const head = columns.map(([title, , kind, , , more]) => h("th", { class: kind, scope: "col", ...more }, title));
  const cells = (row) => columns.map(([, cell, kind, , more]) => h("td", { class: kind, ...more }, cell(row)));
  const lines = rows.map((row) => h("tr", null, cells(row)));
  return h("table", attributes, h("thead", null, h("tr", null, head)), h("tbody", null, lines));
}

/** Pairs of name and value. A pair with no value is left out. */
export function facts(pairs, kind = "") {
  const shown = pairs.filter(([, value]) => value != null && value !== false);
  const pair = ([name, value]) => h("div", { key: name }, h("dt", null, name), h("dd", null, value));
  return h("dl", { class: `facts ${kind}` }, shown.map(pair));
}

// The server's tables: sorted by a click on a heading, paged, narrowed and downloaded. All of it is in the URL.

import { withQuery } from "./api.js";
import { button, empty, h, labelled, table, textBox } from "./dom.js";
import { change, pager, route } from "./route.js";

/** Where a page has several tables, each has a `prefix` for its own part of the URL. */
export const tableQuery = (prefix = "") => ({
  sort: route.query[`${prefix}sort`],
  offset: route.query[`${prefix}offset`],
});

/** Each column is [heading, row => cell, class, key]. One with a key sorts: upwards first, then downwards. */
export function sortedTable(columns, rows, prefix = "") {
  const { sort } = tableQuery(prefix);
  const element = table(columns, rows);
  columns.forEach(([title, , , key], number) => {
    if (!key) return;
    const heading = element.tHead.rows[0].cells[number];
    if (sort === key || sort === `-${key}`) heading.ariaSort = sort === key ? "ascending" : "descending";
    const next = { [`${prefix}sort`]: sort === key ? `-${key}` : key, [`${prefix}offset`]: null };
    heading.replaceChildren(button(title, () => change(next), { class: "sort", name: `${prefix}sort-${key}` }));
  });
  return element;
}

/** The rows, or why there are none. */
export const rowsOf = (listed, name, columns, prefix) =>
  listed[name].length
    ? sortedTable(columns, listed[name], prefix)
    : empty(listed.total ? "The table ends before this page." : (listed.note ?? "There are none."));

/** Every row, in the order shown. */
export function downloads(path, query) {
  const to = (format, label) =>
    h("a", { class: "button", href: withQuery(`/api/${path}`, { ...query, offset: null, format }) }, label);
  return [to("csv", "Download CSV"), to("xlsx", "Download xlsx")];
}

export const tableTools = (listed, path, query, prefix = "") =>
  h("div", { class: "tools end" }, pager(listed, `${prefix}offset`), listed.total > 0 && downloads(path, query));

export const filterBox = (name, label, size, attributes) =>
  labelled(
    label,
    textBox(name, route.query[name], (value) => change({ [name]: value, offset: null }), { size, ...attributes }),
  );

/** What the reader must know before relying on the rows, such as a missing day. */
export function cautions(listed) {
  const above = document.getElementById("notices").textContent;
  const isNew = (text) => !above.includes(text.replace(/^[0-9-]{10}: /, ""));
  return (listed.warnings ?? []).filter(isNew).map((text) => h("p", { class: "notice" }, text));
}

// The server's tables: sorted by a click on a heading, paged, narrowed and downloaded. All of it is in the URL.

import { awaited, withQuery } from "./api.js";
import { button, empty, endTools, labelled, notice, panelOf, problem, table, textBox } from "./dom.js";
import { count } from "./format.js";
import { h } from "./page.js";
import { change, pager, route } from "./route.js";

// The characters that a narrow window or a sheet of paper holds in one row of a table.
const LINE = 108;

/** Where a page has several tables, each has a `prefix` for its own part of the URL. */
export const tableQuery = (prefix = "") => ({
  sort: route.query[`${prefix}sort`],
  offset: route.query[`${prefix}offset`],
});

export const asked = (...names) => Object.fromEntries(names.map((name) => [name, route.query[name]]));

/** Each column is [heading, row => cell, class, key]. One with a key sorts: upwards first, then downwards. */
export function sortedTable(columns, rows, prefix = "") {
  const { sort } = tableQuery(prefix);
  function sortable([title, cell, kind, key, more]) {
    if (!key) return [title, cell, kind];
    const next = { [`${prefix}sort`]: sort === key ? `-${key}` : key, [`${prefix}offset`]: null };
    const heading = button(title, () => change(next), { class: "sort", name: `${prefix}sort-${key}` });
    const direction = sort === key ? "ascending" : sort === `-${key}` && "descending";
    return [heading, cell, kind, key, more, { "aria-sort": direction }];
  }
  return table(columns.map(sortable), rows);
}

const textOf = (cell) =>
  Array.isArray(cell) ? cell.map(textOf).join("") : cell?.tag ? textOf(cell.children) : cell || "";

/** Where a row does not fit, it runs on with each value after its name, at the same place in every row. */
export function runningOn(columns, rows) {
  const lengths = columns.map(([, cell]) => Math.max(0, ...rows.map((row) => textOf(cell(row)).length)));
  // Headings wrap, and are in smaller type.
  const heading = (number) => 0.8 * Math.max(...columns[number][0].split(" ").map((word) => word.length));
  if (lengths.reduce((sum, length, number) => sum + Math.max(length, heading(number)) + 2, 0) <= LINE) return columns;
  return columns.map(([title, cell, kind, key], number) => {
    const style = `--length: ${0.7 * title.length + 0.95 * lengths[number] + 3}ch`;
    return [title, cell, kind, key, { "data-name": title, "data-blank": !lengths[number], style }];
  });
}

/** Every row, in the order shown. `query` is called when the link is followed. */
export function downloads(path, query) {
  const href = (format) => () => withQuery(`/api/${path}`, { ...query(), offset: null, format });
  const to = (format, label) => h("a", { class: "button", key: format, download: true, href: href(format) }, label);
  return [to("csv", "Download CSV"), to("xlsx", "Download xlsx")];
}

export const tableTools = (listed, path, query, prefix = "") =>
  endTools(listed && pager(listed, `${prefix}offset`), downloads(path, query));

/** Every table of the view goes back to its first page. */
export function narrow(name, value) {
  const offsets = Object.keys(route.query).filter((each) => each.endsWith("offset"));
  change({ ...Object.fromEntries(offsets.map((each) => [each, null])), [name]: value });
}

export const filterBox = (name, label, size, attributes) =>
  labelled(
    label,
    textBox(name, route.query[name], (value) => narrow(name, value), { size, ...attributes }),
  );

// Each filter's label and width. The span is only for a view across days.
const FILTERS = {
  participant: ["Participant", 6],
  trader: ["Trader", 7],
  account: ["Account", 6],
  class: ["Class", 3],
  series: ["Series", 18],
  since: ["Since", 6, { placeholder: "HH:MM" }],
  until: ["Until", 6, { placeholder: "HH:MM" }],
};
const SPAN = { from: ["From", 9, { placeholder: "YYYY-MM-DD" }], to: ["To", 9, { placeholder: "YYYY-MM-DD" }] };
const filterFields = () => (route.day ? FILTERS : { ...FILTERS, ...SPAN });

/** The filters that reports and alerts share. Each that counts has its box. */
export const filters = () => asked(...Object.keys(filterFields()));
export const filterBoxes = () => Object.entries(filterFields()).map(([name, field]) => filterBox(name, ...field));

/** What the reader must know before relying on the rows, such as a missing day. */
export function cautions({ warnings = [] }) {
  const above = document.getElementById("notices").textContent;
  return warnings.filter((text) => !above.includes(text.replace(/^[0-9-]{10}: /, ""))).map((text) => notice(text));
}

function progress({ projected, to_project: total }) {
  if (!total) return "Going through the record…";
  return `Projecting the record, which is done once: ${count(projected)} of ${count(total)}.`;
}

/** A table with its last answer. `source()` gives the path and the filters that the address now asks for. */
export function serverTable(name, source, prefix = "") {
  const query = () => ({ ...source()[1], ...tableQuery(prefix) });
  let last = {};

  async function load(isStale, redraw) {
    const [path, parameters] = [source()[0], query()];
    const address = withQuery(path, parameters);
    function keep(state) {
      last = { path, address, ...state };
      redraw();
    }
    // While the same question is answered anew for a day that has grown, the rows stay.
    const onWorking = (working) => (last.address === address && last.listed) || keep({ working });
    const listed = await awaited(path, parameters, isStale, onWorking).catch((error) => error);
    if (!isStale()) keep(listed instanceof Error ? { error: listed } : { listed });
  }

  /** `columns` may be a function of the answer. A mistyped filter is answered here, where it can be mended. */
  function panel(title, heading, columns, ...after) {
    const [path] = source();
    const { listed, working, error } = last.path === path ? last : {};
    const rows = () =>
      listed[name].length
        ? sortedTable(typeof columns === "function" ? columns(listed) : columns, listed[name], prefix)
        : empty(listed.total ? "The table ends before this page." : (listed.note ?? "There are none."));
    return panelOf(
      { title, key: prefix + name, subject: `${path} ${listed?.offset ?? 0}` },
      [heading, !error && tableTools(listed, path, query, prefix)],
      error && problem(error.message),
      working && empty(progress(working)),
      listed && [cautions(listed), rows(), after],
    );
  }
  return { load, panel, answer: () => last.listed };
}

/** The `draw` of a view of tables: its controls at once, and each table as its answer comes. */
export function drawing(tables, render) {
  return async (day, isStale) => {
    render(day);
    await Promise.all(tables.map((each) => each.load(isStale, () => render(day), day)));
  };
}

// Choosing a series. Where a day has more than a menu can hold, a search box narrows it.

import { get } from "./api.js";
import { labelled, select, textBox } from "./dom.js";
import { seriesName } from "./format.js";
import { change, route } from "./route.js";

const LISTED = 200;

export function seriesPicker({ optional = false } = {}) {
  const choose = (series) => change({ series, before: null, after: null, offset: null });
  let [contains, listed, loaded] = ["", [], null];

  async function load(isStale, redraw, day) {
    const key = `${day.counts.series} ${contains}`;
    if (key === loaded) return;
    const { series } = await get(`days/${day.date}/series`, { contains, limit: LISTED });
    [listed, loaded] = [series.map((each) => each.series), key];
    if (!isStale()) redraw();
  }

  function search(text) {
    contains = text;
    change({}, { replace: true });
  }

  function controls(day) {
    const symbols = new Set([route.query.series, ...listed].flat().filter(Boolean).sort());
    const options = [...(optional ? [["", "All"]] : []), ...[...symbols].map((each) => [each, seriesName(each)])];
    const about = { size: 12, placeholder: "Search series", "aria-label": "Search the series" };
    return [
      labelled("Series", select("series", options, route.query.series ?? "", choose)),
      day.counts.series > LISTED && textBox("contains", contains, search, about),
    ];
  }
  return { load, controls };
}

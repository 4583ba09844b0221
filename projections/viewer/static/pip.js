// One PIP: its terms, who competed, and its allocation level by level.

import { get } from "./api.js";
import { empty, endTools, facts, flag, joined, muted, page, panel, rule } from "./dom.js";
import { entryList, side } from "./entries.js";
import { PIP_ENDS, cents, count, dollars, plural, seriesName, span, words } from "./format.js";
import { h } from "./page.js";
import { link, momentLink, orderLink, route, tradeLink } from "./route.js";

const GROUPS = { customer: "Customer", initiator: "Initiator", other: "Other", immediate: "Traded at once" };

function improvement(price, started) {
  const [name, best, sign] = started.side === "buy" ? ["NBO", started.nbo, 1] : ["NBB", started.nbb, -1];
  if (!best) return null;
  const gain = sign * (cents(best) - cents(price));
  return gain ? `${dollars(Math.abs(gain))} ${gain > 0 ? "better" : "worse"} than the ${name}` : `at the ${name}`;
}

/** The bars share one scale, the PIP Order's size, and each level begins where the one before it ends. */
function drawAllocation({ started, ended, allocation, immediate_trades: trades, corrected }) {
  const atOnce = trades.map((trade) => ({
    price: trade.price,
    rule: trade.rule,
    trade_id: trade.trade_id,
    sentence: "An order on the other side traded with the PIP Order at once, while the PIP ran.",
    parties: [
      {
        order: started.side === "buy" ? trade.sell : trade.buy,
        offered: trade.qty,
        filled: trade.qty,
        group: "immediate",
      },
    ],
  }));
  const width = (qty) => `width: ${(100 * qty) / started.qty}%`;
  const correctionOf = (each, level) =>
    corrected.find((trade) =>
      level.trade_id
        ? trade.trade_id === level.trade_id
        : trade.rule !== "P8" && trade.price === level.price && [trade.buy, trade.sell].includes(each.order),
    );
  const correction = (trade) =>
    trade && [
      [" ", flag(trade.final_price ? `adjusted to ${trade.final_price}` : "busted"), " "],
      tradeLink(trade.trade_id, route.day, `trade ${trade.trade_id}`),
    ];
  const block = (each, level) => {
    const kind = `block ${each.group} ${correctionOf(each, level)?.final_price === null ? "busted" : ""}`;
    return h(
      "span",
      { class: kind, style: width(each.filled), title: each.order },
      h("span", null, count(each.filled)),
    );
  };
  const party = (each, level) => {
    const offered = each.group !== "initiator" && each.offered > each.filled && muted(` of ${count(each.offered)}`);
    return h(
      "li",
      null,
      h("span", { class: `block key ${each.group}` }),
      muted(GROUPS[each.group], " "),
      orderLink(each.order),
      " ",
      h("b", null, count(each.filled)),
      offered,
      correction(correctionOf(each, level)),
    );
  };
  let done = 0;
  const row = (level) => {
    const filled = level.parties.reduce((sum, each) => sum + each.filled, 0);
    const blocks = level.parties.filter((each) => each.filled).map((each) => block(each, level));
    const bar = h(
      "div",
      { class: "track", "aria-hidden": "true" },
      h("span", { class: "before", style: width(done) }),
      blocks,
    );
    done += filled;
    return h(
      "li",
      { class: "level", "data-price": level.price },
      h(
        "div",
        null,
        h("strong", null, level.price),
        h("div", null, plural(filled, "contract")),
        muted(improvement(level.price, started)),
      ),
      h(
        "div",
        null,
        bar,
        h(
          "ul",
          { class: "fills" },
          level.parties.map((each) => party(each, level)),
        ),
        h("p", null, rule(level.rule), " ", level.sentence),
      ),
    );
  };
  const missed = (allocation?.unreached ?? []).map((each) => [
    orderLink(each.order),
    ` ${count(each.qty)} at ${each.price}`,
  ]);
  return [
    h("ol", { class: "levels" }, [...atOnce, ...(allocation?.levels ?? [])].map(row)),
    missed.length > 0 &&
      h("p", { class: "level" }, muted("Priced behind the last level"), h("span", null, joined(missed, ", "))),
    !ended && empty("This PIP has not ended yet."),
  ];
}

function terms({ started, ended, series }) {
  return facts([
    ["PIP Order", [orderLink(started.order), " ", side(started.side), ` ${count(started.qty)}`]],
    ["Series", link("market", { series, seq: started.seq }, seriesName(series))],
    ["Primary Improvement Order", [orderLink(started.primary), `, ${words(started.primary_type)}`]],
    ["Start price", started.start_price],
    ["Improvement limit", started.improvement_limit],
    ["NBBO at the start", `${started.nbb ?? "none"} / ${started.nbo ?? "none"}`],
    ["Started", momentLink(started.seq, series, started.at)],
    ["Ended", ended && [momentLink(ended.seq, series, ended.at), muted(` after ${span(started.at, ended.at)}`)]],
    ["How", ended && [PIP_ENDS[ended.reason], ended.ended_by && [", ", orderLink(ended.ended_by)]]],
  ]);
}

export function pipView(show) {
  async function draw(day, isStale) {
    const pip = await get(`days/${day.date}/pip`, { order: route.query.order });
    if (isStale()) return;
    if (pip.status === "working") return show(empty("The record has not been read as far as this PIP yet."));
    const rest = link(
      "tape",
      { series: pip.series, after: pip.started.seq - 1 },
      pip.more_entries ? "The rest is on the tape" : "Open on the tape",
    );
    const lastMoment =
      pip.ended &&
      momentLink(Math.max(pip.started.seq, pip.ended.seq - 1), pip.series, "The ladder just before the end");
    return show(
      page(
        "",
        panel("Price Improvement Period", endTools(lastMoment), terms(pip)),
        panel("Allocation", muted("best price first; the full width is the PIP Order"), drawAllocation(pip)),
        panel("As recorded", endTools(rest), entryList(pip.entries, { series: pip.series })),
      ),
    );
  }
  return { draw, follows: (day) => day.read_to };
}

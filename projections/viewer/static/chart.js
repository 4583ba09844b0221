// The NBBO and trades of one series, with its auctions, GDOs, halts and LULD states in lanes beneath.

import { SECOND, cents, clock, count, dollars, millis, nanos, words } from "./format.js";
import { fill, h, part, svg } from "./page.js";

const MARGIN = { left: 56, right: 14, top: 8 };
const [LANE, AXIS] = [15, 20];
const LANES = ["Auction", "GDO", "Phase", "LULD"];
const TIME_STEPS = [
  1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 14400,
];
const DRAG_PX = 5;
// A period is drawn at least this wide, so that it can be seen and clicked.
const [PERIOD_PX, LETTER_PX] = [7, 5.4];

const diamond = (x, y, r) => `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`;
const dot = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const cross = (x, y, r) => `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
const triangle = (x, y, r) => `M${x} ${y - r}l${r} ${2 * r}h${-2 * r}z`;
const square = (x, y, r) => `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`;

function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.max(0, Math.floor(high / step) - first + 1) },
    (_, number) => (first + number) * step,
  );
}

function scales(data, width, height) {
  const [from, to] = [nanos(data.from), Math.max(nanos(data.to), nanos(data.from) + 1)];
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - AXIS - LANE * LANES.length - 4];
  const quoted = data.quotes.flatMap((each) => [each.bid_low, each.bid_high, each.ask_low, each.ask_high]);
  const drawn = [...data.trades, ...data.busted, ...data.marked].map((each) => each.price);
  const prices = [...quoted, ...drawn].filter(Boolean).map(cents);
  const [least, most] = prices.length ? [Math.min(...prices), Math.max(...prices)] : [0, 100];
  const room = Math.max(2, (most - least) * 0.06);
  const [low, high] = [Math.max(0, least - room), most + room];
  return {
    from,
    to,
    left,
    right,
    bottom,
    low,
    high,
    until: nanos(data.read_until),
    x: (at) =>
      Math.round(10 * (left + ((right - left) * (Math.min(Math.max(at, from), to) - from)) / (to - from))) / 10,
    y: (price) => Math.round(10 * (bottom - ((bottom - MARGIN.top) * (price - low)) / (high - low))) / 10,
    at: (x) => from + ((to - from) * (Math.min(Math.max(x, left), right) - left)) / (right - left),
    lane: (name) => bottom + 4 + LANE * LANES.indexOf(name),
  };
}

function axes(s, height) {
  const rough = (s.high - s.low) / Math.max(2, (s.bottom - MARGIN.top) / 20);
  const decade = 10 ** Math.max(0, Math.floor(Math.log10(rough)));
  const priceStep = [1, 2, 5, 10].map((each) => each * decade).find((each) => each >= rough);
  const seconds = TIME_STEPS.find((each) => each * SECOND >= ((s.to - s.from) * 90) / (s.right - s.left)) ?? 21600;
  const digits = seconds < 1 ? 12 : seconds < 60 ? 8 : 5;
  const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
  const end = height - AXIS;
  return svg(
    "g",
    { class: "axes" },
    multiples(s.low, s.high, priceStep).map((price) => [
      svg("path", { d: `M${s.left} ${s.y(price)}H${s.right}` }),
      label(s.left - 6, s.y(price) + 4, "end", dollars(price)),
    ]),
    multiples(s.from, s.to, seconds * SECOND).map((at) => [
      svg("path", { d: `M${s.x(at)} ${MARGIN.top}V${end + 3}` }),
      label(Math.min(s.x(at), s.right + 12 - digits * 3.2), end + 14, "middle", clock(at).slice(0, digits)),
    ]),
    LANES.map((name) => [
      svg("path", { d: `M${s.left} ${s.lane(name) + LANE}H${s.right}` }),
      label(s.left - 6, s.lane(name) + 11, "end", name),
    ]),
    svg("path", { class: "base", d: `M${s.left} ${s.bottom + 4}H${s.right}` }),
  );
}

/** A step line, with a stroke through each column's range. It breaks where the side is empty. */
function quotePath(quotes, name, s) {
  let path = "";
  let drawing = false;
  for (const quote of quotes) {
    const [x, low, high, last] = [s.x(nanos(quote.at)), quote[`${name}_low`], quote[`${name}_high`], quote[name]];
    if (drawing) path += `H${x}`;
    if (low) path += `${drawing ? "V" : `M${x} `}${s.y(cents(low))}V${s.y(cents(high))}`;
    if (last) path += `V${s.y(cents(last))}`;
    drawing = Boolean(last);
  }
  return svg("path", { class: `line ${name}`, d: drawing ? `${path}H${s.x(s.until)}` : path });
}

function tradePaths(trades, s) {
  const size = trades.length > 600 ? 1 : trades.length > 150 ? 1.6 : 2.6;
  const path = (kind, shape, r, some) =>
    svg("path", {
      class: kind,
      d: some.map((trade) => shape(s.x(nanos(trade.at)), s.y(cents(trade.price)), r)).join(""),
    });
  return [
    path(
      "trade",
      dot,
      size,
      trades.filter((trade) => trade.drawn_as === "trade"),
    ),
    path(
      "pip-trade",
      diamond,
      size * 1.5,
      trades.filter((trade) => trade.drawn_as === "auction"),
    ),
  ];
}

/** A marked order is a line for as long as it stood at a price, and a ring where it traded. */
function markedOrders(list, s) {
  return list.map((each) => {
    const [x, y] = [s.x(nanos(each.at)), s.y(cents(each.price))];
    const end = each.kind === "trade" ? x : s.x(each.end_at ? nanos(each.end_at) : s.until);
    const d = each.kind === "trade" ? dot(x, y, 6) : `M${x} ${y - 4}v8m0 -4H${Math.max(end, x + 2)}`;
    const did = each.kind === "trade" ? (each.side === "buy" ? "bought" : "sold") : `stood to ${each.side}`;
    return svg(
      "path",
      { class: `mark marked ${each.side}`, d, "data-seq": each.seq },
      svg("title", null, `${each.order} ${did} ${count(each.qty)} at ${each.price}, ${millis(each.at)}`),
    );
  });
}

const bustedTrades = (list, s) =>
  list.map((trade) =>
    svg(
      "path",
      { class: "mark busted", d: cross(s.x(nanos(trade.at)), s.y(cents(trade.price)), 3.5), "data-seq": trade.seq },
      svg("title", null, `${count(trade.qty)} at ${trade.price}, later busted`),
    ),
  );

/** A short period pushes the next one on. Those that touch form a run. */
function runsOf(list, s) {
  const least = Math.min(PERIOD_PX, (s.right - s.left) / (4 * list.length));
  const runs = [];
  let end = -Infinity;
  for (const period of list) {
    const [from, to] = [s.x(nanos(period.at)), s.x(period.end_at ? nanos(period.end_at) : s.until)];
    const x = Math.max(from, end);
    if (from > end) runs.push([]);
    end = Math.max(to, x + least);
    const name = period.kind === "pre_opening" ? "pre-opening" : period.kind;
    runs.at(-1).push({ period, name, from, to, x, end, fits: end - x > LETTER_PX * name.length + 6 });
  }
  return runs;
}

function periods(list, lane, s) {
  const [runs, y] = [runsOf(list, s), s.lane(lane)];
  function bar({ period, name, from, to, x, end, fits }) {
    const extent = `${millis(period.at)} to ${period.end_at ? millis(period.end_at) : "the end"}`;
    return svg(
      "g",
      { class: `period ${period.kind}`, "data-seq": period.seq },
      svg("title", null, `${name}, ${extent}`),
      svg("rect", { class: "shade", x: from, width: Math.max(1, to - from), y: MARGIN.top, height: s.bottom - 4 }),
      svg("rect", { x, width: end - x, y: y + 2, height: LANE - 4 }),
      fits && svg("text", { x: x + 3, y: y + 11 }, name),
    );
  }
  // The names that do not fit their bars stand beside the run, in order, on whichever side has room.
  let taken = s.left;
  function names(run, number) {
    const unnamed = run.filter((each) => !each.fits);
    const needed = LETTER_PX * unnamed.map((each) => each.name).join(", ").length + 6;
    const [left, right] = [run[0].x, run.at(-1).end];
    const [hasLeft, hasRight] = [left - taken > needed, (runs[number + 1]?.[0].x ?? s.right) - right > needed];
    const isLeft = hasLeft && (!hasRight || (!run[0].fits && run.at(-1).fits));
    taken = right + (hasRight && !isLeft ? needed : 0);
    if (!unnamed.length || !(isLeft || hasRight)) return null;
    const each = unnamed.map(({ name, period }, place) =>
      svg("tspan", { "data-seq": period.seq }, place > 0 && ", ", name),
    );
    const at = { x: isLeft ? left - 3 : right + 3, y: y + 11, "text-anchor": isLeft ? "end" : "start" };
    return svg("text", { class: "names", ...at }, each);
  }
  return [runs.flat().map(bar), runs.map(names)];
}

function marks(list, name, lane, shape, r, s) {
  return list.map((mark) => {
    const title = `${name} for ${mark.order} at ${millis(mark.at)}${mark.count > 1 ? `, and ${count(mark.count - 1)} more: zoom in` : ""}`;
    const d = shape(s.x(nanos(mark.at)), s.lane(lane) + LANE / 2, list.length > 90 ? r * 0.6 : r);
    return svg(
      "path",
      { class: `mark ${name.toLowerCase().replace(" ", "-")}`, d, "data-seq": mark.seq },
      svg("title", null, title),
    );
  });
}

export function legend(data) {
  const key = (label, kind, d) =>
    h(
      "span",
      null,
      svg("svg", { width: 16, height: 10, "aria-hidden": "true" }, svg("path", { class: kind, d })),
      label,
    );
  return h(
    "div",
    { class: "legend" },
    key("NBO", "line ask", "M0 5H16"),
    key("NBB", "line bid", "M0 5H16"),
    key("Trade", "trade", dot(8, 5, 2.6)),
    key("In an auction", "pip-trade", diamond(8, 5, 4)),
    data.busted.length > 0 && key("Busted", "mark busted", cross(8, 5, 3.5)),
    data.marked.length > 0 && key("Marked", `mark marked ${data.marked[0].side}`, "M1 1v8m0 -4H16"),
  );
}

/** A click asks for a moment, by `onTime` or `onSeq`, and a drag for a range, by `onZoom`. */
export function chart({ onTime, onSeq, onZoom }) {
  const [picture, cursor, band, tip] = [
    svg("svg", { role: "img" }),
    svg("path", { class: "cursor" }),
    svg("rect", { class: "band" }),
    svg("text", { class: "tip", y: MARGIN.top + 10 }),
  ].map(part);
  // What moves has a layer of its own, so that scrubbing does not repaint a day's worth of lines.
  const overlay = part(svg("svg", { class: "overlay", "aria-hidden": "true" }, band, cursor, tip));
  const element = part(h("div", { class: "chart" }, picture, overlay));
  let [data, s, now, pressed] = [null, null, null, null];

  function paint() {
    const { clientWidth: width, clientHeight: height } = element;
    if (!data || width < 120) return;
    s = scales(data, width, height);
    // Printing changes the size and gives no time to paint again.
    for (const layer of [picture, overlay]) layer.setAttribute("viewBox", `0 0 ${width} ${height}`);
    picture.setAttribute(
      "aria-label",
      `NBBO and ${count(data.trade_count)} trades from ${millis(data.from)} to ${millis(data.to)}`,
    );
    fill(
      picture,
      axes(s, height),
      periods(data.phases, "Phase", s),
      periods(data.luld, "LULD", s),
      quotePath(data.quotes, "ask", s),
      quotePath(data.quotes, "bid", s),
      tradePaths(data.trades, s),
      bustedTrades(data.busted, s),
      markedOrders(data.marked, s),
      marks(data.pips, "PIP", "Auction", diamond, 4, s),
      marks(data.blocks, "Block auction", "Auction", triangle, 4, s),
      marks(data.gdos, "GDO", "GDO", square, 2.6, s),
    );
    point(now);
  }

  function point(at) {
    now = at;
    if (s) cursor.setAttribute("d", at >= s.from && at <= s.to ? `M${s.x(at)} 0V${s.lane("LULD") + LANE + 3}` : "");
  }

  const across = (event) => event.clientX - element.getBoundingClientRect().left;
  const nearestTrade = (event) => {
    const [x, y] = [across(event), event.clientY - element.getBoundingClientRect().top];
    return data.trades.find((trade) => Math.hypot(s.x(nanos(trade.at)) - x, s.y(cents(trade.price)) - y) < 4);
  };
  picture.addEventListener("pointerdown", (event) => {
    if (!s || event.button) return;
    pressed = {
      x: across(event),
      seq:
        event.target.closest(".mark, .period :not(.shade), .names tspan")?.closest("[data-seq]").dataset.seq ??
        nearestTrade(event)?.seq,
    };
    picture.setPointerCapture(event.pointerId);
  });
  picture.addEventListener("pointermove", (event) => {
    if (!s) return;
    const [x, trade] = [across(event), nearestTrade(event)];
    const flipped = x > (s.left + s.right) / 2;
    tip.setAttribute("x", flipped ? x - 8 : x + 8);
    tip.setAttribute("text-anchor", flipped ? "end" : "start");
    const adjusted = trade?.adjusted_from ? `, adjusted from ${trade.adjusted_from}` : "";
    fill(
      tip,
      trade
        ? `${millis(trade.at)}: ${count(trade.qty)} at ${trade.price}, ${words(trade.origin)}${adjusted}`
        : millis(clock(s.at(x))),
    );
    if (!pressed) return;
    const box = { x: Math.min(x, pressed.x), width: Math.abs(x - pressed.x), y: MARGIN.top, height: s.bottom };
    for (const [name, value] of Object.entries(box)) band.setAttribute(name, value);
  });
  picture.addEventListener("pointerleave", () => fill(tip));
  picture.addEventListener("pointerup", (event) => {
    if (!pressed) return;
    const [{ x, seq }, end] = [pressed, across(event)];
    pressed = null;
    band.setAttribute("width", 0);
    if (Math.abs(end - x) > DRAG_PX) onZoom(s.at(Math.min(x, end)), s.at(Math.max(x, end)));
    else if (seq) onSeq(Number(seq));
    else onTime(s.at(x));
  });
  new ResizeObserver(paint).observe(element);

  return {
    element,
    point,
    draw(fresh) {
      data = fresh;
      paint();
    },
  };
}

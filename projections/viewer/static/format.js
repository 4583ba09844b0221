// The API's values as people read them. Times are nanoseconds since midnight, which a double holds exactly.

export const SECOND = 1e9;

export const count = (number) => number.toLocaleString("en-US");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const words = (name) => name.replaceAll("_", " ");
export const capitalized = (text) => text[0].toUpperCase() + text.slice(1);
export const cents = (price) => Math.round(Number(price) * 100);
export const dollars = (amount) => (amount / 100).toFixed(2);
/** A decimal that came as text, with its thousands marked. It never goes through a float. */
export const amount = (text) => String(text).replace(/\d+/, (whole) => BigInt(whole).toLocaleString("en-US"));
export const millis = (time) => time.slice(0, 12);

export function nanos(time) {
  const [clock, decimals = ""] = time.split(".");
  const [hours, minutes, seconds = 0] = clock.split(":").map(Number);
  return (hours * 3600 + minutes * 60 + seconds) * SECOND + Number(decimals.padEnd(9, "0"));
}

export function clock(at) {
  const whole = Math.min(Math.max(0, Math.round(at)), 86400 * SECOND - 1);
  const seconds = Math.floor(whole / SECOND);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return `${parts.map((part) => String(part).padStart(2, "0")).join(":")}.${String(whole % SECOND).padStart(9, "0")}`;
}

export function span(from, to) {
  const length = nanos(to) - nanos(from);
  return length < SECOND ? `${Number((length / 1e6).toFixed(1))} ms` : `${Number((length / SECOND).toFixed(3))} s`;
}

/** XYZ130518C00050000 as "XYZ 2013-05-18 50 call". */
export function seriesName(symbol) {
  const parts = /^(.+)(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/.exec(symbol);
  if (!parts) return symbol;
  const [, root, year, month, day, right, strike] = parts;
  return `${root} 20${year}-${month}-${day} ${strike / 1000} ${right === "C" ? "call" : "put"}`;
}

export const BLOCK_ENDS = {
  better_prices: "filled at better prices",
  facilitated: "facilitated",
  crossed: "crossed with the Contra Order",
  booked: "filled from the book",
  surrendered: "crossed after a surrender",
  failed_same_side: "failed: its own side moved past it",
  failed_away: "failed: a better price away",
  failed_booked: "failed: the book had priority",
  halt: "cancelled by a halt",
  close: "cancelled by the close",
};

export const PIP_ENDS = {
  timer: "ran its full time",
  same_side_order: "ended early by an order on its side",
  filled: "filled at once",
  halt: "ended by a halt",
  close: "ended by the close",
};

// Asking the server.

export function withQuery(path, parameters) {
  const given = Object.entries(parameters ?? {}).filter(([, value]) => value != null && value !== "");
  const pairs = given.flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  // A colon may stand in a query, and times and order references read better with theirs.
  return pairs.length ? `${path}?${String(new URLSearchParams(pairs)).replaceAll("%3A", ":")}` : path;
}

export const get = (path, parameters) => ask(withQuery(`/api/${path}`, parameters));

export const post = (path, body) =>
  ask(`/api/${path}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

async function ask(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Error("The viewer's server does not answer. Start it again, then reload this page.");
  }
  const body = await response.json().catch(() => null);
  if (!response.ok || body === null) throw new Error(body?.error ?? `The server answered ${response.status}.`);
  return body;
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Asks again for as long as the server says that it is working on the answer. */
export async function awaited(path, parameters, isStale, onWorking) {
  for (;;) {
    const body = await get(path, parameters);
    if (body.status !== "working" || isStale()) return body;
    onWorking(body);
    await pause(300);
  }
}

/**
 * Runs `task(argument, isStale)` one call at a time, skipping all but the newest of those that wait.
 * A task asks `isStale()` before it draws, so scrubbing neither floods the server nor shows an old answer.
 */
export function newestOnly(task) {
  let waiting = null;
  let running = null;
  async function drain() {
    try {
      while (waiting) {
        const [argument] = waiting;
        waiting = null;
        await task(argument, () => waiting !== null);
      }
    } finally {
      running = null;
    }
  }
  return (argument) => {
    waiting = [argument];
    return (running ??= drain());
  };
}

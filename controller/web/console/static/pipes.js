// Finds the way of each pipe over a square grid, round the nodes, with few bends and crossings.
// Two pipes run together only if they share an end, so a tee is a real joint. Where others cross, one has a gap.

export const STEP = 12;
export const HEADINGS = [[1, 0], [0, 1], [-1, 0], [0, -1]];
const COST = { shared: 1, step: 2, bend: 7, crossing: 18, overlap: 150 };
const GAP = 8;

/**
 * The grid is `width` by `height` steps, and each of `boxes` [left, top, right, bottom] is barred. `pinsOf(end)` gives the
 * places where a pipe may leave an end: `at` a point on a box's rim, with a `heading`, a `cost`, and its `tip` in pixels.
 * Returns the `pipes`, each with its `link` and its SVG path `d`; the `pins` that the ends were given; and the `cost`.
 */
export function route(links, { width, height, boxes, pinsOf }) {
  const cell = ([x, y]) => y * width + x;
  const place = (index) => [index % width, Math.floor(index / width)];
  const barred = new Uint8Array(width * height);
  for (const [left, top, right, bottom] of boxes) {
    for (let y = top; y <= bottom; y++) barred.fill(1, cell([left, y]), cell([right, y]) + 1);
  }
  const [pins, passing, turning, along] = [new Map(), [], [], []];
  const stretch = (a, b) => 2 * Math.min(a, b) + (Math.abs(a - b) > 1);
  const isForeign = (link, others) => others?.some((other) => ![other.from, other.to].some((end) => end === link.from || end === link.to));

  function stepCost(link, from, to) {
    const others = along[stretch(from, to)];
    if (isForeign(link, others) || isForeign(link, turning[to])) return COST.overlap;
    return (others ? COST.shared : COST.step) + (isForeign(link, passing[to]) ? COST.crossing : 0);
  }

  /** The cheapest way, by Dijkstra's method. Costs are whole numbers, so the queue is a list of buckets. */
  function search(link) {
    const [starts, goals] = [link.from, link.to].map((end) => (pins.has(end) ? [pins.get(end)] : pinsOf(end)));
    const goalAt = new Map(goals.map((pin) => [4 * cell(pin.at) + ((pin.heading + 2) % 4), pin]));
    const [queue, seen] = [[], new Uint8Array(4 * width * height)];
    const push = (cost, way) => seen[4 * way.at + way.heading] || (queue[cost] ??= []).push(way);
    for (const pin of starts) push(pin.cost, { at: cell(pin.at), heading: pin.heading, pin });
    for (let cost = 0; cost < queue.length; cost++) {
      for (const way of queue[cost] ?? []) {
        if (way.goal) return { way, cost };
        if (seen[4 * way.at + way.heading]++) continue;
        const [x, y] = place(way.at);
        for (const turn of way.before ? [0, 1, 3] : [0]) {
          const heading = (way.heading + turn) % 4;
          const [toX, toY] = [x + HEADINGS[heading][0], y + HEADINGS[heading][1]];
          const at = toY * width + toX;
          const goal = goalAt.get(4 * at + heading);
          if (toX < 1 || toY < 1 || toX >= width || toY >= height || (barred[at] && !goal)) continue;
          const more = stepCost(link, way.at, at) + (turn ? COST.bend : 0) + (goal?.cost ?? 0);
          push(cost + more, { at, heading, before: way, pin: way.pin, goal });
        }
      }
    }
  }

  let total = 0;
  const pipes = links.map((link) => {
    const { way: last, cost } = search(link);
    total += cost;
    pins.set(link.from, last.pin).set(link.to, last.goal);
    const ways = [];
    for (let way = last; way; way = way.before) ways.unshift(way);
    const runs = [[last.pin.tip]];
    ways.slice(1).forEach(({ at, heading, before }, index) => {
      const point = (shift) => place(at).map((steps, axis) => STEP * steps + shift * HEADINGS[heading][axis]);
      if ((ways[index + 2]?.heading ?? heading) !== heading) {
        runs.at(-1).push(point(0));
        (turning[at] ??= []).push(link);
      } else if (isForeign(link, passing[at])) {
        runs.at(-1).push(point(-GAP));
        runs.push([point(GAP)]);
      }
      (passing[at] ??= []).push(link);
      (along[stretch(before.at, at)] ??= []).push(link);
    });
    runs.at(-1).push(last.goal.tip);
    return { link, d: runs.map((corners) => rounded(corners)).join(""), arrow: arrowOn(runs) };
  });
  return { pipes, pins, cost: total };
}

/** The transform that puts an arrowhead in the middle of a pipe's longest straight. */
function arrowOn(runs) {
  const straights = runs.flatMap((corners) => corners.slice(1).map(([x, y], index) => [x, y, x - corners[index][0], y - corners[index][1]]));
  const [x, y, across, down] = straights.reduce((a, b) => (Math.hypot(a[2], a[3]) >= Math.hypot(b[2], b[3]) ? a : b));
  return `translate(${x - across / 2} ${y - down / 2}) rotate(${(Math.atan2(down, across) * 180) / Math.PI})`;
}

/** An SVG path through the corners, rounded at each. */
function rounded(corners, radius = 8) {
  const towards = ([x, y], [toX, toY]) => {
    const share = Math.min(0.5, radius / Math.hypot(toX - x, toY - y));
    return [x + (toX - x) * share, y + (toY - y) * share];
  };
  const step = (corner, index) => {
    if (!index || index === corners.length - 1) return `${index ? "L" : "M"}${corner}`;
    return `L${towards(corner, corners[index - 1])}Q${corner} ${towards(corner, corners[index + 1])}`;
  };
  return corners.map(step).join("");
}

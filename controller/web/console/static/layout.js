// Lays a circuit out. Parts follow each other along the flow, branches lie side by side, and the return closes
// the loop. Positions are (along, across), so the same layout serves a wide screen and, turned, a narrow one.

const FORK = 14; // the room that a split takes at each end
const EDGE = 12;
const BYPASS = 22;
const BANK_PAD = 8;
export const TILE = { width: 112, height: 62, gap: 6 };
const MOST_DRAWN_APART = 3;
const MOST_PARTS_IN_TILE = 3;

export const partsOn = (path) => path.items.flatMap((item) => (item.branches ? item.branches.flatMap(partsOn) : [item]));

/** Many short branches, such as a manifold's zones, are drawn as one bank of tiles. */
function isBank({ branches }) {
  const sizes = branches.map((branch) => new Set(partsOn(branch).map((item) => item.part)).size);
  return branches.length > MOST_DRAWN_APART && sizes.every((size) => size && size <= MOST_PARTS_IN_TILE);
}

/**
 * `cell(item)` gives a part's box: its `length`, its room `above` and `below` the pipe, and where in its length the
 * pipe `enters` and `leaves`. Each pipe names the `path` and the `index` of the item that it leads to.
 */
export function layOut(circuit, { cell, upright, columns }) {
  const [pipes, nodes, banks] = [[], [], []];
  const point = (along, across) => (upright ? [across, along] : [along, across]);
  const pipe = (path, index, ...corners) => pipes.push({ path, index, corners: corners.map((corner) => point(...corner)) });

  function measurePath(path) {
    const boxes = path.items.map((item) => (!item.branches ? partBox(item) : isBank(item) ? bankBox(item) : splitBox(item)));
    const length = boxes.reduce((sum, box) => sum + box.length, 0);
    const widest = (side) => Math.max(BYPASS / 2, ...boxes.map((box) => box[side]));
    function place(start, end, across, before = [], after = []) {
      let [along, corners] = [start + (end - start - length) / 2, [...before, [start, across]]];
      boxes.forEach((box, index) => {
        pipe(path, index, ...corners, [along + box.enters, across]);
        box.place(along, across);
        corners = [[along + box.leaves, across]];
        along += box.length;
      });
      pipe(path, boxes.length, ...corners, [end, across], ...after);
    }
    return { length, above: widest("above"), below: widest("below"), place };
  }

  function partBox(item) {
    const box = cell(item);
    return { ...box, place: (along, across) => nodes.push({ item, at: point(along + box.centre, across) }) };
  }

  function splitBox({ branches }) {
    const boxes = branches.map(measurePath);
    const length = Math.max(0, ...boxes.map((box) => box.length)) + 2 * FORK;
    const breadth = boxes.reduce((sum, box) => sum + box.above + box.below, 0);
    const above = boxes[0]?.above ?? 0;
    const [enters, leaves] = [FORK / 2, length - FORK / 2];
    function place(along, across) {
      let edge = across - above;
      for (const box of boxes) {
        box.place(along + enters, along + leaves, edge + box.above, [[along + enters, across]], [[along + leaves, across]]);
        edge += box.above + box.below;
      }
    }
    return { length, above, below: breadth - above, enters, leaves, place };
  }

  function bankBox({ branches }) {
    const rows = Math.ceil(branches.length / columns);
    const perRow = Math.ceil(branches.length / rows);
    const extent = (count, size) => count * (size + TILE.gap) - TILE.gap + 2 * BANK_PAD;
    const size = [extent(perRow, TILE.width), extent(rows, TILE.height)];
    const [long, broad] = upright ? size.toReversed() : size;
    const above = BANK_PAD + (upright ? TILE.width : TILE.height) / 2;
    function place(along, across) {
      const [x, y] = point(along + FORK, across - above);
      const at = (index) => [
        x + BANK_PAD + (index % perRow) * (TILE.width + TILE.gap),
        y + BANK_PAD + Math.floor(index / perRow) * (TILE.height + TILE.gap),
      ];
      banks.push({ at: [x, y], size, tiles: branches.map((branch, index) => ({ branch, at: at(index) })) });
    }
    return { length: long + 2 * FORK, above: above + 2, below: broad - above + BANK_PAD, enters: FORK, leaves: FORK + long, place };
  }

  const whole = measurePath(circuit);
  const [start, end, across] = [EDGE / 2, whole.length + 1.5 * EDGE, whole.above + 2];
  const back = across + whole.below + EDGE / 2;
  const middle = [(start + end) / 2, back];
  whole.place(start, end, across, [middle, [start, back]], [[end, back], middle]);
  return { pipes, nodes, banks, size: point(end + EDGE / 2, back + EDGE / 2), arrow: point(...middle) };
}

/** An SVG path through the corners, rounded at each. */
export function rounded(given, radius = 9) {
  const corners = given.filter(([x, y], index) => !index || x !== given[index - 1][0] || y !== given[index - 1][1]);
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

// Turns circuits into networks. Circuits that share a part form one network, in which each part is one node,
// however many paths pass it. A link is a pipe from one node's outlet to another's inlet.

const MOST_DRAWN_APART = 3;
const MOST_PARTS_IN_TILE = 3;
const STORE_ENDS = { down: ["top", "bottom"], up: ["bottom", "top"] };

export const partsOn = (path) => path.items.flatMap((item) => (item.branches ? item.branches.flatMap(partsOn) : [item]));
export const namesOn = (path) => [...new Set(partsOn(path).map((item) => item.part))];
const bankKey = ({ branches }) => JSON.stringify(branches.map(namesOn));

/** The keys of the splits that are drawn as banks of tiles: many short branches, whose parts lie nowhere else. */
function bankKeys(circuits) {
  const [banks, places] = [new Map(), new Map()];
  const note = (name, place) => places.set(name, (places.get(name) ?? new Set()).add(place));
  const visit = (item) => {
    if (!item.branches) return note(item.part, "");
    const [names, key] = [item.branches.map(namesOn), bankKey(item)];
    if (names.length <= MOST_DRAWN_APART || names.some((own) => !own.length || own.length > MOST_PARTS_IN_TILE)) {
      return item.branches.forEach((branch) => branch.items.forEach(visit));
    }
    const { number } = banks.get(key) ?? banks.set(key, { number: banks.size, names: names.flat() }).get(key);
    names.forEach((own, index) => own.forEach((name) => note(name, `${number} ${index}`)));
  };
  circuits.forEach((circuit) => circuit.items.forEach(visit));
  return new Set([...banks.keys()].filter((key) => banks.get(key).names.every((name) => places.get(name).size === 1)));
}

/** Circuits in groups that are joined by the parts that they share. */
function joined(circuits) {
  const left = new Map(circuits.map((circuit) => [circuit, namesOn(circuit)]));
  const take = (circuit) => {
    const [own, group] = [new Set(left.get(circuit)), [circuit]];
    left.delete(circuit);
    for (const [other, names] of left) if (names.some((name) => own.has(name))) group.push(...take(other));
    return group;
  };
  const groups = [];
  for (const circuit of left.keys()) groups.push(take(circuit));
  return groups;
}

/**
 * A node has the `items` of the paths that pass it, and the name of its `part` or a bank's `branches`.
 * A link goes `from` one end `to` another, each a `node` and a `name`. Each of its `uses` is a way in which a stream
 * takes it: after which `item`, and on which `paths`, all of which must flow.
 */
function network(circuits, parts, banks) {
  const [nodes, ends, links] = [new Map(), new Map(), new Map()];
  const kept = (map, key, made) => map.get(key) ?? map.set(key, made).get(key);

  function endsOf(item) {
    const node = kept(nodes, item.part ?? bankKey(item), { index: nodes.size, part: item.part, branches: item.branches, items: new Set() });
    node.items.add(item);
    const names = (parts[item.part]?.role === "store" && STORE_ENDS[item.port]) || [`${item.port} in`, `${item.port} out`];
    return names.map((name) => kept(ends, `${node.index} ${name}`, { node, name }));
  }

  /** Both ways through a three-way valve share the pipe at its common side. */
  const keyOf = ({ node, name }) => (parts[node.part]?.role === "throttle" ? node.index : `${node.index} ${name}`);

  function follow(path, given) {
    let open = given.map((stream) => ({ ...stream, paths: [...stream.paths, path] }));
    for (const item of path.items) {
      if (item.branches && !banks.has(bankKey(item))) {
        open = item.branches.flatMap((branch) => follow(branch, open));
        continue;
      }
      const [to, outlet] = endsOf(item);
      for (const { from, ...use } of open) kept(links, `${keyOf(from)}>${keyOf(to)}`, { from, to, uses: [] }).uses.push(use);
      open = [{ from: outlet, item, paths: [path] }];
    }
    return open;
  }

  for (const circuit of circuits) follow(circuit, follow(circuit, [])); // the second round closes the loop
  return { circuits, nodes: [...nodes.values()], links: [...links.values()] };
}

/** The networks of a schematic, with the small ones last. */
export function networksOf({ circuits, parts }) {
  const banks = bankKeys(circuits);
  const isSmall = ({ nodes }) => nodes.length <= 3;
  return joined(circuits).map((group) => network(group, parts, banks)).sort((a, b) => isSmall(a) - isSmall(b));
}

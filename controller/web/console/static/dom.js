// A small virtual DOM. A page turns the state into a tree of plain objects, and `render` updates the document to match.
// Strings only ever become text nodes and attribute values, so nothing that a user wrote can be markup.

const SVG = "http://www.w3.org/2000/svg";
const drawn = new WeakMap();

/**
 * `h("p.note", {title: "…"}, children…)`; the attributes may be left out.
 * `on…` sets a handler, whose result is ignored, and `style` is an object. An element is made anew when its `key` changes.
 * `draw(element)` hands the element's inside to other code, and is called at every render.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const given = rest[0]?.constructor === Object && !rest[0].tag ? rest.shift() : {};
  const props = { ...given, class: [...classes, given.class].filter(Boolean).join(" ") || null };
  const children = rest.flat(Infinity).map((child) => (child?.tag ? child : child || child === 0 ? String(child) : ""));
  return { tag: tag || "div", props, children };
}

export function render(parent, ...children) {
  fill(parent, h("", ...children).children);
}

function fill(parent, children) {
  children.forEach((child, index) => {
    let node = parent.childNodes[index];
    if (!fits(node, child)) {
      const made = create(parent, child);
      if (node) node.replaceWith(made);
      else parent.append(made);
      node = made;
    }
    if (child.tag) update(node, child);
    else if (node.data !== child) node.data = child;
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function fits(node, child) {
  if (!child.tag) return node?.nodeType === Node.TEXT_NODE;
  const before = node && drawn.get(node);
  return before?.tag === child.tag && before.props.key === child.props.key;
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode("");
  const inDrawing = child.tag === "svg" || parent.namespaceURI === SVG;
  return inDrawing ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

/** One listener serves every element. A handler set as a property would cancel its event by returning false. */
function dispatch(event) {
  const handler = drawn.get(event.currentTarget).props[`on${event.type}`];
  if (handler) handler(event);
}

function update(node, next) {
  const before = drawn.get(node)?.props ?? {};
  for (const name of Object.keys({ ...before, ...next.props })) {
    const value = next.props[name];
    if (value === before[name] || name === "key" || name === "draw") continue;
    if (name.startsWith("on")) node.addEventListener(name.slice(2), dispatch);
    else if (name === "style") {
      for (const key of Object.keys({ ...before.style, ...value })) node.style.setProperty(key, value?.[key] ?? "");
    } else if (value === false || value == null) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
  drawn.set(node, { tag: next.tag, props: next.props });
  if (next.props.draw) next.props.draw(node);
  else fill(node, next.children);
}

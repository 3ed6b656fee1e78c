// Describe the page with `h`, and let `render` change only what differs. Focus, typing and a
// click in progress then outlive a refresh. Text only ever becomes text nodes, never markup.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

/** `name` is a tag and any classes: "p.faint". Given `draw`, the element fills itself. */
export function h(name, props, ...children) {
  const [tag, ...classes] = name.split(".");
  const { key, draw, ...rest } = props ?? {};
  rest.class = [...classes, rest.class].filter(Boolean).join(" ") || null;
  return { tag, key, draw, props: rest, children };
}

export function render(parent, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  const spare = new Map();
  for (const node of parent.childNodes) {
    const name = described.has(node) ? identity(described.get(node)) : node.nodeName;
    spare.get(name)?.push(node) ?? spare.set(name, [node]);
  }
  const nodes = wanted.map((child) => spare.get(identity(child))?.shift() ?? create(parent, child));
  for (const unused of spare.values()) unused.forEach((node) => node.remove());
  let next = parent.firstChild;
  nodes.forEach((node, i) => {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    patch(node, wanted[i]);
  });
}

const identity = (child) => (child.tag ? `${child.tag} ${child.key ?? ""}` : "#text");

function create(parent, { tag }) {
  if (!tag) return document.createTextNode("");
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function patch(node, child) {
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return;
  }
  const before = described.get(node)?.props ?? {};
  described.set(node, child);
  for (const name of Object.keys({ ...before, ...child.props })) {
    const value = child.props[name] ?? null;
    if (name.startsWith("on")) node[name] = value;
    else if (name !== "value" && value !== (before[name] ?? null)) setAttribute(node, name, value);
  }
  if (child.draw) child.draw(node);
  else render(node, child.children);
  // Last, for a value needs its options and its range.
  const { value } = child.props;
  if (value !== undefined && node.value !== String(value)) node.value = value;
}

function setAttribute(node, name, value) {
  if (name.startsWith("aria-") && value !== null) node.setAttribute(name, value);
  else if (value === null || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

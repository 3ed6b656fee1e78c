// The network as the API gives it, with what is needed to find things in it.

export function indexed(network) {
  const { nodes, links } = network;
  const numbers = (ids) => new Map(ids.map((id, i) => [id, i]));
  const number = { node: numbers(nodes.id), link: numbers(links.id) };
  const place = (node) => [nodes.x[node], nodes.y[node]];
  const route = (link) => [place(links.start[link]), ...(links.bends[link] ?? []), place(links.end[link])];

  /** Return the middle of a node or a link, or null if the network has none of that name. */
  function placeOf({ on, element }) {
    const at = number[on]?.get(element);
    if (at === undefined) return null;
    if (on === "node") return place(at);
    const points = route(at);
    const [a, b] = [points[(points.length - 1) >> 1], points[points.length >> 1]];
    return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
  }

  const sources = new Set(network.sources);
  function kindOf({ on, element }) {
    if (on === "zone") return "zone";
    if (on === "node" && sources.has(element)) return "source";
    return (on === "node" ? nodes : links).kind[number[on].get(element)];
  }

  const landmarks = nodes.id.filter((id, i) => nodes.kind[i] !== "junction" || sources.has(id));
  return { ...network, number, route, placeOf, kindOf, landmarks };
}

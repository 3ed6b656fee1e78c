// Requests to the service.

const PATIENCE = 20_000; // ms
const LARGEST_PAGE = 5_000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export function url(path, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null));
  return `api/v1/${path}${given.size ? `?${given}` : ""}`;
}

export async function request(address, { patience = PATIENCE, type, ...options } = {}) {
  const headers = { "X-Requested-With": "console", ...(type && { "Content-Type": type }) };
  const reply = await fetch(address, { headers, signal: AbortSignal.timeout(patience), ...options });
  if (reply.ok) return reply.json();
  const { detail } = await reply.json().catch(() => ({}));
  throw new Refusal(reply.status, detail ?? `The service answered ${reply.status}.`);
}

export const post = (address, body = {}) => request(address, { method: "POST", type: "application/json", body: JSON.stringify(body) });

export async function everyRow(path, query) {
  const rows = [];
  for (let offset = 0; offset !== null; ) {
    const page = await request(url(path, { ...query, offset, limit: LARGEST_PAGE }));
    rows.push(...page.items);
    offset = page.next_offset;
  }
  return rows;
}

/** Say why a command has failed. Without an answer, it may have been carried out all the same. */
export const whyNot = (error) =>
  error instanceof Refusal ? error.message : "The service did not answer. Check before you try again.";

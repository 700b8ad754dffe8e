const TIMEOUT_MILLIS = 15_000;

export class Refused extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

export async function get(view, query, signal) {
  const response = await fetch(`api/${view}?${new URLSearchParams(query)}`, {
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MILLIS)]),
  });
  if (!response.ok) throw new Refused(response.status, (await response.text()).trim());
  return response.json();
}

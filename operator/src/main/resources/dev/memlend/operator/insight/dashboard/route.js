// All that decides what is shown is in the address, so any view can be bookmarked.

/** Reads #/KIND[/NAME][?search&sort&offset]. */
export function currentRoute() {
  const [, kind, name, query] = location.hash.match(/^#\/(claims|nodes)(?:\/([^?]*))?(?:\?(.*))?$/) ?? [];
  const values = new URLSearchParams(query);
  return {
    kind: kind ?? "claims",
    name: new URLSearchParams(`name=${name ?? ""}`).get("name"),
    search: values.get("search") ?? "",
    sort: values.get("sort") ?? "name",
    offset: values.get("offset")?.match(/^\d{1,9}$/)?.[0] ?? "0",
  };
}

/** Changes a list's search, order or page, without a step in the browser's history. */
export function refine(changes) {
  const { kind, search, sort, offset } = { ...currentRoute(), offset: "0", ...changes };
  history.replaceState(history.state, "", `#/${kind}?${new URLSearchParams({ search, sort, offset })}`);
}

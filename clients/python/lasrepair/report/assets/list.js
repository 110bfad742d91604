// The list of changes. Only one page of it is ever in the document, which keeps a long one quick.

const PAGE_ROWS = 100;
const view = { sorted: changes, shown: changes, start: 0 };
const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(button) {
  const heading = button.parentElement;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const field = button.dataset.sort;
  let keys = changes.map((c) => (field === "column" ? data.names[c.column] : c[field]));
  if (typeof keys[0] === "string") {
    const ranks = new Map([...new Set(keys)].sort(collator.compare).map((key, i) => [key, i]));
    keys = keys.map((key) => ranks.get(key));
  }
  view.sorted = [...changes].sort((a, b) => sign * (keys[a.index] - keys[b.index]));
  filter();
}

function filter() {
  const [search, column, status] = ["search", "column", "status"].map((id) => byId(id).value);
  const [least, most] = [(byId("least").value || 0) / 100, (byId("most").value || 100) / 100];
  const words = search.toLowerCase();
  const holdsWords = (text) => text.toLowerCase().includes(words);
  view.shown = view.sorted.filter(
    (c) =>
      (!column || c.column === Number(column)) &&
      (!status || c.status === status) &&
      least <= c.confidence &&
      c.confidence <= most &&
      (!words || String(c.row) === words || [c.old, c.value, c.reason].some(holdsWords)),
  );
  showGraph(column ? Number(column) : null);
  showPage(0);
}

function showPage(start) {
  view.start = start;
  const [total, page] = [view.shown.length, view.shown.slice(start, start + PAGE_ROWS)];
  byId("changes").tBodies[0].replaceChildren(...page.map(changeRow));
  const none = changes.length ? "No change matches." : "No cell was flagged, so nothing changed.";
  byId("showing").textContent = total ? pageCaption(start, page.length, total) : none;
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + PAGE_ROWS >= total;
  byId("accept-all").textContent = `Accept all ${count(total)}`;
  byId("reject-all").textContent = `Reject all ${count(total)}`;
  byId("accept-all").disabled = byId("reject-all").disabled = !total;
}

function turnPage(step) {
  showPage(view.start + step);
  byId("filters").scrollIntoView();
}

onClick({
  previous: () => turnPage(-PAGE_ROWS),
  next: () => turnPage(PAGE_ROWS),
  "accept-all": () => decide(view.shown, jointly(accept)),
  "reject-all": () => decide(view.shown, jointly(reject)),
});
for (const button of document.querySelectorAll("[data-sort]")) {
  button.addEventListener("click", () => sortBy(button));
}
byId("filters").addEventListener("input", filter);
filter();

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

function showPage(start = view.start) {
  view.start = start;
  const [total, page] = [view.shown.length, view.shown.slice(start, start + PAGE_ROWS)];
  byId("changes").tBodies[0].replaceChildren(...page.map(changeRow));
  const none = changes.length ? "No change matches." : "No cell was flagged, so nothing changed.";
  byId("showing").textContent = total
    ? `${count(start + 1)} to ${count(start + page.length)} of ${count(total)}`
    : none;
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + PAGE_ROWS >= total;
  byId("accept-all").textContent = `Accept all ${count(total)}`;
  byId("reject-all").textContent = `Reject all ${count(total)}`;
  byId("accept-all").disabled = byId("reject-all").disabled = !total;
  showProgress();
}

function showProgress() {
  const reviewed = changes.filter(isReviewed).length;
  byId("reviewed").textContent = `${count(reviewed)} of ${count(changes.length)} reviewed`;
  byId("undo").disabled = !earlierSteps.length;
  byId("save-labels").disabled = !changes.some(isLabel);
}

function changeRow(change) {
  const [before, after] = marked(change.old, change.value);
  const context = (data.contexts[change.column] ?? [])
    .slice(0, data.contextCells.length)
    .map(({ column }, rank) => [data.names[column], unpack(data.contextCells[rank], change.index)])
    .filter(([, value]) => value)
    .map((pair) => pair.join(": "));
  const button = (name, status, onclick) =>
    element("button", { "aria-pressed": change.status === status, onclick }, name);
  // Pressing a verdict's button again takes the verdict back.
  const toggle = (name, status, verdict) =>
    button(name, status, () =>
      settle(change, row, change.status === status ? () => change.found : verdict, name),
    );
  const row = element(
    "tr",
    { class: change.status },
    element("td", {}, change.row),
    element("td", { class: "name" }, data.names[change.column]),
    element("td", { class: "text before" }, ...before),
    element("td", { class: "text after" }, ...after),
    element("td", {}, `${Math.floor(100 * change.confidence + 1e-6)}%`),
    element(
      "td",
      { class: "reason" },
      change.reason,
      element("p", { class: "quiet" }, context.join(" · ")),
    ),
    element("td", { class: "status" }, change.status),
    element(
      "td",
      { class: "actions" },
      toggle("Accept", "accepted", accept),
      toggle("Reject", "rejected", reject),
      button("Edit", "edited", () => startEditing(change, row)),
    ),
  );
  return row;
}

/** Records a verdict, if any, and redraws its row, with the focus on the button of that name. */
function settle(change, row, verdict, focused) {
  if (verdict) decide([change], verdict);
  const fresh = changeRow(change);
  row.replaceWith(fresh);
  [...fresh.querySelectorAll("button")].find((button) => button.textContent === focused)?.focus();
  showProgress();
}

function startEditing(change, row) {
  const box = element("textarea", { rows: 2, "aria-label": "New value" }, change.value);
  // A text box turns \r\n into \n, so an untouched one must not count as an edit.
  const untouched = box.value;
  const typed = () => ({ status: "edited", value: box.value });
  const finish = (verdict, focused) => {
    box.onblur = null;
    settle(change, row, verdict, focused);
  };
  box.onblur = () => finish(box.value === untouched ? null : typed);
  box.onkeydown = (event) => {
    if (event.key === "Escape") finish(null, "Edit");
    if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
      event.preventDefault();
      finish(box.value === untouched ? accept : typed, "Edit");
    }
  };
  row.querySelector(".after").replaceChildren(box);
  box.focus();
  box.select();
}

const actions = {
  previous: () => (view.start -= PAGE_ROWS),
  next: () => (view.start += PAGE_ROWS),
  "accept-all": () => decide(view.shown, accept),
  "reject-all": () => decide(view.shown, reject),
  undo,
};
for (const [id, action] of Object.entries(actions)) {
  byId(id).addEventListener("click", () => {
    action();
    showPage();
    if (id === "next" || id === "previous") byId("filters").scrollIntoView();
  });
}
for (const button of document.querySelectorAll("[data-sort]")) {
  button.addEventListener("click", () => sortBy(button));
}
byId("filters").addEventListener("input", filter);
filter();

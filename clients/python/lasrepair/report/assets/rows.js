// One change as a row of a table, in the list or in an opened group.

/** Keeps 0.57, which is stored as 0.56999..., from being shown as 56%. */
const FLOAT_SLACK = 1e-6;
const percent = (confidence) => `${Math.floor(100 * confidence + FLOAT_SLACK)}%`;

function contextOf(change) {
  return (data.contexts[change.column] ?? [])
    .slice(0, data.contextCells.length)
    .map(({ column }, rank) => [data.names[column], unpack(data.contextCells[rank], change.index)])
    .filter(([, value]) => value)
    .map((pair) => pair.join(": "))
    .join(" · ");
}

function changeRow(change) {
  // Pressing a verdict's button again takes the verdict back.
  const toggle = (status, verdict) => () =>
    decide([change], change.status === status ? takeBack : singly(verdict));
  const button = (name, status, onclick) =>
    element("button", { "data-status": status, onclick }, name);
  const context = element("p", { class: "quiet" }, contextOf(change));
  const row = element(
    "tr",
    { "data-change": change.index },
    element("td", {}, change.row),
    element("td", { class: "name" }, data.names[change.column]),
    element("td", { class: "text before" }),
    element("td", { class: "text after" }),
    element("td", {}, percent(change.confidence)),
    element("td", { class: "reason" }, change.reason, context),
    element("td", { class: "status" }),
    element(
      "td",
      { class: "actions" },
      button("Accept", "accepted", toggle("accepted", accept)),
      button("Reject", "rejected", toggle("rejected", reject)),
      button("Edit", "edited", () => startEditing(change, row)),
    ),
  );
  showVerdict(change, row);
  return row;
}

/** The buttons stay in place, so they keep the focus and a click that is under way. */
function showVerdict(change, row) {
  const [before, after] = marked(change.old, change.value);
  row.className = change.status;
  row.querySelector(".before").replaceChildren(...before);
  row.querySelector(".after").replaceChildren(...after);
  row.querySelector(".status").textContent = change.status;
  for (const button of row.querySelectorAll("button")) {
    button.ariaPressed = button.dataset.status === change.status;
  }
}

function startEditing(change, row) {
  const box = element("textarea", { rows: 2, "aria-label": "New value" }, change.value);
  // A text box turns \r\n into \n, so an untouched one must not count as an edit.
  const untouched = box.value;
  const typed = () => ({ status: "edited", value: box.value });
  const finish = (verdict) => {
    box.onblur = null;
    if (verdict) decide([change], singly(verdict));
    else showVerdict(change, row);
  };
  box.onblur = () => finish(box.value === untouched ? null : typed);
  box.onkeydown = (event) => {
    const saves = event.key === "Enter" && !event.shiftKey && !event.isComposing;
    if (!saves && event.key !== "Escape") return;
    event.preventDefault();
    if (saves) finish(box.value === untouched ? accept : typed);
    else finish(null);
    row.querySelector("[data-status=edited]").focus();
  };
  row.querySelector(".after").replaceChildren(box);
  box.focus();
  box.select();
}

watchers.push((altered) => {
  const chosen = new Set(altered);
  for (const row of document.querySelectorAll("[data-change]")) {
    const change = changes[row.dataset.change];
    if (chosen.has(change)) showVerdict(change, row);
  }
});

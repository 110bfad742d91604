// The groups of like changes, by section. Only the largest are drawn until more are asked for.

const FIRST_GROUPS = 8;
const MORE_GROUPS = 100;
const GROUP_PAGE_ROWS = 10;
const GROUP_COLUMNS = 8;
const CELL_HEADINGS = ["Row", "Column", "Before", "After", "Confidence", "Reason", "Status", ""];
const ADVICE = {
  written: "These are in the repaired table. Your verdicts go into the downloads.",
  suggested: "These cells keep their old values. Accept takes the suggestion.",
  flagged: "These cells keep their old values. Open a group to edit them.",
  confirmed: "These cells already held the value that was settled on.",
};
/** The row of each group that is drawn. */
const groupRows = new Map();

function sectionPart(section) {
  const members = groups.filter((group) => group.section === section);
  if (!members.length) return [];
  const cells = members.reduce((sum, group) => sum + group.changes.length, 0);
  const total = `${counted(cells, "cell")} in ${counted(members.length, "group")}.`;
  const heading = element(
    "th",
    { colspan: GROUP_COLUMNS, scope: "rowgroup" },
    element("h3", {}, section.heading),
    element("span", { class: "quiet" }, `${total} ${ADVICE[section.name]}`),
  );
  const more = element("button", { class: "link more", onclick: () => draw(MORE_GROUPS) });
  const last = element("tr", {}, element("td"), element("td", { colspan: GROUP_COLUMNS - 1 }, more));
  const part = element("tbody", { id: section.name }, element("tr", {}, heading), last);
  let drawn = 0;
  function draw(many) {
    last.before(...members.slice(drawn, (drawn += many)).map(groupRow));
    const left = members.length - drawn;
    if (left <= 0) last.remove();
    else if (left <= MORE_GROUPS) more.textContent = `Show ${counted(left, "more group")}`;
    else more.textContent = `Show ${MORE_GROUPS} of ${counted(left, "more group")}`;
  }
  draw(FIRST_GROUPS);
  return [part];
}

function groupRow(group) {
  const verdictButton = (name, status, verdict) => {
    const onclick = ({ target }) =>
      decide(governed(group), target.ariaPressed === "true" ? takeBack : jointly(verdict));
    return element("button", { "data-status": status, onclick }, name);
  };
  // Where there is no new value, accepting and rejecting both say that the old one is right.
  const verdicts = group.section.hasNewValue
    ? [verdictButton("Accept", "accepted", accept), verdictButton("Reject", "rejected", reject)]
    : [verdictButton("Right as is", "accepted", accept)];
  const opener = element(
    "button",
    { class: "opener", "aria-expanded": false, onclick: () => toggleCells(group, row, opener) },
    "Cells",
  );
  const [first] = group.changes;
  const [before, after] = marked(first.old, first.found.value, EXAMPLE_ROOM);
  const row = element(
    "tr",
    { class: "group" },
    element("td", { class: "number size" }, count(group.changes.length)),
    element("td", { class: "group-column" }, data.names[first.column]),
    element("td", { class: "pattern" }, ...patternOf(group)),
    element("td", { class: "text example" }, ...before),
    group.section.hasNewValue ? element("td", { class: "text example" }, ...after) : element("td"),
    element("td", { class: "range" }, group.section.hasNewValue ? confidenceRange(group) : ""),
    element("td", { class: "verdicts" }),
    element("td", { class: "actions" }, ...verdicts, opener),
  );
  groupRows.set(group, row);
  showGroupVerdicts(group, row);
  return row;
}

/** Says too whether the values beside it are those of every cell, or only an example. */
function patternOf({ section, description, isUniform, changes: members }) {
  const aside = (said) => element("span", { class: "quiet" }, said);
  if (!isUniform) return [description, aside(", such\u00a0as")];
  const said = section.hasNewValue ? description : "one value";
  return members.length > 1 ? [said, aside(", all")] : [said];
}

function confidenceRange(group) {
  let [least, most] = [1, 0];
  for (const { confidence } of group.changes) {
    least = Math.min(least, confidence);
    most = Math.max(most, confidence);
  }
  return [...new Set([least, most].map(percent))].join(" to ");
}

function showGroupVerdicts(group, row) {
  const totals = { accepted: 0, rejected: 0, edited: 0 };
  for (const change of group.changes) if (isReviewed(change)) totals[change.status]++;
  const said = Object.entries(totals)
    .filter(([, n]) => n)
    .map(([status, n]) => element("span", { class: status }, `${count(n)} ${status}`));
  row.querySelector(".verdicts").replaceChildren(...said);
  const reached = governed(group);
  for (const button of row.querySelectorAll("[data-status]")) {
    button.ariaPressed = reached.every(({ status }) => status === button.dataset.status);
  }
}

function toggleCells(group, row, opener) {
  const wasOpen = opener.ariaExpanded === "true";
  opener.ariaExpanded = !wasOpen;
  if (wasOpen) row.nextElementSibling.remove();
  else row.after(cellsRow(group));
}

/** A group's cells, a page at a time. The least sure come first, being the likeliest exceptions. */
function cellsRow(group) {
  const sorted = [...group.changes].sort((a, b) => a.confidence - b.confidence);
  const [body, showing] = [element("tbody"), element("span", { class: "quiet grow" })];
  const previous = element("button", { onclick: () => turn(-GROUP_PAGE_ROWS) }, "Previous");
  const next = element("button", { onclick: () => turn(GROUP_PAGE_ROWS) }, "Next");
  let start = 0;
  function turn(step) {
    start += step;
    const page = sorted.slice(start, start + GROUP_PAGE_ROWS);
    body.replaceChildren(...page.map(changeRow));
    showing.textContent = `${pageCaption(start, page.length, sorted.length)}, least sure first`;
    previous.disabled = start === 0;
    next.disabled = start + GROUP_PAGE_ROWS >= sorted.length;
  }
  turn(0);
  const headings = element("tr", {}, ...CELL_HEADINGS.map((text) => element("th", {}, text)));
  const parts = [element("table", { class: "cells" }, element("thead", {}, headings), body)];
  if (!next.disabled) parts.push(element("div", { class: "bar" }, showing, previous, next));
  return element("tr", { class: "opened" }, element("td", { colspan: GROUP_COLUMNS }, ...parts));
}

byId("groups").append(...data.sections.flatMap(sectionPart));
byId("review").hidden = !groups.length;
watchers.push((altered) => {
  for (const group of new Set(altered.map((change) => change.group))) {
    if (groupRows.has(group)) showGroupVerdicts(group, groupRows.get(group));
  }
});

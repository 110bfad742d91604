// The changes, the reader's verdicts on them, and the files that come of both.

const data = JSON.parse(byId("data").textContent);
const unpack = ([values, codes], i) => values[codes[i]];

/** `found` is the job's outcome and never changes. A verdict sets `status` and `value`. */
const changes = data.rows.map((row, index) => {
  const found = { value: unpack(data.value, index), status: unpack(data.status, index) };
  return {
    index,
    row,
    column: data.columns[index],
    old: unpack(data.old, index),
    confidence: data.confidences[index],
    reason: unpack(data.reason, index),
    found,
    value: found.value,
    status: found.status,
  };
});

const isReviewed = (change) => change.status !== change.found.status;
const isLabel = (change) => isReviewed(change) || change.status === "labelled";
const earlierSteps = [];
let unsaved = false;

/** Gives each change the `{status, value}` that `verdict` returns for it, as one step to undo. */
function decide(chosen, verdict) {
  earlierSteps.push(chosen.map((change) => [change, change.status, change.value]));
  for (const change of chosen) Object.assign(change, verdict(change));
  unsaved = true;
}

function undo() {
  for (const [change, status, value] of earlierSteps.pop())
    Object.assign(change, { status, value });
  unsaved = true;
}

const accept = ({ value, found }) => ({ status: value === found.value ? "accepted" : "edited" });
const reject = () => ({ status: "rejected" });

function changesFile() {
  const lines = changes.map((change) => {
    const { row, column, old, value, confidence, status, reason } = change;
    const cell = [row, data.names[column], old, value];
    if (!isReviewed(change)) return [...cell, confidence, status, reason];
    if (status === "rejected") return [...cell, confidence, "unresolved", "rejected in review"];
    return [...cell, 1, "labelled", `${status} in review`];
  });
  return [["row", "column", "old", "value", "confidence", "status", "reason"], ...lines];
}

function labelsFile() {
  const lines = changes
    .filter(isLabel)
    .map((c) => [c.row, data.names[c.column], c.status === "rejected" ? c.old : c.value]);
  return [["row", "column", "value"], ...lines];
}

const formula = new RegExp(data.formula);

function csvField(value) {
  const text = formula.test(value) ? `'${value}` : String(value);
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(name, lines) {
  // Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
  const text = ["\ufeff", ...lines.map((line) => `${line.map(csvField).join(",")}\r\n`)];
  const href = URL.createObjectURL(new Blob([text.join("")], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  unsaved = false;
}

byId("save-changes").addEventListener("click", () => download("changes.csv", changesFile()));
byId("save-labels").addEventListener("click", () => download("labels.csv", labelsFile()));
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

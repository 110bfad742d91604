// The files that come of a review: every change, and the labels.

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
  storage.isAtRisk = false;
}

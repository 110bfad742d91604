// What the job did: its totals, the influence graph and the loop's passes.

const statusTotals = { repaired: 0, labelled: 0, unresolved: 0 };
const columnTotals = data.names.map((name, column) => ({ name, column, changed: 0, open: 0 }));
for (const { column, found } of changes) {
  statusTotals[found.status]++;
  columnTotals[column][found.status === "unresolved" ? "open" : "changed"]++;
}
const flaggedColumns = columnTotals
  .filter(({ changed, open }) => changed + open)
  .sort((a, b) => b.changed + b.open - a.changed - a.open);

function meter(largest, ...parts) {
  const bars = parts.map((n) => element("span", { style: `width:${(100 * n) / (largest || 1)}%` }));
  return element("td", { style: "width:30%" }, element("div", { class: "meter" }, ...bars));
}

const numberCell = (text) => element("td", { class: "number" }, text);

function chooseColumn(column) {
  const select = byId("column");
  select.value = select.value === String(column) ? "" : column;
  select.dispatchEvent(new Event("input", { bubbles: true }));
}

function showTotals() {
  const totals = { rows: data.rowCount, columns: data.names.length, ...statusTotals };
  for (const [name, n] of Object.entries(totals)) {
    byId("totals").append(element("div", {}, element("dt", {}, name), element("dd", {}, count(n))));
  }
  byId("notes").append(...data.notes.map((note) => element("li", {}, note)));
  const largest = Math.max(...flaggedColumns.map(({ changed, open }) => changed + open));
  for (const { name, column, changed, open } of flaggedColumns) {
    const link = element("button", { class: "link", onclick: () => chooseColumn(column) }, name);
    const numbers = [changed, open].map(count).map(numberCell);
    byId("by-column").append(
      element("tr", {}, element("td", {}, link), meter(largest, changed, open), ...numbers),
    );
    byId("column").append(element("option", { value: column }, name));
  }
}

function showLoop() {
  const passes = data.iterations.length;
  const ending = data.converged ? "Converged" : "Stopped";
  byId("loop-caption").textContent = passes
    ? `${ending} after ${passes} ${passes === 1 ? "pass" : "passes"}.`
    : "The loop did not run.";
  const largest = Math.max(...data.iterations.map(([altered]) => altered));
  data.iterations.forEach(([altered, confidence, weights], i) => {
    const figures = [confidence.toFixed(3), weights.toFixed(4)].map(numberCell);
    const cells = [element("td", {}, i + 1), meter(largest, altered), numberCell(count(altered))];
    byId("loop").append(element("tr", {}, ...cells, ...figures));
  });
}

const GRAPH = { width: 420, left: 140, right: 280, line: 21, sources: 3, letters: 20 };

/** Context columns on the left, flagged columns on the right: all of them, or the chosen one. */
function showGraph(chosen) {
  const one = chosen !== null;
  const targets = one ? [chosen] : flaggedColumns.map(({ column }) => column);
  const edges = targets.flatMap((target) =>
    (data.contexts[target] ?? [])
      .slice(0, one ? undefined : GRAPH.sources)
      .map((edge) => ({ ...edge, target })),
  );
  let caption = "The columns on the left inform those on the right. Choose one to see its scores.";
  if (one) caption = "Its context, with scores. A dashed line passes through another column.";
  byId("graph-caption").textContent = edges.length ? caption : "No context to show.";
  if (!edges.length) return byId("graph").replaceChildren();

  const sources = [...new Set(edges.map(({ column }) => column))];
  const height = GRAPH.line * Math.max(sources.length, targets.length);
  const y = (side, column) => (height * (side.indexOf(column) + 0.5)) / side.length;
  const lines = edges.map(({ column, target, parent, score }) => {
    const [from, to, mid] = [y(sources, column), y(targets, target), GRAPH.width / 2];
    const path = [...new Set([column, parent, target])].map((j) => data.names[j]).join(" → ");
    const look = {
      d: `M${GRAPH.left} ${from}C${mid} ${from} ${mid} ${to} ${GRAPH.right} ${to}`,
      "stroke-width": 0.5 + 1.5 * score ** 2,
      "stroke-dasharray": parent === target ? "none" : "4 3",
      opacity: 0.15 + 0.5 * score ** 2,
    };
    return shape("path", look, shape("title", {}, `${path}: ${score}`));
  });
  const left = sources.map((column, i) =>
    graphNode(column, GRAPH.left, y(sources, column), one ? ` ${edges[i].score.toFixed(2)}` : ""),
  );
  const right = targets.map((column) => {
    const node = graphNode(column, GRAPH.right, y(targets, column), "");
    return filled(node, { role: "button", onclick: () => chooseColumn(column) }, []);
  });
  const frame = { viewBox: `0 0 ${GRAPH.width} ${height}`, "aria-label": "Influence graph" };
  byId("graph").replaceChildren(shape("svg", frame, ...lines, ...left, ...right));
}

function graphNode(column, x, y, suffix) {
  const [name, room] = [[...data.names[column]], GRAPH.letters - suffix.length];
  const label = name.length > room ? `${name.slice(0, room - 1).join("")}…` : name.join("");
  const place = x === GRAPH.left ? { x: x - 8, y, "text-anchor": "end" } : { x: x + 8, y };
  return shape(
    "g",
    {},
    shape("title", {}, data.names[column]),
    shape("circle", { cx: x, cy: y, r: 3 }),
    shape("text", place, label + suffix),
  );
}

showTotals();
showLoop();

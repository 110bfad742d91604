// What the job did: its totals, the error rates, the influence graph and the loop's passes.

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
  return element("td", { style: "width:25%" }, element("div", { class: "meter" }, ...bars));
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
  const { screenings, iterations } = data;
  const phases = [
    screenings.length && `${counted(screenings.length, "screening")} of the whole table`,
    iterations.length && counted(iterations.length, "pass", "passes"),
  ].filter(Boolean);
  byId("loop-caption").textContent = phases.length
    ? `${data.converged ? "Converged" : "Stopped"} after ${phases.join(" and ")}.`
    : "The loop did not run.";
  byId("loop").parentElement.hidden = !phases.length;
  const steps = [
    ...screenings.map((figures, i) => [`Screening ${i + 1}`, ...figures]),
    ...iterations.map((figures, i) => [`Pass ${i + 1}`, ...figures]),
  ];
  const largest = Math.max(...steps.map(([, altered]) => altered));
  for (const [name, altered, confidence, weights] of steps) {
    const figures = [count(altered), confidence?.toFixed(3) ?? "", weights?.toFixed(4) ?? ""];
    const cells = [element("td", {}, name), meter(largest, altered), ...figures.map(numberCell)];
    byId("loop").append(element("tr", {}, ...cells));
  }
}

const RATE_FORMAT = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 2 });

/** A line for each column, the dirtiest first, with its types of error from the commonest. */
function showErrorRates() {
  const columns = data.names.map((name) => ({ name, total: 0, types: [] }));
  for (const { column, type, rate } of [...data.errorRates].sort((a, b) => b.rate - a.rate)) {
    columns[column].total += rate;
    columns[column].types.push(`${type}\u00a0${RATE_FORMAT.format(rate)}`);
  }
  const dirty = columns.filter(({ types }) => types.length).sort((a, b) => b.total - a.total);
  for (const { name, total, types } of dirty) {
    const byType = element("td", { class: "quiet" }, types.join(", "));
    const all = numberCell(RATE_FORMAT.format(total));
    byId("rates").append(element("tr", {}, element("td", {}, name), all, byType));
  }
  byId("rates").closest("section").hidden = !dirty.length;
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
showErrorRates();

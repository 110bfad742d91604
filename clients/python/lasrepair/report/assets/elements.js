// Builds elements. Text only ever enters the page as text nodes, so markup in a cell stays text.

const byId = (id) => document.getElementById(id);
const count = (n) => n.toLocaleString("en");
const counted = (n, noun, plural = `${noun}s`) => `${count(n)} ${n === 1 ? noun : plural}`;
const pageCaption = (start, length, total) =>
  `${count(start + 1)} to ${count(start + length)} of ${count(total)}`;

/** Takes a function for the id of each button. */
function onClick(actions) {
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A text past `longest` is cut to the part that differs, and `around` characters each side. */
const CELL_ROOM = { longest: 200, around: 40 };
const EXAMPLE_ROOM = { longest: 44, around: 14 };

const cut = (all, longest) => (all.length > longest ? [...all.slice(0, longest), "…"] : all);

/** Two texts as lists of nodes, with the characters in which they differ marked. */
function marked(before, after, { longest, around } = CELL_ROOM) {
  let [a, b] = [[...before], [...after]];
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  let tail = 0;
  if (before === after) return [a, b].map((all) => (all.length ? [cut(all, longest).join("")] : []));
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  const isLong = Math.max(a.length, b.length) > longest;
  const [start, end] = [a.slice(0, head), a.slice(a.length - tail)];
  if (isLong) {
    if (head > around) start.splice(0, head - around, "…");
    if (tail > around) end.splice(around, tail, "…");
  }
  [a, b] = [a, b].map((all) => cut(all.slice(head, all.length - tail), longest));
  const [sharedA, sharedB] = sharedPositions(a, b);
  const nodes = (middle, shared, tag) =>
    [start.join(""), ...runs(middle, shared, tag), end.join("")].filter((node) => node !== "");
  return [nodes(a, sharedA, "del"), nodes(b, sharedB, "ins")];
}

/** The positions of a longest common subsequence, or none if it is so short as to be chance. */
function sharedPositions(a, b) {
  const lengths = Array.from({ length: a.length + 1 }, () => new Uint16Array(b.length + 1));
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--) {
      lengths[i][j] =
        a[i] === b[j] ? lengths[i + 1][j + 1] + 1 : Math.max(lengths[i + 1][j], lengths[i][j + 1]);
    }
  }
  const [inA, inB] = [new Set(), new Set()];
  if (2 * lengths[0][0] < Math.max(a.length, b.length)) return [inA, inB];
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    if (a[i] === b[j]) {
      inA.add(i++);
      inB.add(j++);
    } else if (lengths[i + 1][j] >= lengths[i][j + 1]) i++;
    else j++;
  }
  return [inA, inB];
}

function runs(characters, shared, tag) {
  const found = [];
  characters.forEach((character, i) => {
    if (found.at(-1)?.same === shared.has(i)) found.at(-1).text += character;
    else found.push({ same: shared.has(i), text: character });
  });
  return found.map(({ same, text }) => (same ? text : element(tag, {}, text)));
}

// Builds elements. Text only ever enters the page as text nodes, so markup in a cell stays text.

const byId = (id) => document.getElementById(id);
const count = (n) => n.toLocaleString("en");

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

const LONGEST_SHOWN = 200;
const KEPT_AROUND = 40;

/** Two texts as lists of nodes, with the characters in which they differ marked. */
function marked(before, after) {
  let [a, b] = [[...before], [...after]];
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  let tail = 0;
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  const isLong = Math.max(a.length, b.length) > LONGEST_SHOWN;
  const [start, end] = [a.slice(0, head), a.slice(a.length - tail)];
  if (isLong) {
    if (head > KEPT_AROUND) start.splice(0, head - KEPT_AROUND, "…");
    if (tail > KEPT_AROUND) end.splice(KEPT_AROUND, tail, "…");
  }
  [a, b] = [a, b].map((all) => {
    const middle = all.slice(head, all.length - tail);
    return middle.length > LONGEST_SHOWN ? [...middle.slice(0, LONGEST_SHOWN), "…"] : middle;
  });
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

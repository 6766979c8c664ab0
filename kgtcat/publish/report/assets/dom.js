// Elements and formats. Text enters the page only through `append`, so it never becomes markup.

const byId = (id) => document.getElementById(id);

/** Children may be nested lists; null and false are left out. */
function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) node.append(child);
  return node;
}

/** An element such as el("p.quiet", { title: "Why", onclick }, "text"). The attributes are optional. */
const el = (name, ...rest) => build("http://www.w3.org/1999/xhtml", name, rest);
const svg = (name, ...rest) => build("http://www.w3.org/2000/svg", name, rest);

function build(namespace, name, rest) {
  const [tagName, ...classes] = name.split(".");
  const node = document.createElementNS(namespace, tagName);
  if (classes.length) node.classList.add(...classes.filter(Boolean));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null) node.setAttribute(key, value);
  }
  return fill(node, rest);
}

const thousands = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${thousands(count)} ${noun}${count === 1 ? "" : "s"}`;
const fixed = (value, decimals, unit = "") => (value == null ? null : value.toFixed(decimals) + unit);
const percent = (share) => `${+(share * 100).toFixed(2)} %`;
const utc = (ms, length = 19) => (ms == null ? null : new Date(ms).toISOString().replace("T", " ").slice(0, length));
const joined = (parts, glue = " · ") => parts.filter(Boolean).join(glue);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const radians = (degrees) => (degrees * Math.PI) / 180;
/** Hangul from a Mac's files comes as separate letters, which NFC joins as a keyboard does. */
const searchable = (text) => text.normalize("NFC").toLowerCase();

const tag = (word) => el(`span.tag.${word}`, word);
const simulatedTag = (row) => row.simulated && [" ", el("span.tag.sim", { title: "Simulated" }, "SIM")];
const block = (title, ...content) => el("section.block", el("h3", title), content);
const button = (text, label, onclick) => el("button", { title: label, "aria-label": label, onclick }, text);

/** A small table. Columns from `firstNumber` on are set flush right. */
function plainTable(headings, rows, firstNumber = Infinity) {
  const row = (kind, cells) => el("tr", cells.map((cell, at) => el(at < firstNumber ? kind : `${kind}.number`, cell)));
  return el("table.plain", headings && row("th", headings), rows.map((cells) => row("td", cells)));
}

/** Buttons to narrow a list by. `chosen` holds the keys that are pressed; with none, nothing is narrowed. */
function chips(choices, chosen, onchange) {
  const chip = ({ key, label, count }) => {
    const onclick = ({ currentTarget }) => {
      if (!chosen.delete(key)) chosen.add(key);
      currentTarget.setAttribute("aria-pressed", chosen.has(key));
      onchange();
    };
    return el("button", { "aria-pressed": false, onclick }, label, el("span.count", thousands(count)));
  };
  return el("div.chips", choices.map(chip));
}

function dropdown(label, choices, onchange) {
  const options = choices.map((choice) => el("option", { value: choice }, choice));
  const select = el("select", { "aria-label": label, onchange }, el("option", { value: "" }, label), options);
  select.hidden = choices.length === 0;
  return select;
}

const searchBox = (placeholder, oninput) => el("input", { type: "search", placeholder, "aria-label": placeholder, oninput });

/** Whether a text has every word that was typed. */
function matcher(typed) {
  const words = searchable(typed).split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.includes(word));
}

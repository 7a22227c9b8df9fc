// The top of a table, with a menu of roles over each column and a switch beside each row.
import { element, setText } from "./dom.js";

Object.assign(element("link", "", document.head), { rel: "stylesheet", href: new URL("roles.css", import.meta.url) });

const drawn = new WeakMap();

export function update({ parentElement, data, setTriggerValue }) {
  const before = drawn.get(parentElement);
  const state = { content: JSON.stringify(data), root: before?.root };
  // Through the map, so that a table that is not drawn again still reports to the latest pass.
  state.act = (action) => setTriggerValue("action", action);
  drawn.set(parentElement, state);
  if (before?.root.isConnected && before.content === state.content) return;

  const act = (action) => drawn.get(parentElement).act(action);
  const focus = before?.root.contains(document.activeElement) && document.activeElement.dataset.control;
  const scrolled = before?.root.querySelector(".ns-roles-frame").scrollLeft ?? 0;
  before?.root.remove();
  state.root = element("div", "ns-roles", parentElement);
  state.root.dataset.testid = "table-preview";
  drawBar(state.root, data, act);
  const frame = element("div", "ns-roles-frame", state.root);
  drawTable(element("table", "", frame), data, act);
  frame.scrollLeft = scrolled;
  if (focus) state.root.querySelector(`[data-control="${focus}"]`)?.focus({ preventScroll: true });
}

function button(parent, control, text, title, isOn, onclick) {
  const made = Object.assign(element("button", "", parent), { title, onclick });
  setText(made, text);
  made.dataset.control = control;
  if (isOn !== null) made.ariaPressed = String(isOn);
  return made;
}

function drawBar(root, data, act) {
  const bar = element("div", "ns-roles-bar", root);
  setText(element("strong", "", bar), "How the table is read");
  const hidden = data.columns > data.roles.length;
  setText(
    element("span", "", bar),
    "Choose a column's role, or click a row's number to make it a header row." +
      (hidden ? ` For the columns after the first ${data.roles.length}, use Column roles under Reading options.` : ""),
  );
  const offer = (name, text, title, isOn) => button(bar, name, text, title, isOn, () => act({ switch: name }));
  if (data.changed) offer("reset", "Undo my changes", "Read the table as it was read at first.", null);
  if (data.long || data.columns <= 30) {
    offer("long", "One value a row", "A long table, whose other columns say where each value belongs.", data.long);
  }
  if (data.swapped !== null) {
    offer("swap", "Swap rows and columns", "Turn X, so that its columns become the features.", data.swapped);
  }
}

function drawTable(table, data, act) {
  const menus = element("tr", "", element("thead", "", table));
  element("td", "", menus);
  data.roles.forEach((role, column) => {
    const menu = element("select", "", element("th", `ns-role-${role}`, menus));
    menu.append(...data.offered.map((each) => new Option(each, each, false, each === role)));
    menu.ariaLabel = `Role of ${data.titles[column]}`;
    menu.dataset.control = `column-${column}`;
    menu.onchange = () => act({ column, role: menu.value });
  });
  const body = element("tbody", "", table);
  for (const { number, cells, heads } of data.rows) {
    const row = element("tr", heads ? "ns-heading" : "", body);
    const title = heads ? "A header row. Click to change that." : "Click to make this a header row.";
    const text = heads ? `${number} header` : String(number);
    const toggle = button(element("th", "", row), `row-${number}`, text, title, heads, () => act({ row: number }));
    toggle.ariaLabel = `Row ${number} is a header row`;
    cells.forEach((cell, column) => setText(element("td", `ns-role-${data.roles[column]}`, row), cell));
  }
}

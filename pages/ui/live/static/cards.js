// A grid of small bar lists, such as each topic's words.
import { element, resize, setText } from "./dom.js";

function makeCard() {
  const card = element("div", "ns-card");
  const head = element("div", "ns-card-head", card);
  element("span", "ns-card-title", head);
  element("span", "ns-card-note", head);
  element("div", "", card);
  return card;
}

function makeRow() {
  const row = element("div", "ns-row");
  element("div", "ns-bar", row);
  element("span", "", row);
  return row;
}

export function cards(body, onClick) {
  body.addEventListener("click", ({ target }) => {
    const row = target.closest(".ns-row[role=button]");
    if (row) onClick({ text: row.textContent });
  });
  return {
    paint(spec) {
      body.style.setProperty("--ns-height", spec.height ? `${spec.height}px` : "none");
      resize(body, spec.items.length, makeCard).forEach((card, index) => {
        const { title, note, colour, rows } = spec.items[index];
        const [head, list] = card.children;
        card.style.setProperty("--ns-colour", colour);
        setText(head.children[0], (head.title = title));
        setText(head.children[1], note);
        resize(list, rows.length, makeRow).forEach((row, place) => {
          row.children[0].style.width = `${Math.round(100 * rows[place][1])}%`;
          row.children[0].style.background = rows[place][2] ?? "";
          setText(row.children[1], rows[place][0]);
          row.role = spec.action ? "button" : null;
          row.title = spec.action ?? "";
        });
      });
    },
  };
}

// A small matrix in large numbers. Where its cells can be typed in, each change sends all of them.
import { element, resize, setText } from "./dom.js";

export function grid(body, send) {
  const table = element("table", "", body);
  const fields = () => [...table.querySelectorAll("input")];
  table.onchange = () => send({ cells: fields().map((field) => field.value) });

  function field(cell, spec, text, label, refused) {
    const input = cell.firstChild ?? element("input", "", cell);
    Object.assign(input, { inputMode: "decimal", maxLength: spec.longest, ariaLabel: label, ariaInvalid: refused });
    input.onfocus = () => input.select();
    // A frame that brings nothing new for this cell must leave alone what is being typed in it.
    if (input.dataset.given !== text) input.value = input.dataset.given = text;
  }

  return {
    paint(spec) {
      const width = spec.columns.length;
      body.dataset.sign = spec.sign ?? "";
      const [head, ...rows] = resize(table, spec.rows.length + 1, () => element("tr", ""));
      resize(head, width + 1, () => element("th", "")).forEach((cell, at) => setText(cell, spec.columns[at - 1]));
      rows.forEach((row, down) => {
        const [label, ...cells] = resize(row, width + 1, (at) => element(at ? "td" : "th", ""));
        setText(label, spec.rows[down]);
        cells.forEach((cell, across) => {
          const place = down * width + across;
          cell.style.background = spec.shades[place];
          cell.classList.toggle("ns-outlined", spec.outlined.includes(place));
          if (!spec.longest) return setText(cell, spec.texts[place]);
          field(cell, spec, spec.texts[place], `${spec.rows[down]} on ${spec.columns[across]}`, spec.refused.includes(place));
        });
      });
    },
  };
}

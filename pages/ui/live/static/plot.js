import { element } from "./dom.js";
import { Sketcher } from "./sketch.js";

const CONFIG = {
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { scale: 2, filename: "nmfscope" },
};
const LABEL_PITCH = 14;
let library;

export function loadPlotly(folder) {
  library ??= new Promise((loaded) => {
    const script = element("script", "", document.head);
    // Held here, as Streamlit's own charts would replace the global.
    script.onload = () => loaded(window.Plotly);
    script.src = `${folder}plotly.min.js`;
  });
  return library;
}

export function readTheme(node) {
  const style = getComputedStyle(node);
  const read = (name) => style.getPropertyValue(`--st-${name}`).trim();
  const text = read("text-color");
  const faded = (alpha) => `rgba(${[1, 3, 5].map((at) => parseInt(text.slice(at, at + 2), 16))},${alpha})`;
  const colours = { text, muted: faded(0.62), grid: faded(0.11) };
  return { ...colours, background: read("background-color"), primary: read("primary-color"), font: read("font") };
}

function themed(spec, { theme, revision }) {
  const text = JSON.stringify([spec.traces, spec.layout]);
  // Only as the value of a colour, so that a word which happens to be "$text" stays one.
  const colours = /(color"|\[[\d.]+)([:,])"\$(text|muted|grid|background|primary)"/g;
  const [traces, own] = JSON.parse(text.replace(colours, (_, key, mark, name) => `${key}${mark}"${theme[name]}"`));
  const layout = {
    uirevision: revision || "kept",
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: theme.font, size: 13, color: theme.text },
    hoverlabel: { font: { family: theme.font } },
    modebar: { bgcolor: "rgba(0,0,0,0)", color: theme.muted, activecolor: theme.text },
    xaxis: {},
    yaxis: {},
    ...own,
    margin: { l: 56, r: 10, t: 8, b: 42, ...own.margin },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "top", bgcolor: "rgba(0,0,0,0)", ...own.legend },
  };
  for (const holder of [layout, layout.scene ?? {}]) {
    for (const name of Object.keys(holder).filter((key) => /^[xyz]axis\d*$/.test(key))) {
      const axis = { gridcolor: theme.grid, linecolor: theme.grid, zeroline: false, exponentformat: "power", ...holder[name] };
      if (typeof axis.title === "string") axis.title = { text: axis.title, standoff: 6, font: { size: 13 } };
      // With more ticks than this, Plotly labels every digit of a decade and the labels collide.
      if (axis.type === "log") Object.assign(axis, { nticks: 4, minorloglabels: "complete", ...axis });
      else axis.minexponent ??= 6;
      holder[name] = axis;
    }
  }
  return [traces, layout];
}

// Plotly draws every label that it is given, even on top of the last.
function thinSlantedLabels({ xaxis, margin }, width) {
  if (!xaxis.tickangle || !xaxis.tickvals) return;
  const every = Math.ceil((LABEL_PITCH * xaxis.tickvals.length) / Math.max(width - margin.l - margin.r, 1));
  for (const key of ["tickvals", "ticktext"]) xaxis[key] = xaxis[key].filter((_, at) => at % every === 0);
}

export function plot(body, onClick) {
  let Plotly, pressed, clickable, drawing;
  const sketcher = new Sketcher(body);
  // Plotly reports clicks on points only, and covers the plot while the pointer is down.
  body.addEventListener("pointerdown", (event) => {
    pressed = event;
    if (clickable) window.addEventListener("pointerup", released, { once: true });
  });
  function released(event) {
    if (Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4) return;
    if (!pressed.target.classList.contains("nsewdrag")) return;
    const { xaxis, yaxis } = body._fullLayout;
    const box = pressed.target.getBoundingClientRect();
    onClick({ x: xaxis.p2d(event.clientX - box.left), y: yaxis.p2d(event.clientY - box.top) });
  }
  return {
    async paint(spec, context) {
      body.style.minHeight = `${spec.height}px`;
      body.parentElement.classList.toggle("ns-fills", spec.fills);
      clickable = spec.clickable;
      body.classList.toggle("ns-clickable", clickable);
      Plotly = await loadPlotly(context.assets.plotly);
      if (!body.clientWidth) return;
      const [traces, layout] = themed(spec, context);
      thinSlantedLabels(layout, body.clientWidth);
      Object.assign(layout, { width: body.clientWidth, height: body.clientHeight });
      if (context.live && sketcher.sketch(traces, layout)) return;
      // Copies, as Plotly writes into what it is given.
      drawing = Plotly.react(body, structuredClone(traces), structuredClone(layout), CONFIG);
      await drawing;
      sketcher.drawn(context.live ? traces : [], layout);
    },
    // Plotly throws if a plot is purged in the middle of a drawing.
    close: () => drawing?.finally(() => Plotly.purge(body)),
  };
}

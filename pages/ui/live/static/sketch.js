// Plotly.react lays out every axis anew, which takes several times as long as a frame may. While a run is
// live and only its numbers change, the lines and pictures that Plotly drew are moved in place instead.
import { numbers } from "./packed.js";

const FRESH_MS = 250; // how long the axes may lag behind lines that have left them
const STALE_MS = 1500; // and markers, hover values and a range that could be tighter

export class Sketcher {
  constructor(body) {
    this.body = body;
  }

  drawn(traces, layout) {
    Object.assign(this, { looks: looks(traces, layout), at: performance.now() });
    this.strays = this.outlines(traces).strays;
  }

  // False if Plotly has to draw this frame.
  sketch(traces, layout) {
    const age = performance.now() - this.at;
    if (looks(traces, layout) !== this.looks || age > STALE_MS) return false;
    const { changes, strays } = this.outlines(traces);
    if (changes.some(([node]) => !node) || (strays > this.strays && age > FRESH_MS)) return false;
    for (const [node, name, value] of changes) node.setAttribute(name, value);
    return true;
  }

  outlines(traces) {
    const changes = [];
    let strays = 0;
    traces.forEach((trace, index) => {
      const full = this.body._fullData[index];
      if (full.visible !== true || trace.mode === "markers") return;
      if (full.type === "image") return changes.push([this.body.querySelector(".im image"), "href", trace.source]);
      if (full.type !== "scatter" || !trace.x?.bdata) return changes.push([null]);
      const [across, up] = [full.xaxis, full.yaxis].map((id) => this.body._fullLayout[`${id[0]}axis${id.slice(1)}`]);
      const [xs, ys] = [numbers(trace.x), numbers(trace.y)];
      const points = xs.map((x, at) => [across.c2p(x), up.c2p(ys[at])]);
      strays += points.filter(([x, y]) => isBeyond(across, x) || isBeyond(up, y)).length;
      const group = this.body.querySelector(`.trace${full.uid}`);
      const path = pathThrough(points);
      if (trace.fill) changes.push([group?.querySelector(".js-fill"), "d", path]);
      if (trace.mode === "none") return;
      // Plotly draws a line with gaps in pieces.
      const [line, ...pieces] = group?.querySelectorAll(".js-line") ?? [];
      if (line || path.includes("L")) changes.push([line, "d", path], ...pieces.map((piece) => [piece, "d", ""]));
      const dots = points.filter(isDrawn);
      group?.querySelectorAll(".point").forEach((point, at) => {
        changes.push([dots[at] && point, "transform", `translate(${dots[at]})`]);
      });
    });
    return { changes, strays };
  }
}

function looks(traces, layout) {
  return JSON.stringify([traces.map(({ x, y, source, ...rest }) => rest), layout]);
}

function isBeyond(axis, pixel) {
  return axis.autorange && (pixel < -1 || pixel > axis._length + 1);
}

function isDrawn(point) {
  return point?.every(Number.isFinite);
}

function pathThrough(points) {
  return points.map((point, at) => (isDrawn(point) ? `${isDrawn(points[at - 1]) ? "L" : "M"}${point}` : "")).join("");
}

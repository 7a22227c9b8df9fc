// Tiles cut from one picture, each on its own canvas: a canvas keeps its old frame until the new one is drawn.
import { element, resize, setText } from "./dom.js";
import { bytes } from "./packed.js";

const GAP = 8;
const CAPTION = 21;
const KEY = 16;

// A bitmap is decoded once; an <img> would be again for each canvas that it is drawn on.
function decoded(source) {
  return createImageBitmap(new Blob([bytes(source.slice(source.indexOf(",") + 1))]));
}

// The number of columns that makes the tiles largest, or nearly so in fewer rows, and their width.
function arrange({ count, tile, height, captions, keys, columns }, width) {
  let best = { across: 1, down: count, size: 0 };
  for (let across = columns || 1; across <= (columns || count); across++) {
    const down = Math.ceil(count / across);
    const tall = (height - GAP * (down - 1)) / down - (captions.length ? CAPTION : 0) - (keys.length ? KEY : 0);
    const size = Math.min((width - GAP * (across - 1)) / across, (tall * tile[0]) / tile[1]);
    if (size > best.size * (down < best.down ? 0.9 : 1)) best = { across, down, size };
  }
  // One row may wrap. Several must keep their columns, as each tile belongs with the one above it.
  if (best.size >= 36 || (columns && (columns < count || best.size >= 28))) return best;
  return { across: Math.max(1, Math.floor((width + GAP) / (36 + GAP))), size: 36 };
}

function pixelAt(canvas, event) {
  const { left, top, width, height } = canvas.getBoundingClientRect();
  const along = (offset, shown, pixels) => Math.max(0, Math.min(pixels - 1, Math.floor((offset / shown) * pixels)));
  return { x: along(event.clientX - left, width, canvas.width), y: along(event.clientY - top, height, canvas.height) };
}

// Tints the box between the press and the pointer, and hands over its corners on release.
function dragBox(canvas, press, onRelease) {
  const pen = canvas.getContext("2d");
  const before = pen.getImageData(0, 0, canvas.width, canvas.height);
  const from = pixelAt(canvas, press);
  const listeners = new AbortController();
  const on = (type, listener) => canvas.addEventListener(type, listener, { signal: listeners.signal });
  canvas.setPointerCapture(press.pointerId);
  on("pointermove", (event) => {
    const { x, y } = pixelAt(canvas, event);
    pen.putImageData(before, 0, 0);
    Object.assign(pen, { globalCompositeOperation: "source-over", fillStyle: "#2f86c4aa" });
    pen.fillRect(Math.min(x, from.x), Math.min(y, from.y), Math.abs(x - from.x) + 1, Math.abs(y - from.y) + 1);
  });
  on("pointerup", (event) => {
    const { x, y } = pixelAt(canvas, event);
    if (x !== from.x || y !== from.y) onRelease({ from_x: from.x, from_y: from.y, x, y });
  });
  on("lostpointercapture", () => {
    listeners.abort();
    pen.putImageData(before, 0, 0);
  });
}

// What a tile's colours mean: a scale between two values, or a name for each colour.
function showKey(node, { colours = [], ends = [], names = [] } = {}) {
  node.className = `ns-key ${ends.length ? "ns-scale" : "ns-legend"}`;
  const texts = ends.length ? [ends[0], "", ends[1]] : names;
  resize(node, texts.length, () => element("span", "")).forEach((span, place) => {
    const isRamp = ends.length && place === 1;
    setText(span, texts[place]);
    span.className = isRamp ? "ns-ramp" : ends.length ? "" : "ns-keyed";
    span.style.cssText = isRamp ? `background: linear-gradient(90deg, ${colours})` : `--ns-colour: ${colours[place]}`;
  });
}

export function mosaic(body, onClick) {
  let current;
  function makeTile(index) {
    const tile = element("div", "ns-tile");
    const canvas = element("canvas", "", tile);
    element("div", "ns-caption", tile);
    element("div", "ns-key", tile);
    canvas.role = "img";
    canvas.onclick = (event) => current.clickable && onClick({ tile: index, ...pixelAt(canvas, event) });
    canvas.onpointerdown = (event) => {
      if (current.draggable && !event.button) dragBox(canvas, event, (box) => onClick({ tile: index, ...box }));
    };
    return tile;
  }
  return {
    async paint(spec) {
      const [sheet, mask] = await Promise.all([decoded(spec.source), spec.mask && decoded(spec.mask)]);
      const [width, height] = spec.tile;
      const { across, size } = arrange(spec, body.clientWidth);
      current = spec;
      body.style.gridTemplateColumns = `repeat(${across}, ${Math.floor(size)}px)`;
      body.classList.toggle("ns-clickable", Boolean(spec.clickable || spec.draggable));
      body.style.touchAction = spec.draggable ? "none" : "";
      // Smoothing would blend a legend's colours into ones that it does not name.
      const hasLegend = spec.keys.some((key) => key.names.length);
      body.classList.toggle("ns-pixels", size > (hasLegend ? 1 : 2.5) * width);
      resize(body, spec.count, makeTile).forEach((tile, index) => {
        const [canvas, caption, key] = tile.children;
        if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
        const pen = canvas.getContext("2d", { willReadFrequently: true });
        const left = (index % spec.across) * spec.cell[0];
        const top = Math.floor(index / spec.across) * spec.cell[1];
        pen.globalCompositeOperation = "copy";
        pen.drawImage(sheet, left, top, width, height, 0, 0, width, height);
        pen.globalCompositeOperation = "destination-in";
        if (mask) pen.drawImage(mask, 0, 0);
        setText(caption, spec.captions[index]);
        canvas.ariaLabel = caption.title = spec.captions[index] || `${spec.title} ${index + 1}`;
        showKey(key, spec.keys[index]);
        caption.hidden = !spec.captions.length;
        caption.style.setProperty("--ns-colour", spec.colours[index] ?? "");
        caption.classList.toggle("ns-keyed", Boolean(spec.colours[index]));
      });
      sheet.close();
      mask?.close();
    },
  };
}

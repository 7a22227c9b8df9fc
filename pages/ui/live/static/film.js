// A video, its background and its moving things on one clock. New factors replace the old between two frames.
import { element, setText } from "./dom.js";
import { bytes } from "./packed.js";

const SCREENS = ["Input", "Background", "Moving things"];
const CHEQUER = [[104, 146, 168], [118, 160, 182]]; // tinted, so that grey things stand out

// The styles move other panels, which must not be measured before that.
await new Promise((done) => {
  const href = new URL("film.css", import.meta.url);
  Object.assign(element("link", "", document.head), { rel: "stylesheet", href, onload: done, onerror: done });
});

let fetched = {}; // the latest clip's frames, for every player of it

function inputSheet(url) {
  if (fetched.url !== url) {
    const sheet = fetch(url).then((reply) => reply.blob()).then(createImageBitmap);
    fetched = { url, sheet: sheet.catch(() => void (fetched = {})) };
  }
  return fetched.sheet;
}

function pen(canvas) {
  return canvas.getContext("2d", { willReadFrequently: true });
}

// Draws one of a sheet's tiles, and returns its RGBA bytes.
function cut(sheet, count, index, canvas) {
  const { width, height } = canvas;
  const across = Math.ceil(Math.sqrt(count));
  const [left, top] = [(index % across) * Math.ceil(width / 8) * 8, Math.floor(index / across) * Math.ceil(height / 8) * 8];
  pen(canvas).drawImage(sheet, left, top, width, height, 0, 0, width, height);
  return pen(canvas).getImageData(0, 0, width, height).data;
}

async function partTiles({ source, weights }, [width, height]) {
  const sheet = await createImageBitmap(new Blob([bytes(source.slice(source.indexOf(",") + 1))]));
  const scratch = Object.assign(element("canvas", ""), { width, height });
  const tiles = weights[0].map((_, k) => cut(sheet, weights[0].length, k, scratch));
  sheet.close();
  return tiles;
}

function mix(tiles, weights, sums, out) {
  sums.fill(0);
  tiles.forEach((tile, k) => {
    const weight = weights[k];
    for (let at = 0; at < sums.length; at++) sums[at] += weight * tile[at];
  });
  out.set(sums);
  for (let at = 3; at < out.length; at += 4) out[at] = 255;
}

// The input where it is far from the background, fading into a chequerboard where it is near.
function cutOut(input, background, threshold, { data, width }) {
  for (let at = 0, x = 0, y = 0; at < data.length; at += 4) {
    let far = 0;
    for (let c = at; c < at + 3; c++) far = Math.max(far, Math.abs(input[c] - background[c]));
    const cover = Math.max(0, Math.min(1, (2 * far) / threshold - 2));
    const ground = CHEQUER[((x ^ y) >> 3) & 1];
    for (let c = 0; c < 3; c++) data[at + c] = ground[c] + cover * (input[at + c] - ground[c]);
    data[at + 3] = 255;
    if (++x === width) (x = 0), y++;
  }
}

export function film(body) {
  const row = element("div", "ns-screens", body);
  const screens = SCREENS.map((name) => {
    const screen = element("div", "ns-screen", row);
    setText(element("div", "ns-title", screen), name);
    return Object.assign(element("canvas", "", screen), { role: "img", ariaLabel: name });
  });
  const controls = element("div", "ns-reel", body);
  const toggle = element("button", "", controls);
  const slider = Object.assign(element("input", "", controls), { type: "range", min: 0, value: 0, ariaLabel: "Frame" });
  const clock = element("span", "", controls);
  const note = element("div", "ns-film-note", body);
  let shown, image, sums, timer;
  let frame = 0;
  let playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;

  function draw() {
    const { spec, sheet, tiles } = shown;
    const input = sheet && cut(sheet, spec.times.length, frame, screens[0]);
    if (tiles) {
      mix(tiles, spec.parts.weights[frame], sums, image[0].data);
      pen(screens[1]).putImageData(image[0], 0, 0);
    }
    if (tiles && input) {
      cutOut(input, image[0].data, 255 * spec.parts.threshold, image[1]);
      pen(screens[2]).putImageData(image[1], 0, 0);
    }
    slider.value = body.dataset.frame = frame;
    setText(clock, `${spec.times[frame].toFixed(1)} s`);
  }

  function play(on) {
    playing = on;
    setText(toggle, on ? "Freeze" : "Play");
    clearInterval(timer);
    if (!on) return;
    const step = Math.ceil(shown.spec.rate / 31);
    const advance = () => document.hidden || ((frame = (frame + step) % shown.spec.times.length), draw());
    timer = setInterval(advance, (1000 * step) / shown.spec.rate);
  }

  toggle.onclick = () => shown && play(!playing);
  slider.oninput = () => shown && ((frame = Number(slider.value)), play(false), draw());

  return {
    async paint(spec) {
      body.classList.toggle("ns-apart", Boolean(spec.parts)); // before the next panel measures its room
      const [width, height] = spec.tile;
      const [sheet, tiles] = await Promise.all([spec.input && inputSheet(spec.input), spec.parts && partTiles(spec.parts, spec.tile)]);
      if (!body.isConnected) return;
      if (image?.[0].width !== width || image[0].height !== height) {
        for (const canvas of screens) Object.assign(canvas, { width, height });
        image = [new ImageData(width, height), new ImageData(width, height)];
        sums = new Float32Array(4 * width * height);
      }
      const isNewRate = spec.rate !== shown?.spec.rate;
      shown = { spec, sheet, tiles };
      slider.max = spec.times.length - 1;
      frame = Math.min(frame, spec.times.length - 1);
      [sheet, tiles, sheet && tiles].forEach((has, index) => (screens[index].parentElement.hidden = !has));
      body.style.setProperty("--ns-aspect", width / height);
      setText(note, spec.note);
      draw();
      if (isNewRate) play(playing);
    },
    close: () => clearInterval(timer),
  };
}

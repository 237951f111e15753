// Draws the pipe on a canvas, in Mercator's projection, from the data that map.py packs.
const DRAG_PIXELS = 4;
const PICK_PIXELS = 10;
const SLOW_STROKES = 12000;
const SETTLE_MS = 150;
const MILES_PER_DEGREE = 69.1;
const southOf = (latitude) =>
  (-Math.asinh(Math.tan((Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180)) * 180) / Math.PI;
const latitudeOf = (south) => (-Math.atan(Math.sinh((south * Math.PI) / 180)) * 180) / Math.PI;

function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((digit) => digit * power <= value * (1 + 1e-9));
}

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

// A line is its points, where the pen lifts, and the box around it.
function lineOf(longitudes, latitudes, starts) {
  const [x, y] = [longitudes, latitudes.map(southOf)];
  const lifts = x.map((east, at) => at === 0 || starts[at] || Math.abs(east - x[at - 1]) > 180);
  return { x, y, lifts, ...boxOf(x.map((east, at) => ({ left: east, right: east, top: y[at], bottom: y[at] }))) };
}

function boxOf(boxes) {
  const all = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const { left, right, top, bottom } of boxes) {
    [all.left, all.right] = [Math.min(all.left, left), Math.max(all.right, right)];
    [all.top, all.bottom] = [Math.min(all.top, top), Math.max(all.bottom, bottom)];
  }
  return all;
}

function summed(moves) {
  let sum = 0;
  return moves.map((move) => (sum += move));
}

function strokesOf(data) {
  const longitudes = summed(data.x).map((cells) => (cells + 0.5) * data.cell - 180);
  const latitudes = summed(data.y).map((cells) => (cells + 0.5) * data.cell - 90);
  return summed(data.vertices).map((end, number) => {
    const parts = [longitudes, latitudes, data.starts].map((all) => all.slice(end - data.vertices[number], end));
    return Object.assign(lineOf(...parts), { number });
  });
}

function outlinesOf({ lines, steps_per_degree }) {
  return lines.map((moves) => {
    const degrees = (axis) => summed(moves.filter((_, at) => at % 2 === axis)).map((steps) => steps / steps_per_degree);
    return lineOf(degrees(0), degrees(1), []);
  });
}

function distanceTo({ x, y, lifts }, east, south) {
  let least = Infinity;
  for (let at = 0; at < x.length; at++) {
    const from = lifts[at] ? at : at - 1;
    const [dx, dy, px, py] = [x[at] - x[from], y[at] - y[from], east - x[from], south - y[from]];
    const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
    least = Math.min(least, Math.hypot(px - along * dx, py - along * dy));
  }
  return least;
}

async function drawMap(section) {
  const data = await unpack(document.getElementById("map-data").textContent);
  const part = (name) => document.getElementById(`map-${name}`);
  const [canvas, card] = [part("canvas"), part("card")];
  const pen = canvas.getContext("2d");
  const [strokes, outlines] = [strokesOf(data), outlinesOf(data.outlines)];
  const whole = boxOf(strokes);
  // The middle of the view, and its pixels a degree. Until the reader moves it, it shows the whole.
  let view, moved, chosen, waiting, settling;
  let picture; // the last full drawing and its view, if it was slow to draw
  let [width, height, colouring] = [1, 1, "risk"];

  const pixelX = (east) => (east - view.east) * view.scale + width / 2;
  const pixelY = (south) => (south - view.south) * view.scale + height / 2;
  const eastAt = (x) => view.east + (x - width / 2) / view.scale;
  const southAt = (y) => view.south + (y - height / 2) / view.scale;
  const near = (line, left, top, right, bottom) =>
    pixelX(line.right) >= left && pixelX(line.left) <= right && pixelY(line.bottom) >= top && pixelY(line.top) <= bottom;
  const inView = (line) => near(line, -9, -9, width + 9, height + 9);

  function framing({ left, right, top, bottom }, share, lone) {
    const degrees = Math.max((right - left) / width, (bottom - top) / height) || lone / height;
    const scale = Math.min(share / degrees, mostScale());
    return { east: (left + right) / 2, south: (top + bottom) / 2, scale };
  }
  const mostScale = () => Math.min(60 / data.cell, 2e5);
  const home = () => framing(whole, 0.9, 14);

  // Short paths are drawn far faster than one long one.
  function trace(lines, colour, thickness) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness, lineCap: "round", lineJoin: "round" });
    for (const { x, y, lifts } of lines) {
      pen.beginPath();
      let lastX, lastY;
      for (let at = 0; at < x.length; at++) {
        const [px, py] = [pixelX(x[at]), pixelY(y[at])];
        const ends = lifts[at + 1] ?? true;
        if (lifts[at]) pen.moveTo(px, py);
        else if (!ends && Math.abs(px - lastX) + Math.abs(py - lastY) < 1) continue;
        if (!lifts[at] || ends) pen.lineTo(px + 0.01, py);
        [lastX, lastY] = [px, py];
      }
      pen.stroke();
    }
  }

  function label(words, x, y, align) {
    Object.assign(pen, { font: "11px sans-serif", textAlign: align, strokeStyle: "#fff", lineWidth: 3, fillStyle: "#52606d" });
    pen.strokeText(words, x, y);
    pen.fillText(words, x, y);
  }

  function gridLines() {
    const step = Math.min(roundBelow(260 / view.scale), 50);
    const ticks = (from, to, sides) => {
      const first = Math.ceil(from / step);
      return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, at) => (first + at) * step)
        .map((degrees) => [degrees, `${+Math.abs(degrees).toFixed(5)}°${sides[+(degrees >= 0)]}`]);
    };
    return {
      meridians: ticks(Math.max(eastAt(0), -180), Math.min(eastAt(width), 180), "WE").map(([east, words]) => [pixelX(east), words]),
      parallels: ticks(latitudeOf(southAt(height)), latitudeOf(southAt(0)), "SN").map(([north, words]) => [pixelY(southOf(north)), words]),
    };
  }

  function scaleBar() {
    const milesPerPixel = (MILES_PER_DEGREE * Math.cos((latitudeOf(view.south) * Math.PI) / 180)) / view.scale;
    const [perMile, unit] = milesPerPixel * 130 < 0.5 ? [5280, "ft"] : [1, "mi"];
    const length = roundBelow(milesPerPixel * perMile * 130);
    const pixels = length / perMile / milesPerPixel;
    pen.fillStyle = "#1f2933";
    pen.fillRect(width - 14 - pixels, height - 28, pixels, 2);
    label(`${length.toLocaleString("en")} ${unit}`, width - 14, height - 33, "right");
  }

  function draw() {
    waiting = false;
    if (!moved) view = home();
    const density = Math.max(devicePixelRatio, 1);
    [canvas.width, canvas.height] = [width * density, height * density];
    pen.scale(density, density);
    const { meridians, parallels } = gridLines();
    pen.fillStyle = "#eef0f3";
    for (const [x] of meridians) pen.fillRect(x, 0, 1, height);
    for (const [y] of parallels) pen.fillRect(0, y, width, 1);
    if (height / view.scale >= data.outlines.from_degrees) trace(outlines.filter(inView), "#b4bdc7", 0.8);

    const seen = strokes.filter(inView);
    const extent = (line) => Math.max(line.right - line.left, line.bottom - line.top) * view.scale;
    // The more pipe there is in view, the finer the pen.
    const ink = seen.reduce((sum, line) => sum + (data.shaped[line.number] ? Math.min(extent(line), width) : 10), 0);
    const base = ink > 25000 ? 0.9 : ink > 3000 ? 1.8 : 3.2;
    const thickness = (line, worse) => (base + worse * base * 0.6) * (data.shaped[line.number] ? 1 : 2.6);
    if (chosen) trace([chosen], "#1f2933", thickness(chosen, 1) + 7), trace([chosen], "#fff", thickness(chosen, 1) + 4);
    const keys = [...section.querySelectorAll(`[data-colouring="${colouring}"] [stroke]`)];
    for (let rank = keys.length - 1; rank >= 0; rank--) {
      const lines = seen.filter(({ number }) => data.classes[colouring][number] === rank);
      for (const shaped of [1, 0]) {
        const alike = lines.filter(({ number }) => data.shaped[number] === shaped);
        if (alike.length) trace(alike, keys[rank].getAttribute("stroke"), thickness(alike[0], 1 - rank / (keys.length - 1)));
      }
    }
    // Close in, a dot shows where one segment ends and the next begins.
    const long = seen.filter((line) => extent(line) > 14);
    const ends = base < 3 ? [] : long.map(({ x, y }) => ({ x: [x[0], x.at(-1)], y: [y[0], y.at(-1)], lifts: [true, true] }));
    trace(ends, "#fff", 2.4);
    for (const [x, words] of meridians) label(words, x + 3, height - 5, "left");
    for (const [y, words] of parallels) if (y < height - 20) label(words, 4, y - 3, "left");
    scaleBar();
    picture = seen.length > SLOW_STROKES && { view, image: Object.assign(document.createElement("canvas"), { width: canvas.width, height: canvas.height }) };
    if (picture) picture.image.getContext("2d").drawImage(canvas, 0, 0);
  }

  // While the reader moves a crowded map, slide its picture, and draw when they pause.
  function slide() {
    const { east, south, scale } = picture.view;
    const [across, down] = [width, height].map((pixels) => (pixels * view.scale) / scale);
    pen.clearRect(0, 0, width, height);
    pen.drawImage(picture.image, pixelX(east) - across / 2, pixelY(south) - down / 2, across, down);
    clearTimeout(settling);
    settling = setTimeout(redraw, SETTLE_MS);
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  // Zoom about a pixel, then shift by some. The pipe cannot be lost off the edge.
  function move(factor, [x, y] = [width / 2, height / 2], [right, down] = [0, 0]) {
    const scale = Math.min(Math.max(view.scale * factor, Math.min(home().scale / 2, height / 12)), mostScale());
    const east = eastAt(x) - (x + right - width / 2) / scale;
    const south = southAt(y) - (y + down - height / 2) / scale;
    const held = (value, low, high, pixels) => Math.min(Math.max(value, low - (0.45 * pixels) / scale), high + (0.45 * pixels) / scale);
    view = { east: held(east, whole.left, whole.right, width), south: held(south, whole.top, whole.bottom, height), scale };
    moved = true;
    if (picture) slide();
    else redraw();
  }

  function pick([x, y]) {
    let [best, least] = [undefined, PICK_PIXELS];
    for (const line of strokes) {
      if (!near(line, x - PICK_PIXELS, y - PICK_PIXELS, x + PICK_PIXELS, y + PICK_PIXELS)) continue;
      // Of lines that lie together, the reader means the one drawn on top.
      const pixels = Math.max(distanceTo(line, eastAt(x), southAt(y)) * view.scale, 1.5) + 0.1 * data.classes[colouring][line.number];
      if (pixels < least) [best, least] = [line, pixels];
    }
    return best;
  }

  function choose(line) {
    [chosen, card.hidden] = [line, !line];
    redraw();
    if (!line) return;
    const { number } = line;
    card.classList.toggle("left", pixelX((line.left + line.right) / 2) > width * 0.6);
    part("id").textContent = data.ids[number];
    part("merged").hidden = data.segments[number] === 1;
    part("count").textContent = data.segments[number].toLocaleString("en");
    const facts = Object.entries(data.card).map(([title, { words, codes }]) => [title, words[codes[number]]]);
    const cells = ([title, words]) => [["dt", title], ["dd", words]].map(([tag, textContent]) => Object.assign(document.createElement(tag), { textContent }));
    part("facts").replaceChildren(...facts.filter(([, words]) => words).flatMap(cells));
    part("reasons").hidden = !isListed(data.ids[number]);
    part("explain").hidden = !part("reasons").hidden;
  }

  function find(id) {
    // A top segment that was merged with others has a stroke of its own at the end.
    const line = strokes[data.ids.lastIndexOf(id)];
    const merged = data.segments.some((count) => count > 1) ? " It may be merged with its neighbours." : "";
    part("status").textContent = line || !id ? "" : `No stroke has that id.${merged}`;
    if (!line) return;
    view = framing(line, 0.25, 0.3);
    moved = true;
    choose(line);
  }

  const pointers = new Map();
  let travelled = 0;
  const at = (event) => [event.offsetX, event.offsetY];
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), at(event)];
    if (!from) return;
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((point) => point !== to);
    const apart = ([x, y], [u, v]) => Math.hypot(x - u, y - v);
    travelled += apart(from, to);
    if (other) move(apart(to, other) / (apart(from, other) || 1), other);
    else move(1, from, [to[0] - from[0], to[1] - from[1]]);
  });
  canvas.addEventListener("pointerup", (event) => {
    pointers.delete(event.pointerId);
    if (travelled < DRAG_PIXELS) choose(pick(at(event)));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("dblclick", (event) => move(2, at(event)));
  canvas.addEventListener("wheel", (event) => {
    if (event.deltaY > 0 && view.scale <= home().scale) return; // The reader is scrolling past.
    event.preventDefault();
    move(2 ** (-Math.max(-300, Math.min(300, event.deltaY * (event.deltaMode ? 30 : 1))) / 250), at(event));
  }, { passive: false });
  canvas.addEventListener("keydown", (event) => {
    const shift = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (event.key === "Escape") choose();
    if (!(shift || factor) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    move(factor ?? 1, undefined, shift);
  });
  part("in").addEventListener("click", () => move(2));
  part("out").addEventListener("click", () => move(0.5));
  part("whole").addEventListener("click", () => {
    moved = false;
    redraw();
  });
  part("close").addEventListener("click", () => choose());
  part("reasons").addEventListener("click", () => reveal(data.ids[chosen.number]));
  part("find").addEventListener("change", (event) => find(event.target.value.trim()));
  part("colouring").addEventListener("change", (event) => {
    colouring = event.target.value;
    for (const legend of section.querySelectorAll("[data-colouring]")) legend.hidden = legend.dataset.colouring !== colouring;
    redraw();
  });
  for (const link of document.querySelectorAll("[data-locate]")) {
    link.hidden = !data.ids.includes(link.dataset.locate);
    link.addEventListener("click", () => find(link.dataset.locate));
  }

  part("within").textContent = data.within;
  part("rounding").hidden = !data.within;
  part("merging").hidden = !data.segments.some((count) => count > 1);
  part("still").remove();
  for (const element of section.querySelectorAll(".scripted")) element.hidden = false;
  const measure = () => ([width, height] = [canvas.clientWidth || width, canvas.clientHeight || height]);
  measure();
  find(part("find").value);
  new ResizeObserver(() => {
    measure();
    draw();
  }).observe(canvas);
}

// A browser that cannot unpack the data keeps the still picture.
if (document.getElementById("map") && "DecompressionStream" in window) drawMap(document.getElementById("map"));

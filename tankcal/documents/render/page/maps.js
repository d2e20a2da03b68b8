// The measured surfaces as colour maps. A projection turns a pixel into an angle and a run, and draws its own axes.

const UNSEEN = 2;
const ANGLE_STEPS = [1, 2, 5, 10, 15, 30, 45, 90];

function wallProjection(map, lens, width, height) {
  const { lying } = map;
  const box = { left: 58, top: 8, width: width - 72, height: height - 48 };
  const [start, length] = [map.span[0], map.span[1] - map.span[0]];
  const placeAt = (x, y) => {
    const [right, down] = lens.share(box, x, y);
    return lying ? [360 * down, start + length * right] : [360 * right, start + length * (1 - down)];
  };
  const pixel = (degrees, mm) => {
    const share = (mm - start) / length;
    return lying ? lens.pixel(box, share, degrees / 360) : lens.pixel(box, degrees / 360, 1 - share);
  };
  const corners = [placeAt(box.left, box.top), placeAt(box.left + box.width, box.top + box.height)];
  const [angles, runs] = [0, 1].map((axis) => corners.map((each) => each[axis]).sort((a, b) => a - b));
  const most = lying ? 4 : Math.min(box.width / 50, 8);
  const step = ANGLE_STEPS.find((each) => each * most >= angles[1] - angles[0] - 1e-6) ?? 90;
  const steps = Array.from({ length: 360 / step + 1 }, (_, count) => count * step);
  const angle = {
    name: `${map.angleAxis}, °`,
    ticks: steps.filter((each) => each > angles[0] - 1e-6 && each < angles[1] + 1e-6).map((each) => [each, String(each)]),
    at: (degrees) => pixel(degrees, 0)[lying ? 1 : 0],
  };
  const run = {
    name: `${map.runName}, ${DATA.words.mm}`,
    ticks: ticks(...runs, lying ? box.width / 60 : box.height / 30),
    at: (mm) => pixel(0, mm)[lying ? 0 : 1],
  };
  const holds = (x, y) => x >= box.left && x <= box.left + box.width && y >= box.top && y <= box.top + box.height;
  return {
    box,
    place: (x, y) => (holds(x, y) ? placeAt(x, y) : null),
    decorate(pen) {
      drawAxes(pen, box, lying ? run : angle, lying ? angle : run);
      for (const seam of map.seams.filter((each) => each > runs[0] && each < runs[1])) {
        stroke(pen, angles.map((degrees) => pixel(degrees, seam)), "#ffffff70");
      }
      for (const dent of map.dents) {
        const [x, y] = pixel(dent.angle, dent.run);
        if (holds(x, y)) markDent(pen, dent, x, y, x < box.left + box.width / 2);
      }
    },
  };
}

/** A ring, with the depth on the side that has room. */
function markDent(pen, dent, x, y, onRight) {
  const ring = Array.from({ length: 25 }, (_, step) => [x + 7 * Math.sin(step / 3.8), y + 7 * Math.cos(step / 3.8)]);
  stroke(pen, ring, "#fff", 3.5);
  stroke(pen, ring, INK, 1.5);
  writeOver(pen, signed(dent.outward), x + (onRight ? 11 : -11), y, onRight ? "left" : "right");
}

function discProjection(map, lens, width, height) {
  const box = { left: 0, top: 0, width, height };
  const [[x0, y0], radius] = [lens.pixel(box, 0.5, 0.5), lens.zoom * Math.min(width / 2 - 36, height / 2 - 20)];
  return {
    box,
    place(x, y) {
      const out = Math.hypot(x - x0, y - y0) / radius;
      return out > 1 ? null : [((Math.atan2(x - x0, y0 - y) * 180) / Math.PI + 360) % 360, out * map.span[1]];
    },
    decorate(pen) {
      const rim = Array.from({ length: 181 }, (_, step) => (step * Math.PI) / 90);
      stroke(pen, rim.map((turn) => [x0 + radius * Math.sin(turn), y0 + radius * Math.cos(turn)]), themed("muted"), 1.5);
      write(pen, "0°", x0, y0 - radius - 10);
      write(pen, "90°", x0 + radius + 5, y0, "left");
      write(pen, "180°", x0, y0 + radius + 11);
      write(pen, "270°", x0 - radius - 5, y0, "right");
      const [mm] = ticks(0, map.span[1] / lens.zoom, 5)[1];
      const [foot, long] = [height - 4, (mm * radius) / map.span[1]];
      const bar = [[4, foot - 4], [4, foot], [4 + long, foot], [4 + long, foot - 4]];
      if (lens.zoom > 1) stroke(pen, bar, "#fff", 3);
      stroke(pen, bar, lens.zoom > 1 ? INK : themed("muted"));
      (lens.zoom > 1 ? writeOver : write)(pen, millimetres(mm), 4, foot - 13, "left");
      if (map.datum === null) return;
      const y = y0 - (radius * map.datum) / map.span[1];
      stroke(pen, [[x0, y + 6], [x0 - 6, y - 5], [x0 + 6, y - 5], [x0, y + 6]], INK, 3);
      pen.fillStyle = "#fff";
      pen.fill();
    },
  };
}

/** The cell at a place, and the value there between the four cells around it. */
function sampled(map, angle, run) {
  const [columns, rows] = [map.angles.length, map.runs.length];
  const [first, last] = [map.angles[0], map.angles[columns - 1]];
  const past = angle < first ? angle + 360 : angle;
  const u = past > last ? columns - 1 + (past - last) / (first + 360 - last) : placeIn(map.angles, past);
  const v = placeIn(map.runs, run);
  const [i, j] = [Math.floor(u), Math.floor(v)];
  const up = (column) => {
    const start = (column % columns) * rows;
    return map.value[start + j] * (j + 1 - v) + map.value[start + Math.min(j + 1, rows - 1)] * (v - j);
  };
  return { column: Math.round(u) % columns, row: Math.round(v), value: up(i) * (i + 1 - u) + up(i + 1) * (u - i) };
}

function paintMap(map, projection, pen, ratio) {
  const { box } = projection;
  const [left, top, width, height] = [box.left, box.top, box.width, box.height].map((each) => Math.round(each * ratio));
  const image = pen.createImageData(width, height);
  const [low, high] = map.scale;
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      const place = projection.place((left + x + 0.5) / ratio, (top + y + 0.5) / ratio);
      if (!place) continue;
      const { column, row, value } = sampled(map, place[0], place[1]);
      const tone = 3 * Math.round(255 * clamp((value - low) / (high - low), 0, 1));
      const unseen = map.state[column * map.runs.length + row] === UNSEEN;
      for (let c = 0; c < 3; c++) image.data[at + c] = unseen ? hatched(PALETTE[tone + c], x, y, ratio) : PALETTE[tone + c];
      image.data[at + 3] = 255;
    }
  }
  pen.putImageData(image, left, top);
  projection.decorate(pen);
}

const signed = (value) => (value >= 0.05 ? "+" : "") + number(value, 1);

/** The dent, if any, within whose outline a place lies. */
function dentAt(map, [angle, run]) {
  const across = (dent) => 2 * map.radius * Math.sin(((angle - dent.angle) * Math.PI) / 360);
  return map.dents.find((dent) => Math.hypot(across(dent), run - dent.run) <= dent.reach);
}

/** In a dent, its one depth comes first, so that the cell's own deviation is not taken for that. */
function reading(map, place) {
  const { column, row } = sampled(map, place[0], place[1]);
  const [cell, dent] = [column * map.runs.length + row, dentAt(map, place)];
  const value = quantity(signed(map.value[cell]), "mm");
  const where = `${map.angleName} ${number(map.angles[column])}° · ${map.runName} ${millimetres(map.runs[row])}`;
  const state = ["", ` · ${say("filled")}`, ` · ${say("unseen")}`][map.state[cell]];
  if (!dent) return [element("b", value), ` ${where}${state}`];
  return [element("b", dent.name), ` · ${say("in_dent", { value })} · ${where}${state}`];
}

/** Shows a reading over a card's picture, and rings its place; with none, the hint. */
function showReading(canvas, parts, x, y) {
  const card = canvas.closest(".card");
  card.querySelector(".readout").replaceChildren(...(parts ?? [say("point")]));
  Object.assign(card.querySelector(".cursor").style, { display: parts ? "block" : "none", left: `${x}px`, top: `${y}px` });
}

function startMap(name, map) {
  const part = (selector) => byId(`map-${name}`).querySelector(selector);
  const [canvas, lens, [low, high]] = [part("canvas"), new Lens(), map.scale];
  for (const [value, text] of ticks(low, high, 7)) {
    part(".ticks").appendChild(element("span", text)).style.left = `${(100 * (value - low)) / (high - low)}%`;
  }
  const projection = () =>
    (map.isWall ? wallProjection : discProjection)(map, isPrinting() ? new Lens() : lens, canvas.clientWidth, canvas.clientHeight);
  function draw(quick) {
    const { pen, ratio } = fitted(canvas, quick);
    paintMap(map, projection(), pen, ratio);
  }
  const redraw = smoothly(draw);
  whenShown(canvas, () => (draw(false), showReading(canvas, null)));
  whenPointed(canvas, (x, y) => {
    const place = projection().place(x, y);
    showReading(canvas, place && reading(map, place), x, y);
  });
  whenHandled(canvas, lens, () => projection().box, () => (redraw(), showReading(canvas, null)));
}

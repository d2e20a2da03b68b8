// The measured surfaces as colour maps. A projection turns a pixel into an angle and a run, and draws its own axes.

const UNSEEN = 2;

function wallProjection(map, lying, width, height) {
  const box = { left: lying ? 52 : 44, top: 8, width: width - (lying ? 66 : 58), height: height - 48 };
  const [start, length] = [map.span[0], map.span[1] - map.span[0]];
  const round = (most) => [0, 45, 90, 135, 180, 225, 270, 315, 360].filter((each) => most > 8 || each % 90 === 0);
  const angle = {
    name: `${map.angleAxis}, °`,
    ticks: round(lying ? 5 : box.width / 50).map((each) => [each, String(each)]),
    at: (degrees) => (lying ? box.top + (box.height * degrees) / 360 : box.left + (box.width * degrees) / 360),
  };
  const share = (metres) => (1000 * metres - start) / length;
  const run = {
    name: `${map.runName}, ${DATA.words.m}`,
    ticks: ticks(start / 1000, map.span[1] / 1000, lying ? box.width / 50 : box.height / 30),
    at: (metres) => (lying ? box.left + box.width * share(metres) : box.top + box.height * (1 - share(metres))),
  };
  return {
    box,
    place(x, y) {
      const [right, down] = [(x - box.left) / box.width, (y - box.top) / box.height];
      if (right < 0 || right > 1 || down < 0 || down > 1) return null;
      return lying ? [360 * down, start + length * right] : [360 * right, start + length * (1 - down)];
    },
    decorate(pen) {
      drawAxes(pen, box, lying ? run : angle, lying ? angle : run);
      for (const seam of map.seams.filter((each) => each > start && each < map.span[1])) {
        const ends = [0, 360].map((degrees) => [angle.at(degrees), run.at(seam / 1000)]);
        stroke(pen, lying ? ends.map((end) => end.reverse()) : ends, "#ffffff70");
      }
    },
  };
}

function discProjection(map, width, height) {
  const [x0, y0, radius] = [width / 2, height / 2, Math.min(width / 2 - 36, height / 2 - 20)];
  return {
    box: { left: x0 - radius, top: y0 - radius, width: 2 * radius, height: 2 * radius },
    place(x, y) {
      const out = Math.hypot(x - x0, y - y0) / radius;
      return out > 1 ? null : [((Math.atan2(x - x0, y0 - y) * 180) / Math.PI + 360) % 360, out * map.span[1]];
    },
    decorate(pen) {
      const rim = Array.from({ length: 181 }, (_, step) => (step * Math.PI) / 90);
      stroke(pen, rim.map((turn) => [x0 + radius * Math.sin(turn), y0 + radius * Math.cos(turn)]), MUTED, 1.5);
      write(pen, "0°", x0, y0 - radius - 10);
      write(pen, "90°", x0 + radius + 5, y0, "left");
      write(pen, "180°", x0, y0 + radius + 11);
      write(pen, "270°", x0 - radius - 5, y0, "right");
      const [metres, text] = ticks(0, map.span[1] / 1000, 5)[1];
      const [left, foot, long] = [x0 - radius - 30, y0 + radius + 12, (1000 * metres * radius) / map.span[1]];
      stroke(pen, [[left, foot - 4], [left, foot], [left + long, foot], [left + long, foot - 4]], MUTED);
      write(pen, quantity(text, "m"), left + long / 2, foot - 11);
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

function reading(map, place) {
  const { column, row } = sampled(map, place[0], place[1]);
  const cell = column * map.runs.length + row;
  const value = quantity((map.value[cell] >= 0.05 ? "+" : "") + number(map.value[cell], 1), "mm");
  const where = `${map.angleName} ${number(map.angles[column])}° · ${map.runName} ${millimetres(map.runs[row])}`;
  const state = ["", ` · ${say("filled")}`, ` · ${say("unseen")}`][map.state[cell]];
  return [element("b", value), ` ${where}${state}`];
}

function startMap(name, map) {
  const part = (selector) => byId(`map-${name}`).querySelector(selector);
  const [canvas, cursor, readout] = [part("canvas"), part(".cursor"), part(".readout")];
  const [low, high] = map.scale;
  for (const [value, text] of ticks(low, high, 7)) {
    part(".ticks").appendChild(element("span", text)).style.left = `${(100 * (value - low)) / (high - low)}%`;
  }
  let projection;
  whenSized(canvas, () => {
    const { pen, width, height, ratio } = fitted(canvas);
    projection = map.isWall ? wallProjection(map, map.lying, width, height) : discProjection(map, width, height);
    paintMap(map, projection, pen, ratio);
    cursor.style.display = "none";
  });
  whenPointed(canvas, (x, y) => {
    const place = projection.place(x, y);
    readout.textContent = "";
    readout.append(...(place ? reading(map, place) : [say("point")]));
    Object.assign(cursor.style, { display: place ? "block" : "none", left: `${x}px`, top: `${y}px` });
  });
}

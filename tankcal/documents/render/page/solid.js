// The tank in 3-D, drawn pixel by pixel with a depth buffer, so that it needs no WebGL.

const LIGHT = [-0.42, 0.5, 0.76]; // right, up and towards the eye
const [STEEL, LIQUID, DIP_LINE] = [[206, 213, 222], [62, 138, 204], [214, 40, 57]];
const MAGNIFICATIONS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];
const [X, Y, DEPTH, SHADE, TONE, HIDDEN, LEVEL, FACING, FIELDS] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const CUT_COSINE = 0.72; // the wall is cut away where it faces the eye more than this

/** The middle of the tank, its half-width in plan and its half-height, with deviations magnified. */
function extentOf(patches, times) {
  const [low, high] = [[Infinity, Infinity, Infinity], [-Infinity, -Infinity, -Infinity]];
  for (const { place, shift } of patches) {
    place.forEach((each, at) => {
      low[at % 3] = Math.min(low[at % 3], each + times * shift[at]);
      high[at % 3] = Math.max(high[at % 3], each + times * shift[at]);
    });
  }
  const middle = low.map((each, axis) => (each + high[axis]) / 2);
  const half = low.map((each, axis) => (high[axis] - each) / 2);
  let reach = 0;
  for (const { place, shift } of patches) {
    for (let at = 0; at < place.length; at += 3) {
      const [x, y] = [0, 1].map((axis) => place[at + axis] + times * shift[at + axis] - middle[axis]);
      reach = Math.max(reach, Math.hypot(x, y));
    }
  }
  return { middle, half, reach };
}

/** Each vertex's FIELDS for one view: its pixel, its depth, its light, and what is painted there. */
function projected(patch, view, frame, isWall) {
  const { place, shift, tone, unseen } = patch;
  const [sinTurn, cosTurn, sinTip, cosTip] = [view.turn, view.tip].flatMap((each) => [Math.sin(each), Math.cos(each)]);
  const [x0, y0, z0] = view.extent.middle;
  const vertices = new Float32Array((place.length / 3) * FIELDS);
  for (let index = 0, at = 0, to = 0; at < place.length; index++, at += 3, to += FIELDS) {
    const x = place[at] + view.times * shift[at] - x0;
    const y = place[at + 1] + view.times * shift[at + 1] - y0;
    const z = place[at + 2] + view.times * shift[at + 2] - z0;
    const away = x * sinTurn + y * cosTurn;
    vertices[to + X] = frame.x + frame.scale * (x * cosTurn - y * sinTurn);
    vertices[to + Y] = frame.y - frame.scale * (z * cosTip + away * sinTip);
    vertices[to + DEPTH] = frame.scale * (z * sinTip - away * cosTip);
    vertices[to + TONE] = tone ? tone[index] : 0;
    vertices[to + HIDDEN] = unseen ? unseen[index] : 0;
    vertices[to + LEVEL] = view.upright && !isWall ? shift[at + 2] : place[at + 2];
    if (view.cut && view.upright && isWall) {
      vertices[to + FACING] = -(place[at] * sinTurn + place[at + 1] * cosTurn) / Math.hypot(place[at], place[at + 1]);
    } else if (view.cut && !view.upright) {
      vertices[to + FACING] = CUT_COSINE + (place[at + 2] - z0) / view.extent.half[2] - 0.25;
    }
  }
  if (patch.loose) lightFacets(vertices);
  else light(vertices, patch.shape);
  return vertices;
}

/** Lights whichever side of the steel is turned to the eye. */
function light(vertices, [columns, rows]) {
  for (let column = 0; column < columns; column++) {
    const [before, after] = [((column + columns - 1) % columns) * rows, ((column + 1) % columns) * rows];
    for (let row = 0; row < rows; row++) {
      const ring = clamp(row, 1, Math.max(rows - 2, 1)); // a pole has no direction round it
      const [a, b] = [(after + ring) * FIELDS, (before + ring) * FIELDS];
      const [c, d] = [(column * rows + Math.min(row + 1, rows - 1)) * FIELDS, (column * rows + Math.max(row - 1, 0)) * FIELDS];
      const [ux, uy, uz] = [vertices[a] - vertices[b], vertices[b + Y] - vertices[a + Y], vertices[a + DEPTH] - vertices[b + DEPTH]];
      const [vx, vy, vz] = [vertices[c] - vertices[d], vertices[d + Y] - vertices[c + Y], vertices[c + DEPTH] - vertices[d + DEPTH]];
      const [nx, ny, nz] = [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx];
      vertices[(column * rows + row) * FIELDS + SHADE] = shadeOf(nx, ny, nz);
    }
  }
}

function shadeOf(nx, ny, nz) {
  const size = Math.sqrt(nx * nx + ny * ny + nz * nz) || 1;
  const lit = Math.abs(nx * LIGHT[0] + ny * LIGHT[1] + nz * LIGHT[2]) / size;
  return 0.56 + 0.46 * lit + (0.14 * Math.abs(nz)) / size;
}

/** Lights loose triangles as planes, and cuts away those that would hide the tank's inside. */
function lightFacets(vertices) {
  for (let a = 0; a < vertices.length; a += 3 * FIELDS) {
    const from = (b) => [vertices[b] - vertices[a], vertices[a + Y] - vertices[b + Y], vertices[b + DEPTH] - vertices[a + DEPTH]];
    const [[ux, uy, uz], [vx, vy, vz]] = [from(a + FIELDS), from(a + 2 * FIELDS)];
    const [nx, ny, nz] = [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx];
    for (const corner of [a, a + FIELDS, a + 2 * FIELDS]) {
      vertices[corner + SHADE] = shadeOf(nx, ny, nz);
      vertices[corner + FACING] = nz > 0 ? 1 : 0;
    }
  }
}

/** Each pixel also keeps its level, its patch and its nearest vertex, for a pointer to read. */
function fillTriangle(frame, v, a, b, c, patch, coloured, dip) {
  const { width, height, pixels, depths, levels, patches, nearest, ratio } = frame;
  const ax = v[a], ay = v[a + Y], bx = v[b] - ax, by = v[b + Y] - ay, cx = v[c] - ax, cy = v[c + Y] - ay;
  const area = bx * cy - by * cx;
  if (Math.abs(area) < 1e-6) return;
  const left = Math.max(Math.ceil(ax + Math.min(0, bx, cx)), 0), right = Math.min(ax + Math.max(0, bx, cx), width - 1);
  const top = Math.max(Math.ceil(ay + Math.min(0, by, cy)), 0), foot = Math.min(ay + Math.max(0, by, cy), height - 1);
  const riseB = v[b + LEVEL] - v[a + LEVEL], riseC = v[c + LEVEL] - v[a + LEVEL];
  const lineMm = (1.1 * ratio * Math.hypot(riseB * cy - riseC * by, riseC * bx - riseB * cx)) / Math.abs(area);
  for (let y = top; y <= foot; y++) {
    for (let x = left; x <= right; x++) {
      const s = ((x - ax) * cy - (y - ay) * cx) / area, t = (bx * (y - ay) - by * (x - ax)) / area, r = 1 - s - t;
      if (s < -1e-4 || t < -1e-4 || r < -1e-4) continue;
      const at = y * width + x, depth = r * v[a + DEPTH] + s * v[b + DEPTH] + t * v[c + DEPTH];
      if (depth <= depths[at] || r * v[a + FACING] + s * v[b + FACING] + t * v[c + FACING] > CUT_COSINE) continue;
      depths[at] = depth;
      const shade = r * v[a + SHADE] + s * v[b + SHADE] + t * v[c + SHADE];
      const over = (levels[at] = v[a + LEVEL] + s * riseB + t * riseC) - dip;
      patches[at] = patch;
      nearest[at] = (r > s && r > t ? a : s > t ? b : c) / FIELDS;
      const tone = 3 * clamp(Math.round(r * v[a + TONE] + s * v[b + TONE] + t * v[c + TONE]), 0, 255);
      const hidden = r * v[a + HIDDEN] + s * v[b + HIDDEN] + t * v[c + HIDDEN] > 0.5;
      for (let k = 0; k < 3; k++) {
        const channel = coloured ? PALETTE[tone + k] : over < 0 ? LIQUID[k] : STEEL[k];
        const painted = shade * (hidden ? hatched(channel, x, y, ratio) : channel);
        pixels[4 * at + k] = coloured && Math.abs(over) < lineMm ? DIP_LINE[k] : painted;
      }
      pixels[4 * at + 3] = 255;
    }
  }
}

/** `ratio` is pixels to each of the page's: more than the screen has smooths the edges, and fewer is quicker. */
function drawSolid(canvas, solid, view, lens, ratio) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((each) => Math.round(each * ratio));
  Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  const image = pen.createImageData(width, height);
  const { reach, half } = view.extent;
  const tall = half[2] * Math.cos(view.tip) + reach * Math.abs(Math.sin(view.tip));
  const scale = lens.zoom * Math.min((0.48 * width) / reach, (0.47 * height) / tall);
  const [[x, y], count] = [lens.pixel({ left: 0, top: 0, width, height }, 0.5, 0.5), width * height];
  const frame = { width, height, x, y, ratio, scale, pixels: image.data, depths: new Float32Array(count).fill(-Infinity) };
  Object.assign(frame, { levels: new Float32Array(count), patches: new Uint16Array(count), nearest: new Int32Array(count) });
  const views = solid.patches.map((patch, index) => projected(patch, view, frame, index === 0));
  solid.patches.forEach(({ shape: [columns, rows], tone, loose }, index) => {
    for (let column = 0; column < columns; column++) {
      const first = column * rows * FIELDS;
      if (loose) fillTriangle(frame, views[index], first, first + FIELDS, first + 2 * FIELDS, index, false, view.dip);
      for (let row = 0; row < rows - 1 && !loose; row++) {
        const here = (column * rows + row) * FIELDS, next = (((column + 1) % columns) * rows + row) * FIELDS;
        fillTriangle(frame, views[index], here, next, next + FIELDS, index, tone !== null, view.dip);
        fillTriangle(frame, views[index], here, next + FIELDS, here + FIELDS, index, tone !== null, view.dip);
      }
    }
  });
  pen.putImageData(image, 0, 0);
  pen.scale(ratio, ratio);
  pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  if (view.upright) markBearings(pen, views[0], solid.patches[0].shape, ratio);
  return frame;
}

/** Names the quarters on an upright shell's top edge, where it is not cut away. */
function markBearings(pen, wall, [columns, rows], ratio) {
  for (const bearing of [0, 90, 180, 270]) {
    const at = (Math.floor((columns * bearing) / 360) * rows + rows - 1) * FIELDS;
    if (wall[at + FACING] <= CUT_COSINE) writeOver(pen, `${bearing}°`, wall[at + X] / ratio, wall[at + Y] / ratio - 10);
  }
}

/** What the steel under a pixel of the page has on its map; or, with no map, its level. */
function readSolid(solid, frame, x, y) {
  const [column, row] = [x, y].map((each) => Math.floor(each * frame.ratio));
  const at = row * frame.width + column;
  if (column < 0 || column >= frame.width || !(frame.depths[at] > -Infinity)) return null;
  const { map, angles, runs, shape } = solid.patches[frame.patches[at]];
  if (!DATA.maps[map]) return [element("b", `${DATA.budget.levelName} ${millimetres(frame.levels[at])}`)];
  return reading(DATA.maps[map], [angles[Math.floor(frame.nearest[at] / shape[1])], runs[frame.nearest[at] % shape[1]]]);
}

/** Gives the function that shows a dip on the tank. */
function startSolid(solid) {
  const [canvas, lens] = [byId("solid"), new Lens()];
  const [upright, extent] = [solid.upright, extentOf(solid.patches, solid.times)];
  const view = { upright, extent, cut: solid.cut, times: solid.times, turn: 0.55, tip: upright ? 0.52 : 0.3, dip: -Infinity };
  let frame;
  const draw = (quick) => (frame = drawSolid(canvas, solid, view, isPrinting() ? new Lens() : lens, quick ? 1 : 2));
  const redraw = smoothly(draw);
  function change(changes) {
    Object.assign(view, changes);
    redraw();
    showReading(canvas, null);
  }
  const box = () => ({ left: 0, top: 0, width: canvas.clientWidth, height: canvas.clientHeight });
  const turnBy = (right, down) => Object.assign(view, { turn: view.turn + right / 110, tip: clamp(view.tip + down / 160, -1.5, 1.5) });
  whenShown(canvas, () => (draw(false), showReading(canvas, null)));
  whenPointed(canvas, (x, y) => showReading(canvas, readSolid(solid, frame, x, y), x, y));
  whenHandled(canvas, lens, box, change, turnBy);
  if (solid.times) startControls(solid, view, change);
  return (level) => (level ?? -Infinity) !== view.dip && change({ dip: level ?? -Infinity });
}

function startControls(solid, view, change) {
  const [slider, cut] = [byId("times"), byId("cut")];
  const first = MAGNIFICATIONS.indexOf(solid.times);
  function announce(times) {
    byId("times-shown").textContent = `×${times}`;
    byId("times-said").textContent = times > 1 ? say("magnified", { times }) : say("true_size");
  }
  Object.assign(slider, { max: first + 2, value: first });
  announce(solid.times);
  slider.addEventListener("input", () => {
    const times = MAGNIFICATIONS[slider.value];
    announce(times);
    change({ times, extent: extentOf(solid.patches, Math.max(times, solid.times)) });
  });
  cut.checked = view.cut;
  cut.addEventListener("change", () => change({ cut: cut.checked }));
}

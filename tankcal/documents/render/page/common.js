"use strict";
// The page's data, its numbers in the reader's language, and what the canvases share.

const ARRAYS = { u1: Uint8Array, i2: Int16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };
const INK = "#1c2430"; // on a map or on the tank, whose colours are the same in every theme

function unpacked(_, value) {
  if (!value || typeof value.base64 !== "string") return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const numbers = new ARRAYS[value.kind](bytes.buffer);
  return value.kind === "i2" ? Float32Array.from(numbers, (each) => each * value.scale) : numbers;
}

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent, unpacked);
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const isPrinting = () => document.documentElement.classList.contains("printing");
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const say = (key, values) => DATA.words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
const quantity = (figure, unit) => `${figure}\u00a0${DATA.words[unit] || unit}`;

/** Rounded half away from zero and grouped from five digits up, as in the other documents. */
function number(value, decimals = 0, grouped = true) {
  const size = Math.round(Number((Math.abs(value) * 10 ** decimals).toPrecision(15))) / 10 ** decimals;
  const [whole, part] = size.toFixed(decimals).split(".");
  const digits = grouped && whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, DATA.signs.group) : whole;
  return (value < 0 && size ? "−" : "") + digits + (part ? DATA.signs.decimal + part : "");
}

/** To two significant figures, but for the whole part, which is kept. */
function figures(value) {
  return value ? number(value, clamp(1 - Number(value.toExponential(1).split("e")[1]), 0, 9)) : "0";
}

const millimetres = (value) => quantity(number(value, 0, false), "mm");

function element(name, text = "", className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

/** The last index whose value is no more than this, or 0. */
function rowBelow(rising, value) {
  let [low, high] = [0, rising.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (rising[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The same with the fraction of the way to the next, within the array's ends. */
function placeIn(rising, value) {
  const row = rowBelow(rising, value);
  return row + (row + 1 < rising.length ? Math.max(value - rising[row], 0) / (rising[row + 1] - rising[row]) : 0);
}

/** At most about so many round values between two, each with its label. */
function ticks(low, high, most) {
  const least = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= least);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const found = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high + 1e-9 * step; i++) {
    found.push([i * step, number(i * step, decimals, false)]);
  }
  return found;
}

/** Red, green and blue of 256 steps along the colour scale. */
const PALETTE = (() => {
  const stops = DATA.colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return Uint8Array.from({ length: 768 }, (_, index) => {
    const place = (Math.floor(index / 3) / 255) * (stops.length - 1);
    const stop = Math.min(Math.floor(place), stops.length - 2);
    return stops[stop][index % 3] * (stop + 1 - place) + stops[stop + 1][index % 3] * (place - stop);
  });
})();

/** A colour's channel where it lies under the hatching of an unseen area. */
function hatched(channel, x, y, ratio) {
  return ((x + y) / ratio) % 7 < 1.5 ? 40 : 0.4 * channel + 153;
}

/** Sizes a canvas's pixels to its box, and gives a context that draws in the page's pixels. */
function fitted(canvas, quick = false) {
  const ratio = isPrinting() ? 2 : Math.min(window.devicePixelRatio || 1, quick ? 1 : 2);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  return { pen, width, height, ratio };
}

function write(pen, text, x, y, align = "center", widest = undefined) {
  Object.assign(pen, { fillStyle: themed("muted"), textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y, widest);
}

/** Dark on a white halo, to be read on any colour. */
function writeOver(pen, text, x, y, align = "center") {
  pen.save();
  Object.assign(pen, { font: `bold ${pen.font}`, textAlign: align, textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: INK });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
  pen.restore();
}

function stroke(pen, points, colour, width = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

/** Labels a box's two axes. Each has a `name`, its `ticks`, and `at`, which turns a value into pixels. */
function drawAxes(pen, box, across, up) {
  const foot = box.top + box.height;
  for (const [value, text] of across.ticks) {
    stroke(pen, [[across.at(value), foot], [across.at(value), foot + 4]], themed("muted"));
    write(pen, text, across.at(value), foot + 13);
  }
  for (const [value, text] of up.ticks) {
    stroke(pen, [[box.left - 4, up.at(value)], [box.left, up.at(value)]], themed("muted"));
    write(pen, text, box.left - 7, up.at(value), "right");
  }
  write(pen, across.name, box.left + box.width / 2, foot + 31, "center", box.width + 30);
  pen.save();
  pen.rotate(-Math.PI / 2);
  write(pen, up.name, -box.top - box.height / 2, 8, "center", box.height + 12);
  pen.restore();
}

const DRAWINGS = [];
const drawAll = () => DRAWINGS.forEach((draw) => draw());

/** Calls back now, and whenever the element's width or the theme changes, or the page is printed. */
function whenShown(target, draw) {
  let drawnAt = 0;
  const redraw = () => (drawnAt = target.clientWidth) && draw();
  DRAWINGS.push(redraw);
  redraw();
  new ResizeObserver(() => target.clientWidth !== drawnAt && redraw()).observe(target);
}

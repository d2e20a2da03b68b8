// What a mouse, fingers, keys and buttons do to a picture.

const ZOOM_STEP = 1.5;
const MOST_ZOOM = 16;

/** How far a picture is enlarged, and by what share of its box it is moved left and up. */
class Lens {
  constructor() {
    this.reset();
  }

  reset() {
    Object.assign(this, { zoom: 1, x: 0, y: 0 });
  }

  moveBy(box, right, down) {
    this.x = clamp(this.x - right / box.width, 0, this.zoom - 1);
    this.y = clamp(this.y - down / box.height, 0, this.zoom - 1);
  }

  /** What is under this pixel stays there. */
  zoomAt(box, factor, x, y) {
    const [u, v] = this.share(box, x, y);
    this.zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const [movedX, movedY] = this.pixel(box, u, v);
    this.moveBy(box, x - movedX, y - movedY);
  }

  /** From a pixel to the shares of the whole picture's width and height. */
  share(box, x, y) {
    return [((x - box.left) / box.width + this.x) / this.zoom, ((y - box.top) / box.height + this.y) / this.zoom];
  }

  pixel(box, u, v) {
    return [box.left + box.width * (u * this.zoom - this.x), box.top + box.height * (v * this.zoom - this.y)];
  }
}

/** Calls back with the place that a mouse is over or a finger is on, in the element's pixels. */
function whenPointed(target, read) {
  for (const kind of ["pointermove", "pointerdown"]) target.addEventListener(kind, (event) => read(...placeOf(target, event)));
}

function placeOf(target, event) {
  const box = target.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/**
 * Lets the wheel, a pinch, the keys and the card's buttons work a lens on a canvas. One finger, or the mouse, moves
 * the picture; or it turns it, if there is a `turnBy`, and then two fingers or Shift move it.
 */
function whenHandled(canvas, lens, boxOf, changed, turnBy = null) {
  const buttons = canvas.closest(".card").querySelectorAll("[data-zoom]");
  const held = new Map();
  function zoomBy(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const before = lens.zoom;
    lens.zoomAt(boxOf(), factor, x, y);
    canvas.classList.toggle("zoomed", lens.zoom > 1);
    if (lens.zoom !== before) changed();
    return lens.zoom !== before;
  }
  function dragBy(right, down, mayTurn) {
    if (turnBy && mayTurn) turnBy(right, down);
    else if (lens.zoom > 1) lens.moveBy(boxOf(), right, down);
    else return;
    changed();
  }
  const factors = { in: ZOOM_STEP, out: 1 / ZOOM_STEP, whole: 1 / MOST_ZOOM };
  for (const button of buttons) button.addEventListener("click", () => zoomBy(factors[button.dataset.zoom]));
  canvas.addEventListener("wheel", (event) => {
    const factor = ZOOM_STEP ** clamp(-event.deltaY / (event.deltaMode ? 3 : 100), -1, 1);
    if (zoomBy(factor, ...placeOf(canvas, event)) || event.ctrlKey) event.preventDefault(); // otherwise the page scrolls
  }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    held.set(event.pointerId, placeOf(canvas, event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!held.has(event.pointerId)) return;
    const [[x0, y0], [x, y]] = [held.get(event.pointerId), placeOf(canvas, event)];
    const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
    held.set(event.pointerId, [x, y]);
    if (!other) return dragBy(x - x0, y - y0, !event.shiftKey);
    const apart = (u, v) => Math.max(Math.hypot(u - other[0], v - other[1]), 1);
    zoomBy(apart(x, y) / apart(x0, y0), (x0 + other[0]) / 2, (y0 + other[1]) / 2);
    dragBy((x - x0) / 2, (y - y0) / 2, false);
  });
  for (const end of ["pointerup", "pointercancel"]) canvas.addEventListener(end, (event) => held.delete(event.pointerId));
  canvas.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": factors.in, "=": factors.in, "-": factors.out, 0: factors.whole }[event.key];
    if (event.ctrlKey || event.metaKey || !(steps || factor)) return;
    event.preventDefault();
    if (factor) zoomBy(factor);
    else dragBy(...steps.map((each) => (turnBy ? 20 : -20) * each), !event.shiftKey);
  });
}

/** Gives a function that asks for a quick drawing in the next frame, and a fine one when the asking stops. */
function smoothly(draw) {
  let [waiting, settling] = [false, 0];
  return () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      draw(true);
      clearTimeout(settling);
      settling = setTimeout(() => draw(false), 150);
    });
  };
}

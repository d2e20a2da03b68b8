// The uncertainty budget by level, with each input's figure at the level that is pointed at.

function drawBudget(canvas, budget, row) {
  const { pen, width, height } = fitted(canvas);
  const [top, most] = [budget.level[budget.level.length - 1], 1.05 * Math.max(...budget.curves[0].values) || 1];
  const values = ticks(0, most, height / 45);
  const left = 30 + Math.max(...values.map(([, text]) => pen.measureText(text).width));
  const box = { left, top: 8, width: width - left - 18, height: height - 48 };
  const across = {
    name: `${budget.levelName}, ${DATA.words.mm}`,
    ticks: ticks(0, top, box.width / 48),
    at: (level) => box.left + (box.width * level) / top,
  };
  const up = {
    name: `${budget.valueName}, ${DATA.words.m3}`,
    ticks: values,
    at: (value) => box.top + box.height * (1 - value / most),
  };
  for (const [value] of values) stroke(pen, [0, top].map((level) => [across.at(level), up.at(value)]), themed("line"));
  drawAxes(pen, box, across, up);
  stroke(pen, [0, most].map((value) => [across.at(budget.level[row]), up.at(value)]), "#d62839");
  budget.curves.forEach((curve, index) => {
    drawCurve(pen, Array.from(curve.values, (value, at) => [across.at(budget.level[at]), up.at(value)]), curve, index);
  });
  return (x) => (top * (x - box.left)) / box.width;
}

function drawCurve(pen, points, curve, index) {
  stroke(pen, points, index ? curve.colour : themed("ink"), index ? 2 : 3, curve.dashes.map((each) => 2 * each));
}

function startBudget(budget) {
  const [canvas, key, last] = [byId("budget-chart"), byId("budget-key"), budget.level.length - 1];
  const heading = key.appendChild(element("h3"));
  const cells = budget.curves.map((curve, index) => {
    const [swatch, figure] = [element("canvas"), element("b")];
    key.appendChild(element("p")).append(swatch, element("span", curve.name), figure);
    whenShown(swatch, () => drawCurve(fitted(swatch).pen, [[0, 5], [36, 5]], curve, index));
    return figure;
  });
  let [row, levelAt] = [last, null];
  function show(level) {
    row = Math.round(placeIn(budget.level, level));
    levelAt = drawBudget(canvas, budget, row);
    heading.textContent = say("budget_at", { level: millimetres(budget.level[row]) });
    cells.forEach((cell, index) => (cell.textContent = quantity(figures(budget.curves[index].values[row]), "m3")));
  }
  whenShown(canvas, () => show(budget.level[row]));
  whenPointed(canvas, (x) => show(levelAt(x)));
}

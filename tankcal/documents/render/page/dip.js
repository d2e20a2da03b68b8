// From a typed dip to the table's volume.

/** The level in a text, or the key of the reason why it has none. "1,234" could be 1234 or a little over 1. */
function parsedDip(typed) {
  const [, figure, unit = ""] = typed.trim().match(/^(.*?)\s*(mm|мм|cm|см)?$/is);
  const text = figure.replace("−", "-");
  if (!/^[-+]?(\d+|\d{1,3}(\s\d{3})+)([.,]\d*)?$/.test(text)) return { refusal: "not_a_number" };
  if (/^\+?\d{1,3}[.,]\d{3}$/.test(text)) return { refusal: "ambiguous" };
  return { level: Number(text.replace(/\s/g, "").replace(",", ".") + (/cm|см/i.test(unit) ? "e1" : "")) };
}

/** Along a straight line between two rows, as the gauging commands read the table. */
function lookUp(table, level) {
  const own = rowBelow(table.level, level);
  const row = Math.min(own, table.level.length - 2);
  const step = table.level[row + 1] - table.level[row];
  const share = (level - table.level[row]) / step;
  const between = (column) => column[row] * (1 - share) + column[row + 1] * share;
  const flags = {
    draft: !table.passed,
    roof: table.unfitRows && own >= table.unfitRows[0] && own <= table.unfitRows[1],
    dead: level < table.deadLevel,
  };
  return {
    volume: between(table.volume),
    uncertainty: between(table.uncertainty),
    rowLevel: table.level[own],
    rise: (table.volume[row + 1] - table.volume[row]) / step,
    flags: Object.keys(flags).filter((key) => flags[key]),
  };
}

/** `row` leads to the same figure in the printed table, whose form may prescribe another unit. */
function answerTexts(table, level, { volume, uncertainty, rise, rowLevel }) {
  const absolute = quantity(figures(uncertainty), "m3");
  const percent = volume > uncertainty && quantity(figures((100 * uncertainty) / volume), "%");
  const exact = (value, unit) => quantity(String(Number(value.toFixed(6))).replace(".", DATA.signs.decimal), unit);
  const row = exact(rowLevel / table.printed.mm, table.printed.unit);
  return {
    level: say("at", { level: exact(level, "mm") }),
    volume: quantity(number(volume, table.decimals), "m3"),
    uncertainty: say(percent ? "uncertainty" : "uncertainty_alone", { absolute, percent }),
    rise: say("rise", { volume: quantity(number(rise, table.coefficientDecimals), "m3") }),
    row: say(level > rowLevel ? "row_and" : "row", { row, more: exact(level - rowLevel, "mm") }),
  };
}

/** `onLevel` hears of each level that the table holds, and gets null when the box has none. */
function startDip(table, onLevel) {
  const [box, slider, top] = [byId("dip"), byId("dip-slider"), table.level[table.level.length - 1]];
  function answer() {
    let { level, refusal } = parsedDip(box.value);
    if (level < 0 || level > top) refusal = "outside";
    const found = refusal ? null : lookUp(table, level);
    const texts = found ? answerTexts(table, level, found) : { level: "", volume: "—", uncertainty: "", rise: "", row: "" };
    for (const [key, text] of Object.entries(texts)) byId(`dip-${key}`).textContent = text;
    const flags = found ? found.flags : box.value.trim() ? [refusal] : [];
    byId("dip-flags").textContent = "";
    for (const key of flags) byId("dip-flags").append(element("p", say(key, { top: millimetres(top) }), `flag ${key}`));
    byId("dip-volume").classList.toggle("barred", Boolean(found && flags.length));
    if (found) slider.value = level;
    onLevel(found ? level : null);
  }
  box.addEventListener("input", answer);
  slider.addEventListener("input", () => {
    box.value = slider.value;
    answer();
  });
  answer();
}

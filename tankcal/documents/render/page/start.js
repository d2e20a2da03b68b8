// The dip comes first: it must answer even if a picture cannot be drawn.

document.body.classList.add("running");
let showDip = () => {};
startDip(DATA.table, (level) => showDip(level));
for (const [name, map] of Object.entries(DATA.maps)) startMap(name, map);
startBudget(DATA.budget);
if (DATA.solid) showDip = startSolid(DATA.solid);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);

// Paper gets every folded table, and each picture whole, light, and drawn anew at the size that it has there.
const unfolded = [];
addEventListener("beforeprint", () => {
  unfolded.push(...document.querySelectorAll("details:not([open])"));
  for (const each of unfolded) each.open = true;
  document.documentElement.classList.add("printing");
  drawAll();
});
addEventListener("afterprint", () => {
  for (const each of unfolded.splice(0)) each.open = false;
  document.documentElement.classList.remove("printing");
  drawAll();
});

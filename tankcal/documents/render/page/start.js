// The dip comes first: it must answer even if a picture cannot be drawn.

document.body.classList.add("running");
let showDip = () => {};
startDip(DATA.table, (level) => showDip(level));
for (const [name, map] of Object.entries(DATA.maps)) startMap(name, map);
startBudget(DATA.budget);
if (DATA.solid) showDip = startSolid(DATA.solid);

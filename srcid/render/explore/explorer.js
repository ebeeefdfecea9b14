// Shows the explorer, and starts those of its panels that have something to draw.

const content = JSON.parse(byId("explorer-data").textContent);
document.querySelectorAll(".scripted").forEach((each) => (each.hidden = false));
byId("viewer").hidden = !content.views.length;
byId("sweeper").hidden = !content.sweeps.length;
if (content.views.length) startViewer(content);
if (content.sweeps.length) startSweeper(content.sweeps);
addEventListener("resize", fitTable);

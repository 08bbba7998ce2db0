"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const view = byId("view");
const camera = { x: 0, y: 0, scale: 1 };
let step = -1;
let timer = null;
let drag = null;

function aim() {
  const { x, y, scale } = camera;
  byId("drawing").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

function fit() {
  const box = view.getBoundingClientRect();
  const [width, height] = data.size;
  camera.scale = Math.min(box.width / (width + 90), box.height / (height + 90), 2);
  camera.x = (box.width - width * camera.scale) / 2;
  camera.y = (box.height - height * camera.scale) / 2;
  aim();
}

function zoom(factor, x = view.clientWidth / 2, y = view.clientHeight / 2) {
  factor = Math.min(Math.max(camera.scale * factor, 0.01), 20) / camera.scale;
  camera.x = x - (x - camera.x) * factor;
  camera.y = y - (y - camera.y) * factor;
  camera.scale *= factor;
  aim();
}

function bringIntoView(number) {
  const [x, y] = data.centres[number].map((value) => value * camera.scale);
  const isInside = (at, size) => at > 20 && at < size - 20;
  if (!isInside(x + camera.x, view.clientWidth) || !isInside(y + camera.y, view.clientHeight)) {
    camera.x = view.clientWidth / 2 - x;
    camera.y = view.clientHeight / 2 - y;
    aim();
  }
}

function select(number, html) {
  const node = data.nodes[number];
  document.querySelector(".selected")?.classList.remove("selected");
  byId(`n${number}`).classList.add("selected");
  byId("about").textContent = node.about + (node.name ? ` (${node.name})` : "");
  byId("state").innerHTML = html ?? node.html; // its text was escaped when the page was made
}

function showStep(number) {
  step = Math.min(Math.max(number, -1), data.steps.length - 1);
  byId("previous").disabled = step <= 0;
  byId("next").disabled = step >= data.steps.length - 1;
  if (step < 0) {
    byId("step-text").textContent = data.steps.length ? `Steps: ${data.length}` : "There is no path.";
    return;
  }
  const { node, label, html } = data.steps[step];
  byId("step-text").textContent = `Step ${step} of ${data.length}: ${label}`;
  stopReplay();
  showLevel(data.levels);
  select(node, html);
  bringIntoView(node);
}

function showLevel(level) {
  byId("level").value = level;
  byId("level-text").textContent = `Level ${level} of ${data.levels}`;
  for (const part of view.querySelectorAll("[data-level]")) {
    part.classList.toggle("later", Number(part.dataset.level) > level);
  }
}

function stopReplay() {
  clearInterval(timer);
  timer = null;
  byId("replay").textContent = "Replay";
}

function toggleReplay() {
  if (timer) return stopReplay();
  if (Number(byId("level").value) >= data.levels) showLevel(0);
  byId("replay").textContent = "Pause";
  timer = setInterval(() => {
    showLevel(Math.min(Number(byId("level").value) + 1, data.levels));
    if (Number(byId("level").value) >= data.levels) stopReplay();
  }, Math.max(60, Math.min(800, 8000 / data.levels)));
}

view.addEventListener("wheel", (event) => {
  event.preventDefault();
  const box = view.getBoundingClientRect();
  zoom(Math.exp(-event.deltaY / 400), event.clientX - box.left, event.clientY - box.top);
}, { passive: false });
view.addEventListener("pointerdown", (event) => {
  drag = { x: event.clientX - camera.x, y: event.clientY - camera.y };
});
addEventListener("pointermove", (event) => {
  if (!drag) return;
  camera.x = event.clientX - drag.x;
  camera.y = event.clientY - drag.y;
  aim();
});
addEventListener("pointerup", () => { drag = null; });
view.addEventListener("click", (event) => {
  const node = event.target.closest(".node");
  if (node) select(Number(node.id.slice(1)));
});
addEventListener("keydown", (event) => {
  if (event.target === byId("level")) return;
  if (event.key === "ArrowRight") showStep(step + 1);
  if (event.key === "ArrowLeft") showStep(Math.max(step - 1, 0));
});
addEventListener("resize", fit);
byId("next").onclick = () => showStep(step + 1);
byId("previous").onclick = () => showStep(step - 1);
byId("replay").onclick = toggleReplay;
byId("level").oninput = () => { stopReplay(); showLevel(Number(byId("level").value)); };
byId("zoom-in").onclick = () => zoom(1.4);
byId("zoom-out").onclick = () => zoom(1 / 1.4);
byId("fit").onclick = fit;
byId("level").max = data.levels;
showLevel(data.levels);
showStep(-1);
fit();

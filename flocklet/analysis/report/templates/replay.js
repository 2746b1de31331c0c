// The replay's controls. Names from users reach the page only as text, never as markup.

const MILLISECONDS_A_FRAME = 450;

const element = (id) => document.getElementById(id);
const { colours, cases } = JSON.parse(element("replay-data").textContent);
const slider = element("slot");
const panes = ["left", "right"].map(element).map((box) => ({
  box,
  picker: box.querySelector("select"),
  status: box.querySelector("output"),
  canvas: box.querySelector("canvas"),
}));
let replay;
let timer = null;

function cameraNow() {
  const angles = replay.flat ? [0, 90] : ["turn", "tilt"].map((id) => element(id).valueAsNumber);
  return cameraFor(replay.size, ...angles);
}

function draw() {
  const frame = slider.valueAsNumber;
  const slot = replay.slots[frame];
  const number = (value) => value.toLocaleString("en");
  element("clock").textContent = `Slot ${slot} · ${number(slot * replay.slotSeconds)} s`;
  const shown = Object.fromEntries(
    ["ranges", "service", "links"].map((id) => [id, element(id).checked]),
  );
  for (const { picker, status, canvas } of panes.filter((pane) => !pane.box.hidden)) {
    const policy = replay.policies[picker.selectedIndex];
    const scene = sceneOf(replay, policy, frame, colours);
    const landed = scene.cloudlets.filter((cloudlet) => !cloudlet.active).length;
    const service = `${number(policy.served[frame])} of ${number(policy.present[frame])} served`;
    status.textContent = landed ? `${service} · ${landed} landed in view` : service;
    drawScene(penFor(canvas, cameraNow()), replay, scene, shown);
  }
}

function fill(picker, entries, fallback) {
  const names = entries.map((entry) => entry.name);
  const kept = names.indexOf(picker.value);
  picker.replaceChildren(...names.map((name) => new Option(name, name)));
  picker.selectedIndex = kept >= 0 ? kept : fallback;
}

function chooseCase() {
  replay = cases[element("case").selectedIndex];
  slider.max = replay.slots.length - 1;
  element("about").textContent = replay.about;
  element("camera").hidden = replay.flat;
  const { across, up } = cameraNow();
  panes.forEach(({ box, picker, canvas }, side) => {
    box.hidden = side >= replay.policies.length;
    fill(picker, replay.policies, replay.opening[side] ?? 0);
    canvas.style.aspectRatio = Math.min(Math.max(across / up, 0.9), replay.flat ? 2.5 : 1.5);
  });
  draw();
}

function pause() {
  clearInterval(timer);
  timer = null;
  element("play").textContent = "Play";
}

function play() {
  const atEnd = () => slider.value === slider.max;
  if (atEnd()) slider.value = 0;
  element("play").textContent = "Pause";
  timer = setInterval(() => {
    slider.stepUp();
    draw();
    if (atEnd()) pause();
  }, MILLISECONDS_A_FRAME);
  draw();
}

element("play").addEventListener("click", () => (timer === null ? play() : pause()));
element("replay").addEventListener("input", ({ target }) => {
  if (target === slider) pause();
  if (target.id === "case") chooseCase();
  else draw();
});
window.addEventListener("resize", draw);
fill(element("case"), cases, 0);
chooseCase();

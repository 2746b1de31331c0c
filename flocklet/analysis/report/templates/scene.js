// Drawing one slot of one policy on a canvas. Lengths are in cells until the camera maps them.

const NOBODY = -1;
const GUIDE = "#555555";
const MARGIN = 26; // pixels

/** Unpack a frame into cloudlets and devices, each with its position `at`. */
function sceneOf(replay, policy, frame, colours) {
  const colourOf = (id) => colours[id % colours.length];
  const fleet = policy.cloudlets[frame];
  const cloudlets = fleet.id.map((id, row) => ({
    id,
    at: [fleet.x[row] + 0.5, fleet.y[row] + 0.5, fleet.z[row] + 0.5],
    active: fleet.active[row] === 1,
    charge: fleet.charge?.[row],
    radius: policy.ranges[id][0],
    radioRange: policy.ranges[id][1],
    colour: colourOf(id),
  }));
  const byId = new Map(cloudlets.map((cloudlet) => [cloudlet.id, cloudlet]));
  const crowd = replay.devices[frame];
  const devices = policy.service[frame].cloudlet.map((id, row) => ({
    at: [crowd.x[row], crowd.y[row], crowd.z[row]].map((steps) => steps / replay.stepsACell),
    served: id !== NOBODY,
    cloudlet: byId.get(id),
    colour: colourOf(id),
  }));
  return { cloudlets, devices, links: linksOf(cloudlets.filter((cloudlet) => cloudlet.active)) };
}

/** Each two cloudlets whose radio ranges overlap. */
function linksOf(flying) {
  const linked = (one, other) =>
    one.at.reduce((sum, value, axis) => sum + (value - other.at[axis]) ** 2, 0) <=
    (one.radioRange + other.radioRange) ** 2;
  return flying.flatMap((one, row) =>
    flying.slice(0, row).filter((other) => linked(one, other)).map((other) => [one, other]),
  );
}

/** An orthographic view of the box, in which a range is a circle. */
function cameraFor(size, turnDegrees, tiltDegrees) {
  const [turn, tilt] = [turnDegrees, tiltDegrees].map((degrees) => (degrees * Math.PI) / 180);
  const flatten = ([x, y, z]) => [
    x * Math.cos(turn) - y * Math.sin(turn),
    (x * Math.sin(turn) + y * Math.cos(turn)) * Math.sin(tilt) + z * Math.cos(tilt),
  ];
  const edges = [[size[0], 0, 0], [0, size[1], 0], [0, 0, size[2]]].map(flatten);
  const span = (axis) => edges.reduce((sum, edge) => sum + Math.abs(edge[axis]), 0);
  return { flatten, across: span(0), up: span(1), middle: flatten(size.map((s) => s / 2)) };
}

/** Size the canvas, and return functions that draw on it in the box's own coordinates. */
function penFor(canvas, camera) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const density = window.devicePixelRatio;
  [canvas.width, canvas.height] = [width * density, height * density];
  const context = canvas.getContext("2d");
  context.scale(density, density);
  const fit = Math.min((width - 2 * MARGIN) / camera.across, (height - 2 * MARGIN) / camera.up);
  const scale = Math.max(fit, 0);
  const pixel = (at) => {
    const [x, y] = camera.flatten(at);
    return [width / 2 + (x - camera.middle[0]) * scale, height / 2 - (y - camera.middle[1]) * scale];
  };
  const paint = ({ fill, stroke, alpha = 1, width = 1, dash = [] }) => {
    Object.assign(context, { globalAlpha: alpha, lineWidth: width });
    context.setLineDash(dash);
    if (fill) Object.assign(context, { fillStyle: fill }).fill();
    if (stroke) Object.assign(context, { strokeStyle: stroke }).stroke();
  };
  const trace = (pixels, style) => {
    context.beginPath();
    for (const [x, y] of pixels) context.lineTo(x, y);
    if (style.fill) context.closePath();
    paint(style);
  };
  return {
    scale,
    path: (points, style) => trace(points.map(pixel), style),
    area(rings, style) {
      context.beginPath();
      for (const [first, ...rest] of rings.map((ring) => ring.map(foot).map(pixel))) {
        context.moveTo(...first);
        for (const corner of rest) context.lineTo(...corner);
      }
      paint(style);
    },
    mark(at, shape, size, style) {
      const [x, y] = pixel(at);
      trace(shape.map(([right, down]) => [x + right * size, y + down * size]), style);
    },
    circle(at, radius, style) {
      context.beginPath();
      context.arc(...pixel(at), radius, 0, 2 * Math.PI);
      paint(style);
    },
    text(at, words, down) {
      const [x, y] = pixel(at);
      const font = "11px system-ui, sans-serif";
      Object.assign(context, { globalAlpha: 1, fillStyle: GUIDE, textAlign: "center", font });
      context.fillText(words, x, y + down);
    },
  };
}

const DIAMOND = [[0, -1], [1, 0], [0, 1], [-1, 0]];
const CROSS = [[-1, -1], [1, 1], [0, 0], [1, -1], [-1, 1]];
const SQUARE = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
const bar = (share) => SQUARE.map(([right, down]) => [(right + 1) * share - 1, 0.22 * down - 1.5]);
const foot = ([x, y]) => [x, y, 0];

/** The floor with its zones and depots, a bar for scale and, in three dimensions, a post for height. */
function drawGround(pen, { size: [east, north, top], cellMetres, flat, zones, depots }) {
  const floor = [[0, 0, 0], [east, 0, 0], [east, north, 0], [0, north, 0]];
  pen.path(floor, { fill: "#f7f7f5", stroke: "#d5d5d0" });
  for (const rings of zones) pen.area(rings, { fill: "#f3d3cf", stroke: "#b2554a" });
  for (const at of depots) pen.mark(foot(at), SQUARE, 10, { fill: "#dddddd", stroke: "#000000" });
  const room = (east * cellMetres) / 3;
  const decade = 10 ** Math.floor(Math.log10(room));
  const metres = decade * [5, 2, 1].find((step) => step * decade <= room * 1.001);
  const label = (length) => `${length.toLocaleString("en")} m`;
  pen.path([[0, 0, 0], [metres / cellMetres, 0, 0]], { stroke: GUIDE, width: 2 });
  pen.text([metres / cellMetres / 2, 0, 0], label(metres), 16);
  if (flat) return;
  pen.path([[0, north, 0], [0, north, top]], { stroke: GUIDE, width: 2 });
  pen.text([0, north, top], label(top * cellMetres), -6);
}

function drawScene(pen, replay, { cloudlets, devices, links }, shown) {
  const size = Math.min(Math.max(pen.scale / 14, 0.5), 1.1, (600 / devices.length) ** 0.4);
  drawGround(pen, replay);
  for (const { at, active, radius, colour } of cloudlets) {
    if (shown.ranges && active) {
      pen.circle(at, radius * pen.scale, { fill: colour, alpha: 0.08 });
      pen.circle(at, radius * pen.scale, { stroke: colour, alpha: 0.45 });
    }
    if (!replay.flat) {
      pen.path([at, foot(at)], { stroke: colour, alpha: 0.8, width: 1.3 });
      pen.circle(foot(at), 2 * size, { fill: colour });
    }
  }
  for (const [one, other] of shown.links ? links : []) {
    pen.path([one.at, other.at], { stroke: GUIDE, alpha: 0.5, dash: [4, 3] });
  }
  for (const { at, served, cloudlet, colour } of devices) {
    if (!replay.flat) pen.path([at, foot(at)], { stroke: "#999999", alpha: 0.3 });
    if (shown.service && cloudlet) pen.path([at, cloudlet.at], { stroke: colour, alpha: 0.3 });
    if (served) pen.circle(at, 2.4 * size, { fill: colour });
    else pen.mark(at, CROSS, 2.8 * size, { stroke: "#000000", width: 1.3 * size });
  }
  for (const { at, active, colour, charge } of cloudlets) {
    const style = active ? { fill: colour, stroke: "#000000" } : { fill: "#ffffff", stroke: GUIDE };
    pen.mark(at, DIAMOND, 3 + 4 * size, style);
    if (charge === undefined) continue;
    pen.mark(at, bar(1), 4 + 4 * size, { fill: "#ffffff", stroke: GUIDE });
    pen.mark(at, bar(charge / 100), 4 + 4 * size, { fill: charge > 20 ? "#117733" : "#cc3311" });
  }
}

// The 3D view. Points are plotted into a plain 2D canvas, so it also works where WebGL does not.
"use strict";

const BACKGROUND = 0xff1d1814; // alpha, blue, green, red
const FOCAL = 1.3; // canvas heights
const TURN = 0.006; // radians a pixel
const KEY_STEP = 25; // pixels of drag that an arrow key stands for

const element = (id) => document.getElementById(id);
const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const floats = (text) => new Float32Array(bytes(text).buffer);
const dot = (a, x, y, z) => a[0] * x + a[1] * y + a[2] * z;

function axes({ yaw, pitch }) {
  const [sy, cy, sp, cp] = [Math.sin(yaw), Math.cos(yaw), Math.sin(pitch), Math.cos(pitch)];
  return { right: [cy, sy, 0], down: [sy * sp, -cy * sp, -cp], ahead: [-sy * cp, cy * cp, -sp] };
}

// Gives a function that writes the column, row and depth of point i to `out`, and says if it is in front.
function projector(view, width, height) {
  const { right, down, ahead } = axes(view);
  const eye = view.centre.map((value, i) => value - view.distance * ahead[i]);
  return (points, i, out) => {
    const x = points[i] - eye[0], y = points[i + 1] - eye[1], z = points[i + 2] - eye[2];
    out[2] = dot(ahead, x, y, z);
    out[0] = width / 2 + (FOCAL * height * dot(right, x, y, z)) / out[2];
    out[1] = height / 2 + (FOCAL * height * dot(down, x, y, z)) / out[2];
    return out[2] > 0.02 * view.distance;
  };
}

function drawPoints(context, project, clouds, size) {
  const { width, height } = context.canvas;
  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer).fill(BACKGROUND);
  const nearest = new Float32Array(width * height).fill(Infinity);
  const at = new Float64Array(3);
  for (const { points, colours } of clouds) {
    for (let i = 0; i < points.length; i += 3) {
      if (!project(points, i, at)) continue;
      const left = Math.floor(at[0]), top = Math.floor(at[1]);
      if (left < 0 || top < 0 || left + size > width || top + size > height) continue;
      const colour = 0xff000000 | (colours[i + 2] << 16) | (colours[i + 1] << 8) | colours[i];
      for (let row = top; row < top + size; row++) {
        for (let p = row * width + left; p < row * width + left + size; p++) {
          if (at[2] < nearest[p]) {
            nearest[p] = at[2];
            pixels[p] = colour;
          }
        }
      }
    }
  }
  context.putImageData(image, 0, 0);
}

function drawLines(context, project, lines, colour, width) {
  const at = new Float64Array(3);
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineJoin: "round", lineCap: "round" });
  context.beginPath();
  for (const points of lines) {
    for (let i = 0, drawing = false; i < points.length; i += 3) {
      const visible = project(points, i, at);
      if (visible) context[drawing ? "lineTo" : "moveTo"](at[0], at[1]);
      drawing = visible;
    }
  }
  context.stroke();
}

function gridLines({ centre, size, floor, step }) {
  const reach = Math.ceil(size / 2 / step);
  const ticks = Array.from({ length: 2 * reach + 1 }, (_, i) => (i - reach) * step);
  return ticks.flatMap((a) => [
    ticks.flatMap((b) => [centre[0] + a, centre[1] + b, floor]),
    ticks.flatMap((b) => [centre[0] + b, centre[1] + a, floor]),
  ]);
}

function show(scene, canvas) {
  const context = canvas.getContext("2d");
  const home = () => ({ yaw: 0.4, pitch: 0.8, distance: 1.3 * scene.size, centre: [...scene.centre] });
  const clouds = ["dense", "landmarks"].map((id) => ({
    box: element(id), points: floats(scene[id].points), colours: bytes(scene[id].colours),
  }));
  const lines = [
    [gridLines(scene), "#ffffff18", 1],
    [scene.truth.map(floats), "#f08c1e", 2],
    [scene.path.map(floats), "#4aa3ff", 2.5],
    [scene.loops.map(floats), "#f050c8", 6],
  ];
  let view = home();
  let waiting = false;

  function draw() {
    waiting = false;
    const density = Math.min(devicePixelRatio, 2);
    canvas.width = Math.max(1, canvas.clientWidth * density);
    canvas.height = Math.max(1, canvas.clientHeight * density);
    const project = projector(view, canvas.width, canvas.height);
    const size = element("dense").checked ? 3 : 2; // pixels; wider points close the gaps in a surface
    drawPoints(context, project, clouds.filter((cloud) => cloud.box.checked), Math.round(size * density));
    for (const [parts, colour, width] of lines) drawLines(context, project, parts, colour, width * density);
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function drag(dx, dy, moving) {
    if (moving) {
      const { right, down } = axes(view);
      const metres = view.distance / (FOCAL * canvas.clientHeight);
      view.centre = view.centre.map((value, i) => value - metres * (dx * right[i] + dy * down[i]));
    } else {
      view.yaw -= TURN * dx;
      view.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.pitch + TURN * dy));
    }
    redraw();
  }

  function zoom(steps) {
    view.distance = Math.max(scene.size / 500, Math.min(scene.size * 10, view.distance * 1.15 ** steps));
    redraw();
  }

  let last = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    last = event;
  };
  canvas.onpointermove = (event) => {
    if (last?.pointerId !== event.pointerId) return;
    drag(event.clientX - last.clientX, event.clientY - last.clientY, event.shiftKey || event.buttons > 1);
    last = event;
  };
  canvas.onpointerup = canvas.onpointercancel = () => (last = null);
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.ondblclick = () => {
    view = home();
    redraw();
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.sign(event.deltaY));
  };
  canvas.onkeydown = (event) => {
    const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const steps = { "+": -1, "=": -1, "-": 1 }[event.key];
    if (event.ctrlKey || event.metaKey || !(arrow || steps)) return;
    event.preventDefault();
    if (arrow) drag(KEY_STEP * arrow[0], KEY_STEP * arrow[1], event.shiftKey);
    else zoom(steps);
  };
  for (const { box, points } of clouds) Object.assign(box, { disabled: !points.length, onchange: redraw });
  (clouds.find((cloud) => cloud.points.length) ?? clouds[1]).box.checked = true;
  element("grid").textContent = `A square of the grid is ${Number(scene.step.toPrecision(1))} m.`;
  addEventListener("resize", redraw);
  draw();
}

const scene = JSON.parse(element("scene").textContent);
if (scene) {
  show(scene, element("view"));
} else {
  element("view").remove();
  element("controls").textContent = "Nothing was tracked.";
}

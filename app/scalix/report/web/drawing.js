// Points are plotted into a plain 2D canvas, so the 3D view also works where WebGL does not.
"use strict";

const BACKGROUND = 0xff1d1814; // alpha, blue, green, red
const FOCAL = 1.3; // canvas heights
const PICKED = "#ffe14a";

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

function drawPicks(context, project, picks, density) {
  const at = new Float64Array(3);
  for (const [colour, width] of [["#000", 4], [PICKED, 2]]) {
    drawLines(context, project, [picks.flatMap((pick) => pick.point)], colour, width * density);
    for (const { point } of picks) {
      if (!project(point, 0, at)) continue;
      context.beginPath();
      context.arc(at[0], at[1], 5 * density, 0, 2 * Math.PI);
      context.stroke();
    }
  }
}

// Gives the canvas as many pixels as it covers on the screen, and returns how many that is to a CSS pixel.
function fit(canvas) {
  const density = Math.min(devicePixelRatio, 2);
  canvas.width = Math.max(1, canvas.clientWidth * density);
  canvas.height = Math.max(1, canvas.clientHeight * density);
  return density;
}

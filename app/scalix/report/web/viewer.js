// The 3D view.

const TURN = 0.006; // radians a pixel
const KEY_STEP = 25; // pixels of drag that an arrow key stands for
const CLICK = 4; // pixels that the pointer may slip in a click

function showCloud(scene, canvas, ruler) {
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
  clouds[1].doubts = floats(scene.measuring.doubts);
  let view = home();
  let waiting = false;

  function draw() {
    waiting = false;
    const density = fit(canvas);
    const project = projector(view, canvas.width, canvas.height);
    const size = element("dense").checked ? 3 : 2; // pixels; wider points close the gaps in a surface
    drawPoints(context, project, clouds.filter((cloud) => cloud.box.checked), Math.round(size * density));
    for (const [parts, colour, width] of lines) drawLines(context, project, parts, colour, width * density);
    drawPicks(context, project, ruler.picks, density);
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

  let last = null, slipped = 0;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    [last, slipped] = [event, 0];
  };
  canvas.onpointermove = (event) => {
    if (last?.pointerId !== event.pointerId) return;
    slipped += Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY);
    drag(event.clientX - last.clientX, event.clientY - last.clientY, event.shiftKey || event.buttons > 1);
    last = event;
  };
  canvas.onpointerup = canvas.onpointercancel = () => (last = null);
  canvas.onclick = (event) => {
    if (slipped > CLICK || event.detail > 1) return;
    const project = projector(view, canvas.clientWidth, canvas.clientHeight);
    const shown = clouds.filter((cloud) => cloud.box.checked);
    ruler.add(pickInCloud(scene, shown, project, event.offsetX, event.offsetY));
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.ondblclick = () => {
    view = home();
    ruler.takeBack(); // the first of the two clicks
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
  element("grid").textContent = `A square of the grid is ${Number(scene.step.toPrecision(1))} ${scene.unit}.`;
  addEventListener("resize", redraw);
  ruler.watchers.push(redraw);
  draw();
}

// The ruler: two picks, the distance between them, and the command that makes it the true one.

const VAGUE = 0.1; // relative sigma of a distance that is a poor witness

// Quoted for the shell. A page that was not opened from its folder cannot know where that is.
function runFolder() {
  if (location.protocol !== "file:") return "DIR";
  const folder = decodeURIComponent(location.pathname).replace(/\/[^/]*$/, "") || "/";
  if (/^\/[A-Za-z]:/.test(folder)) return `"${folder.slice(1)}"`;
  return /^[\w./-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", "'\\''")}'`;
}

function withSigma(value, sigma) {
  const decimals = Math.max(0, Math.min(9, 1 - Math.floor(Math.log10(sigma))));
  return [value, sigma].map((number) => number.toFixed(decimals));
}

function offerRescale(scene, { length, sigma }) {
  const typed = element("true").value.trim(), metres = Number(typed.replace(",", "."));
  const valid = metres > 0 && Number.isFinite(metres), share = sigma / length;
  const flags = `--measured ${+length.toPrecision(5)} --true ${metres} --sigma ${+sigma.toPrecision(2)}`;
  element("command").textContent = valid ? `scalix rescale ${runFolder()} ${flags}` : "";
  let verdict = typed ? "Type a positive number of metres." : "";
  if (valid) {
    verdict = `This makes every length ${+(metres / length).toPrecision(4)} times as long, ±${(100 * share).toFixed(1)}%.`;
    if (share > (scene.scaleSigma ?? VAGUE)) verdict += " A longer distance between landmarks would be surer.";
  }
  element("verdict").textContent = verdict;
}

function showDistance(scene, picks) {
  const found = picks.length === 2 ? distanceBetween(...picks) : null;
  element("known").hidden = !found?.length;
  if (!found?.length) {
    element("distance").textContent = "";
    const what = picks.length ? "a second point" : "two points";
    element("doubts").textContent = `Click ${what}, in the cloud above${scene.measuring.pictures.length ? " or in a keyframe below" : ""}.`;
    return;
  }
  const scale = found.length * (scene.scaleSigma ?? 0);
  const [length, sigma] = withSigma(found.length, Math.hypot(found.sigma, scale));
  const part = (value) => `±${((100 * value) / found.length).toFixed(1)}%`;
  element("distance").textContent = `${length} ± ${sigma} ${scene.unit}`;
  element("doubts").textContent = `One sigma: ${part(found.sigma)} from the two points, and ` +
    (scene.scaleSigma === null ? "the scale is unknown." : `${part(scale)} from the scale.`);
  offerRescale(scene, found);
}

function makeRuler(scene) {
  let before = [];
  const ruler = { picks: [], watchers: [() => showDistance(scene, ruler.picks)] };
  const set = (picks) => {
    [before, ruler.picks] = [ruler.picks, picks];
    for (const watcher of ruler.watchers) watcher();
  };
  ruler.add = (pick) => set(!pick ? ruler.picks : ruler.picks.length === 1 ? [...ruler.picks, pick] : [pick]);
  ruler.takeBack = () => set(before);
  element("true").oninput = ruler.watchers[0];
  set([]);
  return ruler;
}

function showPictures(scene, canvas, ruler) {
  const context = canvas.getContext("2d"), slider = element("keyframe"), image = new Image();
  let picture;

  function draw() {
    if (!image.complete) return;
    const aspect = image.width / image.height;
    canvas.style.width = `min(100%, ${75 * aspect}vh)`;
    canvas.style.aspectRatio = aspect;
    const density = fit(canvas), { width, height } = canvas;
    context.drawImage(image, 0, 0, width, height);
    Object.assign(context, { fillStyle: "#50ff78", strokeStyle: "#000a", lineWidth: density });
    for (const { u, v } of picture.landmarks) {
      context.beginPath();
      context.arc(u * width, v * height, 2.5 * density, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
    }
    const project = (points, i, out) => {
      const ahead = picture.project(points, i, out);
      [out[0], out[1]] = [out[0] * width, out[1] * height];
      return ahead;
    };
    drawPicks(context, project, ruler.picks, density);
  }

  slider.max = scene.measuring.pictures.length - 1;
  slider.oninput = () => {
    picture = openPicture(scene.measuring.pictures[slider.value]);
    element("when").textContent = picture.time.toFixed(1);
    image.src = picture.image;
  };
  canvas.onclick = ({ offsetX, offsetY }) => {
    const { clientWidth: width, clientHeight: height } = canvas;
    ruler.add(pickInPicture(scene, picture, offsetX / width, offsetY / height, width, height));
  };
  image.onload = draw;
  addEventListener("resize", draw);
  ruler.watchers.push(draw);
  slider.oninput();
}

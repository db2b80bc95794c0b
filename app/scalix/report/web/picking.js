// Turns a click into a pick: a point in the 3D view's frame, with how sure it is.
// `doubt` is its sigma as a vector along the line of sight, `blur` its sigma in any direction, and `share` the
// relative error of depth that it has in common with what is seen around it.

const SNAP = 7; // screen pixels
const CLICK_SIGMA = 1.5; // pixels of the keyframe
const CLOUD_SIGMA = 0.06; // share of its distance, for a point that we know nothing else of
const DEPTH_SIGMA = 0.02; // share of the depth, which no number of landmarks nearby takes away
const NEARBY = 0.08; // sigma of the angle, in radians, within which a landmark corrects the network
const SAME_SURFACE = 0.15; // likewise, of the logarithm of the depth
const SHAPE_SIGMA = 0.02; // share of any length, by which the map's size varies from place to place

const triple = (values, i) => [values[i], values[i + 1], values[i + 2]];
const minus = (a, b) => a.map((value, i) => value - b[i]);
const norm = (a) => Math.hypot(...a);

function landmarkPick(scene, point, doubt, range) {
  return { point, doubt, blur: (CLICK_SIGMA * range) / scene.focal, share: norm(doubt) / range };
}

// The front-most point under the pointer, or else the nearest one beside it.
function pickInCloud(scene, clouds, project, x, y) {
  const at = new Float64Array(3);
  let best = null;
  for (const cloud of clouds) {
    for (let i = 0; i < cloud.points.length; i += 3) {
      if (!project(cloud.points, i, at) || Math.abs(at[0] - x) > SNAP) continue;
      const miss = Math.max(2, Math.hypot(at[0] - x, at[1] - y));
      if (miss > SNAP || (best && (miss - best.miss || at[2] - best.depth) >= 0)) continue;
      best = { cloud, i, miss, depth: at[2] };
    }
  }
  if (!best) return null;
  const point = triple(best.cloud.points, best.i);
  let range = Infinity;
  for (const path of scene.path.map(floats)) {
    for (let i = 0; i < path.length; i += 3) range = Math.min(range, norm(minus(point, triple(path, i))));
  }
  const doubt = best.cloud.doubts?.length ? triple(best.cloud.doubts, best.i) : [0, 0, 0];
  if (norm(doubt)) return landmarkPick(scene, point, doubt, range);
  return { point, doubt, blur: CLOUD_SIGMA * range, share: 0 };
}

// A keyframe, with places in it given as shares of its width and height.
function openPicture(stored) {
  const picture = { ...stored, percent: bytes(stored.percent) };
  for (const name of ["position", "points", "doubts", "depth"]) picture[name] = floats(stored[name]);
  const { axes, position, focal, centre, size, points, doubts } = picture;
  picture.project = (values, i, out) => {
    const [x, y, z] = axes.map((axis) => dot(axis, ...minus(triple(values, i), position)));
    [out[0], out[1], out[2]] = [centre[0] + (focal[0] * x) / z, centre[1] + (focal[1] * y) / z, z];
    return z > 0;
  };
  const within = (share, count) => Math.max(0, Math.min(count - 1, Math.floor(share * count)));
  picture.cell = (u, v) => within(v, size[1]) * size[0] + within(u, size[0]);
  picture.landmarks = [];
  for (let i = 0, at = []; i < points.length; i += 3) {
    if (!picture.project(points, i, at)) continue;
    picture.landmarks.push({ u: at[0], v: at[1], z: at[2], point: triple(points, i), doubt: triple(doubts, i) });
  }
  return picture;
}

// The network's depth, corrected by the landmarks around. Their scatter, and any edge there, give its sigma.
function depthAt(picture, u, v) {
  const { depth, cell, focal, size } = picture;
  const raw = depth[cell(u, v)];
  if (!raw) return null;
  let weights = 1, sum = 0, squares = (picture.percent[cell(u, v)] / 100) ** 2; // the network counts as one
  for (const landmark of picture.landmarks) {
    const there = depth[cell(landmark.u, landmark.v)];
    if (!there) continue;
    const angle = Math.hypot((landmark.u - u) / focal[0], (landmark.v - v) / focal[1]);
    const weight = Math.exp(-((angle / NEARBY) ** 2 + (Math.log(there / raw) / SAME_SURFACE) ** 2) / 2);
    const error = Math.log(landmark.z / there);
    [weights, sum, squares] = [weights + weight, sum + weight * error, squares + weight * error ** 2];
  }
  const change = (x, y) => Math.log((depth[cell(u + x / size[0], v + y / size[1])] || raw) / raw);
  // An even slope errs only by where the click lies in its cell. At an edge it may be on either surface.
  const uneven = (a, b) => Math.hypot((a + b) / 2, (a - b) / 2 / Math.sqrt(12));
  const step = Math.max(uneven(change(-1, 0), change(1, 0)), uneven(change(0, -1), change(0, 1)));
  const scatter = Math.sqrt(Math.max(0, squares / weights - (sum / weights) ** 2));
  return { z: raw * Math.exp(sum / weights), share: Math.hypot(scatter, step, DEPTH_SIGMA) };
}

// `width` and `height` are the picture's on the screen.
function pickInPicture(scene, picture, u, v, width, height) {
  const miss = (landmark) => Math.hypot((landmark.u - u) * width, (landmark.v - v) * height);
  const [near] = picture.landmarks.filter((landmark) => miss(landmark) <= SNAP).sort((a, b) => miss(a) - miss(b));
  if (near) return landmarkPick(scene, near.point, near.doubt, norm(minus(near.point, picture.position)));
  const found = depthAt(picture, u, v);
  if (!found) return null;
  const { axes, position, focal, centre } = picture;
  const local = [(u - centre[0]) / focal[0], (v - centre[1]) / focal[1], 1].map((value) => value * found.z);
  const ray = [0, 1, 2].map((i) => dot(local, axes[0][i], axes[1][i], axes[2][i]));
  const point = ray.map((value, i) => value + position[i]);
  const own = Math.SQRT1_2 * found.share; // half of the variance; `share` stands for the other half
  return landmarkPick(scene, point, ray.map((value) => value * own), norm(ray));
}

// The length, and its sigma if the map's scale were exact.
function distanceBetween(a, b) {
  const line = minus(a.point, b.point), length = norm(line);
  let variance = length ** 2 * (Math.min(a.share, b.share) ** 2 + SHAPE_SIGMA ** 2);
  for (const { doubt, blur } of [a, b]) {
    const along = length ? dot(doubt, ...line) / length : 0;
    const across = Math.max(0, norm(doubt) ** 2 - along ** 2); // lengthens a short line too, in the second order
    variance += along ** 2 + blur ** 2 + (across && across ** 2 / (across + 2 * length ** 2));
  }
  return { length, sigma: Math.sqrt(variance) };
}

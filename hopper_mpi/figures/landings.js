// Where the jumps from one point land. Points are unit vectors, and angles are in radians.
// A lawn is a list of loops of great-circle sides, with the lawn on their left as seen from outside.
const TAU = 2 * Math.PI;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const sum = (p, a, q, b) => a.map((x, k) => p * x + q * b[k]);
const unit = (a) => sum(1 / Math.hypot(...a), a, 0, a);
const antipode = (a) => a.map((x) => -x);

// The loops of a layer that `turning.py` has packed.
function decode({sizes, vertices}) {
  const angles = new Float32Array(Uint8Array.from(atob(vertices), (c) => c.charCodeAt(0)).buffer);
  let at = 0;
  return sizes.map((size) => Array.from({length: size}, () => {
    const [polar, azimuth] = angles.subarray(at, at += 2);
    return [Math.sin(polar) * Math.cos(azimuth), Math.sin(polar) * Math.sin(azimuth), Math.cos(polar)];
  }));
}

function eachSide(loops, visit) {
  for (const loop of loops) loop.forEach((a, n) => visit(a, loop[(n + 1) % loop.length]));
}

// Seen from a point's antipode, the sides sweep out the lawn's area, less 4π if it holds the point.
function holds(loops, x) {
  let area = 0;
  eachSide(loops, (a, b) => { area += Math.atan2(-dot(cross(a, b), x), 1 + dot(a, b) - dot(a, x) - dot(b, x)); });
  return area < 0;
}

// Where the side from a to b enters and leaves the cap of the points y with y·centre > level ≥ 0.
// The cap is convex, so a side with both ends in it stays in it. One with neither may pass through.
function crossings(a, b, centre, level) {
  const p = dot(a, centre), q = dot(b, centre), cosine = dot(a, b);
  const startsIn = p > level, endsIn = q > level, isNearestBetween = q > cosine * p && p > cosine * q;
  if (startsIn === endsIn && (startsIn || !isNearestBetween)) return [];
  // At the distance t from a, y = a cos t + heading sin t, and y·centre = highest cos(t − nearest).
  const heading = unit(cross(cross(a, b), a)), slope = dot(heading, centre);
  const highest = Math.hypot(p, slope), nearest = Math.atan2(slope, p);
  if (startsIn === endsIn && !(highest > level)) return [];
  const opening = Math.acos(Math.min(level / highest, 1));
  const at = (t) => sum(Math.cos(t), a, Math.sin(t), heading);
  const entry = {place: at(nearest - opening), isEntry: true}, exit = {place: at(nearest + opening), isEntry: false};
  return startsIn ? [exit] : endsIn ? [entry] : [entry, exit];
}

// The circle of the jumps from x, as arcs that succeed or fail, and the share of it that succeeds.
// `layers` holds one lawn, or L1 and L2. Two lawns succeed by landing off L2.
function landings(layers, x, theta) {
  const [centre, radius] = theta > TAU / 4 ? [antipode(x), TAU / 2 - theta] : [x, theta];
  const east = unit(cross(centre, Math.abs(centre[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0])), north = cross(centre, east);
  const level = Math.cos(radius), loops = layers.at(-1), cuts = [];
  const at = (turn) => sum(level, centre, Math.sin(radius), sum(Math.cos(turn), east, Math.sin(turn), north));
  eachSide(loops, (a, b) => {
    for (const {place, isEntry} of crossings(a, b, centre, level)) {
      cuts.push({from: Math.atan2(dot(place, north), dot(place, east)), isOn: !isEntry});
    }
  });
  if (!cuts.length) cuts.push({from: 0, isOn: holds(loops, at(0))});
  cuts.sort((a, b) => a.from - b.from);
  const arcs = cuts.map((cut, n) => (
    {from: cut.from, to: cuts[n + 1]?.from ?? cuts[0].from + TAU, succeeds: cut.isOn === (layers.length === 1)}));
  return {at, arcs, share: arcs.reduce((total, arc) => total + arc.succeeds * (arc.to - arc.from), 0) / TAU};
}

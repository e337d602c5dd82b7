// A lawn on a canvas. Dragging or the arrow keys turn it. Around the pointer is the jump's circle.
// `turning.py` makes the lawns. Their loops have the lawn on the left, as seen from outside.
function turningGlobe(canvas, note) {
  "use strict";
  const TAU = 2 * Math.PI, HINT = "Drag to turn it. Point at it to see where jumps land.";
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const sum = (p, a, q, b) => a.map((x, k) => p * x + q * b[k]);
  const unit = (a) => sum(1 / Math.hypot(...a), a, 0, a);
  const pen = canvas.getContext("2d");
  let lawn, layers, camera, pointer = null, held = null, due = false;

  function decode({sizes, vertices}) {
    const numbers = new Int16Array(Uint8Array.from(atob(vertices), (c) => c.charCodeAt(0)).buffer);
    let at = 0;
    return sizes.map((size) => Array.from({length: size}, () => unit([...numbers.subarray(at, at += 3)])));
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

  // The far side is pushed out to the rim, which keeps every winding.
  function region(loops) {
    const path = new Path2D();
    for (const loop of loops) {
      let before = null;
      [...loop, loop[0]].forEach((point, n) => {
        const [x, y, depth] = camera.map((row) => dot(row, point)), turn = Math.atan2(y, x);
        if (depth < 0 && before !== null) path.arc(0, 0, 1, before, turn, Math.sin(turn - before) < 0);
        else path[n ? "lineTo" : "moveTo"](...(depth < 0 ? [Math.cos(turn), Math.sin(turn)] : [x, y]));
        before = depth < 0 ? turn : null;
      });
    }
    if (holds(loops, camera[2].map((x) => -x))) {
      path.moveTo(1, 0);
      path.arc(0, 0, 1, 0, TAU);
    }
    return path;
  }

  // The jump's circle, cut where it crosses the edge. Two lawns succeed by landing off the second.
  function landings(x, theta) {
    const east = unit(cross(x, Math.abs(x[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0])), north = cross(x, east);
    const level = Math.cos(theta), loops = layers.at(-1), cuts = [];
    const at = (turn) => sum(level, x, Math.sin(theta), sum(Math.cos(turn), east, Math.sin(turn), north));
    eachSide(loops, (a, b) => {
      const p = dot(a, x) - level, q = dot(b, x) - level;
      if ((p > 0) === (q > 0)) return;
      const y = sum(Math.abs(q), a, Math.abs(p), b);
      cuts.push({from: Math.atan2(dot(y, north), dot(y, east)), isOn: p > 0});
    });
    if (!cuts.length) cuts.push({from: 0, isOn: holds(loops, at(0))});
    cuts.sort((a, b) => a.from - b.from);
    const arcs = cuts.map((cut, n) => (
      {from: cut.from, to: cuts[n + 1]?.from ?? cuts[0].from + TAU, succeeds: cut.isOn === (layers.length === 1)}));
    return {at, arcs, share: arcs.reduce((total, arc) => total + arc.succeeds * (arc.to - arc.from), 0) / TAU};
  }

  function stroke({at, arcs}) {
    for (const {from, to, succeeds} of arcs) {
      const near = new Path2D(), far = new Path2D(), steps = Math.ceil((to - from) / 0.02);
      let last = null;
      for (let n = 0; n <= steps; n++) {
        const [x, y, depth] = camera.map((row) => dot(row, at(from + (to - from) * n / steps)));
        const path = depth > 0 ? near : far;
        path[path === last ? "lineTo" : "moveTo"](x, y);
        last = path;
      }
      for (const [path, alpha] of [[far, 0.3], [near, 1]]) {
        for (const [colour, width] of [["black", 0.022], [succeeds ? "white" : "black", 0.012]]) {
          Object.assign(pen, {strokeStyle: colour, lineWidth: width, globalAlpha: alpha});
          pen.stroke(path);
        }
      }
    }
  }

  function describe(x, circles) {
    const [start, end] = layers.length === 1 ? ["the lawn", "on it"] : ["L1", "off L2"];
    const shares = circles.map(({share}, n) => `${(100 * share).toFixed(1)}%` + (
      circles.length > 1 ? ` at ${+(lawn.angles[n] / Math.PI).toFixed(4)}π` : ""));
    const place = holds(layers[0], x) ? `From here on ${start},` : `This is off ${start}. From here,`;
    return `${place} ${shares.join(" and ")} of jumps succeed: they land ${end} (white).`;
  }

  function draw() {
    due = false;
    const size = Math.round((canvas.clientWidth || 400) * devicePixelRatio), colours = Object.values(lawn.legend);
    canvas.width = canvas.height = size;
    pen.setTransform(size / 2.04, 0, 0, -size / 2.04, size / 2, size / 2);
    const disc = new Path2D(), regions = layers.map(region), light = pen.createRadialGradient(-0.2, 0.25, 0.3, 0, 0, 1);
    disc.arc(0, 0, 1, 0, TAU);
    light.addColorStop(0, "#0000");
    light.addColorStop(1, "#0004");
    const fill = (path, colour) => { pen.fillStyle = colour; pen.fill(path); };
    [disc, ...regions].forEach((path, n) => fill(path, colours[n]));
    if (regions.length === 2) {
      pen.save();
      pen.clip(regions[0]);
      fill(regions[1], colours[3]);
      pen.restore();
    }
    fill(disc, light);
    const depth = pointer && Math.sqrt(1 - pointer[0] ** 2 - pointer[1] ** 2);
    note.textContent = HINT;
    if (!depth) return;
    const x = sum(1, sum(pointer[0], camera[0], pointer[1], camera[1]), depth, camera[2]);
    const circles = lawn.angles.map((theta) => landings(x, theta));
    circles.forEach(stroke);
    note.textContent = describe(x, circles);
  }

  function redraw() {
    if (!due) requestAnimationFrame(draw);
    due = true;
  }

  function turn(...angles) {
    angles.forEach((angle, k) => {
      const [c, s] = [Math.cos(angle), Math.sin(angle)];
      [camera[k], camera[2]] = [sum(c, camera[k], s, camera[2]), sum(-s, camera[k], c, camera[2])];
    });
    redraw();
  }

  function follow(event) {
    const box = canvas.getBoundingClientRect();
    pointer = [2.04 * ((event.clientX - box.x) / box.width - 0.5), 2.04 * (0.5 - (event.clientY - box.y) / box.height)];
    if (held) turn(pointer[0] - held[0], pointer[1] - held[1]);
    held &&= pointer;
    redraw();
  }

  canvas.tabIndex = 0;
  Object.assign(canvas.style, {touchAction: "none", cursor: "grab", aspectRatio: 1, maxWidth: "100%"});
  canvas.onpointermove = follow;
  canvas.onpointerdown = (event) => { follow(event); held = pointer; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointerup = canvas.onpointercancel = () => { held = null; };
  canvas.onpointerleave = (event) => { if (event.pointerType === "mouse") { pointer = null; redraw(); } };
  canvas.onkeydown = (event) => {
    const step = {ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1]}[event.key];
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    turn(...step);
  };
  return function show(next) {
    [lawn, layers] = [next, next.layers.map(decode)];
    camera ??= next.camera;
    draw();
  };
}

// A lawn on a canvas, which turns and zooms. Around the pointer is the jump's circle.
// `turning.py` makes the lawns. Their loops have the lawn on the left, as seen from outside.
function turningGlobe(canvas, note) {
  "use strict";
  const TAU = 2 * Math.PI, MOST_ZOOM = 16;
  const HINT = "Drag or use the arrow keys to turn it. Point at it to see where jumps land.";
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const sum = (p, a, q, b) => a.map((x, k) => p * x + q * b[k]);
  const unit = (a) => sum(1 / Math.hypot(...a), a, 0, a);
  const pen = canvas.getContext("2d");
  let lawn, layers, camera, zoom = 1, pointer = null, held = null, due = false;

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
  function region(loops, camera) {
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

  function stroke({at, arcs}, camera, thickness) {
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
          Object.assign(pen, {strokeStyle: colour, lineWidth: width * thickness, globalAlpha: alpha});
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

  // The sphere as a camera sees it, in a window that is round, with its centre and radius in radii of the globe.
  function paint(camera, zoom, [x, y, radius], circles) {
    const disc = new Path2D(), regions = layers.map((loops) => region(loops, camera));
    const colours = Object.values(lawn.legend), light = pen.createRadialGradient(-0.2, 0.25, 0.3, 0, 0, 1);
    const fill = (path, colour) => { pen.fillStyle = colour; pen.fill(path); };
    disc.arc(0, 0, 1, 0, TAU);
    light.addColorStop(0, "#0000");
    light.addColorStop(1, "#0004");
    pen.save();
    pen.transform(radius, 0, 0, radius, x, y);
    Object.assign(pen, {strokeStyle: "#444", lineWidth: 0.012 / radius});
    pen.stroke(disc);
    pen.clip(disc);
    pen.scale(zoom, zoom);
    [disc, ...regions].forEach((path, n) => fill(path, colours[n]));
    if (regions.length === 2) {
      pen.save();
      pen.clip(regions[0]);
      fill(regions[1], colours[3]);
      pen.restore();
    }
    fill(disc, light);
    for (const circle of circles) stroke(circle, camera, 1 / (zoom * radius));
    pen.restore();
  }

  function draw() {
    due = false;
    const size = Math.round((canvas.clientWidth || 400) * devicePixelRatio);
    canvas.width = canvas.height = size;
    pen.setTransform(size / 2.04, 0, 0, -size / 2.04, size / 2, size / 2);
    const [right, up] = (pointer ?? [9, 9]).map((length) => length / zoom), isInside = pointer && Math.hypot(...pointer) < 1;
    const x = isInside && sum(1, sum(right, camera[0], up, camera[1]), Math.sqrt(1 - right ** 2 - up ** 2), camera[2]);
    const circles = x ? lawn.angles.map((theta) => landings(x, theta)) : [], longest = Math.max(...lawn.angles);
    paint(camera, zoom, [0, 0, 1], circles);
    note.textContent = x ? describe(x, circles) : HINT;
    // A circle that would be hidden is also shown from above its own centre, in a corner away from the pointer.
    if (!x || (Math.sin(longest) * zoom < 0.98 && longest < TAU / 4)) return;
    const isFar = longest > TAU / 4, centre = isFar ? x.map((part) => -part) : x;
    const east = unit(cross(Math.abs(dot(camera[1], centre)) < 0.99 ? camera[1] : camera[0], centre));
    const scale = Math.min(Math.max(0.7 / Math.sin(longest), 1), MOST_ZOOM);
    paint([east, cross(centre, east), centre], scale, [right > 0 ? -0.62 : 0.62, -0.62, 0.38], circles);
    note.textContent += isFar ? " The inset shows the far side." : " The inset shows the whole circle.";
  }

  function redraw() {
    if (!due) requestAnimationFrame(draw);
    due = true;
  }

  function turn(...angles) {
    angles.forEach((angle, k) => {
      const [c, s] = [Math.cos(angle / zoom), Math.sin(angle / zoom)];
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
  Object.assign(canvas.style, {touchAction: "pan-y", cursor: "grab", aspectRatio: 1, maxWidth: "100%"});
  canvas.onpointermove = follow;
  canvas.onpointerdown = (event) => { follow(event); held = pointer; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointerup = canvas.onpointercancel = () => { held = null; };
  canvas.onpointerleave = (event) => { if (event.pointerType === "mouse") { pointer = null; redraw(); } };
  canvas.onfocus = () => { pointer ??= [0, 0]; redraw(); };
  canvas.onblur = () => { pointer = null; redraw(); };

  const magnify = (factor) => { zoom = Math.min(Math.max(zoom * factor, 1), MOST_ZOOM); redraw(); };
  const reset = () => { [camera, zoom] = [[...lawn.camera], 1]; redraw(); };
  const actions = {
    ArrowLeft: () => turn(-0.1, 0), ArrowRight: () => turn(0.1, 0), ArrowUp: () => turn(0, 0.1), ArrowDown: () => turn(0, -0.1),
    "+": () => magnify(2), "=": () => magnify(2), "-": () => magnify(1 / 2), 0: reset,
  };
  canvas.onkeydown = (event) => {
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    pointer = [0, 0];
    actions[event.key]();
  };
  const buttons = document.createElement("div");
  for (const [textContent, title, key] of [["+", "Zoom in", "+"], ["−", "Zoom out", "-"], ["Reset", "Reset the view", "0"]]) {
    const button = Object.assign(document.createElement("button"), {textContent, title: `${title} (key ${key})`});
    Object.assign(buttons.appendChild(button), {onclick: actions[key], ariaLabel: title});
  }
  canvas.after(buttons);
  return function show(next) {
    [lawn, layers] = [next, next.layers.map(decode)];
    camera ??= [...next.camera];
    draw();
  };
}

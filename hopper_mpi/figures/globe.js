// A lawn on a canvas, which turns and zooms. Around the pointer is the jump's circle.
// `turning.py` makes the lawns, and `landings.js` has the geometry.
function turningGlobe(canvas, note) {
  "use strict";
  const MOST_ZOOM = 16;
  // On a magnified globe, some of the edge is kept within this share of the window's radius.
  const EDGE_WITHIN = 0.7;
  // The least size of a button that a thumb can hit.
  const THUMB = "44px";
  const HINT = "Drag or use the arrow keys to turn it. Point at it to see where jumps land.";
  const pen = canvas.getContext("2d");
  let lawn, layers, camera, zoom = 1, pointer = null, held = null, due = false;

  // The far side is pushed out to the rim, which keeps every winding.
  function region(loops, camera) {
    const path = new Path2D();
    for (const loop of loops) {
      let before = null;
      [...loop, loop[0]].forEach((point, n) => {
        const x = dot(camera[0], point), y = dot(camera[1], point), depth = dot(camera[2], point), turn = Math.atan2(y, x);
        if (depth < 0 && before !== null) path.arc(0, 0, 1, before, turn, Math.sin(turn - before) < 0);
        else path[n ? "lineTo" : "moveTo"](...(depth < 0 ? [Math.cos(turn), Math.sin(turn)] : [x, y]));
        before = depth < 0 ? turn : null;
      });
    }
    if (holds(loops, antipode(camera[2]))) {
      path.moveTo(1, 0);
      path.arc(0, 0, 1, 0, TAU);
    }
    return path;
  }

  function stroke({at, arcs}, camera, thickness) {
    for (const {from, to, succeeds} of arcs) {
      const near = new Path2D(), far = new Path2D(), steps = Math.ceil((to - from) / 0.02) || 1;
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
    const caveat = lawn.isOutline ? "" : " That is rough, since this edge is traced from the grid's sites.";
    return `${place} ${shares.join(" and ")} of jumps succeed: they land ${end} (white).${caveat}`;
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
    const x = isInside && !lawn.loopsLeftOut && sum(1, sum(right, camera[0], up, camera[1]), Math.sqrt(1 - right ** 2 - up ** 2), camera[2]);
    const circles = x ? lawn.angles.map((theta) => landings(layers, x, theta)) : [], longest = Math.max(...lawn.angles);
    paint(camera, zoom, [0, 0, 1], circles);
    if (lawn.loopsLeftOut) note.textContent = `This lawn is too intricate to draw whole, or to show jumps on. Loops left out: ${lawn.loopsLeftOut}.`;
    else note.textContent = x ? describe(x, circles) : HINT;
    // A circle that would be hidden is also shown from above its own centre, in a corner away from the pointer.
    if (!x || (Math.sin(longest) * zoom < 0.98 && longest < TAU / 4)) return;
    const isFar = longest > TAU / 4, centre = isFar ? antipode(x) : x;
    const east = unit(cross(Math.abs(dot(camera[1], centre)) < 0.99 ? camera[1] : camera[0], centre));
    const scale = Math.min(Math.max(0.7 / Math.sin(longest), 1), MOST_ZOOM);
    paint([east, cross(centre, east), centre], scale, [right > 0 ? -0.62 : 0.62, -0.62, 0.38], circles);
    note.textContent += isFar ? " The inset shows the far side." : " The inset shows the whole circle.";
  }

  function redraw() {
    if (!due) requestAnimationFrame(draw);
    due = true;
  }

  // Turn the globe to the right (k = 0) or upward (k = 1).
  function rotate(k, angle) {
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    [camera[k], camera[2]] = [sum(c, camera[k], s, camera[2]), sum(-s, camera[k], c, camera[2])];
  }

  function turn(...lengths) {
    lengths.forEach((length, k) => rotate(k, length / zoom));
    redraw();
  }

  // A view with no edge in it would be a plain disc, so it moves to the nearest point of the edge.
  function keepEdgeInView() {
    const nearest = layers.flat(2).reduce((a, b) => (dot(a, camera[2]) >= dot(b, camera[2]) ? a : b));
    const reach = zoom > 1 ? Math.asin(EDGE_WITHIN / zoom) : TAU / 4;
    if (dot(nearest, camera[2]) > Math.cos(reach)) return;
    for (const k of [0, 1]) rotate(k, -Math.atan2(dot(nearest, camera[k]), dot(nearest, camera[2])));
  }

  function follow(event) {
    if (!event.isPrimary) return;
    const box = canvas.getBoundingClientRect();
    pointer = [2.04 * ((event.clientX - box.x) / box.width - 0.5), 2.04 * (0.5 - (event.clientY - box.y) / box.height)];
    if (held) turn(pointer[0] - held[0], pointer[1] - held[1]);
    held &&= pointer;
    redraw();
  }

  canvas.tabIndex = 0;
  Object.assign(canvas.style, {touchAction: "pinch-zoom", cursor: "grab", aspectRatio: 1, maxWidth: "100%"});
  canvas.onpointermove = follow;
  canvas.onpointerdown = (event) => { follow(event); held = pointer; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointerup = canvas.onpointercancel = () => { held = null; };
  canvas.onpointerleave = (event) => { if (event.pointerType === "mouse") { pointer = null; redraw(); } };
  canvas.onfocus = () => { pointer ??= [0, 0]; redraw(); };
  canvas.onblur = () => { pointer = null; redraw(); };

  const magnify = (factor) => { zoom = Math.min(Math.max(zoom * factor, 1), MOST_ZOOM); keepEdgeInView(); redraw(); };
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
    Object.assign(button.style, {minWidth: THUMB, minHeight: THUMB, margin: "0 2px", touchAction: "manipulation"});
  }
  canvas.after(buttons);
  return function show(next) {
    [lawn, layers] = [next, next.layers.map(decode)];
    camera ??= [...next.camera];
    keepEdgeInView();
    draw();
  };
}

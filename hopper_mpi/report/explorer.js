// The slider, the curve and the globe, which show the one point that the page's address names.
const [lawn, legend, curve, setup, angle, slider, notice, reading] =
  ["lawn", "legend", "curve", "setup", "angle", "slider", "notice", "reading"].map((id) => document.getElementById(id));
// In milliseconds. Browsers refuse an address that changes too often, as it would while the slider is dragged.
const ADDRESS_PAUSE = 400;
const across = (x) => 55 + 530 * x;
const up = (p) => 375 - 325 * (p - lowest) / (1 - lowest);
const showLawn = turningGlobe(lawn, document.getElementById("jumps"));
let shown = [], lowest, current, marker, pending = null, remembered = -Infinity;

function add(name, attributes, text = "") {
  const element = document.createElementNS(curve.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return curve.appendChild(element);
}

function drawCurve() {
  curve.replaceChildren();
  lowest = Math.floor(10 * Math.min(0.5, ...shown.filter((p) => p.x !== null).map((p) => p.p))) / 10;
  for (let n = 0; n <= 10; n++) {
    add("text", {x: across(n / 10), y: 395, "text-anchor": "middle"}, n / 10);
    if (n / 10 < lowest) continue;
    add("line", {x1: 55, x2: 585, y1: up(n / 10), y2: up(n / 10), stroke: "#ddd"});
    add("text", {x: 46, y: up(n / 10) + 5, "text-anchor": "end"}, n / 10);
  }
  add("text", {x: 320, y: 416, "text-anchor": "middle"}, "jump angle θ / π");
  const placed = shown.filter((p) => p.x !== null), bounded = placed.filter((p) => p.bound !== null);
  add("text", {x: 55, y: 16}, "Best P found" + (bounded.length ? ", and in orange up to its certified bound" : ""));
  for (const p of bounded) {
    add("line", {x1: across(p.x), x2: across(p.x), y1: up(p.p), y2: up(p.bound), stroke: "#E69F00", "stroke-width": 5});
  }
  for (const p of placed) {
    const colour = p.isUnchecked ? "#888" : "#0072B2";
    add("circle", {cx: across(p.x), cy: up(p.p), r: 2.5, fill: p.isDoubtful ? "white" : colour, stroke: colour});
  }
  const keys = {isDoubtful: "Hollow: a better shape may exist.", isUnchecked: "Grey: no anneals."};
  add("text", {x: 55, y: 36}, Object.keys(keys).filter((flag) => placed.some((p) => p[flag])).map((flag) => keys[flag]).join(" "));
  for (const p of placed.filter((p) => p.isCrossing)) {
    add("line", {class: "crossing", x1: across(p.x), x2: across(p.x), y1: up(p.p) + 4, y2: up(p.p) + 14, stroke: "#1a1a1a"});
  }
  marker = add("circle", {id: "marker", r: 8, fill: "none", stroke: "#1a1a1a", "stroke-width": 2});
}

function show() {
  const point = current;
  showLawn(point.lawn);
  reading.replaceChildren(...point.lines.map((text) => Object.assign(document.createElement("div"), {textContent: text})));
  reading.className = point.isDoubtful || point.isUnchecked ? "doubtful" : "";
  slider.setAttribute("aria-valuetext", point.lines[0]);
  marker.setAttribute("visibility", point.x === null ? "hidden" : "visible");
  marker.setAttribute("cx", across(point.x ?? 0));
  marker.setAttribute("cy", up(point.p));
  legend.replaceChildren(...Object.entries(point.lawn.legend).map(([name, colour]) => {
    const key = document.createElement("span");
    key.textContent = name;
    key.style.borderColor = colour;
    return key;
  }));
}

// Every control, and the address, is set from the one point that is shown.
function go(point, message = "") {
  if (shown[0]?.setup !== point.setup) {
    shown = points.filter((p) => p.setup === point.setup);
    angle.replaceChildren(...shown.map((p) => new Option(p.name)));
    drawCurve();
  }
  setup.value = point.setup;
  slider.max = shown.length - 1;
  slider.value = angle.selectedIndex = shown.indexOf(point);
  notice.textContent = message;
  current = point;
  show();
}

function choose(point = current) {
  go(point);
  clearTimeout(pending);
  pending = setTimeout(remember, performance.now() - remembered < ADDRESS_PAUSE ? ADDRESS_PAUSE : 0);
}

function remember() {
  if (pending) history.replaceState(history.state, "", `#${current.address}`);
  clearTimeout(pending);
  [pending, remembered] = [null, performance.now()];
}

// The point depends on the address alone, so Back, a reload and a colleague all see the same one.
function followAddress() {
  clearTimeout(pending);
  pending = null;
  const fragment = location.hash.slice(1), isHeading = document.getElementById(fragment) !== null;
  const {point, message} = addressed(points, isHeading ? "" : fragment);
  go(point, message);
}

// The browser notes the reader's place as a new address is pushed, so that comes before the scroll.
function followLink(event) {
  const link = event.target.closest("a");
  if (!link) return;
  remember();
  if (!link.getAttribute("href").startsWith("#") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(history.state, "", link.hash);
  followAddress();
  scrollTo(0, 0);
  slider.focus({preventScroll: true});
}

function folds() {
  return [...document.querySelectorAll("details")];
}

// Back from a figure's file loads the page afresh, which would fold the reader's place away.
function rememberFolds() {
  history.replaceState(folds().map((fold) => fold.open), "");
}

function reopenFolds() {
  folds().forEach((fold, n) => { fold.open ||= history.state?.[n]; });
}

for (const name of new Set(points.map((p) => p.setup))) setup.add(new Option(name));
setup.onchange = () => choose(nearest(points.filter((p) => p.setup === setup.value), current.terms));
angle.onchange = () => choose(shown[angle.selectedIndex]);
slider.oninput = () => choose(shown[slider.value]);
document.getElementById("before").onclick = () => choose(shown[shown.indexOf(current) - 1]);
document.getElementById("after").onclick = () => choose(shown[shown.indexOf(current) + 1]);
curve.onclick = (event) => {
  const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(curve.getScreenCTM().inverse());
  choose(nearest(shown, [[(place.x - 55) / 530, 1]]));
};
document.addEventListener("click", followLink);
document.addEventListener("toggle", rememberFolds, {capture: true});
document.addEventListener("DOMContentLoaded", reopenFolds);
addEventListener("hashchange", followAddress);
addEventListener("pageshow", followAddress);
followAddress();

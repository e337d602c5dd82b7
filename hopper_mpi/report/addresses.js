// Reading the point that an address names, as in #setup=two_lawn&theta=0.3pi.
// A jump is a list of terms [θ/π, weight], in order of angle. A single angle has the weight 1.

// Where an address names no angle, the page opens on a clear cogwheel.
const OPENING_JUMP = [[0.29, 1]];
// Tables print six digits, so numbers that agree this well are the same.
const SAME = 1e-6;
const UNITS = {pi: 1, deg: 1 / 180, rad: 1 / Math.PI};
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`;
const ANGLE = new RegExp(String.raw`^(?:(${NUMBER})(?:/(${NUMBER}))?\*?)?(pi|deg|rad)(?:\*(${NUMBER}))?(?:/(${NUMBER}))?$`);
const WEIGHT = new RegExp(String.raw`([-+]?)\s*(${NUMBER})(?:/(${NUMBER}))?\s*@`);

// θ/π, from a job's spellings: 0.3pi, 0.3π, pi/3, 2*pi/5, 54deg, 54° or 0.9rad. Any other is NaN.
function readAngle(text) {
  const squeezed = text.replace(/[\s()]/g, "").replace("π", "pi").replace(/°|degrees?/, "deg").replace(/radians?/, "rad");
  if (/^0+\.?0*$/.test(squeezed)) return 0;
  const [, size = 1, under = 1, unitName, times = 1, over = 1] = ANGLE.exec(squeezed) ?? [];
  return UNITS[unitName] * size * times / (under * over);
}

// The terms of an angle, or of a mix such as 0.5@pi/4 - 0.5@3pi/4. It is null if it cannot be read.
function readJump(text) {
  const [first, ...parts] = text.split(WEIGHT), terms = first.trim() ? [[readAngle(first), 1]] : [];
  while (parts.length) {
    const [sign, weight, under = 1, angleText] = parts.splice(0, 4);
    terms.push([readAngle(angleText), (sign + weight) / under]);
  }
  return terms.length && terms.flat().every(Number.isFinite) ? terms.sort((a, b) => a[0] - b[0]) : null;
}

// The largest difference in an angle or a weight. Jumps with different counts of terms are Infinity apart.
function distance(terms, others) {
  if (terms.length !== others.length) return Infinity;
  return Math.max(...terms.flat().map((number, n) => Math.abs(number - others.flat()[n])));
}

// The choice whose jump is nearest to these terms. If none has as many terms, their first angles decide.
function nearest(choices, terms) {
  const isComparable = choices.some((p) => p.terms.length === terms.length);
  const gaps = choices.map((p) => (isComparable ? distance(p.terms, terms) : Math.abs(p.terms[0][0] - terms[0][0])));
  return choices[gaps.indexOf(Math.min(...gaps))];
}

// The fields of an address, in lower case, and without the punctuation of a sentence that ends in a link.
function fieldsOf(fragment) {
  const plain = (text) => text.toLowerCase().replace(/[\s.,;:!?)\]>'"’”]+$/, "").trim();
  return new Map([...new URLSearchParams(fragment)].map((pair) => pair.map(plain)).filter(([name]) => name));
}

function inWords(fragment) {
  return [...new URLSearchParams(fragment)].map((pair) => pair.filter(Boolean).join(" ")).join(", ").slice(0, 120);
}

// The points of the setup of this name; or else of its other variants; or else all.
function inSetup(points, name) {
  const spelt = (text) => text.toLowerCase().replace(/[-_\s]/g, ""), bare = (text) => spelt(text).split(",")[0];
  const same = points.filter((p) => spelt(p.setup) === spelt(name)), related = points.filter((p) => bare(p.setup) === bare(name));
  return {choices: [same, related, points].find((some) => some.length), isNamed: same.length > 0};
}

// The point that is nearest to what the address asks for, and a notice unless it is just that.
function addressed(points, fragment) {
  const fields = fieldsOf(fragment), terms = readJump(fields.get("theta") ?? "");
  const {choices, isNamed} = inSetup(points, fields.get("setup") ?? (terms ? "" : points[0].setup));
  const point = nearest(choices, terms ?? OPENING_JUMP);
  const isMet = new Map([["setup", isNamed], ["theta", terms !== null && distance(point.terms, terms) < SAME]]);
  if ([...fields.keys()].every((name) => isMet.get(name))) return {point, message: ""};
  const outcome = terms ? "The nearest is shown." : "Another is shown. Give an angle as in theta=0.3pi.";
  return {point, message: `This report has no point at “${inWords(fragment)}”. ${outcome}`};
}

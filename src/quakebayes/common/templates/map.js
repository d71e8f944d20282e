"use strict";
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const nodes = unpack(data.nodes, Uint32Array), statuses = unpack(data.status, Uint8Array);
const coast = unpack(data.coast, Float32Array);
const places = new Map(Array.from(nodes, (node, place) => [node, place]));
for (const name in data.values) data.values[name] = unpack(data.values[name], Float32Array);
for (const panel of data.panels) panel.values = unpack(panel.values, Float32Array);

const [west, east, south, north] = data.extent;
const rows = data.latitude.length, columns = data.longitude.length;
const shape = (data.stretch * (north - south)) / (east - west);
const width = Math.max(Math.min(520, 560 / shape), 200), height = Math.max(Math.min(width * shape, 560), 60);
const LEFT = 62, TOP = 10, RIGHT = 24, BOTTOM = 80;
const canvas = element("map"), pen = canvas.getContext("2d"), sharpness = window.devicePixelRatio || 1;
canvas.width = (LEFT + width + RIGHT) * sharpness;
canvas.height = (TOP + height + BOTTOM) * sharpness;
canvas.style.width = `${LEFT + width + RIGHT}px`;
pen.scale(sharpness, sharpness);
pen.font = "12px system-ui, sans-serif";
const toX = (longitude) => LEFT + (width * (longitude - west)) / (east - west);
const toY = (latitude) => TOP + (height * (north - latitude)) / (north - south);
const degrees = (value, letters) => `${+Math.abs(value).toFixed(5)}°${letters[+(value < 0)]}`;
const longitudeText = (value) => degrees(((value + 540) % 360) - 180, "EW");
let pointed = null;

function ticks(low, high) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), found = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) found.push(+(i * step).toPrecision(10));
  return found;
}

function drawNodes(panel, time) {
  const [low, high] = panel.limits, last = panel.colours.length - 1;
  const wide = width / columns, tall = height / rows;
  nodes.forEach((node, place) => {
    const at = time * nodes.length + place, value = panel.values[at];
    if (Number.isNaN(value)) return;
    const x = LEFT + wide * (node % columns), y = TOP + height - tall * (Math.floor(node / columns) + 1);
    const shade = Math.round(last * Math.min(Math.max((value - low) / (high - low), 0), 1));
    pen.fillStyle = `rgb(${panel.colours[shade].slice(0, 3)})`;
    pen.fillRect(x, y, wide + 0.5, tall + 0.5);
    if (panel.title === "Δb" && data.values.p_decrease[at] >= data.alarm) {
      pen.fillStyle = "black";
      pen.fillRect(x + 0.33 * wide, y + 0.33 * tall, 0.34 * wide, 0.34 * tall);
    }
  });
}

function drawCoast() {
  pen.beginPath();
  for (let i = 0; i < coast.length; i += 2) {
    if (Number.isNaN(coast[i])) continue;
    pen[i && !Number.isNaN(coast[i - 2]) ? "lineTo" : "moveTo"](toX(coast[i]), toY(coast[i + 1]));
  }
  pen.stroke();
}

function drawStar({ longitude, latitude, magnitude }) {
  const size = Math.max(5, 12 - 4 * (data.large[0].magnitude - magnitude));
  pen.beginPath();
  for (let i = 0; i < 10; i++) {
    const reach = size * (i % 2 ? 0.4 : 1), angle = (i * Math.PI) / 5;
    pen.lineTo(toX(longitude) + reach * Math.sin(angle), toY(latitude) - reach * Math.cos(angle));
  }
  pen.closePath();
  pen.fillStyle = "white";
  pen.fill();
  pen.stroke();
}

function drawScales(panel) {
  const [low, high] = panel.limits, bar = TOP + height + 32, piece = width / panel.colours.length;
  panel.colours.forEach((colour, i) => {
    pen.fillStyle = `rgb(${colour.slice(0, 3)})`;
    pen.fillRect(LEFT + i * piece, bar, piece + 0.5, 10);
  });
  pen.fillStyle = "#1c2430";
  pen.strokeRect(LEFT, TOP, width, height);
  pen.textAlign = "right";
  for (const tick of ticks(south, north)) pen.fillText(degrees(tick, "NS"), LEFT - 5, toY(tick) + 4);
  pen.textAlign = "center";
  for (const tick of ticks(west, east)) pen.fillText(longitudeText(tick), toX(tick), TOP + height + 16);
  for (const tick of ticks(low, high)) pen.fillText(tick, LEFT + (width * (tick - low)) / (high - low), bar + 24);
  pen.fillText(panel.title, LEFT + width / 2, bar + 42);
}

function draw() {
  const panel = data.panels[element("panel").selectedIndex], time = +element("time").value;
  element("when").textContent = data.times[time];
  pen.clearRect(0, 0, canvas.width / sharpness, canvas.height / sharpness);
  pen.save();
  pen.beginPath();
  pen.rect(LEFT, TOP, width, height);
  pen.clip();
  pen.fillStyle = "#d9dde2";
  pen.fill();
  drawNodes(panel, time);
  drawCoast();
  data.large.filter((event) => event.first_map <= time).reverse().forEach(drawStar);
  pen.restore();
  drawScales(panel);
  describe();
}

function describe() {
  if (!pointed) return;
  const [row, column] = pointed, node = row * columns + column, time = +element("time").value;
  const lines = [`${degrees(data.latitude[row], "NS")} ${longitudeText(data.longitude[column])}`];
  const reason = data.reasons[statuses[time * rows * columns + node]];
  const value = (name) => data.values[name]?.[time * nodes.length + places.get(node)] ?? NaN;
  const fixed = (name) => value(name).toFixed(2);
  const chance = (name, p = value(name)) => (p > 0.99 ? "> 99%" : p < 0.01 ? "< 1%" : `${Math.round(100 * p)}%`);
  if (reason) lines.push(`No value: ${reason}`);
  else {
    lines.push(`${data.panels[0].title} ${fixed("b")} (95%: ${fixed("b_lower")} to ${fixed("b_upper")})`);
    lines.push(`Chance of b < 0.6: ${chance("p_low")}`);
    if (!Number.isNaN(value("p_decrease"))) {
      lines.push(`Δb ${fixed("delta_b")} ± ${fixed("delta_b_error")}`, `Chance of a decrease: ${chance("p_decrease")}`);
    } else lines.push(Number.isNaN(value("delta_b")) ? "Δb is unknown" : `Δb ${fixed("delta_b")}, with no new event`);
    if (value("roll_off") > 2) lines.push("Events seem to be missed");
    if (!Number.isNaN(value("mc"))) lines.push(`Mc ${fixed("mc")}`);
    lines.push(`n ${value("n")}, over ${+value("period_days").toPrecision(3)} days`);
    if (!Number.isNaN(value("depth"))) lines.push(`Depth ${+fixed("depth")} km`);
  }
  element("hover").textContent = lines.join("\n");
}

function point(event) {
  const box = canvas.getBoundingClientRect(), zoom = (LEFT + width + RIGHT) / box.width;
  const column = Math.floor((columns * ((event.clientX - box.left) * zoom - LEFT)) / width);
  const row = Math.floor(rows * (1 - ((event.clientY - box.top) * zoom - TOP) / height));
  if (column < 0 || column >= columns || row < 0 || row >= rows) return;
  pointed = [row, column];
  describe();
}

for (const panel of data.panels) element("panel").add(new Option(panel.title));
element("time").max = data.times.length - 1;
element("time").value = data.times.length - 1;
element("time").addEventListener("input", draw);
element("panel").addEventListener("input", draw);
canvas.addEventListener("pointermove", point);
canvas.addEventListener("pointerdown", point);
draw();

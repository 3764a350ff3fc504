// Power and target against time. A row of the history is [seconds, power, target].
import { cleared, power } from "./format.js";

const MARGIN = { left: 54, right: 6, top: 10, bottom: 22 };
const LEAST_SPAN_S = 120;

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
}

// The stretches in which a column has values, each as the corners of its steps.
function stretches(history, column) {
  const found = [[]];
  for (const row of history) {
    const open = found.at(-1);
    if (open.length) open.push([row[0], open.at(-1)[1]]);
    if (row[column] !== null) open.push([row[0], row[column]]);
    else if (open.length) found.push([]);
  }
  return found.filter((stretch) => stretch.length);
}

export function drawChart(canvas, history) {
  const { pen, width, height, colour } = cleared(canvas);
  if (!history.length) return;
  const now = history.at(-1)[0];
  const span = Math.max(LEAST_SPAN_S, now - history[0][0]);
  const watts = history.flatMap((row) => row.slice(1));
  const [least, most] = [Math.min(0, ...watts), Math.max(100, ...watts)];
  const step = roundStep((most - least) / 6);
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (seconds) => right - ((now - seconds) / span) * (right - MARGIN.left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);

  pen.textAlign = "right";
  for (let value = low; value <= high; value += step) {
    pen.fillStyle = colour("rule");
    pen.fillRect(MARGIN.left, Math.round(y(value)), right - MARGIN.left, 1);
    pen.fillStyle = colour("quiet");
    pen.fillText(power(value), MARGIN.left - 6, y(value) + 4);
  }
  pen.fillText("now", right, height - 4);
  pen.textAlign = "center";
  const everyMinutes = roundStep(Math.max(1, span / 60 / (width / 110)));
  for (let minutes = everyMinutes; minutes * 60 <= span; minutes += everyMinutes) {
    pen.fillText(`−${minutes} min`, x(now - minutes * 60), height - 4);
  }

  const trace = (stretch) => {
    pen.beginPath();
    for (const [seconds, value] of stretch) pen.lineTo(x(seconds), y(value));
    pen.stroke();
  };
  pen.lineJoin = "round";
  pen.lineWidth = 2;
  pen.strokeStyle = pen.fillStyle = colour("power");
  for (const stretch of stretches(history, 1)) {
    trace(stretch);
    pen.lineTo(x(stretch.at(-1)[0]), y(0));
    pen.lineTo(x(stretch[0][0]), y(0));
    pen.globalAlpha = 0.1;
    pen.fill();
    pen.globalAlpha = 1;
  }
  pen.lineWidth = 1.5;
  pen.strokeStyle = colour("target");
  pen.setLineDash([5, 4]);
  stretches(history, 2).forEach(trace);
}

// Shows the values of the point of a figure that is nearest to the pointer.

const REACH_IN_PIXELS = 40;
const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
const dot = Object.assign(document.createElement("div"), { className: "dot", hidden: true });
document.body.append(tip, dot);

function nearest(series, toScreen, event) {
  let best = null;
  for (const { names, points } of series) {
    for (const [x, y, across, up] of points) {
      const at = new DOMPoint(x, y).matrixTransform(toScreen);
      const distance = Math.hypot(at.x - event.clientX, at.y - event.clientY);
      if (distance < (best?.distance ?? REACH_IN_PIXELS)) best = { distance, at, names, across, up };
    }
  }
  return best;
}

function show(found) {
  tip.hidden = dot.hidden = !found;
  if (!found) return;
  const [label, x, y] = found.names;
  const named = (name, value) => (name ? `${name}: ${value}` : value);
  tip.textContent = [label, named(y, found.up), named(x, found.across)].filter(Boolean).join("\n");
  const [left, top] = [found.at.x + scrollX, found.at.y + scrollY];
  const rightmost = document.documentElement.clientWidth - tip.offsetWidth - 4;
  dot.style.translate = `${left}px ${top}px`;
  tip.style.translate = `${Math.max(4, Math.min(left + 10, rightmost))}px ${top - tip.offsetHeight - 10}px`;
}

for (const figure of document.querySelectorAll("[data-values]")) {
  let series;
  const point = (event) => {
    series ??= JSON.parse(figure.dataset.values);
    show(nearest(series, figure.querySelector("svg").getScreenCTM(), event));
  };
  figure.addEventListener("pointermove", point);
  figure.addEventListener("pointerdown", point);
  figure.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && show(null));
}

// Draws the flow diagram from its layout.

#import "text.typ": *

#let centred(at, body) = place(
  dx: at.at(0) * 1pt - 150pt,
  dy: at.at(1) * 1pt - 30pt,
  box(width: 300pt, height: 60pt, align(center + horizon, body)),
)

#let arrow(points) = {
  let points = points.map(point => point.map(x => x * 1pt))
  let (tip, before) = (points.last(), points.at(-3))
  let angle = calc.atan2((tip.at(0) - before.at(0)) / 1pt, (tip.at(1) - before.at(1)) / 1pt)
  let barb(turn) = (tip.at(0) - 6.5pt * calc.cos(angle + turn), tip.at(1) - 6.5pt * calc.sin(angle + turn))
  place(curve(stroke: 0.6pt, curve.move(points.first()), ..points.slice(1, -1).map(curve.line)))
  place(polygon(fill: black, tip, barb(20deg), barb(-20deg)))
}

#let drawing(diagram) = box(width: diagram.size.at(0) * 1pt, height: diagram.size.at(1) * 1pt, {
  set align(top + left)
  for flow in diagram.arrows {
    arrow(flow.points)
    let label = if flow.math != none { displayed(flow.math) } else if flow.numbers.len() > 0 [(#flow.numbers.map(str).join(", "))] else []
    centred(flow.at, text(size: 9pt, label))
  }
  for node in diagram.boxes {
    centred(node.at, rect(
      width: node.size.at(0) * 1pt,
      height: node.size.at(1) * 1pt,
      radius: 3pt,
      inset: (x: 3pt, y: 0pt),
      stroke: 0.7pt,
      fill: if node.infected { rgb("#f9e2d0") } else { white },
      shrunk(box(text(size: 10.5pt, stack(spacing: 4pt, ..node.lines.map(line => box(mathematics(line))))))),
    ))
  }
})

#let draw(diagram) = if is-web {
  let label = say("The flow diagram. The table of flows says the same.", "El diagrama de flujos. La tabla de flujos dice lo mismo.")
  element("div", class: "diagram", role: "img", aria-label: label, html.frame(drawing(diagram)))
} else { fitted(at-most(19cm, drawing(diagram))) }

// A study's model: its diagram, equations and tables.

#import "text.typ": *
#import "tables.typ": *
#import "diagram.typ": draw

// Equations aligned at their equals signs, under one number. Long ones break between terms.
#let equation-list(equations, label) = {
  let body = layout(room => {
    set par(justify: false, leading: 0.9em, first-line-indent: 0pt)
    let lefts = equations.map(equation => displayed(equation.left))
    let indent = calc.min(calc.max(..lefts.map(left => measure(left).width)), 0.4 * room.width)
    let rest = room.width - indent - 60pt
    let term((source, flat)) = {
      let body = displayed(source)
      let width = measure(body).width
      // A term that would have to shrink too far is set on the line, where it can break.
      if width <= rest { box(body) } else if width > 1.35 * rest { mathematics(flat) } else { box(scale(rest / width * 100%, reflow: true, box(width: width, body))) }
    }
    let lines = equations.zip(lefts).map(((equation, left)) => {
      h(indent - calc.min(indent, measure(left).width)) + left + $space = space$ + equation.terms.map(term).join(sym.zws)
    })
    let width = calc.min(calc.max(..lines.map(line => measure(line).width)) + 1pt, room.width - 40pt)
    show math.equation: set text(top-edge: "bounds", bottom-edge: "bounds")
    block(width: width, align(left, for line in lines {
      block(spacing: 0.85em, par(hanging-indent: indent + 1.3em, line))
    }))
  })
  show figure: set block(breakable: equations.len() > 10)
  [#figure(body, kind: "equation", supplement: [Equation], numbering: "(1)")#label]
}

#let equations(study) = {
  let model = study.model
  equation-list(model.equations, tag(study, "equations"))
  if model.omitted > 0 [Another #model.omitted equations are not shown.]
  if model.definitions.len() > 0 {
    block(sticky: true)[where]
    equation-list(model.definitions, tag(study, "definitions"))
  }
}

#let has-numbered-arrows(study) = {
  let diagram = study.model.diagram
  diagram == none or diagram.arrows.any(arrow => arrow.math == none)
}

#let model-table(study, name, caption: auto) = {
  let data = named(study.model.tables, name, "table of the model")
  if data.rows.len() > 0 {
    table-figure(data, if caption == auto { rich(data.caption) } else { caption }, tag(study, name))
  }
}

#let diagram(study, caption: [The flows of the model.]) = {
  let layout = study.model.diagram
  if layout == none { return [The model is too large to draw.] }
  let notes = (
    caption,
    [An arrow out of a compartment carries its rate per head.],
    if layout.boxes.any(node => node.infected) [Infected compartments are shaded.],
    if has-numbered-arrows(study) [A number in brackets refers to the table of flows.],
  )
  [#figure(draw(layout), kind: image, caption: notes.filter(note => note != none).join[ ])#tag(study, "diagram")]
}

// The whole model, as the default chapter shows it.
#let model(study) = {
  diagram(study)
  block(sticky: true)[The #if study.model.typed_as_equations [equations are] else [flows give the equations]]
  equations(study)
  if study.model.typed_as_equations or has-numbered-arrows(study) { model-table(study, "flows") }
  model-table(study, "compartments")
  model-table(study, "parameters")
}

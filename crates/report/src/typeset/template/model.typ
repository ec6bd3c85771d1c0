// A study's model: its diagram, equations and tables.

#import "text.typ": *
#import "tables.typ": *
#import "diagram.typ": draw
#import "web.typ"

// Equations aligned at their equals signs, under one number. Long ones break between terms.
#let equation-list(equations, label) = {
  let body = if is-web { web.equations(equations) } else { layout(room => {
    set par(justify: false, leading: 0.9em, first-line-indent: 0pt)
    let lefts = equations.map(equation => displayed(equation.left))
    // A long left side gets a line of its own.
    let is-long(left) = measure(left).width > 0.25 * room.width
    let indent = calc.max(10pt, ..lefts.filter(left => not is-long(left)).map(left => measure(left).width))
    let rest = room.width - indent - 60pt
    let term((source, flat)) = {
      let body = displayed(source)
      let width = measure(body).width
      // A term that would have to shrink too far is set on the line, where it can break.
      if width <= rest { box(body) } else if width > 1.35 * rest { mathematics(flat) } else { box(scale(rest / width * 100%, reflow: true, box(width: width, body))) }
    }
    let lines = equations.zip(lefts).map(((equation, left)) => {
      h(indent - calc.min(indent, measure(left).width)) + left + (if is-long(left) { linebreak() }) + $space = space$ + equation.terms.map(term).join(sym.zws)
    })
    let width = calc.min(calc.max(..lines.map(line => measure(line).width)) + 1pt, room.width - 40pt)
    show math.equation: set text(top-edge: "bounds", bottom-edge: "bounds")
    block(width: width, align(left, for line in lines {
      block(spacing: 0.85em, par(hanging-indent: indent + 1.3em, line))
    }))
  }) }
  show figure: set block(breakable: equations.len() > 10)
  [#figure(body, kind: "equation", supplement: say[Equation][Ecuación], numbering: "(1)")#label]
}

// What each index runs over.
#let index-ranges(indices) = indices.map(index => {
  let groups = index.groups.map(group => if group == none [#sym.dots.h] else { group })
  [#index.names.map(mathematics).join[, ] $in$ \{#groups.join[, ]\}]
  if index.about != none [ (#index.about)]
}).join([; ])

#let equations(study) = {
  let model = study.model
  equation-list(model.equations, tag(study, "equations"))
  if model.omitted > 0 { say[Another #model.omitted equations are not shown.][No se muestran otras #model.omitted ecuaciones.] }
  if model.definitions.len() > 0 {
    block(sticky: true, say[where][donde])
    equation-list(model.definitions, tag(study, "definitions"))
  }
  if model.history.len() > 0 {
    block(sticky: true, say[Before the start,][Antes del inicio,])
    equation-list(model.history, tag(study, "history"))
  }
  if (model.equations + model.definitions).any(equation => equation.terms.flatten().any(term => "])_(" in term)) {
    say[A bracket with a time as its subscript has the value that it had then.][Un corchete con un instante como subíndice toma el valor que tenía entonces.]
  }
  if model.indices.len() > 0 {
    let has-indicator = (model.equations + model.definitions).any(equation => equation.terms.flatten().any(term => "bold(1)" in term))
    block[
      #say[Here][Aquí] #index-ranges(model.indices).
      #if has-indicator { say[A factor $bold(1)$ is 1 where its subscript holds, and 0 elsewhere.][Un factor $bold(1)$ vale 1 donde se cumple su subíndice, y 0 en otro caso.] }
    ]
  }
  if model.events != none { table-figure(study, model.events, rich(model.events.caption), tag(study, "events")) }
  if model.series != none { drawn-figure(study, model.series, rich(model.series.caption), tag(study, "series")) }
}

#let has-numbered-arrows(study) = {
  let diagram = study.model.diagram
  diagram == none or diagram.arrows.any(arrow => arrow.math == none and arrow.numbers.len() > 0)
}

// The vectors and matrices, labelled `groups`, `groups2` and so on.
#let group-tables(study) = for (k, data) in study.model.by_group.enumerate() {
  table-figure(study, data, rich(data.caption), tag(study, "groups" + if k > 0 { str(k + 1) }))
}

#let model-table(study, name, caption: auto) = {
  if name == "groups" { return group-tables(study) }
  let data = named(study.model.tables, name, "table of the model")
  if data.rows.len() > 0 {
    table-figure(study, data, if caption == auto { rich(data.caption) } else { caption }, tag(study, name))
  }
}

#let diagram(study, caption: auto) = {
  let layout = study.model.diagram
  if layout == none { return say[The model is too large to draw.][El modelo es demasiado grande para dibujarlo.] }
  let notes = (
    if caption == auto { say[The flows of the model.][Los flujos del modelo.] } else { caption },
    if layout.arrows.any(arrow => arrow.math != none) {
      say[An arrow out of a compartment carries its rate per head.][Una flecha que sale de un compartimento lleva su tasa per cápita.]
    },
    if study.model.indices.len() > 0 { say[A box with a subscript stands for all its groups.][Una caja con subíndice representa todos sus grupos.] },
    if layout.arrows.any(arrow => arrow.loop) { say[A loop moves people between them.][Un bucle mueve personas entre ellos.] },
    if layout.boxes.any(node => node.infected) { say[Infected compartments are shaded.][Los compartimentos infectados están sombreados.] },
    if has-numbered-arrows(study) { say[A number in brackets refers to the table of flows.][Un número entre paréntesis remite a la tabla de flujos.] },
  )
  [#figure(draw(layout), kind: image, caption: notes.filter(note => note != none).join[ ])#tag(study, "diagram")]
}

// The whole model, as the default chapter shows it.
#let model(study) = {
  let model = study.model
  if model.diagram != none {
    let figure = ref(tag(study, "diagram"))
    say[#figure shows the compartments and the flows between them.][La #figure muestra los compartimentos y los flujos entre ellos.]
  }
  diagram(study)
  block(sticky: true, if model.typed_as_equations { say[The equations are][Las ecuaciones son] } else {
    say[The flows give the equations][Los flujos dan las ecuaciones]
  })
  equations(study)
  if is-web or model.typed_as_equations or has-numbered-arrows(study) { model-table(study, "flows") }
  model-table(study, "compartments")
  model-table(study, "parameters")
  group-tables(study)
}

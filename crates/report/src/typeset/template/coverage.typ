// The map from a paper to the report. It points to whatever the chapters really show.

#import "text.typ": *
#import "tables.typ": hairline, ruled
#import "claims.typ": colours, disagrees, in-verdicts-style, is-at, subject, verdict-name

// A live reference to a figure, table or section. It goes by location, since a label may repeat.
#let pointer(element) = {
  let count = if element.func() == heading { counter(heading) } else { element.counter }
  let name = if element.numbering == none { element.body } else {
    [#element.supplement~#numbering(element.numbering, ..count.at(element.location()))]
  }
  link(element.location(), name)
}

#let section-of(element) = query(selector(heading).before(element.location())).at(-1, default: none)

// The figures and tables that show an experiment or a part of the model, or else a section that
// quotes it. `figures` are the study's own, each with the parts of its label.
#let showing(study, figures, name) = {
  let labelled(test) = figures.filter(((parts, _)) => test(parts)).map(array.last)
  let in-section(elements) = {
    let sections = elements.map(section-of).filter(found => found != none)
    sections.sorted(key: section => int(section.numbering == none)).slice(0, calc.min(1, sections.len()))
  }
  if study.experiments.any(experiment => experiment.name == name) {
    let uses = query(<epifolio-use>).filter(use => use.value.study == study.name and use.value.experiment == name)
    let tables = uses.map(use => (use.value.table,))
    let own = labelled(parts => parts in tables or (parts.len() > 1 and parts.first() == name and parts.last() != "claims"))
    if own.len() > 0 { own } else { in-section(uses) }
  } else if name == "model" {
    in-section(labelled(parts => parts in (("diagram",), ("equations",), ("parameters",))))
  } else {
    labelled(parts => ("model", ..parts).join(".") == name)
  }
}

// Where a place is redone: in what it names, and in the table of its claims if it names nothing
// that is shown or if they disagree.
#let counterparts(study, figures, place) = {
  let found = place.by.map(name => showing(study, figures, name)).flatten()
  let wanted = place.claims.filter(k => found.len() == 0 or disagrees(study.claims.at(k)))
  let uses = query(<epifolio-claims>).filter(use => use.value.study == study.name and wanted.any(k => k in use.value.claims))
  found += uses.map(use => query(selector(figure).after(use.location())).first())
  let pointers = found.dedup(key: element => element.location()).map(pointer)
  if pointers.len() > 0 { pointers.join(", ") } else if place.by.len() > 0 {
    say[Not shown here][No se muestra aquí]
  } else [–]
}

#let tally(claims) = colours.keys().map(word => {
  let count = claims.filter(claim => claim.verdict == word).len()
  if count > 0 { in-verdicts-style(word, [#if claims.len() > 1 [#count~]#verdict-name(word, count)]) }
}).filter(part => part != none).join(linebreak(), default: [–])

#let coverage-table(study, except, caption) = {
  let body = context {
    let prefix = study.name + ":"
    let figures = query(figure).filter(element => element.has("label") and str(element.label).starts-with(prefix))
    figures = figures.map(element => (str(element.label).slice(prefix.len()).split(":"), element))
    let row(place) = {
      let claims = place.claims.map(k => study.claims.at(k))
      let what = if place.what != none { place.what } else { claims.map(claim => subject(study, claim)).dedup().join("; ") }
      let omission = if place.omitted != none { emph(place.omitted) }
      if place.by.len() + claims.len() == 0 { return (place.where, what, table.cell(colspan: 2, omission)) }
      (place.where, what, (counterparts(study, figures, place), omission).filter(part => part != none).join[. ], tally(claims))
    }
    set text(size: 8.5pt)
    set table.cell(breakable: false)
    ruled(
      columns: (25mm, 1.5fr, 1fr, 24mm),
      (say[In the source][En la fuente], say[What it is][Qué es], say[In this report][En este informe], say[Claims][Afirmaciones]),
      study.places.filter(place => is-at(place, none, except)).map(row).intersperse(hairline).flatten(),
    )
  }
  if caption == auto {
    caption = [#study.title: #say[each place in the source, and where it is redone][cada lugar de la fuente, y dónde se rehace].]
  }
  show figure: set block(breakable: true)
  [#figure(body, kind: table, caption: caption)#tag(study, "coverage")]
}

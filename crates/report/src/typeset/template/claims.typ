// Claims beside their results, and the count of verdicts.

#import "text.typ": *
#import "tables.typ": *
#import "web.typ"

#let colours = (reproduced: rgb("#00664a"), differs: rgb("#a84a00"), unchecked: rgb("#555555"), failed: rgb("#b3261e"))

// The Spanish of a verdict on one claim, and on several.
#let spanish = (
  reproduced: ("reproducida", "reproducidas"),
  differs: ("difiere", "difieren"),
  unchecked: ("sin verificar", "sin verificar"),
  failed: ("fallida", "fallidas"),
)

#let in-verdicts-style(word, body) = toned(word, body, fill: colours.at(word), weight: if word == "reproduced" { "regular" } else { "bold" })

#let verdict-name(word, count) = say(if word == "differs" and count != 1 { "differ" } else { word }, spanish.at(word).at(int(count != 1)))

#let verdict(word, count: 1) = in-verdicts-style(word, verdict-name(word, count))

// Whether a claim's place is among `where` and not among `except`: each a text, a list, or none.
#let is-at(claim, where, except) = (where == none or claim.where in (where,).flatten()) and claim.where not in (except,).flatten()

// Whether a claim's verdict is among `verdict`: a word, a list, or none for any.
#let has-verdict(claim, verdict) = verdict in (none, auto) or (verdict,).flatten().map(word => {
  assert(word in colours, message: "there is no verdict `" + word + "`; there are: " + colours.keys().join(", "))
  word
}).contains(claim.verdict)

// A study with only those claims.
#let narrowed(study, where, except) = study + (claims: study.claims.filter(claim => is-at(claim, where, except)))

#let disagrees(claim) = claim.verdict in ("differs", "failed")

#let count(study, word) = study.claims.filter(claim => has-verdict(claim, word)).len()

// Values in a row, with those that disagree marked.
#let marked(values, agrees) = {
  let mark((k, value)) = if agrees.len() == values.len() and not agrees.at(k) {
    in-verdicts-style("differs", value)
  } else { value }
  values.enumerate().map(mark).join("; ")
}

// A row of the table of claims, with or without its first column.
#let claim-grid(has-place, place, ..cells, remarks: none) = {
  let first(cell) = if has-place { (cell,) } else { () }
  grid(
    columns: (..first(23mm), 1.2fr, 1fr, 1.15fr, 19mm),
    gutter: 6pt,
    ..first(place), ..cells,
    ..if remarks != none { (..first[], grid.cell(colspan: 4, emph(remarks))) },
  )
}

// Mathematics in a sentence. A line breaks within it only if it must.
#let in-a-line(source) = if is-web { mathematics(source) } else {
  context if measure(mathematics(source)).width <= 55mm { box(mathematics(source)) } else { mathematics(source, can-break: true) }
}

// A printed formula and ours: in their columns if they fit, and otherwise one above the other.
#let beside(printed, computed) = layout(room => {
  let share = (room.width - 6pt) / 2.15
  if measure(printed).width <= 1.15 * share and measure(computed).width <= 1.3 * share {
    grid(columns: (1fr, 1.15fr), gutter: 6pt, align: horizon, fitted(printed), fitted(computed))
  } else {
    let named(word, body) = stack(spacing: 0.5em, text(fill: colours.unchecked, word), fitted(body))
    stack(spacing: 0.9em, named(say[Printed][Publicado], printed), named(say[Computed][Calculado], computed))
  }
})

// What a claim is about, in its author's words if it has any.
#let subject(study, claim) = if claim.says != none { claim.says } else {
  let experiment = named(study.experiments, claim.experiment, "experiment")
  opening(if claim.of == () { experiment.title } else { claim.of }, style: wrapping)
}

// The printed numbers and the computed ones.
#let numbers-of(claim) = {
  let printed = claim.printed.map(text => unbroken(text.replace("-", "−")))
  let sign(k) = if claim.printed.len() > 0 and claim.printed.at(calc.rem(k, claim.printed.len())).ends-with("%") [~%]
  let computed = claim.computed.enumerate().map(((k, value)) => if value == none [–] else { number(value, usual: calc.max(6, claim.digits)) + sign(k) })
  (marked(printed, claim.agrees), marked(computed, claim.agrees))
}

// What a claim that holds rests on.
#let grounds(claim) = if claim.verdict == "reproduced" and claim.evidence != none {
  toned("aside", opening(claim.evidence, style: wrapping), fill: colours.unchecked)
}

#let remarks(claim) = {
  let evidence = if claim.verdict != "reproduced" and claim.evidence != none { sentence(claim.evidence) }
  (evidence, claim.reason).filter(remark => remark != none).join[ ]
}

#let condition(claim) = [#opening(claim.statement, style: in-a-line).]

// What stands beside a formula that differs: ours, or its value where it has no short form.
#let ours(claim) = if claim.derived != none { displayed(claim.derived) } else if claim.example != none {
  [#number(claim.example) #say[in this example][en este ejemplo]]
}

// A claim with its remarks, which stay together on a page.
#let claim-block(study, claim, has-place) = {
  let comparison = if claim.form == "printed" { numbers-of(claim) } else {
    let grounds = grounds(claim)
    (grid.cell(colspan: 2, if claim.form == "holds" { stack(spacing: 0.6em, condition(claim), ..if grounds != none { (grounds,) }) } else {
      show math.equation: set text(top-edge: "bounds", bottom-edge: "bounds")
      if ours(claim) != none { beside(displayed(claim.statement), ours(claim)) } else {
        box(fitted(displayed(claim.statement)), baseline: 40%)
        if grounds != none [ #h(1fr) #box(grounds)#h(6pt)]
      }
    }),)
  }
  claim-grid(has-place, claim.where, subject(study, claim), ..comparison, verdict(claim.verdict), remarks: remarks(claim))
}

#let claim-on-the-web(study, claim) = {
  let formula(source) = web.scrolling(displayed(source))
  let compared = if claim.form == "printed" { numbers-of(claim) } else if ours(claim) != none {
    (formula(claim.statement), web.scrolling(ours(claim)))
  } else {
    (if claim.form == "holds" { element("div", condition(claim)) } else { formula(claim.statement) } + grounds(claim),)
  }
  (where: claim.where, subject: subject(study, claim), compared: compared, verdict: verdict(claim.verdict), remarks: remarks(claim))
}

// The claims of some experiments, or of all.
#let claims(
  study,
  ..experiments,
  where: none,
  except: none,
  verdict: none,
  label: auto,
  caption: say[What was printed, beside what the model gives.][Lo publicado, junto a lo que da el modelo.],
) = {
  let wanted = experiments.pos()
  for name in wanted { let _ = named(study.experiments, name, "experiment") }
  let is-wanted(claim) = (wanted.len() == 0 or claim.experiment in wanted) and is-at(claim, where, except) and has-verdict(claim, verdict)
  let positions = range(study.claims.len()).filter(k => is-wanted(study.claims.at(k)))
  let has-place = type(where) != str and positions.any(k => study.claims.at(k).where != "")
  let chosen = positions.map(k => study.claims.at(k))
  if chosen.len() == 0 { return }
  let has-two = chosen.any(claim => claim.form == "printed" or claim.derived != none)
  let compared = if has-two { (say[Printed][Publicado], say[Computed][Calculado]) } else { (say[Condition or formula][Condición o fórmula],) }
  let body = if is-web {
    web.claims-table((where: if has-place { say[Where][Lugar] }, compared: compared), chosen.map(claim-on-the-web.with(study)))
  } else {
    if not has-two { compared = (grid.cell(colspan: 2, compared.first()),) }
    set text(size: 8.5pt)
    set table.cell(breakable: false)
    ruled(
      columns: 1fr,
      (claim-grid(has-place, say[Where][Lugar], say[Claim][Afirmación], ..compared, say[Verdict][Veredicto]),),
      chosen.map(claim => table.cell(inset: (y: 4pt), claim-block(study, claim, has-place))).intersperse(hairline),
    )
  }
  show figure: set block(breakable: chosen.len() > 5)
  let parts = if label != auto { (label,) } else { (..wanted.slice(0, calc.min(1, wanted.len())), "claims") }
  [#metadata((study: study.name, claims: positions))<epifolio-claims>]
  [#figure(body, kind: table, caption: caption)#tag(study, ..parts)]
}

// What did not reproduce and why, if that is little enough for the first page.
#let exceptions(studies) = {
  let all = studies.map(study => study.claims.filter(claim => claim.verdict != "reproduced").map(claim => (study, claim))).join()
  let item((study, claim)) = {
    let place = (if studies.len() > 1 { study.name }, claim.where).filter(part => part not in (none, "")).join(", ")
    let why = if claim.reason != none { claim.reason } else { remarks(claim) }
    [#subject(study, claim)#if place != none [ (#place)]: #verdict(claim.verdict). #why]
  }
  if all.len() in range(1, 7) { list(..all.map(item)) }
}

// A row for each study, with where it differs.
#let verdict-table(studies, is-alone, caption, label) = {
  let words = colours.keys().filter(word => word != "failed" or studies.any(study => count(study, word) > 0))
  let row(study) = {
    let rank(claim) = (..study.places.map(place => place.where), "").position(where => where == claim.where)
    let places = study.claims.filter(disagrees).sorted(key: rank).map(claim => {
      if claim.where == "" { claim.experiment } else { claim.where.replace(regex(" (\\d)"), found => "\u{a0}" + found.captures.first()) }
    })
    (study.title, ..words.map(word => str(count(study, word))), places.dedup().join("; ", default: "–"))
  }
  let header(word) = in-verdicts-style(word, capitalised(verdict-name(word, 2)))
  // A report of one study needs no column for its title.
  let first = int(is-alone)
  let body = ruled(
    columns: (1fr, ..words.map(_ => auto), if first == 0 { 1.25fr } else { auto }).slice(first),
    align: (left, ..words.map(_ => center), left).slice(first),
    (say[Study][Estudio], ..words.map(header), say[Where it does not agree][Dónde no concuerda]).slice(first),
    studies.map(study => row(study).slice(first)).flatten(),
  )
  [#figure(body, kind: table, caption: caption)#std.label(label)]
}

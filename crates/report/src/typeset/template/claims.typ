// Claims beside their results, and the count of verdicts.

#import "text.typ": *
#import "tables.typ": *

#let colours = (reproduced: rgb("#00664a"), differs: rgb("#a84a00"), unchecked: rgb("#555555"), failed: rgb("#b3261e"))

#let verdict(word) = text(fill: colours.at(word), weight: if word == "reproduced" { "regular" } else { "bold" }, word)

#let count(study, word) = study.claims.filter(claim => word == auto or claim.verdict == word).len()

// Values in a row, with those that disagree marked.
#let marked(values, agrees) = {
  let mark((k, value)) = if agrees.len() == values.len() and not agrees.at(k) {
    text(fill: colours.differs, weight: "bold", value)
  } else { value }
  values.enumerate().map(mark).join("; ")
}

#let claim-rows(claim) = {
  let subject = if claim.says != none { claim.says } else { rich(claim.of) }
  let comparison = if claim.form == "printed" {
    let printed = claim.printed.map(text => box(text.replace("-", "−")))
    let computed = claim.computed.map(value => if value == none [–] else { number(value) })
    (marked(printed, claim.agrees), marked(computed, claim.agrees))
  } else {
    let statement = if claim.form == "formula" { fitted(displayed(claim.statement)) } else { mathematics(claim.statement) }
    let evidence = if claim.evidence != none and claim.verdict == "reproduced" { rich(claim.evidence) }
    (table.cell(colspan: 2, {
      statement
      if evidence != none { block(above: 0.6em, text(fill: colours.unchecked, evidence)) }
    }),)
  }
  let remarks = (
    if claim.evidence != none and claim.verdict != "reproduced" { sentence(claim.evidence) },
    claim.reason,
  ).filter(remark => remark != none)
  (claim.where, subject, ..comparison, verdict(claim.verdict))
  if remarks.len() > 0 { ([], table.cell(colspan: 4, inset: (top: 0pt), emph(remarks.join[ ]))) }
}

// The claims of some experiments, or of all.
#let claims(study, ..experiments, caption: [What was printed, beside what the model gives.]) = {
  let wanted = experiments.pos()
  for name in wanted { let _ = named(study.experiments, name, "experiment") }
  let chosen = study.claims.filter(claim => wanted.len() == 0 or claim.experiment in wanted)
  if chosen.len() == 0 { return }
  let rule = (table.hline(stroke: 0.2pt + luma(170)),)
  let body = {
    set text(size: 8.5pt)
    set table.cell(breakable: false)
    ruled(
      columns: (17mm, 1.15fr, 1fr, 1.2fr, 19.5mm),
      ([Where], [Claim], [Printed], [Computed], [Verdict]),
      chosen.map(claim-rows).join(rule),
    )
  }
  show figure: set block(breakable: true)
  [#figure(body, kind: table, caption: caption)#tag(study, ..wanted.slice(0, calc.min(1, wanted.len())), "claims")]
}

// A row for each study, with where it differs.
#let verdict-table(studies, caption) = {
  let words = colours.keys().filter(word => word != "failed" or studies.any(study => count(study, word) > 0))
  let row(study) = {
    let places = study.claims.filter(claim => claim.verdict in ("differs", "failed")).map(claim => {
      if claim.where == "" { claim.experiment } else { claim.where }
    })
    (study.title, ..words.map(word => str(count(study, word))), places.dedup().join("; ", default: "–"))
  }
  let body = ruled(
    columns: (1fr, ..words.map(_ => auto), 1.25fr),
    align: (left, ..words.map(_ => center), left),
    ([Study], ..words.map(verdict), [Where it does not agree]),
    studies.map(row).flatten(),
  )
  [#figure(body, kind: table, caption: caption)<verdicts>]
}

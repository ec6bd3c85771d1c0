// The look of the pages.

#import "text.typ": is-web, language, say
#import "web.typ"

#let on-paper(title, authors, abstract, body) = {
  set page(paper: "a4", margin: (x: 25mm, top: 24mm, bottom: 26mm), numbering: "1")
  set par(justify: true, spacing: 0.95em)
  show heading: set block(above: 1.5em, below: 0.85em)
  show heading: set par(justify: false)
  show heading: it => if it.numbering == none { it } else {
    block(grid(columns: 2, column-gutter: 0.8em, counter(heading).display(it.numbering), it.body))
  }
  show raw: set text(size: 8.5pt)
  show table: set par(justify: false)
  set figure(gap: 0.8em)
  show figure: set block(spacing: 1.7em)
  show figure.where(kind: table): set text(size: 9pt)
  show figure.caption: it => block(sticky: it.position == top, width: 94%, {
    set text(size: 9pt)
    box(align(left)[*#it.supplement #context it.counter.display(it.numbering).* #it.body])
  })
  show figure.where(kind: "equation"): it => block(spacing: 1.1em, width: 100%, {
    place(right + horizon, context it.counter.display(it.numbering))
    it.body
  })

  align(center, {
    set par(justify: false)
    block(below: 1.2em, text(size: 17pt, weight: "bold", hyphenate: false, title))
    if authors != none { block(authors) }
  })
  if abstract != none { pad(x: 10mm, y: 0.6em, text(size: 9.3pt)[*#say[Abstract][Resumen].* #abstract]) }
  body
}

#let paper(title: "", authors: none, abstract: none, body) = {
  set document(title: title, date: none)
  set text(font: "New Computer Modern", size: 10pt, lang: language)
  set heading(numbering: "1.1")
  show figure.where(kind: table): set figure.caption(position: top)
  (if is-web { web.document-style } else { on-paper })(title, authors, abstract, body)
}

// What follows `#show: appendix` has lettered headings.
#let appendix(body) = {
  counter(heading).update(0)
  set heading(numbering: "A.1", supplement: say[Appendix][Apéndice])
  body
}

// The look of the pages.

#import "text.typ": language, say

#let paper(title: "", authors: none, abstract: none, body) = {
  set document(title: title, date: none)
  set page(paper: "a4", margin: (x: 25mm, top: 24mm, bottom: 26mm), numbering: "1")
  set text(font: "New Computer Modern", size: 10pt, lang: language)
  set par(justify: true, spacing: 0.95em)
  set heading(numbering: "1.1")
  show heading: set block(above: 1.5em, below: 0.85em)
  show heading: set par(justify: false)
  show heading: it => if it.numbering == none { it } else {
    block(grid(columns: 2, column-gutter: 0.8em, counter(heading).display(it.numbering), it.body))
  }
  show raw: set text(size: 8.5pt)
  show table: set par(justify: false)
  set figure(gap: 0.8em)
  show figure: set block(spacing: 1.7em)
  show figure.where(kind: table): set figure.caption(position: top)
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

// What follows `#show: appendix` has lettered headings.
#let appendix(body) = {
  counter(heading).update(0)
  set heading(numbering: "A.1", supplement: say[Appendix][Apéndice])
  body
}

// What a main file can call: `#import "epifolio/report.typ": *`.

#import "page.typ": appendix, paper
#import "text.typ": is-web, named, number, rich, say, tag
#import "claims.typ" as _claims
#import "coverage.typ" as _coverage
#import "experiments.typ" as _experiments
#import "model.typ" as _model
#import "methods.typ" as _methods

#let _index = json("report.json")
#let _studies = _index.studies.map(entry => json(entry.folder + "/data.json") + entry)

#let _chosen(names) = if names.len() == 0 { _studies } else { names.map(name => named(_studies, name, "study")) }

// How many claims have a verdict, or how many there are, in the named studies or in all.
#let claim-count(..names, verdict: auto, where: none, except: none) = {
  _chosen(names.pos()).map(study => _claims.count(_claims.narrowed(study, where, except), verdict)).sum()
}

// The verdicts of the named studies in that order, or of all.
#let verdicts(..names, where: none, except: none, label: "verdicts", caption: say[The verdicts on the claims.][Veredictos sobre las afirmaciones.]) = {
  let studies = _chosen(names.pos()).map(study => _claims.narrowed(study, where, except))
  if claim-count() > 0 { _claims.verdict-table(studies, _studies.len() == 1, caption, label) }
}

// For the named studies in that order, or for all: each place in the paper, and where it is redone.
#let coverage(..names, except: none, caption: auto) = for study in _chosen(names.pos()) {
  if study.places.len() > 0 { _coverage.coverage-table(study, except, caption) }
}

// A study's chapter: the author's, or else the default one.
#let chapter(name) = {
  let study = named(_studies, name, "study")
  if study.has_chapter {
    include "/" + name + ".typ"
    // A chapter cannot pass over a failure in silence.
    for experiment in study.experiments.filter(experiment => experiment.error != none) {
      _experiments.caveats(study, experiment.name)
    }
    return
  }
  let is-alone = _studies.len() == 1
  if not is-alone {
    [#heading(study.title)#tag(study)]
    if study.about != none { par(study.about) }
  }
  set heading(offset: if is-alone { 0 } else { 1 })
  let claims = if study.claims.len() > 0 { heading(say[Claims][Afirmaciones]) + _claims.claims(study) }
  // A page on a screen has no first sheet to turn back to, so its verdicts come first.
  if is-web { claims }
  heading(say[Model][Modelo])
  _model.model(study)
  if study.experiments.len() > 0 { heading(say[Results][Resultados]) }
  for experiment in study.experiments {
    heading(depth: 2, rich(experiment.title))
    _experiments.experiment(study, experiment.name)
  }
  if not is-web { claims }
}

// The methods that ran.
#let methods() = {
  say[
    Every number, table and figure was computed from the study files by epifolio #_index.version.
  ][
    Todos los números, tablas y figuras se calcularon a partir de los archivos de estudio con epifolio #_index.version.
  ]
  for (key, paragraph) in _methods.paragraphs {
    if _studies.any(study => key in study.methods) { parbreak() + paragraph }
  }
}

// The works cited, from the methods and from the author's own files.
#let references(..files) = {
  set text(size: 9pt)
  let own = files.pos().map(file => "/" + file)
  // An author's entry takes the place of ours with the same key.
  let key(entry) = entry.match(regex("\\{\\s*([^,\\s]+)")).captures.first()
  let taken = own.map(file => read(file).matches(regex("@\\w+\\s*\\{\\s*[^,\\s]+"))).flatten().map(found => key(found.text))
  let ours = read("methods.bib").split(regex("\\n\\s*\\n")).filter(entry => key(entry) not in taken)
  bibliography((bytes(ours.join("\n")), ..own), title: say[References][Referencias], style: "ieee")
}

// The whole report of studies that have no main file.
#let default-report() = {
  let is-alone = _studies.len() == 1
  let first = _studies.first()
  let experiments = _studies.map(study => study.experiments).flatten()
  let unsolved = experiments.filter(experiment => experiment.error != none).len()
  let counted(count, noun) = [#count #noun#if count != 1 [s]]
  let (claims, reproduced) = (claim-count(), claim-count(verdict: "reproduced"))
  let abstract = [#if is-alone { first.about } ] + say[
    This report holds #counted(experiments.len(), "experiment") on
    #counted(_studies.len(), "compartmental model")#if unsolved > 0 [, of which *#unsolved could not be solved*].
    #if claims > 0 [Of #counted(claims, "claim"), #reproduced could be reproduced (@verdicts).]
  ][
    Este informe contiene #counted(experiments.len(), "experimento") sobre #counted(_studies.len(), "modelo") de
    compartimentos#if unsolved > 0 [; *#unsolved no se #if unsolved == 1 [pudo] else [pudieron] resolver*].
    #if claims > 0 [
      Se #if reproduced == 1 [reprodujo] else [reprodujeron] #reproduced de #claims
      #if claims == 1 [afirmación] else [afirmaciones] (@verdicts).
    ]
  ]
  show: paper.with(title: if is-alone { first.title } else { _index.name }, abstract: abstract)
  verdicts(.._studies.filter(study => study.claims.len() > 0).map(study => study.name))
  _claims.exceptions(_studies)
  outline(depth: if experiments.len() > 30 { 1 } else { 2 })
  for study in _studies { chapter(study.name) }
  heading(say[Methods][Métodos])
  methods()
  if _index.has_references and _studies.any(study => study.has_chapter) {
    references("references.bib")
  } else if _studies.any(study => study.methods.any(key => key in _methods.citing)) { references() }
  let mapped = _studies.filter(study => study.has_source).map(study => study.name)
  if mapped.len() > 0 {
    show: appendix
    heading(say[From the source to this report][De la fuente a este informe])
    coverage(..mapped)
  }
}

// What a chapter can call: `#import "epifolio/NAME/study.typ": *`.

#import "../text.typ": number
#import "../claims.typ" as _claims
#import "../experiments.typ" as _experiments
#import "../model.typ" as _model

#let _study = json("data.json")

#let title = _study.title
#let model = _model.model.with(_study)
#let diagram = _model.diagram.with(_study)
#let equations = _model.equations.with(_study)
#let model-table = _model.model-table.with(_study)
#let parameter = _experiments.parameter.with(_study)
#let value = _experiments.value.with(_study)
#let result = _experiments.result.with(_study)
#let formulas = _experiments.formulas.with(_study)
#let results = _experiments.results.with(_study)
#let compare = _experiments.compare.with(_study)
#let plot = _experiments.plot.with(_study)
#let caveats = _experiments.caveats.with(_study)
#let experiment = _experiments.experiment.with(_study)
#let claims = _claims.claims.with(_study)

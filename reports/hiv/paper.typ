#import "epifolio/report.typ": *
#import "epifolio/access/study.typ" as access
#import "epifolio/prevention/study.typ" as prevention
#import "epifolio/undiagnosed/study.typ" as undiagnosed
#import "epifolio/stages/study.typ" as stages

#show: paper.with(
  title: "Four models of HIV and AIDS, recomputed",
  abstract: [
    We redo the experiments of four studies of HIV and AIDS from their models alone, and set each
    printed number and formula beside the result. Of #claim-count() claims,
    #claim-count(verdict: "reproduced") are reproduced, #claim-count(verdict: "differs") differ, and
    #claim-count(verdict: "unchecked") cannot be checked.
    Most of the differences are slips in a printed formula or a table, and some may be faults of our
    scanned copies. The largest are a biased likelihood in the stages study, and the simulations of the
    Pasto study, whose settings the text does not fix. No difference overturns a study's main conclusion.
  ],
)

#verdicts("access", "prevention", "undiagnosed", "stages", caption: [
  What reproduced and what did not. Each chapter ends with its claims, one by one.
])

#outline(depth: 1)

= Introduction

The four studies ask different questions of the same epidemic. The first asks how much treatment
failure a programme can bear @toro2019, and the second how to divide an effort between prevention
and treatment @thesis. The third follows undiagnosed carriers in a border city @ortega2023, and the
fourth one patient through the stages of infection @alonso. All are written in Spanish.

Each model was written down once, as flows between compartments. Its equations, reproduction number,
equilibria, sensitivities and adjoints were derived from those flows, and no computed number in this report was
typed by hand. Our copies are scans without figures, so we can compare with a figure only where the
text quotes it. Equation and table numbers in the tables of claims are those of the studies.

#chapter("access")
#chapter("prevention")
#chapter("undiagnosed")
#chapter("stages")

= What the four say together

*Treatment works only if it lasts.* In the access study even full access fails once more than
#access.value("table2.value[5]", times: 100, digits: 2)% of patients a day drop out. In the thesis,
where nobody drops out, treatment alone is enough at a rate of
#prevention.value("treatment_alone.value", digits: 2) a year.

*Prevention acts on every route at once.* It is enough alone if
#prevention.value("prevention_alone.value", times: 100, digits: 2)% take precautions, and $R_0$ is
more sensitive to it (#prevention.value("index_r0.index.f", digits: 2)) than to treatment
(#prevention.value("index_r0.index.q", digits: 2)).

*Diagnosis comes before both.* In Pasto the undiagnosed cause nearly all transmission, and earlier
diagnosis lowers the peak of AIDS from #undiagnosed.value("sim5.max.A", decimals: 0) to
#undiagnosed.value("sim6.max.A", decimals: 0) people. The stages study shows why there is time to act:
incubation takes #stages.value("s1.mean_time_to.X4", decimals: 0) months on average.

The studies differ in their units of time and take several rates from assumption, so their numbers
can be compared in direction but not in size.

= Methods

#methods()

#references("references.bib")

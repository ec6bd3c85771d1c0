#import "epifolio/report.typ": *
#import "epifolio/access/study.typ" as access
#import "epifolio/prevention/study.typ" as prevention
#import "epifolio/undiagnosed/study.typ" as undiagnosed
#import "epifolio/stages/study.typ" as stages
#import "epifolio/network/study.typ" as network
#import "chapter.typ": ours, percent

#let papers = (access: access, prevention: prevention, undiagnosed: undiagnosed, stages: stages)
#let printed(verdict) = claim-count(..papers.keys(), verdict: verdict, except: ours)

#show: paper.with(
  title: "Four models of HIV and AIDS, recomputed",
  abstract: [
    Four studies in Spanish use compartmental models to ask how HIV can be prevented, diagnosed and
    treated. We recompute them from their models alone, and set their numbers, formulas and statements
    beside our results. Of #printed(auto) such claims, #printed("reproduced") are reproduced,
    #printed("differs") differ and #printed("unchecked") cannot be checked. Most differences are slips in
    a formula or a table, some perhaps faults of our scanned copies, or levels from simulations whose
    settings are not stated. None overturns a study's main conclusion, but one likelihood is biased and one
    printed strategy is far from optimal. We add global sensitivity analyses, and take up two open
    problems: delayed controls, and spread on a network, where aimed prevention does far more than the same
    amount spread evenly. Read together, the models say that treatment
    can end an epidemic only if it lasts, that prevention acts where treatment cannot, and that both
    diagnosis and suppression are needed where the unsuppressed still transmit.
  ],
)

#heading(numbering: none, outlined: false)[What reproduced and what did not]

#verdicts(..papers.keys(), except: ours, caption: [
  The verdicts on the four studies' own claims. Places are numbered as in each study.
])

/ Access (@access-chapter): Every reproduction number and tabulated threshold is reproduced. The mean of the
  optimal access is #access.value("figure7.mean.value.alpha", digits: 3), not the printed 0.419, which would
  cost #percent(access.value, "figure7.printed_mean.relative_excess", digits: 3) more than the optimum.
/ Prevention (@prevention-chapter): The thresholds, the timing of the optimal controls and all but two
  sensitivity indices are reproduced. The adjoint equations lack a term, to almost no effect.
/ Pasto (@undiagnosed-chapter): The equilibrium is reproduced but for one factor. The simulations move as
  described but reach other levels in our reading of their settings. The fit cannot be checked, since its
  data are not printed.
/ Stages (@stages-chapter): The solutions are reproduced but for slips. The likelihood proposed for exactly
  timed moves overstates the death rate with AIDS by #percent(stages.value, "equation13.bias.alpha4") in our
  simulated cohorts.

#outline(depth: 1)
#pagebreak()

= Introduction

A small compartmental model can carry an argument about HIV policy, and a reader should be able to run it
again. This report does so for four. The first asks how much treatment failure
a programme can bear @toro2019, and the second how to divide an effort between prevention and treatment
@thesis. The third follows undiagnosed carriers in a border city @ortega2023, and the fourth one patient
through the stages of infection @alonso. Three come from Colombia and one from Cuba. We ask of each
whether its results follow from its model, and whether anything that does not follow changes its conclusion.
We do not ask whether the models describe a real epidemic.

We wrote each model down once, as flows between compartments. Its equations, reproduction number,
equilibria, sensitivities and adjoints were derived from those flows by a program, and none of the authors'
code was used. A _claim_ is a number, a row of numbers, a formula or a statement in a study, tied to one of
our results. It is _reproduced_ if the two agree, _differs_ if they do not, and is _unchecked_ if the study
lacks an input; @methods gives the rules. Claims differ in weight, so their count is a guide and no score.
Another #claim-count(where: ours) checks are our own, and are not counted in @verdicts.

Our copies are scans, read by machine. They have lost nearly all figures and garbled some formulas, so we
can compare with a figure only where the text describes it, and we say where a difference may be the
scan's. Turning a statement in words into a condition takes judgement, so each condition is shown. The
authors have not been consulted.

Each study has a chapter, in its own notation, and @network-chapter takes up a problem that the thesis leaves
open. @together compares them. @map lists every table, figure and
result of the four, with its place in this report or the reason that it has none, and @evidence has the claims
that hold.

// Figures float, so that the text fills the pages, but stay within their chapter.
#for name in ("access", "prevention", "network", "undiagnosed", "stages") {
  show figure.where(kind: image): set figure(placement: auto)
  chapter(name)
  place.flush()
}

= What the four say together <together>

The studies differ in their populations and their units of time, and take many rates from assumption. Their
results can therefore be compared in direction, but not in size. @levers shows what each model can speak of.

#figure(
  kind: table,
  caption: [How prevention, diagnosis and treatment enter each model.],
  table(
    columns: 4,
    align: left,
    stroke: none,
    inset: (x: 5pt, y: 3.2pt),
    table.hline(stroke: 0.7pt),
    table.header[Study][Prevention][Diagnosis][Treatment],
    table.hline(stroke: 0.4pt),
    [Access], [Not modelled], [Part of access], [Cuts transmission, and can fail],
    [Prevention], [Condoms cut every route], [Part of starting treatment], [Cuts transmission, and never fails],
    [Pasto], [PrEP shields some for a time], [A step of its own], [Suppression is lost and regained],
    [Stages], [Not modelled], [Not modelled], [Not modelled],
    table.hline(stroke: 0.7pt),
  ),
) <levers>

*Prevention acts where treatment cannot.* In the thesis, precautions scale down transmission from treated and
untreated carriers alike, so enough of them always ends the epidemic: a share of
#percent(prevention.value, "prevention_alone.value") at its values. Treatment alone fails once the treated
transmit enough to sustain the infection, and the access study finds the same condition. Which control
moves $R_0$ more depends on the range that each is given (@prevention:global). Delay is dear: half a year of it raises the least cost by
#number(100 * (prevention.result("delayed.J") / prevention.result("cost.J") - 1), digits: 2)%. The Pasto
model's PrEP has no lasting effect, but that comes from how it is modelled and is no evidence against PrEP.

*Who is protected can matter more than how many.* None of the four lets people differ in their number of
partners. On our illustrative network, prevention spread evenly has to reach
#percent(network.value, "enough.value[0]") of the population, while #percent(network.value, "enough.value[1]") is enough
if it goes to the best connected (@network-chapter).

*Diagnosis opens the way to treatment.* Only the Pasto study gives it a step of its own. There the undiagnosed
cause nearly all transmission, and faster diagnosis lowers the peak of AIDS from
#undiagnosed.value("sim5.max.A", decimals: 0) to #undiagnosed.value("sim6.max.A", decimals: 0) people. The stages
study shows how long the opportunity lasts: a patient has antibodies but no symptoms for
#stages.value("s1.mean_stay.X2", decimals: 0) months on average, and reaches AIDS after
#stages.value("s1.mean_time_to.X4", decimals: 0).

*Treatment ends an epidemic only if it lasts.* In the thesis, where nobody drops out, treatment alone is
enough at a rate of #prevention.value("treatment_alone.value", digits: 2) a year. In the access study even the
fullest access fails once the rate of failure passes #access.value("table2.value[5]", digits: 2), less than the
rate of death from other causes. In Pasto, at the higher transmission rates, prompt diagnosis leaves $R_0$ at
#undiagnosed.value("fast_diagnosis.R0[2]", digits: 2) if lost suppression is never regained, and at
#undiagnosed.value("fast_diagnosis.R0[3]", digits: 2) if it is. The thesis is thus the most hopeful of the three
about treatment, by assumption.

*The cheapest policy need not end the epidemic.* Both studies of optimal control minimise a cost over a fixed
horizon, and in both the optimum leaves carriers behind and eases off as the horizon nears. Whether treatment is
used at all depends on the objective: the thesis's cost problem all but shuns it, and its benefit problem begins
with it in full.

= Methods <methods>

#methods()

#references("references.bib")

#show: appendix

= From the studies to this report <map>

These tables follow each study from start to end. They are generated from the same files as the results.

#coverage(..papers.keys(), except: ours)

= The claims that hold <evidence>

The claims that differ or cannot be checked are at the end of each chapter. Here are the rest, and after those
of each study our own checks on it: corrected formulas, and the conditions behind statements in the text.

#let abbreviations = (
  access: [
    Besides the abbreviations of @access:differences, $L = a (mu + φ) + gamma (delta + mu)$ and
    $H = beta_2 Delta slash (mu (mu + φ))$.
  ],
  prevention: [
    Here $gamma = mu + alpha + q$, $theta = mu + omega$, $kappa_1 = delta beta (1 - f)$,
    $kappa_2 = delta sigma (1 - f)$ and $Psi = q (kappa_2 + mu) + theta (kappa_1 + mu - gamma)$, and $R_(0 0)$ is
    $R_0$ without control.
  ],
  undiagnosed: [
    $T_1$ to $T_5$ are the paper's abbreviations, and $a_2$, $a_1$ and $a_0$ the coefficients of its quadratic;
    $U = beta_1 T_5 + beta_3 alpha_1 T_2 + beta_2 alpha_1 alpha_2$ and $W = lambda_3 (beta_3 alpha_3 + beta_2 T_3)$.
  ],
  stages: [Here $d_(i j) = alpha_i - alpha_j$ and $k = alpha_3 + mu_5 + mu_6$.],
)
#for (name, study) in papers {
  (study.claims)(verdict: "reproduced", except: ours, caption: [#study.title: the claims reproduced. #abbreviations.at(name)])
  (study.claims)(where: ours, label: "own", caption: [#study.title: our own checks.])
}
#network.claims(caption: [#network.title: our own checks. $R_c$ is the closed form of $R_0$ for one module.], where: ours)

#import "epifolio/undiagnosed/study.typ": *
#import "chapter.typ": differences, percent

#let percent = percent.with(value)

= #title <undiagnosed-chapter>

== Question

Ortega, Cerón and Ibargüen Mondragón @ortega2023 model Pasto, a Colombian city near the border with
Ecuador. They ask what diagnosis, viral suppression and pre-exposure prophylaxis (PrEP) can do where
infected people keep arriving, and they fit the model to the city's diagnoses.

== Model

#block(sticky: true)[A new carrier is undiagnosed, $I_A$. Diagnosis leads at once to a suppressed virus, $I_(k 2)$, and suppression
can be lost, $I_(k 1)$, and regained. People with AIDS, $A$, do not transmit, and those on PrEP, $P$, cannot be
infected (@undiagnosed:diagram). With time in months,]

#equations()

The paper gives up to three values for each parameter, in columns A, B and C; @undiagnosed:parameters has
column A. Its $alpha_2$ and $alpha_3$ are the regional shares of patients without and with suppression, used as
monthly rates. Most other rates, and the initial values, are the authors' own estimates.

#diagram(caption: [The Pasto model (the paper's Figure 1).])
#model-table("parameters", caption: [
  Monthly rates of the Pasto model (the paper's Table 1, and column A of its Table 2). The population
  $(S, I_A, I_(k 1), I_(k 2), A, P)$ starts at (#("S", "I_A", "I_k1", "I_k2", "A", "P").map(name => parameter(name)).join(", ")).
])

== Results

=== Equilibrium

Infected people keep arriving, so there is no disease-free state and no $R_0$, as the paper says. There
is one equilibrium, at which most of the city is infected and undiagnosed (@undiagnosed:steady:table). The
paper does not examine its stability. It is stable, but the slowest disturbance takes
#number(-1 / (12 * result("steady.endemic.eigenvalues[0][0]")), decimals: 0) years to shrink by a factor of $e$,
so the equilibrium is no forecast.

#results("steady", caption: [The equilibrium for column A.], digits: 6)

Without infected arrivals $R_0$ would be #value("closed_border.R0", digits: 3), and the undiagnosed would cause
over 99% of it. Stopping those arrivals would not end the epidemic.

=== The seven simulations

The paper gives no horizon, and names only some of the columns that each simulation uses. We take 1000
months, and let each simulation change the one before it (@undiagnosed:simulations). The text names column C
for $alpha_3$ in the first, yet _raises_ $alpha_3$ to column C in the third, so we read the first two with
column B.

#let changes = (
  (alpha3: $alpha_3$),
  (alpha1: $alpha_1$),
  (alpha3: $alpha_3$),
  (alpha1: $alpha_1$, alpha2: $alpha_2$, c: $c$),
  (alpha1: $alpha_1$, beta1: $beta_1$, beta2: $beta_2$, beta3: $beta_3$, gamma1: $gamma_1$, gamma2: $gamma_2$),
  (alpha1: $alpha_1$),
  (alpha2: $alpha_2$, alpha3: $alpha_3$),
)
#compare(
  "simulations",
  ([], [Change], $S$, $I_A$, $I_(k 1)$, $I_(k 2)$, $A$, $P$),
  changes.enumerate(start: 1).map(((k, change)) => {
    let sim = "sim" + str(k)
    let settings = change.pairs().map(((name, symbol)) => box[#symbol = #parameter(name, experiment: sim)])
    let final = ("S", "I_A", "I_k1", "I_k2", "A", "P").map(name => sim + ".final." + name)
    ([#k], settings.chunks(2).map(line => line.join(", ")).join([, \ ]), ..final)
  }),
  decimals: 0,
  caption: [The seven simulations as we read them, starting from column A, and the state after 1000 months.],
)

The changes from one simulation to the next go the way that the paper describes
(@undiagnosed:early:figure and @undiagnosed:late:figure).
More diagnosis all but empties the undiagnosed class, and where progression is fast it lowers the peak of
AIDS from #value("sim5.max.A", decimals: 0) to #value("sim6.max.A", decimals: 0) people. Better suppression
lowers it further, to #value("sim7.max.A", decimals: 0).

#plot("early", caption: [Simulations 1 to 4 (the paper's Figures 2 to 5).])
#plot("late", caption: [Simulations 5 to 7 (the paper's Figures 6 to 8).])

The six levels that the text quotes are all lower than ours. We therefore tried #value("reading.tried")
combinations of the printed columns, for rates that the text leaves open, and scored each by the sum of its
squared relative misses. The best takes $alpha_2$, $lambda_2$, $mu_1$, $mu_4$ and $mu_5$ from column B, and comes
much closer (@undiagnosed:readings). It was chosen to fit, so it shows only that the paper's figures are within
reach of its table. The peaks of AIDS stay too high.

#compare(
  "readings",
  ([Simulation], [Quantity], [The paper], [Our reading], [The closest]),
  (
    ([2], [Peak of $I_(k 1)$], [near 180]),
    ([3], [Peak of $I_(k 1)$], [at most 60]),
    ([4], [$P$ at the end], [400]),
    ([4], [Peak of $I_A$], [800]),
    ([5], [Peak of $A$], [800]),
    ([6], [Peak of $A$], [at most 400]),
  ).enumerate().map(((k, row)) => (..row, ..("declared", "best").map(which => "reading.shown." + which + "." + str(k)))),
  decimals: 0,
  caption: [The levels that the paper quotes, beside two readings of its settings.],
)

=== Diagnosis alone, and PrEP

The paper concludes that diagnosis is not enough without treatment. We test that on the model without
infected arrivals, with diagnosis after a month on average. If lost suppression is never regained, $R_0$ is
#value("fast_diagnosis.R0[2]", digits: 2) under the transmission rates of column B, and it falls to
#value("fast_diagnosis.R0[3]", digits: 2) if suppression is regained as in column A. Under the lower
transmission of column A, diagnosis alone brings $R_0$ to #value("fast_diagnosis.R0[0]", digits: 2). The conclusion
thus holds where the unsuppressed transmit enough.

The paper also expects PrEP to hold infection down. In this model it can do so only for a time. People on PrEP
do not die, and all return to the susceptible class, so $c$ and $m$ cancel from every equilibrium value but $P$.

=== The fit

The paper fits $beta_1$, $beta_2$ and $alpha_1$ so that $I_(k 2)$ follows the cumulative diagnoses of
2009 to 2019. It prints neither the series nor the estimates, so we cannot check its fit. We run the same fit on a
series that is *reconstructed, not observed*: the running total of a straight line between the two yearly
counts that the text gives.

Such a series determines $beta_1$ and $alpha_1$, and gives only an upper limit for $beta_2$
(@undiagnosed:fit:table and @undiagnosed:fit:figure). The residuals are not random, so the intervals are only
indicative. The best fit diagnoses about #percent("fit.estimate.alpha1", digits: 1) of the carriers each month, and
ends with #value("fit.final.I_A", digits: 3) of them undiagnosed. The paper's finding, high transmission and rare
diagnosis, is a second optimum here, with about twice the sum of squares. That optimum gets there by infecting
most of the city, where the paper counts about 1765 people living with HIV. The real series may behave
otherwise, but a fit to diagnoses alone needs such a check.

#results("fit", digits: 3, caption: [Estimates from the series that is reconstructed, not observed, with 95% profile intervals.])
#plot("fit", caption: [
  The fit (after the paper's Figure 9), its residuals, and the profile of each rate, whose 95% interval lies
  below 1. The series is reconstructed, not observed.
])

A posterior says the same in terms of probability (@undiagnosed:rates and @undiagnosed:posterior:figure). Here
the yearly counts of the reconstructed series follow the yearly rise of $I_(k 2)$, with negative binomial
scatter whose size of 25 *we assume*. The priors are uniform in the logarithm. Those of $beta_1$ and
$alpha_1$ span five orders of magnitude, and the data narrow each to within a factor of two. That of $beta_2$
spans the paper's own values, and comes back all but unchanged: diagnoses cannot tell how much the diagnosed
transmit. All of this takes the paper's #parameter("I_A") undiagnosed carriers at the start as known.

#compare(
  "rates",
  ([Parameter], [Prior], [Median], [2.5%], [97.5%], $hat(R)$),
  (("beta1", $beta_1$, $10^(-10) "to" 10^(-5)$), ("beta2", $beta_2$, $10^(-11) "to" 10^(-8)$), ("alpha1", $alpha_1$, $10^(-5) "to" 1$)).map(
    ((name, symbol, prior)) => (symbol, prior, ..("median.#", "interval.#[0]", "interval.#[1]", "rhat.#").map(path => "posterior." + path.replace("#", name))),
  ),
  digits: 3,
  caption: [The posterior of the three rates, given the series that is reconstructed, not observed.],
)
#plot("posterior", caption: [
  The band in which the posterior expects the yearly diagnoses; each rate against its prior; the chains; and
  pairs of rates. The spikes are a few draws in a second mode, with far more transmission. The series is reconstructed, not observed.
])

The method of the fit itself works. On simulated series with known rates (@undiagnosed:recovery:table), the mean estimate
is off by #percent("recovery.bias.beta1", digits: 1) for $beta_1$ and #percent("recovery.bias.alpha1", digits: 1)
for $alpha_1$.

#results("recovery", digits: 3)

== What differs, and whether it matters

The equilibrium is right but for a factor lost in one formula, which the paper does not go on to use. The
other differences in @undiagnosed:differences are levels quoted from its figures. They measure our reading of
loosely stated settings as much as the paper, and we do not count them as its errors. The conclusion that
diagnosis and suppression together hold AIDS down stands. The one on PrEP needs a model in which the
protected can leave the population.

#differences(claims)[
  What differs in the Pasto study, or cannot be checked. $T_3$ and $T_5$ are the paper's abbreviations.
]

#import "epifolio/undiagnosed/study.typ": *

= #title

Ortega, Cerón and Ibargüen Mondragón @ortega2023 model Pasto, a Colombian city near the border with
Ecuador. They separate carriers by whether they are diagnosed and whether their virus is suppressed,
and add pre-exposure prophylaxis (PrEP).

== Model

#diagram(caption: [The Pasto model.])
#equations()
#model-table("compartments", caption: [Compartments of the Pasto model.])
#model-table("parameters", caption: [Monthly rates of the Pasto model: column A of the paper's Table 2.])

== Equilibrium

Infected people keep arriving, so there is no disease-free state and no $R_0$, as the paper says. There
is one equilibrium (@undiagnosed:steady:table). The paper does not examine its stability. It is stable,
but its slowest eigenvalue is #value("steady.endemic.eigenvalues[0][0]") a month, so it lies centuries
beyond the simulations.

#results("steady", caption: [The equilibrium for column A.], digits: 7)

Without infected arrivals $R_0$ would be #value("closed_border.R0", digits: 6), of which the undiagnosed
cause #value("closed_border.parts.I_A", digits: 6). Closing the border would not end the epidemic.

== The seven simulations

The paper gives no horizon, and names only some of the columns that each simulation uses. We take 1000
months, and let each simulation change the one before it. The text names column C for $alpha_3$ in the
first, yet _raises_ $alpha_3$ to column C in the third, so we read the first two with column B.

#compare(
  "simulations",
  ([], [Change], $S$, $I_A$, $I_(k 1)$, $I_(k 2)$, $A$, $P$),
  (
    [$alpha_3$ from B], [$alpha_1$ from B], [$alpha_3$ from C], [$alpha_1$, $alpha_2$ from C; $c$ from B],
    [$alpha_1$ from A; $beta_i$, $gamma_i$ from B], [$alpha_1$ from B], [$alpha_2$, $alpha_3$ from A],
  ).enumerate(start: 1).map(((k, change)) => {
    ([#k], change, ..("S", "I_A", "I_k1", "I_k2", "A", "P").map(name => "sim" + str(k) + ".final." + name))
  }),
  digits: 5,
  caption: [The state after 1000 months in each simulation.],
)

#plot("early", caption: [Simulations 1 to 4 (the paper's Figures 2 to 5).])
#plot("late", caption: [Simulations 5 to 7 (the paper's Figures 6 to 8).])

Every direction that the paper describes holds, but its figures do not. We therefore searched
#value("reading.tried") combinations of the printed columns, for the rates that the text leaves open,
and scored each by its squared relative misses of the six figures quoted (@undiagnosed:reading:table).
The best takes $alpha_2$, $lambda_2$ and three death rates from column B. It meets the first four
figures closely, so the paper may well have used such a mixture. The peaks of AIDS stay too high.

#results("reading", caption: [
  Our reading and the closest one. The paper quotes 180, at most 60, 400, 800, 800 and at most 400 for
  the six results.
])

== The fit

The paper fits $beta_1$, $beta_2$ and $alpha_1$ to the cumulative diagnoses of 2009 to 2019, but prints
neither the series nor the estimates, so its fit is unchecked. We run it on a series that is
*reconstructed, not observed*: a straight line between the two yearly counts that the text gives.

Such a series determines $beta_1$ and $alpha_1$, and says nothing of $beta_2$, whose profile is flat
(@undiagnosed:fit:figure). Like the paper, we find high transmission and rare diagnosis. But the fit gets
there by infecting most of the city: it ends with #value("fit.final.I_A", times: 0.001, digits: 3) thousand undiagnosed carriers,
where the paper counts about 1765 people living with HIV. Diagnoses alone should not be trusted to set these rates.

#results("fit", digits: 3)
#plot("fit")

The method itself works. On simulated series with known rates, the mean estimate is off by
#value("recovery.bias.beta1", times: 100, digits: 1)% for $beta_1$ and
#value("recovery.bias.alpha1", times: 100, digits: 1)% for $alpha_1$.

#results("recovery", digits: 3)

== Verdicts

The equilibrium is right but for a factor lost in one formula. The conclusion, that diagnosis and
suppression together hold AIDS down, follows in either reading. $T_1$ to $T_5$ are the paper's
abbreviations, and $a_2$, $a_1$, $a_0$ the coefficients of its quadratic;
$U = beta_1 T_5 + beta_3 alpha_1 T_2 + beta_2 alpha_1 alpha_2$ and $W = lambda_3 (beta_3 alpha_3 + beta_2 T_3)$.

#claims(caption: [The claims of the Pasto study.])

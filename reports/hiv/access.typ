#import "epifolio/access/study.typ": *

= #title

Toro-Zapata, Osorio-Rodríguez and Prieto-Medellín @toro2019 ask how wide access to antiretroviral
treatment must be, and how rare its failure, for the infection to die out.

== Model

Carriers enter treatment at the rate $alpha$ and leave it at the rate $gamma$ (@access:diagram). The
paper's simulations state no horizon, so we take the 1000 days of its conclusions.

#diagram(caption: [The access model.])
#equations()
#model-table("parameters", caption: [
  Parameters of the access model. The population starts at
  (#parameter("x1"), #parameter("x2"), #parameter("x3")).
])

== Two ways to count new infections

The paper counts a return from treatment as a new infection, which gives

#formulas("paper")

Counting only the infection of susceptible people gives the usual

#formulas("usual")

Both equal 1 at the same parameters, so they agree on whether the infection persists. Away from that
threshold they differ widely (@access:both), and only the second is the number of people that one
carrier infects. With no treatment they coincide, at #value("untreated.R0").

#compare(
  "both",
  ($gamma$, [As in the paper], [Usual]),
  range(4).map(k => (parameter("gamma", experiment: "figure2", item: k), "figure2.R0." + str(k), "figure2_usual.R0." + str(k))),
  caption: [$R_0$ for the paper's Figure 2, at $alpha = #parameter("alpha", experiment: "figure2")$.],
)

== Thresholds

If treatment never fails, access has to exceed #value("least_access.value"). Above that, the failure
that can be borne is tiny (@access:table2:table): the region with $R_0 < 1$ is a sliver of the unit
square, enlarged in @access:figure1:figure.

#plot("figure1", caption: [Where the infection dies out (the paper's Figure 1).])
#results("table2", caption: [The largest failure rate $gamma$ that keeps $R_0$ below 1 (the paper's Table 2).])

== Simulations

With frequent failure the infection settles at a high level, whatever the exact rate
(@access:course2:figure). With rare failure it fades, though slowly, since $R_0$ is close to 1
(@access:course3:figure). Without failure, access alone decides (@access:course4:figure and
@access:course5:figure).

#let course(name, number, fixed) = plot(name, caption: [
  The paper's Figure #number, with #if fixed == "alpha" { $alpha$ } else { $gamma$ } =
  #parameter(fixed, experiment: name). $R_0$ is #value("figure" + str(number) + ".R0").
])
#course("course2", 2, "alpha")
#course("course3", 3, "alpha")
#course("course4", 4, "gamma")
#course("course5", 5, "gamma")

== Equilibria and stability

#results("endemic", caption: [Equilibria of the access model.])

The three propositions hold at every state and setting that we tried, which is evidence and not proof.
The simulations start just outside the invariant region of Proposition 1, by one person. The proof of
Proposition 3 rests on Descartes' rule of signs, which says nothing of complex roots, and complex roots
do occur: the first endemic point of @access:endemic:table has the eigenvalues
#value("endemic.endemic.eigenvalues[0][0][0]") ± #value("endemic.endemic.eigenvalues[0][0][1]")i. The
Routh–Hurwitz conditions close that gap, and hold throughout the square.

== Optimal control

The paper lets access and failure change over time, and minimises the integral of
$A x_2 + (B alpha^2 + C gamma^2) slash 2$. The adjoint equations and the control laws that follow from
the model are

#formulas("figure6", only: ("adjoint.x1", "adjoint.x2", "adjoint.x3", "law.alpha", "law.gamma"))

Failure is never worth allowing, as the paper says. Access is highest at the very start, to stop the
first growth, then nearly level, and falls away only because the horizon ends (@access:figure6:figure).

#plot("figure6", caption: [The optimal control at four costs of access (the paper's Figure 6).])
#compare(
  "optima",
  ($B$, $J$, [Residual], [Mean $alpha$], [Largest $alpha$], $x_1 (1000)$, $x_2 (1000)$, $x_3 (1000)$),
  range(4).map(k => (
    parameter("B", experiment: "figure6", item: k),
    "figure6.J." + str(k),
    value("figure6.residual." + str(k), digits: 1),
    ..("mean.alpha", "max.alpha", "final.x1", "final.x2", "final.x3").map(path => "figure6." + path + "." + str(k)),
  )),
  caption: [The optima, each with the residual of Pontryagin's conditions.],
)

== Simple strategies

No protocol changes every day, so the paper asks how a simpler one would do. Its printed mean is not the
mean of this optimum, and would cost #value("figure7.printed_mean.relative_excess", times: 100, decimals: 0)%
more; at $B = 100$ the mean is #value("dearer.mean.alpha[0]"). The true mean and the line come within
#value("figure7.mean.relative_excess", times: 100, digits: 2)% and
#value("figure7.line.relative_excess", times: 100, digits: 2)%. *A protocol of three steps comes within
#value("figure7.best_steps.relative_excess", times: 100, digits: 2)%*: full access for the first
#value("figure7.best_steps.switch_times[0]", digits: 2) days, and then two nearly equal levels.

#results("figure7", caption: [Simple strategies at $B = #parameter("B", experiment: "figure7")$.])
#plot("figure7", caption: [The strategies, and the course under each (the paper's Figures 7 and 8).])

== Verdicts

Every printed value of $R_0$ and every entry of Table 2 is reproduced, mostly with its digits cut off
rather than rounded. The differences do not change the conclusion that treatment has to be both
widespread and lasting. The abbreviations are $a = delta + alpha + mu$, $b = gamma + mu + φ$,
$R_(0 0) = beta_1 Delta slash (mu(delta + mu))$, $H = beta_2 Delta slash (mu(mu + φ))$ and
$D = beta_1 Delta - mu delta - mu^2$; $G$ is the numerator of the second term of $g(alpha)$.

#claims(caption: [The claims of the access study.])

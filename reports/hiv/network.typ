#import "epifolio/network/study.typ": *

#let percent(path, digits: 3) = [#value(path, times: 100, digits: digits)%]

= #title <network-chapter>

== Question

The prevention thesis @thesis ends by asking what changes when people differ widely in their number of
partners and live in communities that mix little: a scale-free, modular network. It gives no equations.
*The equations of this chapter are ours, and its parameters are illustrative.* The rates of entry, of
death and of transmission are those of the thesis's model without treatment. The degrees and the modules are
made up, and describe no real population.

== Model

We use the degree-based mean field. People are grouped by their degree $k$, the number of their links, and
by their module $m$. The degrees of newcomers follow a power law $P_k$ that ends at $K$. A link into
module $n$ ends at an infected person with the chance $Theta_n$, and the matrix $M$ says where the links of
each module end (@network:diagram). With time in years,

#equations()
#diagram(caption: [The network model.])

Prevention reaches a share $c$ of the newcomers, and $f_k$ is that share among those of degree $k$. As in the
thesis, it lowers their rate of infection by the factor $1 - f_k$. It is either spread evenly ($a = 0$), or given to the best connected first ($a = 1$). Either way
$sum_k f_k P_k = c$. Until we come to modules, everyone is in the first.

#model-table("parameters", caption: [Parameters of the network model. They are illustrative.])

== Results

=== One module

Without prevention the reproduction number is $R_0 = beta ⟨k^2⟩ slash (⟨k⟩ (mu + alpha))$, where $⟨dot⟩$ is the
mean over $P_k$. The next-generation matrix of the whole model agrees, and gives #value("r0.R0", digits: 7).
Since $⟨k^2⟩$ grows without bound with $K$, the least transmission that sustains an epidemic keeps falling
(@network:critical:figure): from #value("critical.value[0]", digits: 3) when nobody has more than
#parameter("K", experiment: "critical", item: 0) links, to #value("critical.value[6]", digits: 3) when a few have
#parameter("K").

#plot("critical", caption: [The transmission at which $R_0 = 1$, against the largest degree.])

The infection settles at a prevalence of #percent("settled.final.p"), but very unevenly
(@network:settled:figure). It is #percent("settled.final.p_1") among people with one link,
#percent("settled.final.p_10") with ten, and #percent("settled.final.p_100") with a hundred.

#plot("settled", caption: [Prevalence over time, and by degree once it has settled.])

=== Whom to protect

Spread evenly, prevention ends the epidemic only when it reaches #percent("enough.value[0]") of the
population. Aimed at the best connected, #percent("enough.value[1]") is enough
(@network:prevention:figure).

#plot("prevention", caption: [
  $R_0$ against the share protected, spread evenly ($a = 0$) and aimed at the best connected ($a = 1$).
])

=== Several modules

We now send the shares #parameter("w_1", experiment: "mixing"), #parameter("w_2", experiment: "mixing") and
#parameter("w_3", experiment: "mixing") of the newcomers to three modules, whose relative risks are
#parameter("r_1"), #parameter("r_2") and #parameter("r_3"). While they are apart, the first alone decides
$R_0$, and only it sustains the infection. Mixing spends its links on people at lower risk, so $R_0$ falls, to
#value("mixing.at.epsilon[10]", digits: 3) when modules no longer matter (@network:mixing:figure). But mixing also carries the
infection into the other two (@network:modules:figure).

#plot("mixing", caption: [$R_0$ of three modules, against the share of links made without regard to them.])
#plot("modules", caption: [Prevalence in each module, with $epsilon = #parameter("epsilon", experiment: "modules")$.])

Aiming pays here too. With $epsilon = #parameter("epsilon", experiment: "modular_prevention")$ and
$c = #parameter("c", experiment: "modular_prevention")$, $R_0$ is #value("modular_prevention.at.a[0]", digits: 3) if
prevention is spread evenly, and #value("modular_prevention.at.a[1]", digits: 3) if it is aimed.

== What it adds

In the thesis's model everyone has the same number of partners, so only the amount of prevention counts. On
a network it matters far more who gets it. The comparison flatters aiming: it takes the best connected to be known
and fully protected. The mean field also redraws the links all the time, and so leaves out lasting
partnerships and clustering. The numbers show a mechanism, and are no forecast.

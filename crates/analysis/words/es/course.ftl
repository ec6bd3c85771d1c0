run-lost-all = la simulación ha perdido todas sus cifras en t = {$time}, donde se agota un compartimento que no lo hace en una más exacta
tiny-values-could = los valores muy pequeños no se pudieron seguir con toda la precisión relativa: su error puede ser del orden de {$error}
equation = su ecuación
flow = el flujo `{$flow}`
runs-out-t = `{$name}` se agota en t = {$time}, y {$culprit} lo haría negativo
rate-no-finite = la tasa de `{$name}` no tiene valor o derivada finitos
rate-cannot-computed = una tasa no se puede calcular en t = {$time}: {$why}
grows-without-bound = `{$name}` crece sin cota en t = {$time}
rate-becomes-infinite = la tasa de `{$name}` se hace infinita o deja de estar definida
solution-cannot-go = la solución no se puede prolongar más allá de t = {$time}: {$why}
switch = una condición
flips-back-forth = {$switch} conmuta sin cesar a partir de t = {$time}
limit-steps-reached = se alcanzó el límite de {$max_steps} pasos en t = {$time}, a causa de `{$name}`
changes-more-times = `{$mark}` cambia más de {$max_switches_in_time} veces, que es el límite
cannot-simulate = no se puede simular de {$start} a {$until}
falls-below-smallest = `{$name}` cae por debajo de {$size}, donde se pierden sus cifras, y luego vuelve a crecer: el momento de su regreso no es fiable
a-delayed-flow = un flujo con retardo
event-without-end = el evento `{$name}` se dispara sin cesar en t = {$time}
event-has-no-times = los tiempos del evento `{$name}` no se pueden calcular
event-cannot-wait = el evento `{$name}`, disparado en t = {$time}, no puede esperar {$wait}
too-many-events = se alcanzó el límite de {$most} eventos en t = {$time}, con `{$name}`
event-makes-negative = el evento `{$event}` haría negativo `{$name}` en t = {$time}, al llevarlo de {$old} a {$new}
event-gives-no-value = el evento `{$event}` no da a `{$name}` un valor finito en t = {$time}
event-count-uncertain = no es seguro cuántas veces ocurre el evento `{$name}`: {$count} en esta simulación y {$other} con otra tolerancia
event-time-uncertain = desde t = {$time}, los tiempos del evento `{$name}` tienen una incertidumbre de {$error} o más
lag-is-negative = el retardo `{$lag}` es negativo o no está definido en t = {$time}
series-begins-late = la serie `{$name}` empieza en t = {$time}, así que antes se usa su primer valor, {$value}
series-runs-out = la serie `{$name}` termina en t = {$time}, así que desde entonces se usa su último valor, {$value}
slid-along = `{$switch}` conmutaría sin cesar, así que la solución se deslizó por esa frontera de t = {$from} a t = {$to}
slid-along-at-times = `{$switch}` conmutaría sin cesar, así que la solución se deslizó por esa frontera en varios tramos entre t = {$from} y t = {$to}
does-not-follow-events = el valor dado a {$names} sustituye a su fórmula, así que no sigue a los parámetros que cambian los eventos
event-before-start = el evento `{$name}` tiene un instante anterior al inicio, {$start}, y no se ejecuta entonces
no-exact-index = el resultado es cero o no tiene derivada exacta aquí, y por eso no tiene índice

what-takes-simulations = lo que toma de las simulaciones no es fiable {$aim}, pues una más exacta da otros valores
what-takes-simulations-cannot = lo que toma de las simulaciones no es fiable {$aim}, pues una más exacta con {$place} da otros valores
undefined-some-time = `{$name}` no está definido en algún instante, por lo que no tiene máximo ni mínimo
leading-digits = en sus primeras cifras
two-digits = hasta dos cifras
three-digits = hasta tres cifras
four-digits = hasta cuatro cifras
five-digits = hasta cinco cifras
six-digits = hasta seis cifras
model-magnifies-small = el modelo amplifica los errores pequeños, como en el caos o cerca de un umbral, y la tolerancia más estricta no lo remedia
errors-build-up = los errores se acumulan, y puede ayudar un valor menor de `tolerance` o una simulación más corta
becomes-small-difference = pasa a ser una diferencia pequeña de números grandes, que es sobre todo redondeo
values-tiny-costly = seguir valores tan pequeños es costoso, y `tolerance = 1e-10` los exige a cualquier precio
values-tiny-beyond = no se pudieron seguir valores tan pequeños dentro del límite de pasos, y puede ayudar una simulación más corta
peak-too-flat = el pico es demasiado plano para situarlo
no-second-run = ninguna segunda simulación, con otra tolerancia, llegó al final
digits-results-could = no se pudieron confirmar las cifras de los resultados: {$why}
time-maximum-cannot = el instante del máximo de {$names} no es fiable {$aim}
cannot-trusted-t = {$names} no es fiable {$aim} a partir de t = {$from}
results-no-right = {$warning}. Se omiten los resultados sin ninguna cifra correcta
left-out-where = {$warning}. Se omite donde no hay ninguna cifra correcta: {$paths}
right-1-digit = {$warning}. Con 1 cifra correcta o más: {$paths}
right-digits-more = {$warning}. Con {$least} cifras correctas o más: {$paths}
and-in = {$warning}. En `{$name}`, {$doubt}

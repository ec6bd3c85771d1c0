# Writes msm's heart transplant data to the file named, fits its worked example, and prints the least
# time in seconds, -2 log L, and the first rate with its interval.
library(msm)
write.csv(cav[c("PTNUM", "years", "state")], commandArgs(trailingOnly = TRUE)[1], row.names = FALSE)
start <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), c(0, 0, 0, 0))
least <- Inf
for (attempt in 1:3) {
  time <- system.time({
    fit <- msm(state ~ years, subject = PTNUM, data = cav, qmatrix = start, deathexact = 4,
               control = list(fnscale = 4000))
    rates <- qmatrix.msm(fit)
  })
  least <- min(least, time[["elapsed"]])
}
cat(format(c(least, fit$minus2loglik, rates$estimates[1, 2], rates$L[1, 2], rates$U[1, 2]), digits = 12))

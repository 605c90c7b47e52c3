# Draws seeded lives and fits them with survreg. Run it in this folder: it writes survreg-lives.csv and survreg.json.
library(survival)
set.seed(15)
d <- expand.grid(part = 1:3, lot = c("A", "B", "C"), temperature_c = c(110, 130), voltage_v = c(50, 80), humidity_percent = c(60, 85))
d$kt <- 1 / (8.617333262e-5 * (d$temperature_c + 273.15))
d$lv <- -log(d$voltage_v)
d$lh <- -log(d$humidity_percent)
life <- exp(3.5 + 0.8 * d$kt + 2.5 * d$lv + 2.4 * d$lh + c(0, 0.5, -0.3)[d$lot]) * rweibull(nrow(d), 1.8)
d$status <- ifelse(life < 1000, "F", "S")
# A third of the parts are read only every 100 h, which gives intervals and left-censored lives.
read <- d$part == 1 & life < 1000
d$time_h <- signif(ifelse(read, ceiling(life / 100) * 100, pmin(life, 1000)), 6)
d$start_h <- ifelse(read, d$time_h - 100, NA)
write.csv(d[c("lot", "temperature_c", "voltage_v", "humidity_percent", "start_h", "time_h", "status")], "survreg-lives.csv", row.names = FALSE, na = "", quote = FALSE)
d$y <- Surv(ifelse(read, ifelse(d$start_h > 0, d$start_h, NA), d$time_h), ifelse(d$status == "F", d$time_h, NA), type = "interval2")
d$known <- 0.7 * d$kt + 3 * d$lv
numbers <- function(x) paste0("[", paste(format(unname(x), digits = 12), collapse = ", "), "]")
lines <- c()
for (dist in c("weibull", "lognormal")) {
  run <- function(formula, rows = d, ...) survreg(formula, rows, dist = dist, control = survreg.control(maxiter = 200, rel.tolerance = 1e-13), ...)
  fits <- list(
    humidity = run(y ~ kt + lv + lh), offsets = run(y ~ lh + offset(known)), shape = run(y ~ lh + offset(known), scale = 0.5),
    lots = run(y ~ lot + kt + lv + lh), slopes = run(y ~ lot * (kt + lv + lh)),
    A = run(y ~ kt + lv + lh, d[d$lot == "A", ]), B = run(y ~ kt + lv + lh, d[d$lot == "B", ]), C = run(y ~ kt + lv + lh, d[d$lot == "C", ])
  )
  # Likelihood-ratio bounds on lot B's ratio, by refitting with that ratio as an offset.
  excess <- function(shift) run(y ~ I(lot == "C") + kt + lv + lh + offset(o), transform(d, o = shift * (lot == "B")))$loglik[2] - fits$lots$loglik[2] + qchisq(0.9, 1) / 2
  ends <- sapply(c(-1, 1), function(side) uniroot(excess, coef(fits$lots)[2] + c(0, side), tol = 1e-10)$root)
  lines <- c(lines, sprintf('"%s ratio bounds": %s', dist, numbers(exp(ends))))
  for (name in names(fits)) {
    f <- fits[[name]]
    lines <- c(lines, sprintf('"%s %s": {"coefficients": %s, "errors": %s, "beta": %.12g, "log_likelihood": %.12g}', dist, name, numbers(coef(f)), numbers(sqrt(diag(vcov(f)))), 1 / f$scale, f$loglik[2]))
  }
}
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "survreg.json")

# Writes two-part-panel.csv (simulated) and two-part.json. Run in this folder: Rscript two_part.R
set.seed(1)
d <- expand.grid(year = 1:4, id = 1:100)
d$x <- round(rnorm(nrow(d)), 2)
d$n <- rpois(nrow(d), exp(0.2 + 0.3 * d$x))
mean <- exp(6 + 0.2 * d$x - 0.1 * d$n + rnorm(100, 0, 0.5)[d$id])
d$total <- round(rgamma(nrow(d), d$n * 1.5, 1.5 / mean), 2)
write.csv(d, "two-part-panel.csv", row.names = FALSE)

fit <- glm(total / n ~ x + n, Gamma("log"), d[d$n > 0, ], weights = n, epsilon = 1e-13)
writeLines(sprintf('{"R": "%s", "params": [%s], "phi": %.8g, "weighted_loglik": %.10g}',
                   getRversion(), toString(sprintf("%.8g", coef(fit))),
                   1 / MASS::gamma.shape(fit, eps.max = 1e-10)$alpha, logLik(fit)), "two-part.json")

# Writes mixtures-panel.csv (simulated) and mixtures.json. Run in this folder: Rscript mixtures.R
library(lme4)
library(glmmTMB)
set.seed(1)
d <- expand.grid(year = 1:5, id = 1:250)
d$x <- round(rnorm(nrow(d)), 2)
d$w <- round(rnorm(250), 2)[d$id]
d$n <- rbinom(nrow(d), 1, plogis(-1 + 0.5 * d$x + 0.4 * d$w + rnorm(250, 0, 1.2)[d$id]))
d <- d[runif(nrow(d)) < 0.8, ]
write.csv(d, "mixtures-panel.csv", row.names = FALSE)

json <- function(params, bse, llf) sprintf('{"params": [%s], "bse": [%s], "llf": %.10g}',
  toString(sprintf("%.8g", params)), toString(sprintf("%.8g", bse)), llf)
normal <- function(link) {
  fit <- glmer(n ~ x + w + (1 | id), d, binomial(link), nAGQ = 25)
  json(c(fixef(fit), getME(fit, "theta")), sqrt(diag(as.matrix(vcov(fit)))), logLik(fit))
}
# glmmTMB's beta-binomial is exact. Its binomial coefficients are taken out.
g <- aggregate(cbind(k = n, m = 1) ~ id + w, d, sum)
beta <- glmmTMB(cbind(k, m - k) ~ w, g, betabinomial())
# Its logit-normal uses the Laplace approximation.
laplace <- glmmTMB(n ~ x + w + (1 | id), d, binomial())
writeLines(sprintf(
  '{"lme4": "%s", "glmmTMB": "%s",\n "logit": %s,\n "probit": %s,\n "beta": %s,\n "laplace": %s}',
  packageVersion("lme4"), packageVersion("glmmTMB"), normal("logit"), normal("probit"),
  json(c(fixef(beta)$cond, 1 / sigma(beta)), sqrt(diag(vcov(beta)$cond)),
       logLik(beta) - sum(lchoose(g$m, g$k))),
  json(c(fixef(laplace)$cond, exp(getME(laplace, "theta"))), sqrt(diag(vcov(laplace)$cond)),
       logLik(laplace))), "mixtures.json")

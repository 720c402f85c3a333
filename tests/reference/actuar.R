# Writes actuar-panel.csv (simulated) and actuar.json. Run in this folder: Rscript actuar.R
library(actuar)
set.seed(1)
groups <- 8; periods <- 6
weight <- matrix(round(runif(groups * periods, 1, 40), 1), groups)
rate <- matrix(round(rgamma(groups, 9, 0.09) * rgamma(groups * periods, weight, weight), 2), groups)
balanced <- cm(~group, data.frame(group = 1:groups, rate), ratios = 2:7)
gaps <- cbind(c(1, 1, 4, 7), c(2, 6, 1, 3))
kept <- matrix(TRUE, groups, periods); kept[gaps] <- FALSE
wide <- data.frame(group = 1:groups, ifelse(kept, rate, NA), ifelse(kept, weight, NA))
weighted <- cm(~group, wide, ratios = 2:7, weights = 8:13)

write.csv(data.frame(group = c(row(rate)), period = c(col(rate)), rate = c(rate),
                     weight = c(weight), kept = as.integer(kept)),
          "actuar-panel.csv", row.names = FALSE)
json <- function(fit) sprintf(
  '{"collective": %.12g, "between": %.12g, "within": %.12g, "premiums": [%s]}',
  fit$means[[1]], fit$unbiased[1], fit$unbiased[2], toString(sprintf("%.12g", predict(fit))))
writeLines(sprintf('{"actuar": "%s",\n "buhlmann": %s,\n "straub": %s}',
                   packageVersion("actuar"), json(balanced), json(weighted)), "actuar.json")

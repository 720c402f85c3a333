# The R files of tests/reading/test_formats.py. Needs the package bit64.
book <- data.frame(id = c("a", NA), n = c(1L, NA), ok = c(TRUE, NA), zone = factor(c(NA, "B")))
book$paid <- bit64::as.integer64(c("3000000000", NA))
book$closed <- structure(c(18262L, NA), class = c("IDate", "Date"))
book$start <- as.POSIXct(c("2020-01-01", NA), tz = "Europe/Paris")
book$z <- scale(c(1, 3))
book$notes <- list(1:3, "x")
numbers <- cbind(id = 1:2, year = 2020L, n = c(3L, NA))
words <- cbind(id = c("a", "b"), year = 2020, n = c(3, NA))
helper <- function(x) x
save(book, numbers, words, helper, file = "r-types.rda", compress = "xz")
saveRDS(numbers, "r-matrix.rds")

# Times fGarch on the first column of a CSV file. Prints its name, CPU seconds and the log-likelihood.

if (!requireNamespace("fGarch", quietly = TRUE)) quit(status = 3)

#' Fits a GARCH(1,1) with t residuals and no mean.
#' @param returns numeric vector
#' @return numeric(2): CPU seconds and the log-likelihood
timed_fit <- function(returns) {
  spent <- system.time(
    model <- fGarch::garchFit(~ garch(1, 1), data = returns, cond.dist = "std", include.mean = FALSE, trace = FALSE)
  )
  c(spent[["user.self"]] + spent[["sys.self"]], -model@fit$llh)
}

returns <- read.csv(commandArgs(trailingOnly = TRUE)[1])[[1]]
fits <- replicate(5, timed_fit(returns))
cat(sprintf("fGarch %s,%.6f,%.8f\n", packageVersion("fGarch"), median(fits[1, ]), fits[2, 1]))

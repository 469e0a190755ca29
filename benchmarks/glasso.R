# Usage: Rscript glasso.R PACKAGE FOLDER LAMBDA THRESHOLD. Writes the seconds, then the precision
# and the covariance.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
lambda <- as.numeric(arguments[3])
threshold <- as.numeric(arguments[4])
place <- function(name) file.path(arguments[2], name)
values <- readBin(place("S"), "double", file.size(place("S")) / 8)
S <- matrix(values, sqrt(length(values)))

library(package, character.only = TRUE)
if (package == "glassoFast") {
  # A scalar would penalise the diagonal too.
  penalty <- lambda * (1 - diag(nrow(S)))
  solve <- function() glassoFast(S, penalty, thr = threshold)
} else {
  solve <- function() glasso(S, lambda, thr = threshold, penalize.diagonal = FALSE)
}

clock <- function() {
  invisible(gc())
  began <- Sys.time()
  answer <<- solve()
  as.numeric(Sys.time() - began, units = "secs")
}
seconds <- clock()
# A first call pays for loading code, so a quick one is timed again.
if (seconds < 0.5) seconds <- clock()
writeBin(c(seconds, answer$wi, answer$w), place("answer"))

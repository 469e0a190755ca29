# Usage: Rscript sparse_quantreg.R FOLDER COLUMNS TOLERANCE. Writes the seconds, then the answer.
# The folder holds a sparse matrix by rows, counted from 1, and the response.
arguments <- commandArgs(trailingOnly = TRUE)
place <- function(name) file.path(arguments[1], name)
numbers <- function(name) readBin(place(name), "double", file.size(place(name)) / 8)
suppressMessages(library(quantreg))
y <- numbers("y")
p <- as.integer(arguments[2])
X <- new("matrix.csr", ra = numbers("values"), ja = as.integer(numbers("columns")),
         ia = as.integer(numbers("starts")), dimension = c(length(y), p))
# The default work space is too small for crossed factors.
control <- list(small = as.numeric(arguments[3]), tmpmax = 200 * p, nnzlmax = 200 * p,
                nsubmax = 200 * p)
seconds <- system.time(fit <- rq.fit.sfn(X, y, control = control))[["elapsed"]]
writeBin(c(seconds, fit$coefficients), place("answer"))

# Usage: Rscript peers.R METHOD FOLDER ROWS TOLERANCE. Writes the seconds, then the answer.
arguments <- commandArgs(trailingOnly = TRUE)
method <- arguments[1]
n <- as.integer(arguments[3])
tolerance <- as.numeric(arguments[4])
place <- function(name) file.path(arguments[2], name)
numbers <- function(name) readBin(place(name), "double", file.size(place(name)) / 8)
X <- matrix(numbers("X"), n)
y <- numbers("y")
lambda <- numbers("lambda")
numbers_of <- function(answer) as.vector(as.matrix(answer))

if (method == "glmnet") {
  library(glmnet)
  glmnet.control(fdev = 0, devmax = 1)
  solve <- function() {
    glmnet(X, y, lambda = lambda / n, standardize = FALSE, intercept = FALSE,
           thresh = tolerance, maxit = 1e8)$beta
  }
} else if (method %in% c("binomial", "multinomial", "poisson", "cox")) {
  library(glmnet)
  glmnet.control(fdev = 0, devmax = 1, pmin = 1e-14, mxitnr = 1000)
  if (method == "cox") y <- cbind(time = y[1:n], status = y[n + 1:n])
  solve <- function() {
    glmnet(X, y, family = method, lambda = lambda / n, thresh = tolerance, maxit = 1e8)
  }
  # For each class and each lambda, the intercept and then the coefficients.
  numbers_of <- function(fit) {
    parts <- if (method == "cox") rbind(0, fit$beta) else coef(fit)
    unlist(lapply(c(parts), function(part) as.vector(as.matrix(part))))
  }
} else if (method == "glasso") {
  library(glasso)
  solve <- function() glasso(X, lambda, thr = tolerance, penalize.diagonal = FALSE)$wi
} else {
  # L1-L1 is a median regression on A stacked over lambda times the identity.
  library(quantreg)
  X <- rbind(X, lambda * diag(ncol(X)))
  y <- c(y, numeric(ncol(X)))
  set.seed(1)
  solve <- switch(method,
    fnb = function() rq.fit.fnb(X, y, eps = tolerance)$coefficients,
    pfn = function() rq.fit.pfn(X, y, eps = tolerance)$coefficients,
    pfnb = function() rq.fit.pfnb(X, y, 0.5, eps = tolerance)$coefficients
  )
}

seconds <- system.time(answer <- solve())[["elapsed"]]
# A first call pays for loading code, so a quick one is timed again.
if (seconds < 1) seconds <- system.time(answer <- solve())[["elapsed"]]
writeBin(c(seconds, numbers_of(answer)), place("answer"))

# Times R's packages. remote.py describes the requests.
# A method prepares its inputs, and returns the call to time and the reader of its answer.
# The call takes a tolerance, or NA for the package's defaults.
options(warn = -1)
use <- function(package) suppressMessages(library(package, character.only = TRUE))

read_input <- function(file) {
  if (endsWith(file, ".text")) return(readLines(file))
  numbers <- readBin(file, "double", file.size(file) / 8)
  if (endsWith(file, ".sparse")) {
    cells <- matrix(numbers[-(1:2)], ncol = 3)
    return(Matrix::sparseMatrix(cells[, 1], cells[, 2], x = cells[, 3], dims = numbers[1:2]))
  }
  rank <- numbers[1]
  values <- numbers[-seq_len(1 + rank)]
  if (rank == 2) matrix(values, numbers[2]) else values
}

# The answer is the intercept and the coefficients, for each lambda and each class.
glmnet_path <- function(family, X, y, alpha, lambdas) {
  use("glmnet")
  if (family == "cox") colnames(y) <- c("time", "status")
  solve <- function(tolerance) {
    if (is.na(tolerance)) {
      return(glmnet(X, y, family, alpha = alpha, lambda.min.ratio = min(lambdas) / max(lambdas)))
    }
    glmnet(X, y, family, alpha = alpha, lambda = lambdas, thresh = tolerance, maxit = 1e8)
  }
  setup <- function(tolerance) {
    glmnet.control(factory = TRUE)
    if (!is.na(tolerance)) glmnet.control(fdev = 0, devmax = 1, pmin = 1e-14, mxitnr = 1000)
  }
  read <- function(fit) {
    parts <- if (family == "cox") rbind(0, fit$beta) else coef(fit)
    simplify2array(lapply(c(parts), as.matrix), except = NULL)
  }
  list(solve = solve, read = read, setup = setup)
}

glmnet_folds <- function(X, y, alpha, folds) {
  use("glmnet")
  list(
    solve = function(tolerance) cv.glmnet(X, y, alpha = alpha, foldid = folds + 1),
    read = function(fit) fit$cvm,
    setup = function(tolerance) glmnet.control(factory = TRUE)
  )
}

# Leaves out an argument that is NA, so that the function's default holds.
call_with <- function(solver, ...) {
  do.call(solver, Filter(function(value) !identical(value, NA_real_), list(...)))
}

glasso_fast <- function(S, lam) {
  use("glassoFast")
  # A scalar would penalise the diagonal too.
  penalty <- lam * (1 - diag(nrow(S)))
  list(
    solve = function(tolerance) call_with(glassoFast, S, penalty, thr = tolerance),
    read = function(fit) simplify2array(list(fit$wi, fit$w))
  )
}

# A median regression, on a design that already holds the penalty's rows.
quantreg_dense <- function(solver, X, y) {
  use("quantreg")
  list(
    solve = function(tolerance) call_with(get(solver), X, y, 0.5, eps = tolerance),
    read = function(fit) as.vector(fit$coefficients),
    setup = function(tolerance) set.seed(1)
  )
}

quantreg_sparse <- function(X, y) {
  use("quantreg")
  X <- as(X, "RsparseMatrix")
  X <- new("matrix.csr", ra = X@x, ja = X@j + 1L, ia = X@p + 1L, dimension = dim(X))
  # The default work space is too small for crossed factors.
  room <- 200 * ncol(X)
  solve <- function(tolerance) {
    control <- call_with(sfn.control, small = tolerance, tmpmax = room, nnzlmax = room,
                         nsubmax = room)
    rq.fit.sfn(X, y, control = control)
  }
  list(solve = solve, read = function(fit) as.vector(fit$coefficients))
}

prepare <- function(method, folder) {
  files <- list.files(folder, "\\.", full.names = TRUE)
  inputs <- setNames(lapply(files, read_input), tools::file_path_sans_ext(basename(files)))
  do.call(method, inputs)
}

requests <- file("stdin", "r")
folder <- ""
while (length(line <- readLines(requests, 1))) {
  if (line == "answer") {
    answer <- as.array(prepared$read(found))
    writeBin(as.double(c(length(dim(answer)), dim(answer), answer)), file.path(folder, "answer"))
    cat("written\n")
  } else {
    words <- strsplit(line, "\t")[[1]]
    if (words[2] != folder) prepared <- prepare(words[1], folder <- words[2])
    tolerance <- as.numeric(words[3])
    if (!is.null(prepared$setup)) prepared$setup(tolerance)
    began <- Sys.time()
    found <- prepared$solve(tolerance)
    cat(as.numeric(Sys.time() - began, units = "secs"), "\n")
  }
  flush(stdout())
}

# Writes the files of this folder. tests/io/test_optional_formats.py has the same table.
k <- 0:11
frame <- data.frame(
  dose = k^2 / 8, count = ifelse(k == 3, NA, (5L * k) %% 7L), flag = k %% 3 == 0,
  site = factor(ifelse(k == 5, NA, c("nörd", "south", "east")[k %/% 4 + 1]),
                levels = c("south", "unused", "nörd", "east")),
  day = as.Date("2020-01-01") + k, y = ifelse(k == 7, NA, (k * k) %% 5 + k / 4)
)
saveRDS(frame, "frame.rds", compress = FALSE)
saveRDS(frame, "text.rds", ascii = TRUE, compress = FALSE)
x <- matrix(c(1, 0, 2, 0, 3.5, NA), 3, dimnames = list(c("p", "q", "r"), c("a", "b")))
sparse <- Matrix::Matrix(x, sparse = TRUE)
symmetric <- Matrix::Matrix(matrix(c(2, 1, 0, 1, 3, 0, 0, 0, 4), 3), sparse = TRUE)
study <- list(x = x, y = 1:3, class = factor(c("u", NA, "v")), note = function() stop("run"))
spectra <- data.frame(y = 1:3, nir = I(x), row.names = c("s1", "s2", "s3"))
save(frame, sparse, symmetric, study, spectra, file = "several.RData", compress = "xz")
